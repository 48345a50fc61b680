"""Celaya's filters as published, against scipy and the Kalman filter's closed form."""

import numpy as np
import pytest
import scipy

import rulbench
from fleets import result_of, wearing
from rulbench_plugins.numerics.state_space import Measurements
from rulbench_plugins.papers.celaya2011.filters import KalmanFilter, ParticleFilter
from rulbench_plugins.papers.celaya2011.growth import Growth, process_noise

AGES = np.arange(41) / 40
CURVE = Growth(0.1, 2.0)
NOISY = np.random.default_rng(0).normal(0.1 * np.expm1(2 * AGES), 0.02)


def test_the_fit_is_scipys_least_squares():
    expected, _ = scipy.optimize.curve_fit(lambda t, a, b: a * np.expm1(b * t), AGES, NOISY)
    assert Growth.fit(Measurements.of(AGES, NOISY)) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("growth", [CURVE, Growth(-2.0, -0.5)])
def test_the_step_and_the_crossing_solve_equation_2(growth):
    solved = scipy.integrate.solve_ivp(
        lambda t, r: r * growth.beta + growth.alpha * growth.beta, (0, 0.7), [0.2], rtol=1e-10
    ).y[0, -1]
    assert growth.step(0.2, 0.7) == pytest.approx(solved, rel=1e-4)
    assert growth.time_to(solved, np.array([0.2, 5])) == pytest.approx([0.7, 0], rel=1e-4)


def test_a_curve_that_levels_off_or_falls_never_crosses():
    growth = Growth(np.array([-0.5, -0.1, 0.1]), np.array([-1.0, 2, -2]))
    assert np.isinf(growth.time_to(1, np.zeros(3))).all()


def walks(count, noise, rng, steps=1000):
    rise = np.zeros((steps + 1, count))
    for k in range(steps):
        rise[k + 1] = rng.normal(CURVE.step(rise[k], 2 / steps), noise * np.sqrt(2 / steps))
    return np.linspace(0, 2, steps + 1), rise


def test_the_noise_to_come_gives_the_lives_of_a_simulation_of_every_step():
    rng = np.random.default_rng(0)
    ages, rise = walks(4000, 0.04, rng)
    simulated = ages[(rise >= 0.6).argmax(axis=0)]
    drawn = CURVE.remaining_life(0.6, np.zeros(4000), rng.normal(0, 0.04, 4000))
    levels = [0.1, 0.5, 0.9]
    assert np.quantile(drawn, levels) == pytest.approx(np.quantile(simulated, levels), abs=0.015)


def test_the_process_noise_is_recovered_to_within_a_quarter():
    rng = np.random.default_rng(0)
    ages, rise = walks(60, 0.1, rng)
    records = [Measurements.of(ages[:500], rng.normal(each[:500], 0.05)) for each in rise.T]
    assert process_noise(records, [CURVE] * 60, 0.05) == pytest.approx(0.1, rel=0.25)


def test_the_kalman_filter_is_the_textbook_one_with_numerical_derivatives():
    def move(state):
        return np.array([Growth(*state[1:]).step(state[0], 1 / 40), *state[1:]])

    mean, covariance = np.array([0, 0.15, 1.5]), np.diag([4e-4, 0.01, 0.25])
    kalman = KalmanFilter(mean, covariance, measurement=0.02, process=0.03)
    for age, measured in zip(AGES[1:], NOISY[1:], strict=True):
        jacobian, mean = scipy.optimize.approx_fprime(mean, move), move(mean)
        covariance = jacobian @ covariance @ jacobian.T + np.diag([0.03**2 / 40, 0, 0])
        gain = covariance[0] / (covariance[0, 0] + 0.02**2)
        mean = mean + gain * (measured - mean[0])
        covariance = covariance - np.outer(gain, covariance[0])
        kalman.step(age, measured, 1)
    np.testing.assert_allclose(kalman.mean, mean, atol=1e-5)
    np.testing.assert_allclose(kalman.covariance, covariance, atol=1e-5)


def test_the_particle_filter_agrees_with_the_kalman_filter_when_alpha_and_beta_are_known():
    cloud = ParticleFilter(CURVE, 20_000, (0.02, 0.05), np.random.default_rng(0))
    kalman = KalmanFilter(np.array([0, *CURVE]), np.diag([0.02**2, 0, 0]), 0.02, 0.05)
    for age, measured in zip(AGES, NOISY, strict=True):
        cloud.step(age, measured, 1)
        kalman.step(age, measured, 1)
    [rise] = cloud.sample(20_000)
    assert rise.mean() == pytest.approx(kalman.mean[0], abs=1e-3)
    assert rise.var() == pytest.approx(kalman.covariance[0, 0], rel=0.06)


def test_pf_fits_alpha_and_beta_once_to_the_first_fifth_of_the_rise():
    predictor, time = rulbench.predictor("pf", paper=True), np.arange(100.0)
    predictor.fit(wearing())
    # The curve reaches a fifth of the way at time 55, and from time 60 it goes on straight.
    health = 1 + 0.1 * np.expm1(0.02 * np.minimum(time, 60)) + 0.002 * np.maximum(time - 60, 0)
    assert predictor.predict(rulbench.History(time[:55], health[:55])) is None
    answer = predictor.predict(rulbench.History(time[:60], health[:60]))
    assert answer.median == pytest.approx(np.log(11) / 0.02 - 59, rel=0.05)
    predictor.predict(rulbench.History(time, health))
    assert [predictor.explain()[key] for key in ("alpha", "beta")] == pytest.approx(
        [0.1, 0.02], 0.01
    )


@pytest.mark.parametrize("name", ["ekf", "pf", "gpr"])
def test_a_device_is_measured_from_its_own_pristine_value(name):
    time = np.arange(70.0)
    predictor = rulbench.predictor(name, paper=True)
    predictor.fit(wearing(noise=0))
    for pristine in (0.8, 1.3):
        answer = predictor.predict(rulbench.History(time, pristine + 0.15 * np.expm1(0.02 * time)))
        assert answer.median == pytest.approx(np.log1p((2 - pristine) / 0.15) / 0.02 - 69, rel=0.12)


def test_the_single_kalman_filter_beats_the_baseline_on_its_own_model():
    assert result_of("ekf:paper=true", "sim-mosfet", every=5).metrics["skill"] > 0.3
