"""A row's seeds are one row: on the board, in published files and on the site."""

import csv
import dataclasses
import io
from pathlib import Path

import numpy as np
import pytest

import rulbench
from fleets import run, wearing
from made_up_results import failed, made_up, results_on, ship
from plugin_files import write_predictor
from rulbench_leaderboard.published import gathering, publishing
from rulbench_leaderboard.ranking.boards import rank
from rulbench_leaderboard.render import captions

QUICK = ("--dataset", "sim-mosfet:devices=3", "--every", 50, "--jobs", 1, "--verbose")
GUESS = "return rulbench.Prediction.point(self.rng.uniform(0, 200))"


def seeds_on(dataset, scores, **fields):
    """A CRPS for each seed of the row m."""
    runs = (results_on(dataset, {"m": [s, s]}, seed=n, **fields) for n, s in enumerate(scores))
    return [result for results in runs for result in results]


def test_overall_skill_is_that_of_the_mean_errors_and_its_spread_that_of_the_seeds():
    [board] = rank(gathering.merged(seeds_on("a", [1, 4]) + seeds_on("b", [9, 4])))
    row, _ = board.ranked
    assert row.skill.value == pytest.approx(1 - np.sqrt(0.25 * 0.65))
    assert row.spread == pytest.approx(np.std([1 - 0.3, 1 - 0.4], ddof=1))


def test_data_sets_with_different_seeds_each_use_their_own(bench):
    ship(seeds_on("a", [1, 4, 7]) + seeds_on("b", [9, 4]))
    [board] = bench("leaderboard", "--json").json["boards"]
    row = board["rows"][0]
    assert (row["datasets"]["a"]["metrics"]["crps"], row["datasets"]["a"]["spread"]["crps"]) == (
        4,
        3,
    )
    assert (row["seeds"], row["skill_sd"]) == (2, pytest.approx(np.std([0.7, 0.6], ddof=1)))
    line = next(csv.DictReader(io.StringIO(bench("leaderboard", "--format", "csv").out)))
    assert line["crps_sd@a"] == "3"
    out = " ".join(bench("leaderboard").out.split())
    assert "+0.49 ±0.07" in out and "(2 to 3 for m)" in out and "differ between data sets" in out


def test_a_seed_is_named_only_where_the_row_has_no_other():
    def names(*seeds):
        results = [made_up("m", f"set {i}", [5, 5], seed=seed) for i, seed in enumerate(seeds)]
        return {result.name for result in gathering.merged(results)}

    assert (names(7, 7), names(7, 0)) == ({"m (seed 7)"}, {"m"})


def test_own_seeds_are_not_mixed_with_published_ones():
    theirs = seeds_on("a", [1, 2, 3], path=Path("m.json"))
    own = [made_up("m", "a", [8, 8], seed=1)]
    [_, row] = gathering.merged(gathering.merged(theirs), own)
    assert (row.seeds, row.metrics["crps"]) == ((1,), 8)


def test_a_failed_seed_is_neither_skipped_in_the_mean_nor_hidden_by_publishing():
    results = [*seeds_on("a", [1, 2]), dataclasses.replace(failed("m", "a"), seed=2)]
    [board] = rank(gathering.merged(results))
    assert [row.name for row in board.rows] == ["fleet-life"]
    assert captions.failures(board) == ["m failed on a: with seed 2, ZeroDivisionError"]
    assert {result.predictor for result in publishing.publishable(results)} == {"fleet-life"}


def test_published_seeds_give_the_mean_of_their_scores_with_the_mean():
    seeds = [made_up("m", "a", [5, 5], seed=n, with_mean={"mae": 2.0 * n}) for n in (1, 2)]
    [row] = gathering.merged(seeds)
    assert gathering._with_point("mean", row).metrics["mae"] == 3


def test_seeds_are_published_verified_and_shown_as_one_row(bench, monkeypatch):
    plugin = ("--plugin", write_predictor(predict=GUESS))
    ran = bench("run", *plugin, "--predictor", "mine", "--seeds", 3, "--json", *QUICK)
    assert bench("publish", "--to", "board", "--site", "site").code == 0
    assert "4 of 4 verified" in bench("verify", "board", *plugin, "--jobs", 1, "--verbose").out
    monkeypatch.setenv("RULBENCH_PUBLISHED", "board")
    monkeypatch.setenv("RULBENCH_STORE", "empty")
    [board] = bench("leaderboard", "--json").json["boards"]
    [row] = [row for row in board["rows"] if row["name"] != "fleet-life"]
    result = ran.json["results"][1]
    expected = (result["metrics"]["skill"], result["spread"]["skill"])
    assert (row["skill"], row["skill_sd"]) == pytest.approx(expected, rel=1e-4)
    [page] = Path("site/predictors").glob("mine*")
    for words in ("--seeds 3", "over 3 seeds", f"±{row['skill_sd']:.2f}"):
        assert words in page.read_text("utf-8")


def test_seeds_from_earlier_code_are_left_out_and_reported(bench, bench_process):
    for level, seeds in [(10, 3), (200, 2)]:
        file = write_predictor(predict=f"return rulbench.Prediction.point({level})")
        bench_process("run", "--plugin", file, "--predictor", "mine", "--seeds", seeds, *QUICK)
        published = bench("publish", "--to", "board")
    assert "mine-seed-2" in published.err and "from an earlier run" in published.err
    done = bench("leaderboard")
    assert "over 2 seeds" in done.out and "mine has changed since it ran with seed 2" in done.err


def test_seeds_and_comparisons_under_loco():
    class Guess(rulbench.Predictor):
        def predict(self, history):
            return rulbench.Prediction.normal(self.rng.uniform(0, 100), 20)

    fleet = wearing(devices=6)
    fleet = fleet.with_devices(d.replace(conditions={"load": int(d.id) % 3}) for d in fleet.devices)
    results = run(Guess, fleet, protocol="loco", seeds=2, every=5)
    [board] = rulbench.board(results).to_json()["boards"]
    [row] = [row for row in board["rows"] if row["name"] == "Guess"]
    assert row["skill_sd"] == pytest.approx(results[1].spread["skill"])
    [pair] = rulbench.compare(Guess, "fleet-life", results).to_json()["comparisons"]
    assert "loco" in pair["setting"]
    assert (pair["difference"], pair["difference_high"]) == pytest.approx(
        (-row["skill"], -row["skill_low"])
    )
