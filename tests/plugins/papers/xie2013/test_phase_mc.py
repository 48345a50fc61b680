from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

import rulbench
from fleets import awkward, rescaled, result_of, stopped
from rulbench_plugins.numerics.life_laws import LAWS, Exponential, Poisson
from rulbench_plugins.numerics.phases import Durations
from rulbench_plugins.papers.xie2013 import reproduction as xie2013

NONE = np.empty(0)


def staircases(stays):
    devices = []
    for number, ends in enumerate(np.cumsum(stays, axis=1)):
        time = np.arange(np.ceil(ends[-1]) + 1)
        devices.append(rulbench.Device(number, time, np.searchsorted(ends, time, side="right")))
    return rulbench.Fleet(devices, len(stays[0]))


def fitted(fleet, **parameters):
    predictor = rulbench.predictor("phase-mc", **parameters)
    predictor.fit(fleet)
    return predictor


@pytest.mark.parametrize("law", ["gamma", "exponential", "poisson"])
def test_the_thesis_tables_6_3_and_6_4(bench, law):
    row = f"phase-mc:law={law},draws=100,paper=true"
    words = f"run --predictor {row} --dataset xie-igbt --protocol in-sample"
    words = [*words.split(), "--every", 1, "--jobs", 1, "--verbose", "--json", "--point"]
    for point, table in (("mean", xie2013.TABLE_6_3), ("median", xie2013.TABLE_6_4)):
        devices = bench(*words, point).json["results"][-1]["devices"]
        rmses = [device["metrics"]["rmse"] for device in devices.values()]
        assert rmses == pytest.approx(table[law], rel=0.04)


def test_the_combined_law_is_near_table_6_3():
    options = {"protocol": "in-sample", "point": "mean", "every": 5}
    result = result_of("phase-mc:law=combined,draws=100", "xie-igbt", **options)
    rmses = [device["metrics"]["rmse"] for device in result.devices.values()]
    assert rmses == pytest.approx(xie2013.TABLE_6_3["combined"], rel=0.06)


def test_table_4_7_but_for_its_misprint():
    figures = xie2013.gamma_parameters(rulbench.dataset("xie-igbt")).figures
    expected = [2116.7 if figure.paper == 211.67 else figure.paper for figure in figures]
    assert [figure.ours for figure in figures] == pytest.approx(expected, rel=0.002)


def test_the_measured_phase_changes_are_the_thesiss(mirror):
    figures = xie2013.phase_changes(rulbench.dataset("xie-igbt")).figures
    assert len(figures) == 24
    assert max(max(abs(f.ours - f.paper), abs(f.held_out - f.paper)) for f in figures) < 2


def test_without_the_measured_data_the_reproduction_says_so():
    table = xie2013.phase_changes(rulbench.dataset("xie-igbt"))
    assert not table.figures
    assert "could not be loaded" in table.note


@pytest.mark.parametrize("stop", [np.inf, 45])
@pytest.mark.parametrize("law", ["gamma", "exponential", "weibull", "normal"])
def test_fits_agree_with_scipy(law, stop):
    stays = np.random.default_rng(0).gamma(6, 7, 40)
    complete, censored = stays[stays < stop], np.full(np.sum(stays >= stop), stop)
    data = stats.CensoredData(complete, right=censored)
    expected = {
        "gamma": lambda: stats.gamma.fit(data, floc=0)[::2],
        "exponential": lambda: stats.expon.fit(data, floc=0)[1:],
        "weibull": lambda: stats.weibull_min.fit(data, floc=0)[::2],
        "normal": lambda: stats.norm.fit(data),
    }[law]()
    assert astuple(LAWS[law].fit(Durations(complete, censored))) == pytest.approx(expected, 1e-3)


def test_a_censored_poisson_fit_finds_the_mean():
    stays = np.random.default_rng(0).poisson(30, 2000).astype(float)
    law = Poisson.fit(Durations(stays[stays <= 29], np.full(np.sum(stays > 29), 29.0)))
    assert law.mean == pytest.approx(30, rel=0.015)


@pytest.mark.parametrize("name", ["gamma", "exponential", "poisson", "weibull", "normal"])
def test_conditioned_draws_are_the_plain_draws_that_last(name):
    rng = np.random.default_rng(0)
    law = LAWS[name].fit(Durations(rng.gamma(6, 7, 40), NONE))
    plain = law.draw(rng, 40_000)
    assert stats.ks_2samp(law.draw_conditional(rng, 4000, 44), plain[plain > 44]).statistic < 0.03
    for lasted in (150, 1e3, 1e9):
        assert (law.draw_conditional(rng, 50, lasted) >= lasted).all()


@pytest.mark.parametrize(("condition", "left"), [(False, 20 * np.exp(-15 / 20)), (True, 20)])
def test_the_mean_has_its_closed_form_for_exponential_phases(condition, left):
    fleet = staircases([[5, 10, 25], [15, 30, 35]])
    predictor = fitted(fleet, law="exponential", condition=condition, draws=200_000)
    assert predictor.laws == [Exponential(10), Exponential(20), Exponential(30)]
    history = fleet.devices[1].history(31)
    assert predictor.predict(history).mean == pytest.approx(left + 30, rel=0.01)
    assert predictor.explain() == {"phase": 2}


def test_it_recovers_its_own_model_from_censored_devices():
    fleet = staircases(np.random.default_rng(0).gamma([20, 4, 9], [2, 10, 5], (1500, 3)))
    training = [stopped(d, 120) if len(d.time) > 120 else d for d in fleet.devices]
    laws = fitted(rulbench.Fleet(training, 3)).laws
    assert [law.shape * law.scale for law in laws] == pytest.approx([40, 40, 45], rel=0.03)
    assert [law.shape for law in laws] == pytest.approx([20, 4, 9], rel=0.15)
    result = result_of("phase-mc:condition=true,draws=200", fleet, test=range(100), every=10)
    assert result.metrics["coverage"] == pytest.approx(0.8, abs=0.07)


@pytest.mark.parametrize("law", LAWS)
def test_no_law_depends_on_the_time_unit(law):
    fleet = staircases([[5, 0, 25], [15, 30, 35], [9, 4, 20]])
    usual, other = (
        fitted(each, law=law).predict(each.devices[1].history(7)).quantiles
        for each in (fleet, rescaled(fleet, time=1e-7))
    )
    assert other * 1e7 == pytest.approx(usual, rel=1e-4)


@pytest.mark.parametrize("kind", ["censored", "two devices", "constant", "ten records"])
@pytest.mark.parametrize("law", LAWS)
def test_every_law_copes_with_awkward_fleets(law, kind):
    fleet = awkward()[kind]
    name = f"phase-mc:law={law},condition=true,draws=50"
    assert np.isfinite(result_of(name, fleet, test=fleet.devices[-1].id, every=4).metrics["crps"])


def test_the_number_of_phases_can_be_given():
    assert len(fitted(awkward()["noise-free"], phases=3).laws) == 3


def test_a_loggers_overload_code_does_not_hide_the_phases():
    plain = staircases([[15, 10, 25], [15, 30, 35], [19, 14, 20]]).devices
    spoiled = [d.replace(health=np.where(d.time == 5, -9.9e37, d.health)) for d in plain]
    predictor = fitted(rulbench.Fleet(spoiled, 3))
    # The steps are at 15 and 45, and the third reading in a row confirms each.
    assert predictor.starts(plain[1])[-2:].tolist() == [17, 47]


def test_only_as_published_does_one_outlier_begin_a_phase():
    plain = staircases([[15, 10, 25], [15, 30, 35], [19, 14, 20]]).devices
    spoiled = [d.replace(health=np.where(d.time == 5, 1, d.health)) for d in plain]
    published, default = (fitted(rulbench.Fleet(spoiled, 3), paper=p) for p in (True, False))
    assert published.starts(spoiled[1]).tolist() == [0, 5, 45]
    assert default.starts(spoiled[1]).tolist() == [0, 17, 47]
