"""EEFIG as a predictor: its search, its state, and what it makes of fleets."""

import copy
import itertools
import math

import numpy as np
import pytest

import rulbench
from fleets import rescaled, result_of, stopped, wearing
from rulbench_plugins.papers.khoury2022 import tuning
from rulbench_plugins.papers.khoury2022.additions.fleet_start import mean_moments
from rulbench_plugins.papers.khoury2022.model import Setting

PAPER = {"start": "paper", "calibrate": False}


def fitted(fleet, **parameters):
    predictor = rulbench.predictor("eefig", **parameters)
    predictor.fit(fleet)
    return predictor


def autoregressive(rates, noise=0.0):
    """Draws from y(k) = (0.7 + rate)·y(k − 1) + 0.3·y(k − 2) + noise, from 10 to 20."""
    rng, devices = np.random.default_rng(0), []
    for number, rate in enumerate(rates):
        health = [10.0, 10.0]
        while health[-1] < 20:
            health.append((0.7 + rate) * health[-1] + 0.3 * health[-2] + rng.normal(0, noise))
        devices.append(rulbench.Device(number, range(len(health)), health))
    return rulbench.Fleet(devices, 20)


def stepping(seed=0):
    """Smooth wear, with an energy that jumps at records 30 and 70."""
    rng = np.random.default_rng(seed)
    devices = []
    for device in wearing(devices=3, records=110, seed=seed).devices:
        level = np.searchsorted([30, 70], range(len(device.time)), side="right")
        devices.append(device.replace(signals={"energy": 1e6 * rng.normal(level + 1, 0.002)}))
    return rulbench.Fleet(devices, 2)


def test_the_published_form_recovers_the_rul_of_its_own_model():
    result = result_of("eefig:start=paper,calibrate=false", autoregressive([0.012, 0.02, 0.03]))
    for track in result.tracks():
        assert np.abs(track.error[10:]).max() <= 1


def test_equation_34s_band_covers_its_own_model():
    fleet = autoregressive([0.02] * 50, noise=0.1)
    result = result_of("eefig:calibrate=false", fleet, test=range(20, 50), every=4)
    assert 0.7 <= result.metrics["coverage"] <= 0.95
    assert result.metrics["skill"] > 0.15


def test_calibration_gives_an_honest_band_where_the_model_is_only_roughly_right():
    result = result_of("eefig", wearing(devices=60, noise=0.02), test=range(1, 31), every=3)
    assert 0.7 <= result.metrics["coverage"] <= 0.9
    assert result.metrics["skill"] > 0.4


def test_three_training_devices_do_not_make_it_sure_of_itself():
    fleets = [wearing(devices=7, noise=0.02, seed=seed) for seed in range(8)]
    results = [result_of("eefig", fleet, test=[1, 2, 3, 4], every=3) for fleet in fleets]
    assert np.mean([result.metrics["coverage"] for result in results]) > 0.55


def test_the_grid_is_the_papers():
    assert math.prod(map(len, tuning.GRID.values())) == 2000
    assert [(v[0], v[-1]) for v in tuning.GRID.values()] == [
        (2, 5),
        (2, 5),
        (0.96, 1),
        (2, 6),
        (2, 6),
    ]


def test_the_search_scores_each_point_as_a_plain_run_of_it_would(monkeypatch):
    grid = dict(zip(Setting._fields, [(2, 4), (2, 5), (0.9, 1.0), (2, 6), (2, 6)], strict=True))
    monkeypatch.setattr(tuning, "GRID", grid)
    searched, accuracy = [], tuning.Search.accuracy
    monkeypatch.setattr(
        tuning.Search, "accuracy", lambda *a: searched.append(accuracy(*a)) or searched[-1]
    )
    [device] = wearing(devices=1, records=40).devices
    device = device.replace(signals={"energy": np.arange(len(device.time)) // 9 % 3})
    fleet, options = rulbench.Fleet([device], 2), PAPER | {"separation": 0, "max_rul": 100}
    chosen = fitted(fleet, **options).model.setting

    plain = {}
    true_rul = device.end_of_life - device.time[:-1]
    weights = np.arange(1, len(true_rul) + 1)
    for point in itertools.product(*grid.values()):
        predictor = fitted(fleet, **options, **Setting(*point)._asdict())
        rul = np.array([predictor.predict(device.history(k)).median for k in weights])
        plain[point] = np.average((1 - abs(true_rul - rul) / true_rul).clip(0), weights=weights)
    assert len(searched) == 1
    assert searched[0].ravel() == pytest.approx(list(plain.values()))
    assert all(np.ptp(searched[0], axis).any() for axis in range(5)), "each setting must matter"
    assert plain[chosen] == pytest.approx(max(plain.values()))


def test_given_parameters_are_kept_and_the_rest_are_tuned_unless_tuning_is_off():
    fleet = wearing()
    untuned = fitted(fleet, tune=False, lags=7).model.setting
    assert untuned == (7, 3, 0.98, 4, 4)
    tuned = fitted(fleet, lags=7, window=1).model.setting
    assert (tuned.lags, tuned.window) == (7, 1)
    assert tuned._replace(window=4) != untuned


@pytest.mark.parametrize("spec", ["lags=0", "lags=1000", "forgetting=1.1", "max_rul=0"])
def test_a_parameter_out_of_range_is_refused(spec):
    with pytest.raises(rulbench.InputError, match=spec.split("=")[0]):
        rulbench.create("predictor", f"eefig:{spec}")


def test_the_active_granule_follows_the_stages_of_the_energy_signal():
    fleet = stepping()
    longest = max(fleet.devices, key=lambda device: device.end_of_life)
    [track] = result_of("eefig:separation=1", fleet, test=longest.id, every=1).tracks()
    assert list(track.states["granule"][[25, 65, 100]]) == [1, 2, 3]


def test_a_device_without_the_energy_signal_is_refused_by_name():
    with pytest.raises(rulbench.InputError, match='"energy"'):
        fitted(stepping()).predict(rulbench.History([0, 1], [1, 1]))


def test_an_answer_depends_on_the_history_alone_not_on_earlier_calls():
    fleet = wearing(irregular=True)
    fresh = fitted(fleet, separation=0)
    used, (first, second, *_) = copy.deepcopy(fresh), fleet.devices
    revised = second.history(20)
    revised.health[3] += 0.2
    asked = [*map(first.history, [1, 2, 9, 25, 12]), second.history(19), revised]
    for history in asked:
        expected = copy.deepcopy(fresh).predict(history)
        assert used.predict(history).quantiles == pytest.approx(expected.quantiles, rel=1e-6)


def test_it_abstains_when_the_forecast_never_crosses_unless_max_rul_is_given():
    fleet, healing = wearing(), rulbench.History(np.arange(20) * 2.5, 0.98 ** np.arange(20))
    assert fitted(fleet, **PAPER).predict(healing) is None
    assert fitted(fleet, **PAPER, max_rul=70).predict(healing).median == 70


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, PAPER, {"forgetting": 0.5, "lags": 20, "max_rul": 1e12}])
def test_live_devices_unlike_any_in_training_get_an_answer_or_none(options):
    predictor = fitted(wearing(), **options)
    time = np.arange(100) * 2.5
    assert predictor.predict(rulbench.History([0, 1e15], [1, 1.5])) is None
    assert predictor.predict(rulbench.History(time[:30], np.linspace(1, 3, 30))).median < 10
    for health in (np.ones(100), np.zeros(100), np.where(time == 50, 9.9e37, 1), time % 2):
        for records in (1, 100):
            answer = predictor.predict(rulbench.History(time[:records], health[:records]))
            assert answer is None or answer.quantiles[0] >= 0


def test_a_slow_stage_and_a_fast_one_get_granules_of_their_own():
    """A first granule much wider than the noise would grow with the wear, and stay the only one."""
    time = np.arange(100)
    rng, devices = np.random.default_rng(0), []
    for knee in range(50, 62, 2):
        wear = time / 2000 + np.maximum(time - knee, 0) / 35
        devices.append(rulbench.Device(knee, time, rng.normal(1 + wear, 1e-4)))
    for spec in ("eefig:tune=false", "eefig:tune=false,paper=true"):
        for track in result_of(spec, rulbench.Fleet(devices, 2), test=[50, 60], every=10).tracks():
            assert track.states["granule"][-1] > track.states["granule"][4]


def test_the_published_form_depends_on_the_zero_of_health_but_not_on_its_unit():
    usual, scaled, moved = (
        result_of("eefig:paper=true", rescaled(wearing(), **change), test="1").metrics["crps"]
        for change in ({}, {"health": 1e-6}, {"offset": -0.9})
    )
    assert scaled == pytest.approx(usual, rel=1e-6)
    assert moved != pytest.approx(usual, rel=0.05)


@pytest.mark.filterwarnings("error")
def test_one_failure_is_too_few_to_calibrate_on():
    first, second, third = wearing(devices=3).devices
    fleet = rulbench.Fleet([first, stopped(second, 20), stopped(third, 1)], 2)
    default, plain = (fitted(fleet, calibrate=c).predict(third.history(20)) for c in (True, False))
    np.testing.assert_array_equal(default.quantiles, plain.quantiles)


def test_moving_the_zero_of_health_changes_nothing():
    usual, moved = (result_of("eefig", rescaled(wearing(), offset=o), test="1") for o in (0, -273))
    assert moved.metrics["crps"] == pytest.approx(usual.metrics["crps"], rel=1e-4)


@pytest.mark.parametrize("signal", [None, "sd_atan"])
def test_it_answers_for_all_four_igbts(mirror, signal):
    result = result_of("eefig", "nasa-igbt", signal=signal)
    assert len(result.devices) == 4
    assert result.abstained < 0.2
    assert result.metrics["skill"] > 0


def test_the_fleets_start_is_least_squares_on_the_training_devices():
    rng = np.random.default_rng(0)
    training = [rng.normal(size=size).cumsum() for size in (30, 50)]
    rows = np.vstack([np.column_stack([y[:-1], np.append(y[0], y[:-2]), y[1:]]) for y in training])
    [moments] = mean_moments([y - 3 for y in training], lags=2, offsets=[3])
    expected = np.linalg.lstsq(rows[:, :2], rows[:, 2])[0]
    assert np.linalg.solve(moments[:, :2], moments[:, 2]) == pytest.approx(expected)
