import numpy as np
import pytest
from scipy import stats

from rulbench_leaderboard.ranking.intervals import Stratum, chance_of_best, skills, tied_with_leader

TRIALS = 600
MEASURED = (4, 4, 5, 9, 21, 123)  # devices in the catalogue's measured data sets
# 5 % plus three standard errors of the simulation.
MOST_FALSE_ALARMS = 0.05 + 3 * np.sqrt(0.05 * 0.95 / TRIALS)


def simulated(rng, sizes, ratios, noise=0.5):
    """Rows whose expected loss is `ratios` times the baseline's. A loss grows as life squared."""
    strata = []
    for devices in sizes:
        weight = rng.lognormal(0, 0.3, devices) ** 2 * rng.lognormal(0, 0.4, devices)
        scatter = rng.lognormal(0, noise, (1 + len(ratios), devices))
        baseline, *rows = np.array([1, *ratios])[:, None] * weight * scatter
        strata.append(Stratum.of(np.array(rows), baseline))
    return strata


def ties(sizes, ratios, trials=TRIALS, **options):
    rng = np.random.default_rng(0)
    return np.array(
        [tied_with_leader(simulated(rng, sizes, ratios, **options)) for _ in range(trials)]
    )


@pytest.mark.parametrize("rows", [2, 12])
@pytest.mark.parametrize("sizes", [(4,), (10,), (30,), MEASURED], ids=str)
def test_equal_methods_are_seldom_set_apart(sizes, rows):
    alarms = 1 - ties(sizes, [1] * rows).all(axis=1).mean()
    assert 0.005 < alarms < MOST_FALSE_ALARMS


def test_a_hopeless_row_does_not_cost_a_good_one_its_mark():
    tied = ties((10,), [1] * 6 + [50])
    assert 1 - tied[:, :6].mean() < 0.05
    assert tied[:, 6].mean() < 0.01


@pytest.mark.parametrize(("sizes", "noise"), [((4,), 0.15), ((30,), 0.5), (MEASURED, 0.5)])
def test_a_method_with_40_percent_of_the_error_is_set_apart(sizes, noise):
    tied = ties(sizes, [0.4, 1], trials=100, noise=noise)
    assert tied[:, 0].all()
    assert tied[:, 1].mean() < 0.1


@pytest.mark.parametrize("sizes", [(4,), (10,), MEASURED], ids=str)
def test_intervals_hold_the_true_skill_95_times_in_100(sizes):
    rng = np.random.default_rng(1)
    found = [skills(simulated(rng, sizes, [0.6]))[0] for _ in range(TRIALS)]
    assert 0.925 < np.mean([skill.low <= 0.4 <= skill.high for skill in found]) < 0.985


def test_an_interval_worked_by_hand():
    losses, baseline = np.array([[5.0, 5, 5, 5]]), np.array([10.0, 10, 10, 10.1])
    left_out = np.log([15 / 30.1, 15 / 30.1, 15 / 30.1, 15 / 30])
    reach = np.sqrt(3 / 4 * ((left_out - left_out.mean()) ** 2).sum()) * stats.t.ppf(0.975, 3)
    [skill] = skills([Stratum.of(losses, baseline)])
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
    strata = [Stratum.of(losses, np.array([1.0, 2, 3]))]
    assert [skill.value for skill in skills(strata)] == [0.99, 0.99, 0]
    assert tied_with_leader(strata).tolist() == [True, True, False]


def test_one_device_gives_no_interval_and_sets_nothing_apart():
    strata = [Stratum.of(np.array([[1.0], [9.0]]), np.array([10.0]))]
    assert [skill.low for skill in skills(strata)] == [None, None]
    assert tied_with_leader(strata).all()
