"""The default `ekf` and `pf`, against Celaya's equations, their own model and Table 1."""

import copy

import numpy as np
import pytest
import scipy

import rulbench
from fleets import result_of, wearing
from rulbench_plugins.numerics.state_space import Measurements, Noise
from rulbench_plugins.papers.celaya2011.additions import curve
from rulbench_plugins.papers.celaya2011.additions.kalman import KalmanFilter, gaussian_states
from rulbench_plugins.papers.celaya2011.additions.learning import latin_hypercube_normals

both = pytest.mark.parametrize("name", ["ekf", "pf"])
each_curve = pytest.mark.parametrize(("alpha", "beta"), [(0.03, 3.5), (2, 0.3), (-1.5, -0.8)])


def held_as(alpha, beta):
    bend = np.log1p(1 / alpha)
    return np.array([np.log(bend / beta), np.arcsinh(bend)])


def mosfet(id, alpha, beta, rng, noise=0.0005):
    minutes = np.arange(np.log1p(0.06 / alpha) / beta)
    return rulbench.Device(id, minutes, rng.normal(alpha * np.expm1(beta * minutes), noise))


@each_curve
def test_the_step_and_the_crossing_time_solve_equation_2(alpha, beta):
    parameters, level = held_as(alpha, beta), alpha * np.expm1(beta * 0.2)
    solved = scipy.integrate.solve_ivp(
        lambda t, r: r * beta + alpha * beta, (0.2, 0.9), [level], rtol=1e-10, atol=1e-12
    )
    gained = solved.y[0, -1] - level
    assert curve.rise(parameters, 0.2, 0.9)[0] == pytest.approx(gained)
    stepped = curve.Curves(parameters[:, None], 0.2)
    rises = [stepped.rise_to(age).item() for age in (0.3, 0.4, 0.5, 0.6, 0.6, 0.75, 0.9)]
    assert sum(rises) == pytest.approx(gained)
    assert curve.time_to_rise(parameters, 0.2, gained) == pytest.approx(0.7)


def test_a_straight_line_is_a_curve_too_and_one_that_levels_off_never_crosses():
    assert curve.time_to_rise(np.array([np.log(2), 0]), 0.3, 0.5) == pytest.approx(1)
    assert curve.time_to_rise(held_as(-1.5, -0.8), 0, 1.6) == np.inf


@each_curve
@pytest.mark.parametrize("failed", [True, False])
def test_the_fit_recovers_a_curve(alpha, beta, failed):
    life = np.log1p(1 / alpha) / beta
    age = np.linspace(0, life if failed else 0.8 * life, 50)
    fit = curve.fit_curve(
        Measurements.of(age, alpha * np.expm1(beta * age)), life if failed else None
    )
    assert fit.state == pytest.approx([0, *held_as(alpha, beta)], abs=0.03)


def test_the_kalman_filter_is_the_textbook_one_with_numerical_derivatives():
    mean, covariance = np.array([0, 0.1, 1.5]), np.diag([0.01, 0.04, 0.09]) + 0.005
    kalman = KalmanFilter(mean, covariance, Noise(0.05, 0.1, np.array([0.2, 0.3])))
    for age in np.arange(1, 10) / 10:

        def move(state, age=age):
            return state + np.array([curve.rise(state[1:], age - 0.1, age)[0], 0, 0])

        jacobian = scipy.optimize.approx_fprime(mean, move)
        covariance = jacobian @ (covariance + 0.1 * np.diag([0.01, 0.04, 0.09])) @ jacobian.T
        mean, reading = move(mean), age**2
        gain = covariance[0] / (covariance[0, 0] + 0.05**2)
        mean = mean + gain * (reading - mean[0])
        covariance = covariance - np.outer(gain, covariance[0])
        kalman.step(age, reading, 1)
    np.testing.assert_allclose(kalman.mean, mean, atol=1e-6)
    np.testing.assert_allclose(kalman.covariance, covariance, atol=1e-6)

    drawn = gaussian_states(mean[:, None], covariance[..., None], latin_hypercube_normals(3, 4000))
    np.testing.assert_allclose(np.cov(drawn), covariance, rtol=0.02, atol=5e-4)


@both
def test_recovers_alpha_beta_and_the_life_of_a_device_from_its_own_model(name):
    rng, predictor = np.random.default_rng(0), rulbench.predictor(name)
    drawn = rng.lognormal(np.log([0.003, 0.016]), [0.4, 0.2], (20, 2))
    predictor.fit(rulbench.Fleet([mosfet(i, *pair, rng) for i, pair in enumerate(drawn)], 0.05))
    said = predictor.predict(mosfet("new", 0.002, 0.02, rng).history(141))
    assert predictor.explain()["alpha"] == pytest.approx(0.002, rel=0.25)
    assert predictor.explain()["beta"] == pytest.approx(0.02, rel=0.1)
    assert said.median == pytest.approx(np.log1p(25) / 0.02 - 140, abs=2)


def ratios_for_an_unusual_device(spec, seeds=1):
    """Medians over the truth, for a device half as long-lived as the few trained on."""
    rng, predictor = np.random.default_rng(0), rulbench.create("predictor", spec)
    few = [mosfet(i, 0.0002 * rng.lognormal(0, 0.3), 0.05 + 0.003 * i, rng) for i in range(4)]
    predictor.fit(rulbench.Fleet(few, 0.05))
    history, said = mosfet("new", 0.02, 0.025, rng).history(36), []
    for seed in range(seeds):
        fresh = copy.deepcopy(predictor)
        fresh.rng = np.random.default_rng(seed)
        said.append(fresh.predict(history).median)
    return np.array(said) / (np.log1p(2.5) / 0.025 - 35)


def test_many_kalman_filters_follow_a_stranger_better_than_one():
    assert (
        abs(ratios_for_an_unusual_device("ekf") - 1)
        < 0.15
        < abs(ratios_for_an_unusual_device("ekf:filters=1") - 1)
    )


def test_pf_does_not_stay_on_a_wrong_curve_when_no_particle_fits():
    assert (np.abs(np.log(ratios_for_an_unusual_device("pf", seeds=12))) < np.log(4)).all()


@both
def test_beats_the_baseline_clearly_on_sim_mosfet(name):
    assert result_of(name, "sim-mosfet", every=5).metrics["skill"] > 0.5


@both
def test_the_overshoot_of_sparse_records_is_not_counted_twice(name):
    assert result_of(name, wearing(devices=8, records=10)).metrics["skill"] > 0.4


def test_the_band_of_pf_holds_four_truths_in_five_on_a_large_fleet():
    fleet = rulbench.dataset("sim-mosfet", devices=200)
    result = result_of("pf", fleet, test=[d.id for d in fleet.devices[100:]], every=15)
    assert 0.7 < result.metrics["coverage"] < 0.9


@both
def test_a_copy_taken_midway_goes_on_alike(name):
    device, *others = wearing().devices
    predictor = rulbench.predictor(name)
    predictor.fit(rulbench.Fleet(others, 2))
    predictor.predict(device.history(10))
    twin = copy.deepcopy(predictor)
    first, second = (each.predict(device.history(30)).quantiles for each in (predictor, twin))
    np.testing.assert_array_equal(first, second)


def test_reproduces_table_1_as_a_plain_run_does(bench, mirror):
    [paper] = bench("reproduce", "celaya2011", "--json").json["papers"]
    rows = {figure["label"].split(",")[0]: figure for figure in paper["tables"][0]["figures"]}
    assert [round(rows[name]["paper"], 1) for name in ("pf", "ekf", "gpr")] == [8.6, 9.2, 12.3]
    assert rows["least squares"]["ours"] == pytest.approx(15.8, abs=0.05)
    assert all(row["held_out"] in (row["ours"], None) for row in rows.values())
    for name in ("pf", "ekf", "pf:paper=true", "ekf:paper=true"):
        [track] = [t for t in result_of(name, "nasa-mosfet").tracks() if t.device == "36"]
        asked = np.isin(track.time, [140, 150, 160, 170, 180, 190, 195, 200, 205, 210])
        assert rows[name]["ours"] == pytest.approx(np.abs(track.error[asked]).mean())
        assert rows[name]["ours"] < 15.8
