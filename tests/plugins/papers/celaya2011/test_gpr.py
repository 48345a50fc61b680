"""`gpr`, against the closed form of a Gaussian process and draws from its own model."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.gaussian_process import GaussianProcessRegressor

import rulbench
from fleets import result_of, wearing
from rulbench_plugins.papers.celaya2011.gaussian_process import (
    TrendKernel,
    forecast,
    learned_variances,
)

AGES = np.arange(1, 21) / 20


def inputs(ages, device=0):
    return np.column_stack([np.full(len(ages), device), ages, np.ones(len(ages))])


def paths(variances, count, rng):
    """Wear at `AGES`, built from the parts that the kernel stands for, on a fine grid."""
    sd, fine = np.sqrt(variances), np.arange(1, 401) / 400
    cubic = rng.normal(0, sd[:4], (count, 4)) @ fine ** np.arange(4)[:, None]
    level, slope = (np.cumsum(rng.normal(0, s / 20, (count, 400)), axis=1) for s in sd[4:6])
    smooth = cubic + level + np.cumsum(slope, axis=1) / 400
    return smooth[:, 19::20] + rng.normal(0, sd[6], (count, 20))


def test_the_kernel_is_the_covariance_of_its_parts():
    variances = np.array([0.1, 0.2, 0.1, 0.3, 0.5, 3, 0.2])
    kernel, drawn = TrendKernel(variances), paths(variances, 8000, np.random.default_rng(0))
    np.testing.assert_allclose(kernel(inputs(AGES)), np.cov(drawn.T), rtol=0.06, atol=0.03)
    np.testing.assert_allclose(kernel.diag(inputs(AGES)), np.diag(kernel(inputs(AGES))))
    assert not kernel(inputs(AGES), inputs(AGES, device=1)).any()


def test_the_gradient_of_the_kernel_matches_differences():
    kernel, rows = TrendKernel(np.linspace(0.1, 0.7, 7)), inputs(AGES)
    covariance, gradient = kernel(rows, eval_gradient=True)
    for term, nudge in enumerate(1e-6 * np.eye(7)):
        moved = kernel.clone_with_theta(kernel.theta + nudge)(rows)
        np.testing.assert_allclose((moved - covariance) / 1e-6, gradient[..., term], atol=1e-5)


def test_with_only_a_slope_the_forecast_is_bayesian_regression():
    wear = np.random.default_rng(0).normal(0.7 * AGES, 0.1)
    variances = np.array([0, 4, 0, 0, 0, 0, 0.01]) + 1e-15
    mean, sd = forecast(variances, inputs(AGES), wear, np.array([3.0]))
    precision = 1 / 4 + AGES @ AGES / 0.01
    assert mean[0] == pytest.approx(3 * (AGES @ wear) / 0.01 / precision, rel=1e-4)
    assert sd[0] == pytest.approx(3 / np.sqrt(precision), rel=1e-3)


def test_the_forecast_is_scikit_learns():
    variances, later = np.array([0.1, 0.2, 0.1, 0.3, 0.5, 3, 0.02]), np.array([0.5, 1.2, 3])
    wear = paths(variances, 1, np.random.default_rng(0))[0]
    process = GaussianProcessRegressor(TrendKernel(variances), alpha=1e-6, optimizer=None)
    wanted = inputs(later) * [1, 1, np.inf]
    with config_context(assume_finite=True):
        expected = process.fit(inputs(AGES), wear).predict(wanted, return_std=True)
    np.testing.assert_allclose(forecast(variances, inputs(AGES), wear, later), expected, rtol=1e-6)


def test_as_published_it_has_no_answer_until_the_device_shows_a_trend():
    fleet = wearing(devices=6)
    for paper in (False, True):
        predictor = rulbench.predictor("gpr", paper=paper)
        predictor.fit(fleet)
        assert (predictor.predict(fleet.devices[0].history(1)) is None) == paper


def test_recovers_the_noise_and_forecasts_paths_of_its_own_model():
    rng, true = np.random.default_rng(0), np.array([1e-3, 0.1, 0, 0, 0, 0.5, 4e-4])
    rows = np.vstack([inputs(AGES, device) for device in range(15)])
    learned = learned_variances(rows, paths(true, 15, rng).ravel())
    assert learned[-1] == pytest.approx(true[-1], rel=0.3)
    errors = []
    for path in paths(true, 150, rng):
        mean, sd = forecast(learned, inputs(AGES[:12]), path[:12], AGES[-1:])
        errors.append((path[-1] - mean[0]) / sd[0])
    assert np.std(errors) == pytest.approx(1, abs=0.25)


def test_abstains_while_its_mean_does_not_cross():
    time = np.arange(300)
    lines = [rulbench.Device(life, time, time / life) for life in (60, 80, 100, 140, 200)]
    predictor = rulbench.predictor("gpr")
    predictor.fit(rulbench.Fleet(lines, 1))
    assert predictor.predict(rulbench.History(time[:61], -time[:61] / 100)) is None
    rising = predictor.predict(rulbench.History(time[:61], time[:61] / 120))
    assert rising.median == pytest.approx(60, abs=2)
    assert predictor.explain()["level"] == pytest.approx(0.5, abs=0.01)


def test_beats_the_baseline_on_smooth_wear():
    assert result_of("gpr", wearing(devices=6), every=3).metrics["skill"] > 0.4
