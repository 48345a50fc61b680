"""`general-path`, `similarity` and `forest` on fleets whose truth is known."""

import numpy as np
import pytest

import rulbench
from fleets import result_of, stopped, wearing
from rulbench_plugins.references.shared.trees import QuantileTrees

SENSING = ["general-path", "similarity", "forest"]
SHAPES = {
    "line": lambda spent: spent,
    "root": np.sqrt,
    "bathtub": lambda spent: 0.5 + 0.2 * (spent - 0.5) + 3.2 * (spent - 0.5) ** 3,
}


def unit(number, life, shape, rng, noise=0.002, start=0.0):
    time = np.arange(2.0 * life)
    health = start + (1 - start) * shape(time / life) + rng.normal(0, noise, len(time))
    return rulbench.Device(number, time, health)


def paced(shape, devices=30, noise=0.002, starts=0.0):
    rng = np.random.default_rng(0)
    made = [
        unit(number, rng.lognormal(np.log(100), 0.25), shape, rng, noise, rng.normal(0, starts))
        for number in range(devices)
    ]
    return rulbench.Fleet(made, 1.0)


def fitted(name, fleet):
    predictor = rulbench.predictor(name)
    predictor.fit(fleet)
    return predictor


@pytest.mark.parametrize("name", SENSING)
@pytest.mark.parametrize("shape", SHAPES)
def test_recovers_the_life_of_a_device_on_the_fleets_curve(name, shape):
    predictor = fitted(name, paced(SHAPES[shape]))
    for life in (75, 130):
        device = unit("new", life, SHAPES[shape], np.random.default_rng(1))
        for age in (life // 3, 3 * life // 4):
            estimate = predictor.predict(device.history(age + 1)).median
            assert age + estimate == pytest.approx(life, rel=0.06)


@pytest.mark.parametrize("name", ["general-path", "similarity"])
@pytest.mark.parametrize("life", [30, 300])
def test_follows_a_pace_outside_the_training_fleet(name, life):
    shape = SHAPES["bathtub"]
    history = unit("new", life, shape, np.random.default_rng(1)).history(2 * life // 3 + 1)
    estimate = fitted(name, paced(shape)).predict(history).median
    assert estimate == pytest.approx(life / 3, rel=0.25)


@pytest.mark.parametrize("name", SENSING)
def test_is_calibrated_and_skilful_with_noise_and_unequal_starts(name):
    fleet = paced(lambda spent: spent**2, devices=110, noise=0.015, starts=0.1)
    metrics = result_of(name, fleet, test=[str(i) for i in range(60)], every=20).metrics
    assert metrics["skill"] > 0.45
    assert 0.72 < metrics["coverage"] < 0.93


@pytest.mark.parametrize("name", [*SENSING, "wiener", "stress-life", "ensemble"])
def test_survivors_lengthen_the_forecast_for_a_new_device(name):
    fleet = paced(SHAPES["line"], devices=40)
    median = np.median([device.end_of_life for device in fleet.devices])
    early = [d if d.end_of_life < median else stopped(d, int(median)) for d in fleet.devices]
    predictor = fitted(name, fleet.with_devices(early))
    assert np.median([d.end_of_life for d in early if d.end_of_life]) < 0.9 * median
    new = rulbench.History([0], [0])
    assert predictor.predict(new).median == pytest.approx(median, rel=0.07)


@pytest.mark.parametrize("name", [*SENSING, "wiener", "stress-life", "ensemble"])
def test_answers_directly_with_no_threshold_even_far_outside_the_fleet(name):
    fleet = rulbench.Fleet(wearing(devices=6).devices)
    device, *others = fleet.devices
    predictor = fitted(name, fleet.with_devices(others))
    young, old = (predictor.predict(device.history(n)).median for n in (1, len(device.time) - 2))
    assert 60 < young < 160
    assert 0 < old < 0.4 * young
    for time, health in [([0, 1e6], [1, 1]), ([0, 1, 2], [1, 1e9, -1e9]), ([-9, -5], [1, 1.1])]:
        percentiles = predictor.predict(rulbench.History(time, health)).quantiles
        assert np.isfinite(percentiles).all()
        assert percentiles[0] >= 0


@pytest.mark.parametrize("where", ["signals", "conditions"])
def test_forest_finds_the_life_in_a_signal_or_a_condition(where):
    rng, devices = np.random.default_rng(0), []
    for number in range(40):
        time = np.arange(rng.integers(40, 120))
        clue = {"signals": time / time[-1], "conditions": 1 / time[-1]}[where]
        health = rng.normal(size=len(time))
        devices.append(rulbench.Device(number, time, health, time[-1], **{where: {"x": clue}}))
    held_out = [str(i) for i in range(10)]
    assert (
        result_of("forest", rulbench.Fleet(devices), test=held_out, every=9).metrics["skill"] > 0.5
    )


def test_trees_recover_a_conditional_law_from_a_small_change_in_a_large_value():
    rng = np.random.default_rng(0)
    side = rng.integers(2, size=4000)
    features, target = 1e6 + 0.01 * side[:, None], rng.normal(10 * side, 1 + side)
    trees = QuantileTrees(features, np.tile(target, (3, 1)), np.arange(4000) % 10, 5, rng)
    low, high = trees.neighbours(np.array([[1e6], [1e6 + 0.01]]))
    assert [low.mean(), high.mean()] == pytest.approx([0, 10], abs=0.15)
    assert [low.std(), high.std()] == pytest.approx([1, 2], rel=0.12)


@pytest.mark.parametrize("name", [*SENSING, "wiener"])
def test_a_spike_does_not_age_a_device_where_training_shows_spikes(name):
    def spikeing(device):
        return device.replace(health=device.health + 0.4 * (device.time % 20 == 10))

    fleet = paced(SHAPES["line"], devices=10)
    predictor = fitted(name, fleet.with_devices(map(spikeing, fleet.devices)))
    device = spikeing(unit("new", 100, SHAPES["line"], np.random.default_rng(1)))
    assert predictor.predict(device.history(51)).median == pytest.approx(50, rel=0.15)
