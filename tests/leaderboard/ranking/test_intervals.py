"""Simulated boards on which the truth is known. docs/leaderboard.md has figures from more."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rulbench_leaderboard.ranking.intervals import (
    OverDevices,
    OverFleets,
    behind_leader,
    chance_of_best,
    skills,
    tied_with_leader,
)

TRIALS = 500
# 5 % plus three standard errors of the simulation.
MOST_FALSE_ALARMS = 0.05 + 3 * np.sqrt(0.05 * 0.95 / TRIALS)


def devices(rng, count, ratios, noise=0.5):
    """Rows whose expected loss is `ratios` times the baseline's. A loss grows as life squared."""
    weight = rng.lognormal(0, 0.3, count) ** 2 * rng.lognormal(0, 0.4, count)
    scatter = rng.lognormal(0, noise, (1 + len(ratios), count))
    baseline, *rows = np.array([1, *ratios])[:, None] * weight * scatter
    return OverDevices(np.array(rows), baseline)


def fleets(rng, count, ratios, noise=0.25):
    """Rows with these geometric means. Some fleets suit every row, and misses are skewed."""
    shared = rng.normal(0, 0.4, count)
    own = np.reshape(noise, (-1, 1)) * (rng.gamma(4, 0.5, (len(ratios), count)) - 2)
    return OverFleets(np.log(ratios)[:, None] + shared + own)


def marks(evidence):
    return tied_with_leader(stats.rankdata(evidence.centre, "min"), behind_leader(evidence))


def ties(units, count, ratios, trials=TRIALS, **options):
    rng = np.random.default_rng(0)
    return np.array([marks(units(rng, count, ratios, **options)) for _ in range(trials)])


SIZES = [(devices, 4), (devices, 10), (devices, 30), (fleets, 2), (fleets, 4), (fleets, 22)]


@pytest.mark.parametrize("rows", [2, 12])
@pytest.mark.parametrize(("units", "count"), SIZES)
def test_equal_methods_are_seldom_set_apart(units, count, rows):
    rng = np.random.default_rng(0)
    alarms = [behind_leader(units(rng, count, [1] * rows)).any() for _ in range(TRIALS)]
    assert 0.005 < np.mean(alarms) < MOST_FALSE_ALARMS


@pytest.mark.parametrize("units", [devices, fleets])
def test_a_hopeless_row_does_not_cost_a_good_one_its_mark(units):
    tied = ties(units, 10, [1] * 6 + [50], trials=200)
    assert 1 - tied[:, :6].mean() < 0.05
    assert tied[:, 6].mean() < 0.01


def test_an_erratic_row_as_good_as_the_best_keeps_its_mark_below_a_steady_worse_one():
    tied = ties(fleets, 22, [1, 1.05, 1], trials=200, noise=[0.01, 0.01, 0.6])
    assert tied[:, 2].mean() > 1 - MOST_FALSE_ALARMS


@pytest.mark.parametrize(
    ("units", "count", "noise"), [(devices, 4, 0.15), (devices, 30, 0.5), (fleets, 7, 0.25)]
)
def test_a_method_with_40_percent_of_the_error_is_set_apart(units, count, noise):
    tied = ties(units, count, [0.4, 1], trials=100, noise=noise)
    assert tied[:, 0].all()
    assert tied[:, 1].mean() < 0.1


@pytest.mark.parametrize(("units", "count"), SIZES)
def test_intervals_hold_the_true_skill_95_times_in_100(units, count):
    rng = np.random.default_rng(1)
    found = [skills(units(rng, count, [0.6]))[0] for _ in range(TRIALS)]
    assert 0.925 < np.mean([skill.low <= 0.4 <= skill.high for skill in found]) < 0.985


def test_over_many_fleets_the_interval_is_the_plain_bootstraps():
    ratios = np.random.default_rng(3).gamma(2, 0.3, 200) - 1
    plain = stats.bootstrap((ratios,), np.mean, method="percentile", random_state=0)
    high, low = 1 - np.exp(plain.confidence_interval)
    [skill] = skills(OverFleets(ratios[None]))
    assert (skill.low, skill.high) == pytest.approx((low, high), abs=0.08 * (high - low))


def test_over_few_fleets_it_holds_students_and_is_longer_towards_an_outlier():
    ratios = np.array([-0.8, -0.7, -0.75, -0.6, -0.65, -0.7, 0.9])
    high, low = 1 - np.exp(stats.ttest_1samp(ratios, 0).confidence_interval())
    [skill] = skills(OverFleets(ratios[None]))
    assert skill.low < low - 0.05
    assert skill.high == pytest.approx(high)


@given(st.lists(st.tuples(st.integers(2, 9), st.booleans()), max_size=9))
def test_the_marks_are_the_shortest_run_from_the_top_that_holds_every_close_row(rows):
    ranks, behind = map(np.array, zip((1, False), *sorted(rows), strict=True))
    tied = tied_with_leader(ranks, behind).tolist()
    assert tied == sorted(tied, reverse=True)
    assert tied == [not behind[ranks >= rank].all() for rank in ranks]


def test_an_interval_worked_by_hand():
    losses, baseline = np.array([[5.0, 5, 5, 5]]), np.array([10.0, 10, 10, 10.1])
    left_out = np.log([15 / 30.1, 15 / 30.1, 15 / 30.1, 15 / 30])
    reach = np.sqrt(3 / 4 * ((left_out - left_out.mean()) ** 2).sum()) * stats.t.ppf(0.975, 3)
    [skill] = skills(OverDevices(losses, baseline))
    assert skill.value == pytest.approx(1 - 20 / 40.1)
    assert skill.low == pytest.approx(1 - 20 / 40.1 * np.exp(reach), abs=1e-7)
    assert skill.high == pytest.approx(1 - 20 / 40.1 * np.exp(-reach), abs=1e-7)


def test_the_best_of_one_rival_is_students_t():
    t, freedom = np.array([0.5, 2.0, 4.0]), np.array([1.0, 3.0, 40.0])
    assert chance_of_best(t, freedom, 1) == pytest.approx(stats.t.sf(t, freedom), rel=1e-3)


def test_the_best_of_many_rivals_against_draws():
    rng = np.random.default_rng(2)
    draws = rng.normal(size=(100_000, 9)).max(axis=1) / np.sqrt(rng.chisquare(3, 100_000) / 3)
    [chance] = chance_of_best(np.array([4.0]), np.array([3.0]), 9)
    assert chance == pytest.approx((draws > 4).mean(), rel=0.04)


def test_identical_rows_tie_and_no_error_at_all_is_clipped():
    losses = np.array([[0.0, 0, 0], [0, 0, 0], [1, 2, 3]])
    evidence = OverDevices(losses, np.array([1.0, 2, 3]))
    assert [skill.value for skill in skills(evidence)] == [0.99, 0.99, 0]
    assert marks(evidence).tolist() == [True, True, False]


def test_one_device_gives_no_interval_and_sets_nothing_apart():
    evidence = OverDevices(np.array([[1.0], [9.0]]), np.array([10.0]))
    assert [skill.low for skill in skills(evidence)] == [None, None]
    assert marks(evidence).all()
