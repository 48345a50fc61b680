"""`bench compare`."""

import csv
import io

import numpy as np
import pytest
from scipy import stats

from made_up_results import made_up, results_on, ship
from rulbench_leaderboard.ranking.head_to_head import head_to_head


def compared(bench, *words):
    [pair] = bench("compare", *words, "--json").json["comparisons"]
    return pair


def ship_ratios(ratios, **fields):
    """On each data set, a's CRPS is this times b's."""
    for number, ratio in enumerate(ratios):
        b = np.array([4.0, 5, 6]) * (1 + number % 3)
        ship(results_on(f"set{number}", {"a": b * ratio, "b": b}, **fields))


def test_the_difference_is_paired_and_its_interval_no_narrower_than_students(bench):
    ratios = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1])
    ship_ratios(ratios)
    pair = compared(bench, "a", "b")
    assert pair["difference"] == pytest.approx(stats.gmean(ratios) - 1)
    assert (pair["wins"], pair["losses"], pair["ties"]) == (5, 1, 1)
    students = np.array(stats.ttest_1samp(np.log(ratios), 0).confidence_interval())
    ours, centre = (
        np.log1p([pair["difference_low"], pair["difference_high"]]),
        np.log(ratios).mean(),
    )
    stretch = (ours - centre) / (students - centre)
    assert (stretch > 0.9999).all() and (stretch < 1.5).all()
    back = compared(bench, "b", "a")
    assert (1 + back["difference_high"]) * (1 + pair["difference_low"]) == pytest.approx(1)
    assert (back["wins"], back["losses"]) == (1, 5)


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [
        ([0.5, 0.51, 0.49], "(3 wins, 0 losses), which is too much to be chance: a is better."),
        ([2, 2.1, 1.9], "(0 wins, 3 losses), which is too much to be chance: b is better."),
        ([0.5, 1.5, 0.8], "16% less error than b on 3 measured data sets (2 wins, 1 loss), but"),
        ([1, 1], "about the same error as b on 2 measured data sets (0 wins, 0 losses, 2 ties)."),
    ],
)
def test_the_verdict_is_one_sentence_and_comes_last(bench, ratios, verdict):
    ship_ratios(ratios)
    sentence, out = compared(bench, "a", "b")["verdict"], bench("compare", "a", "b").out
    assert verdict in sentence and ". " not in sentence
    assert " ".join(out.split()).endswith(sentence)
    assert max(map(len, out.splitlines())) <= 80


def test_equal_rows_are_seldom_told_apart():
    rng, clear = np.random.default_rng(0), []
    for _ in range(200):
        rows = ({name: rng.lognormal(1.5, 0.3, 2) for name in "ab"} for _ in range(6))
        results = [r for n, each in enumerate(rows) for r in results_on(f"set{n}", each)]
        clear.append(head_to_head("a", "b", results)[0].overall.is_clear)
    assert 0 < np.mean(clear) <= 0.07


def test_a_single_device_gives_no_interval(bench):
    ship(results_on("x", {"a": [1], "b": [9]}))
    pair = compared(bench, "a", "b")
    assert (pair["difference_low"], pair["clear"]) == (None, False)
    assert "single tested device" in pair["verdict"]


def test_only_shared_measured_data_sets_count_and_the_rest_are_named(bench):
    ship_ratios([0.5, 0.5])
    ship(results_on("only-a", {"a": [1, 1]}))
    ship(results_on("made", {"a": [9, 9], "b": [1, 1]}, origin="simulated"))
    pair = compared(bench, "a", "b")
    assert (pair["difference"], pair["losses"]) == (pytest.approx(-0.5), 0)
    assert pair["datasets"]["made"]["difference"] == pytest.approx(8)
    assert "Left out, as b has no scores there: only-a." in bench("compare", "a", "b").out
    assert list(compared(bench, "a", "b", "--dataset", "made")["datasets"]) == ["made"]
    lines = list(csv.DictReader(io.StringIO(bench("compare", "a", "b", "--format", "csv").out)))
    assert [line["dataset"] for line in lines] == ["made", "set0", "set1", "overall"]


def test_other_folds_are_another_comparison(bench):
    ship_ratios([0.5])
    ship_ratios([2], every=5, comparison="other folds")
    usual, other = bench("compare", "a", "b", "--json").json["comparisons"]
    assert (usual["outcome"], other["outcome"], other["setting"]) == ("win", "loss", "--every 5")


def test_a_row_is_found_by_its_name_or_by_a_shorter_one_that_fits_only_it(bench):
    ship(results_on("x", {"pf": [5, 6], "pf:particles=50": [6, 7], "net:k=1": [4, 4]}))
    ship([made_up("pf", "x", [3, 3], features=("rms",)), made_up("two:k=1", "x", [2, 2])])
    ship([made_up("two:k=2", "x", [2, 2])])
    for given, row in [("net", "net:k=1"), ("pf:particles=050", "pf:particles=50")]:
        assert compared(bench, given, "pf")["first"] == row
    assert compared(bench, "pf [rms]", "fleet-life")["difference"] == pytest.approx(-0.7)
    assert 'Choose one of: "two:k=1"; "two:k=2"' in bench("compare", "two", "pf").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["alpah", "beta"], 'Did you mean "alpha"?'),
        (["alpha", "wiener"], "bench run --predictor wiener"),
        (["alpha", "alpha"], "two different rows"),
        (["alpha", "beta"], "alpha has: x (lodo). beta has: y (lodo)."),
    ],
)
def test_bad_usage(bench, words, message):
    ship(results_on("x", {"alpha": [5, 6]}) + results_on("y", {"beta": [5, 6]}))
    done = bench("compare", *words)
    assert done.code == 2 and message in " ".join(done.err.split())
