"""`verhulst-pf`, against Meng's equations and data from its own model."""

import numpy as np
import pytest
import scipy

import rulbench
from fleets import result_of, wearing
from rulbench_plugins.numerics.scaling import trailing_mean
from rulbench_plugins.papers.meng2022 import grey
from rulbench_plugins.papers.meng2022 import reproduction as meng2022
from rulbench_plugins.papers.meng2022.additions import verhulst_usual
from rulbench_plugins.papers.meng2022.curves import CURVES
from rulbench_plugins.papers.meng2022.fast_stage import PublishedFilter
from rulbench_plugins.papers.meng2022.stages import FastDurations

STEPS = np.arange(16.0)


def logistic(at):
    return 5 / (1 + 4 * np.exp(-0.2 * at))


def two_stages(id, slow, fast, rng):
    """A logistic up to 1.3, then a double Gaussian up to 2."""
    time = np.arange(0, slow + 1.2 * fast, 0.05)
    early, share = 2 / (1 + (7 / 13) ** (time / slow)), (time - slow) / fast
    late = 1.3 * np.exp(-((share / 9) ** 2)) + 1.947 * np.exp(-(((share - 1.6) / 0.6) ** 2))
    return rulbench.Device(id, time, rng.normal(np.where(time < slow, early, late), 0.002))


def test_verhulst_solves_the_whitening_equation_with_the_least_squares_of_equation_8():
    series = np.array([1.0, 1.3, 1.9, 2.2, 2.1, 1.8])
    summed = np.cumsum(series)
    z = (summed[1:] + summed[:-1]) / 2
    columns = np.column_stack([-z, z**2])
    a, b = np.linalg.inv(columns.T @ columns) @ columns.T @ series[1:]
    solved = scipy.integrate.solve_ivp(
        lambda t, x: b * x**2 - a * x, (0, 15), series[:1], t_eval=STEPS, rtol=1e-11, atol=1e-12
    )
    np.testing.assert_allclose(grey.verhulst(series, STEPS[1:]), np.diff(solved.y[0]), atol=1e-7)


@pytest.mark.parametrize(
    ("model", "series", "slack"),
    [
        (grey.verhulst, np.diff(logistic(STEPS), prepend=0), 0.01),
        (verhulst_usual, logistic(STEPS), 0.005),
        (grey.gm11, 2 * np.exp(0.05 * STEPS), 0.001),
        (grey.gm21, np.exp(0.05 * STEPS) + np.exp(-0.1 * STEPS), 0.02),
    ],
)
def test_each_grey_model_forecasts_a_series_of_its_own_kind(model, series, slack):
    np.testing.assert_allclose(model(series[:10], STEPS[10:]), series[10:], rtol=slack)


@pytest.mark.parametrize("model", [verhulst_usual, grey.gm11, grey.gm21])
def test_a_constant_series_stays_constant(model):
    np.testing.assert_allclose(model(np.full(10, 1.2), STEPS[10:]), 1.2, rtol=1e-4)


def test_relative_errors_do_not_cancel():
    assert grey.relative_error(np.array([1.1, 1.8]), np.array([1.0, 2])) == pytest.approx(0.1)


def test_the_trailing_mean_worked_by_hand():
    assert trailing_mean(np.array([3.0, 1, 5, 9]), 3).tolist() == [3, 2, 3, 5]


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        (
            "double-gaussian",
            lambda t: 1.3 * np.exp(-((t / 4) ** 2)) + 2 * np.exp(-(((t - 1.6) / 0.6) ** 2)),
        ),
        ("double-exponential", lambda t: 1.2 * np.exp(0.1 * t) + 0.02 * np.exp(3.5 * t)),
    ],
)
def test_each_curve_fits_its_own_formula(name, formula):
    time, curve = np.linspace(0, 1, 40), CURVES[name]
    fit = curve.first_fit(time, formula(time))
    np.testing.assert_allclose(curve.value(fit, time), formula(time), atol=0.01)


def test_the_fast_stage_scales_with_its_onset_only_where_the_fleet_shows_it():
    rng = np.random.default_rng(0)
    onsets, scatter = rng.lognormal(1, 0.7, 30), rng.lognormal(0, 0.1, 30)
    for seen, expected in ((0.2 * onsets * scatter, 2), (0.2 * scatter, 0.2)):
        drawn = FastDurations(onsets, seen).draw(np.full(2000, 10.0), rng)
        assert np.median(drawn) == pytest.approx(expected, rel=0.1)


@pytest.fixture(scope="module")
def trained():
    rng, predictor = np.random.default_rng(0), rulbench.predictor("verhulst-pf", warning=0.3)
    stages = rng.lognormal(np.log([17.5, 2.5]), 0.2, (16, 2))
    predictor.fit(rulbench.Fleet([two_stages(i, *pair, rng) for i, pair in enumerate(stages)], 2))
    return predictor


@pytest.mark.parametrize(("hours", "stage", "slack"), [(15, 1, 0.2), (24, 2, 0.15)])
def test_recovers_the_life_of_a_device_from_its_own_model(trained, hours, stage, slack):
    device = two_stages("new", 22, 3, np.random.default_rng(1))
    said = trained.predict(device.history(20 * hours + 1))
    assert said.median == pytest.approx(25 - hours, rel=slack)
    assert trained.explain() == pytest.approx(
        {"stage": stage, "warning_line": 1.3, "usual_form": 1}, abs=0.01
    )


def test_abstains_where_the_grey_curve_stays_below_the_line(trained):
    time = np.arange(200) / 20
    assert trained.predict(rulbench.History(time, 1.1 - 0.1 * np.exp(-time / 3))) is None


def test_the_warning_line_is_at_the_knee():
    predictor, fleet = rulbench.predictor("verhulst-pf"), rulbench.dataset("sim-two-stage")
    predictor.fit(fleet)
    predictor.predict(fleet.devices[0].history(100))
    assert predictor.explain()["warning_line"] == pytest.approx(1.95, abs=0.02)


def test_a_flat_step_on_the_warning_line_is_in_the_slow_stage():
    time = np.arange(2000)
    steps = [
        rulbench.Device(i, time, np.select([time > 9 * n, time > 8 * n, time > n], [1, 0.7, 0.3]))
        for i, n in enumerate((90, 100, 110, 120))
    ]
    [track] = result_of("verhulst-pf", rulbench.Fleet(steps, 1), test="1", every=30).tracks()
    assert track.states["warning_line"][0] == pytest.approx(0.3, abs=1e-5)
    assert track.states["stage"].tolist() == (1 + (track.time > 800)).tolist()


@pytest.mark.parametrize(
    "setting",
    ["grey=gm11", "grey=gm21", "form=paper", "curve=double-exponential", "segmented=false"],
)
def test_each_variant_is_another_method_and_beats_the_baseline(setting):
    usual, variant = (
        result_of(spec, wearing(devices=6), every=3).metrics["skill"]
        for spec in ("verhulst-pf", f"verhulst-pf:{setting}")
    )
    assert variant != usual
    assert variant > 0.2


def test_the_published_filter_learns_the_length_of_the_stage():
    rng, predictor = (
        np.random.default_rng(0),
        rulbench.predictor("verhulst-pf", warning=0.3, paper=True, window=1, particles=5000),
    )
    stages = rng.lognormal(np.log([17.5, 2.5]), 0.2, (16, 2))
    predictor.fit(rulbench.Fleet([two_stages(i, *pair, rng) for i, pair in enumerate(stages)], 2))
    device = two_stages("new", 22, 3, rng)
    assert predictor.predict(device.history(20 * 24 + 1)).median == pytest.approx(1, rel=0.2)
    assert predictor.explain()["usual_form"] == 0


def test_equation_20_weighs_each_particle_by_its_own_noise_and_resampling_is_multinomial(trained):
    cloud = PublishedFilter(trained.fast, 1, 4000, np.random.default_rng(0))
    level, sigma = cloud.states[[0, -1]]
    difference = cloud.log_likelihood(0.3, 1) - scipy.stats.norm.logpdf(0.3, level, sigma)
    assert np.ptp(difference) < 1e-9
    # Independent draws leave out 1/e of equally likely particles; systematic ones leave out none.
    assert len(np.unique(cloud.resampled()[0])) / 4000 == pytest.approx(1 - 1 / np.e, abs=0.02)


@pytest.mark.parametrize(("paper", "stage"), [(True, 2), (False, 1)])
def test_only_as_published_does_one_reading_past_the_line_begin_the_fast_stage(paper, stage):
    predictor = rulbench.predictor("verhulst-pf", warning=0.3, paper=paper, window=1)
    predictor.fit(wearing())
    predictor.predict(rulbench.History(range(7), [1, 1.1, 1.2, 1.31, 1.25, 1.26, 1.27]))
    assert predictor.explain()["stage"] == stage


def test_table_1_is_made_on_the_simulated_fleet():
    table = meng2022.grey_table("sim-two-stage")
    ours = {figure.label: figure.ours for figure in table.figures}
    # The voltage rises by 8 % in the whole slow stage, so a model that follows it is within 1 %.
    assert max(ours["GM(1,1), from 10 h"], ours["Verhulst, usual form, from 10 h"]) < 1
    assert ours["Verhulst, from 10 h"] > 10
    assert "does not hold" in table.note


def test_table_2_shows_what_segmenting_is_worth():
    table = meng2022.filter_table("sim-two-stage:devices=4")
    held_out = {figure.label: figure.held_out for figure in table.figures}
    for curve in ("PF_G", "PF_E"):
        assert held_out[f"{curve} RMSE"] < held_out[f"{curve}' RMSE, fast stage only"]
