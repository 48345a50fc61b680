"""EEFIG's parts against the paper's equations, written out plainly, and against closed forms."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits
from rulbench_plugins.papers.khoury2022 import forecast
from rulbench_plugins.papers.khoury2022.additions.lives import LifePrior
from rulbench_plugins.papers.khoury2022.consequents import Weighting, cold_start
from rulbench_plugins.papers.khoury2022.granules import Granules, Rules
from rulbench_plugins.papers.khoury2022.series import lagged


def granulated(energy, lags=1, anomalies=2, separation=2.0, resolution=0.01):
    granules = Granules(lags, anomalies, separation, resolution)
    for premise in lagged(np.asarray(energy, float), granules.width):
        granules.learn(np.tile(premise, (len(granules.lags), 1)))
    return granules


def test_a_granule_is_the_mean_and_covariance_of_its_founders():
    granules = granulated([1, 2, 6], resolution=1e-6)
    assert granules.mean.item() == pytest.approx(3)
    assert granules.precision.item() == pytest.approx(3 / 14)
    # Mean deviations of 1.5 below and 3 above put the bounds at −3 and 15.
    assert 1 / granules.inverse_semi_axes.item() == pytest.approx(9)


@pytest.mark.parametrize(("share", "anomalies"), [(0.99, 0), (1.01, 1)])
def test_a_sample_is_an_anomaly_past_the_chi_squared_limit(share, anomalies):
    limit = np.sqrt(scipy.stats.chi2.ppf(0.999, 1) * 14 / 3)
    assert granulated([1, 2, 6, 3 + share * limit]).anomalies_in_a_row == [anomalies]


def test_only_a_sample_that_raises_the_performance_index_moves_a_granule():
    def mean(*more):
        return granulated([1, 2, 6, *more]).mean.item()

    assert mean(7) == pytest.approx(4)
    assert mean(7, 4.1) == pytest.approx(4)
    assert mean(7, 9) == pytest.approx(5)


@pytest.mark.parametrize(("burst", "count"), [(4, 1), (5, 2)])
def test_a_new_granule_needs_more_than_zeta_anomalies_in_a_row(burst, count):
    energy = [0] * 10 + ([1] * burst + [0]) * 3
    assert granulated(energy, anomalies=4, separation=0).mean.shape[1] == count


def test_the_trackers_covariance_is_the_inverse_of_the_rank_one_update():
    energy = np.random.default_rng(0).normal(size=250).cumsum()
    granules = granulated(energy[:10], lags=2)
    precision, mean = np.linalg.inv(granules.tracker_covariance[0]), granules.tracker_mean[0].copy()
    for k, sample in enumerate(lagged(energy, 2)[10:], start=11):
        n, gain = min(k, 200), precision @ (sample - mean)
        precision -= np.outer(gain, gain) / ((n - 1) / 0.9 + (sample - mean) @ gain)
        precision, mean = precision * n / (n - 1) / 0.9, 0.9 * mean + 0.1 * sample
        granules.learn(sample[None])
    assert granules.tracker_covariance[0] == pytest.approx(np.linalg.inv(precision))


@pytest.mark.parametrize("separation", [5, 10, 20])
def test_a_new_granule_waits_until_the_tracker_is_separated(separation):
    # n steps after a jump of 1, the tracker's mean is 1 − 0.9ⁿ. Its variance is a geometric sum.
    n, kept = np.arange(1, 60), 0.9 * 199 / 200
    variance = 0.81 / 200 * (kept**n - 0.81**n) / (kept - 0.81)
    steps = n[(1 - 0.9**n) ** 2 >= separation**2 * variance][0]
    granules = granulated([0] * 200 + [1] * 60, anomalies=1, separation=separation)
    assert granules.created_at == [[1, 199 + steps]]


def test_noise_alone_makes_one_granule_and_three_levels_make_three():
    noise = np.random.default_rng(0).normal(0, 0.02, 90)
    for energy, count in ((noise, 1), (noise + np.arange(90) // 30, 3)):
        granules = granulated(energy, lags=[2, 3, 5], anomalies=[2, 4, 6], resolution=0.02)
        assert [len(steps) for steps in granules.created_at] == [count] * 3


def test_memberships_follow_equations_4_and_5_even_far_from_every_granule():
    rules = granulated([0] * 5 + [1] * 3 + [0.45, 1e4], separation=0).rules()
    raw = np.exp(-np.array([0.45, 0.55]) / 0.04)
    assert rules.memberships[-2] == pytest.approx(raw / raw.sum())
    assert rules.memberships[-1] == pytest.approx([0, 1], abs=1e-9)
    assert rules.weights[:7, 1] == pytest.approx(1)


@given(seed=st.integers(0, 1000))
def test_streams_granulated_together_get_what_they_get_alone(seed):
    rng = np.random.default_rng(seed)
    energy = np.cumsum(rng.random(30) < 0.15) + rng.normal(0, 0.01, 30)
    together = granulated(energy, [2, 5], [4, 2], separation=0.3)
    for stream, pair in enumerate([(2, 4), (5, 2)]):
        alone = granulated(energy, *pair, separation=0.3).rules()
        np.testing.assert_allclose(together.rules(stream).weights, alone.weights, atol=1e-9)


def recursion(indicator, weights, lags, forgetting, window):
    """Equations 16 to 20 for one rule."""
    theta, covariance = np.zeros(lags), 5000 * np.eye(lags)
    for k in range(1, len(indicator)):
        rows = [j for j in range(k, k - window, -1) if j >= lags]
        root = np.sqrt(weights[k])
        h = root * np.array([indicator[j - lags : j][::-1] for j in rows]).reshape(-1, lags).T
        gain = covariance @ h @ np.linalg.inv(forgetting * np.eye(len(rows)) + h.T @ covariance @ h)
        covariance = (covariance - gain @ h.T @ covariance) / forgetting
        theta = theta + gain @ (root * indicator[rows] - theta @ h)
    return theta


@given(seed=st.integers(0, 1000), lags=st.integers(1, 5), step=st.integers(5, 24))
def test_the_information_form_equals_the_recursion(seed, lags, step):
    rng = np.random.default_rng(seed)
    indicator, shares = rng.uniform(0.02, 0.1, 25), rng.dirichlet([1, 1], 25)
    forgettings, windows = [0.9, 1.0], [1, 4]
    weighting = Weighting([(Rules(shares, shares), np.array([step]))], forgettings)
    found = weighting.coefficients(indicator, cold_start(lags, 1)[None], windows)
    for i, j in np.ndindex(2, 2):
        thetas = [
            recursion(indicator[: step + 1], weights, lags, forgettings[j], windows[i])
            for weights in shares.T
        ]
        assert found[:, 0, i, j, 0] == pytest.approx(shares[step] @ thetas, abs=1e-6)


def test_crossing_times_match_closed_forms():
    coefficients = np.array([[1.05, 0], [2, -1], [1, 0], [1.001, 0], [-40, 0], [0.5, 0]]).T
    recent = np.array([[1, 0], [1, 0.96], [1, 1], [1, 1], [1, 1], [3, 1]]).T
    found = forecast.crossings(coefficients, recent, np.full(6, 2.0), horizon=300)
    expected = [np.log(2) / np.log(1.05), 25, np.inf, np.inf, 1 + 42 / 1640, 0]
    assert found == pytest.approx(expected, abs=0.01)


def test_the_error_variance_follows_equations_27_to_30():
    # The running means before each error are 0, 2 and 3.
    assert forecast.error_variance(np.array([2.0, 4, 0])) == pytest.approx([4, 8, 17 / 2])


@pytest.mark.parametrize("score", [-2, 0, 1, 2.3])
def test_the_band_of_a_first_order_model_matches_its_closed_form(score):
    steps = np.arange(200)
    bound = 1.02**steps + score * 0.03 * np.sqrt((1.02 ** (2 * steps) - 1) / (1.02**2 - 1))
    state = np.array([1.02]), np.array([1.0]), 0.03**2
    found = forecast.bounds(*state, np.ones((1, 1)), np.array([score]), 2.0, horizon=199)
    assert np.interp(found.item(), steps, bound) == pytest.approx(2)


def test_the_band_weighs_the_lags_by_their_correlations():
    coefficients, means, sds = np.array([0.7, 0.1, 0.25]), [1.0, 0.9, 0.85], [0, 0, 0]
    correlations = np.array([[1, 0.9, 0.5], [0.9, 1, 0.7], [0.5, 0.7, 1]])
    for _ in range(15):
        covariance = np.outer(sds[:3], sds[:3]) * correlations  # equation 33
        sds.insert(0, np.sqrt(coefficients @ covariance @ coefficients + 0.01))
        means.insert(0, coefficients @ means[:3])
    state = coefficients, np.array(means[-3:]), 0.01
    found = forecast.bounds(*state, correlations, np.array([1.0]), means[0] + sds[0], horizon=99)
    assert found.item() == pytest.approx(15)


def test_lag_correlations_are_pearsons():
    walk = np.random.default_rng(0).normal(size=50).cumsum()
    assert forecast.lag_correlations([walk], 3) == pytest.approx(np.corrcoef(lagged(walk, 3).T))


def test_the_law_of_lives_counts_survivors():
    failed, survived = [0.7, 0.9, 1.0, 1.1], [1.2, 1.2, 0.8]
    devices = [rulbench.Device(life, [0, life], [0, 1], life) for life in failed]
    devices += [rulbench.Device("survivor", [0, age], [0, 0.5]) for age in survived]
    mean, sd = scipy.stats.norm.fit(
        scipy.stats.CensoredData(np.log(failed), right=np.log(survived))
    )
    lives = LifePrior.learn(devices, FleetUnits(0, 1, 1))
    assert lives == pytest.approx((mean, sd * np.sqrt(5 / 3), 3), abs=1e-3)


def test_remaining_life_is_students_law_given_survival():
    [edges], [weights] = LifePrior(0.1, 0.2, 4).remaining(np.array([0.9]), longest=4)
    failed_by = scipy.stats.t(4, 0.1, 0.2).cdf(np.log(0.9 + edges))
    expected = (failed_by[1:] - failed_by[0]) / (failed_by[-1] - failed_by[0])
    assert weights.cumsum() / weights.sum() == pytest.approx(expected, abs=2e-3)
