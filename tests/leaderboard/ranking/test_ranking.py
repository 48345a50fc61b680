import random
from pathlib import Path

import numpy as np
import pytest

from fleets import run, stopped, wearing
from made_up_results import failed, made_up, results_on
from rulbench import Fleet, Track
from rulbench_leaderboard.published.gathering import merged
from rulbench_leaderboard.ranking.boards import rank
from rulbench_leaderboard.render import captions
from rulbench_leaderboard.results import BoardResult, calibration

PUBLISHED = Path("published.json")


def names(rows):
    return [row.name for row in rows]


def test_overall_skill_is_one_minus_the_geometric_mean_of_pooled_ratios():
    # On a: (2·30 + 14·10) / (10·40) = 0.5. On b: 0.08. The geometric mean is 0.2.
    results = results_on("a", {"m": [2, 14]}, pooled=[30, 10]) + results_on("b", {"m": [0.7, 0.9]})
    [board] = rank(results)
    assert names(board.ranked) == ["m", "fleet-life"]
    assert [row.skill.value for row in board.ranked] == pytest.approx([0.8, 0])
    assert board.datasets[0].skills["m"].value == pytest.approx(0.5)
    assert board.ranked[0].relative_mae == pytest.approx(0.2)


def test_ratios_are_clipped_overall_but_not_on_their_data_set():
    [board] = rank(results_on("a", {"m": [1e4, 1e4]}) + results_on("b", {"m": [0.4, 0.4]}))
    row = board.ranked[1]
    assert row.skill.value == pytest.approx(1 - np.sqrt(100 * 0.04))
    assert board.datasets[0].skills["m"].value == pytest.approx(-999)


def test_the_board_agrees_with_the_skill_metric_on_a_censored_fleet():
    devices = wearing(devices=7).devices
    longest = max(devices, key=lambda device: device.end_of_life)
    censored = stopped(longest, len(longest.time) - 2)
    others = [device for device in devices if device is not longest]
    results = run("wiener", Fleet([censored, stopped(others[0], 5), *others[1:]], 2.0))
    [board] = rank(map(BoardResult.of, results))
    [row] = [row for row in board.ranked if row.name == "wiener"]
    assert row.skill.value == pytest.approx(results[1].metrics["skill"])
    assert captions.withdrawn(board) == [
        "fleet: 1 device withdrawn before the end of the test, and used only for training."
    ]


def test_the_fleet_is_the_unit_of_evidence_however_many_devices_it_has():
    def board(devices):
        losses = {"a": 2, "b": 12, "c": 5}
        return rank(r for d, x in losses.items() for r in results_on(d, {"m": [x] * devices}))[0]

    few, many = board(2).ranked[0], board(200).ranked[0]
    assert few.skill == many.skill
    assert many.skill.low < 0 < many.skill.value and many.tied


def test_wins_count_the_data_sets_on_which_a_row_beats_the_baseline():
    losses = {"a": 2, "b": 12, "c": 9.9, "d": 10, "e": 9.99999}
    [board] = rank(r for name, x in losses.items() for r in results_on(name, {"m": [x, x]}))
    assert {row.name: row.wins for row in board.ranked} == {"m": 2, "fleet-life": 0}


def test_a_domains_skill_needs_all_its_data_sets():
    results = results_on("a", {"m": [8, 8], "part": [1, 1]}, domain="x")
    results += results_on("b", {"m": [2, 2]}, domain="x")
    [board] = rank(results + results_on("c", {"m": [5, 5], "part": [1, 1]}))
    assert {row.name: row.domains for row in board.rows} == {
        "m": pytest.approx({"x": 0.6, "other": 0.5}),
        "fleet-life": {"x": 0, "other": 0},
        "part": pytest.approx({"other": 0.9}),
    }


def test_the_tie_marks_do_not_skip_a_row_that_is_clearly_behind():
    rows = {"best": [5, 5.2, 4.8, 5], "steady": [5.5, 5.7, 5.3, 5.5], "erratic": [2, 12, 3, 9]}
    [board] = rank(results_on("a", rows))
    assert [(row.name, row.behind, row.tied) for row in board.ranked] == [
        ("best", False, True),
        ("steady", True, True),
        ("erratic", False, True),
        ("fleet-life", True, False),
    ]
    assert captions.verdict(board).endswith("cannot tell it from erratic.")


def test_only_published_variants_of_a_ranked_predictor_are_left_out():
    published = ["m", "m:paper=true", "m:k=2", "m:k=2,paper=true", "lone:k=2"]
    results = results_on("a", dict.fromkeys(published, (5, 6)), path=PUBLISHED)
    results += [made_up("m:k=3", "a", [5, 6])]
    [board] = rank(results, variants=False)
    assert board.left_out == ["m:k=2", "m:k=2,paper=true"]
    assert names(board.ranked) == ["lone:k=2", "m", "m:k=3", "m:paper=true", "fleet-life"]


def test_revisions_of_a_metric_are_not_ranked_together():
    old = results_on("a", {"old": [5, 5]}, revisions={})
    [board] = rank(old, "coverage")
    assert names(board.ranked) == ["fleet-life", "old"]
    [board] = rank([*results_on("a", {"new": [5, 5]}), old[1]], "coverage")
    assert captions.not_ranked(board) == ["Not ranked, with no current coverage on a: old."]


def test_only_measured_data_count_when_there_are_any():
    simulated = results_on("sim", {"m": [1, 1], "sim-only": [1, 1]}, origin="simulated")
    [board] = rank(simulated + results_on("real", {"m": [5, 5]}))
    assert board.ranked[0].skill.value == pytest.approx(0.5)
    assert names(board.apart) == ["sim-only"]
    [board] = rank(simulated + results_on("other", {"m": [4, 4]}, origin="simulated"))
    assert board.ranked[0].skill.value == pytest.approx(0.8)
    assert "none measured" in captions.title(board)


def test_a_row_that_lacks_or_failed_on_a_data_set_is_listed_apart():
    results = results_on("a", {"whole": [9, 9], "part": [1, 1], "broken": [1, 1]})
    [board] = rank([*results, *results_on("b", {"whole": [9, 9]}), failed("broken", "b")])
    assert names(board.ranked) == ["whole", "fleet-life"]
    assert [(row.name, row.rank, row.skill) for row in board.apart] == [
        ("broken", None, None),
        ("part", None, None),
    ]
    assert captions.not_ranked(board) == ["Not ranked, with no result on b: broken; part."]
    assert captions.failures(board) == ["broken failed on b: ZeroDivisionError"]


@pytest.mark.parametrize(
    "change",
    [
        {"datasets": wearing(seed=1)},
        {"protocol": "holdout", "test": ["1", "2"]},
        {"protocol": "in-sample"},
        {"every": 3},
    ],
    ids=["revision", "folds", "in-sample", "schedule"],
)
def test_results_on_other_data_folds_or_times_get_a_board_of_their_own(change):
    usual = run("wiener", wearing())
    other = run("stress-life", **{"datasets": wearing()} | change)
    boards = rank(merged(map(BoardResult.of, [*usual, *other])))
    assert sorted(sorted(names(board.rows)) for board in boards) == [
        ["fleet-life", "stress-life"],
        ["fleet-life", "wiener"],
    ]
    assert len({(captions.title(board), captions.warning(board)) for board in boards}) == 2


def test_a_result_without_its_baseline_is_reported(caplog):
    [board] = rank([made_up("m", "a", [1, 2])])
    assert board.ranked == []
    assert "m on a is left out" in caplog.text


def test_the_order_of_the_results_does_not_matter():
    results = results_on("a", {"m": [5, 6], "n": [5, 6], "o": [10, 10]})
    for seed in range(5):
        random.Random(seed).shuffle(results)
        [board] = rank(results)
        ranks = [(row.rank, row.name) for row in board.ranked]
        assert ranks == [(1, "m"), (1, "n"), (3, "fleet-life"), (3, "o")]


def test_ranking_by_another_metric_averages_places():
    def covering(dataset, **shares):
        rows = shares | {"fleet-life": 0.1}
        return [made_up(n, dataset, [10, 10], metrics={"coverage": c}) for n, c in rows.items()]

    results = covering("a", m=0.78, n=1.0) + covering("b", m=0.7, n=0.5)
    [board] = rank([*results, *covering("c", m=0.0, n=0.8)], "coverage")
    assert {row.name: row.place for row in board.ranked} == pytest.approx(
        {"m": 5 / 3, "n": 5 / 3, "fleet-life": 8 / 3}
    )
    assert not any(row.tied for row in board.ranked)


def test_a_published_row_without_the_metric_is_not_ranked_last():
    results = results_on("a", {"m": [5, 5]}, metrics={"rmse": 3.0})
    [board] = rank([*results, made_up("old", "a", [1, 1], path=PUBLISHED)], "rmse")
    assert captions.not_ranked(board) == ["Not ranked, with no current rmse on a: old."]


def test_the_users_own_data_do_not_unrank_the_published_rows():
    results = results_on("a", {"m": [5, 5]}, path=PUBLISHED) + results_on("mine.csv", {"n": [5, 5]})
    boards = rank(results, split_unpublished=True)
    assert [names(board.ranked) for board in boards] == [["m", "fleet-life"], ["n", "fleet-life"]]


def test_namesakes_are_rows_of_their_own():
    def from_package(name):
        return made_up("m", "a", [5, 5], packages={"predictor": {"package": name, "version": "1"}})

    results = results_on("a", {"n": [5, 5]})
    [board] = rank(merged([*results, from_package("x"), from_package("y")]))
    assert sorted(names(board.ranked)) == ["fleet-life", "m (x)", "m (y)", "n"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"m": [5, 5.1, 4.9, 5]}, ["m wins, with 50% less error", "too large to be chance"]),
        ({"m": [2, 15, 4, 11]}, ["m leads, with 20% less", "may be chance", "from the baseline"]),
        ({"m": [5, 5.1, 4.9, 5], "n": [5.2, 5, 5, 5]}, ["clearly beats the baseline", "from n."]),
        ({"m": [20, 21, 19, 20]}, ["No method beats fleet-life"]),
        ({"m": [5]}, ["m leads", "single tested device"]),
    ],
)
def test_the_verdict_says_who_won_and_whether_it_means_anything(rows, words):
    [board] = rank(results_on("a", rows))
    assert [part for part in words if part not in captions.verdict(board)] == []


def track(truth, quantiles):
    unused = dict.fromkeys(["record", "estimate", "mean", "baseline", "abstained"])
    arrays = {"time": np.zeros(len(truth)), "true_rul": truth, "quantiles": quantiles}
    return Track(device="1", end_of_life=1, **arrays, **unused)


@pytest.mark.parametrize("grid", [1e-6, 0.25])
def test_a_true_law_is_calibrated_even_on_a_coarse_grid(grid):
    def on_grid(values):
        return np.ceil(values / grid) * grid

    truth = on_grid((np.arange(1000) + 0.5) / 1000)
    quantiles = np.tile(on_grid(np.arange(1, 100) / 100), (1000, 1))
    shares = calibration([track(truth, quantiles)])
    assert list(shares.values()) == pytest.approx(list(shares), abs=0.02)
