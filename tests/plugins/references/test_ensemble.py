"""`ensemble`: its weights, its spread, its use of signals, and its standing on real data."""

import numpy as np
import pytest
import scipy
from hypothesis import example, given, settings
from hypothesis import strategies as st

import rulbench
from fleets import result_of, stopped, wearing
from rulbench_plugins.references.ensemble import inner_folds
from rulbench_plugins.references.ensemble.blend import Blend
from rulbench_plugins.references.ensemble.fusion import Fusion
from rulbench_plugins.references.shared.training import Scales, Training

NORMAL = scipy.stats.norm.ppf(rulbench.Prediction.LEVELS)


def validated(devices, biases, claimed=0.2):
    """Log RUL is normal(0, 0.2). A member has a bias, and all claim one standard deviation."""
    answers = np.tile(np.exp(np.array(biases)[:, None] + claimed * NORMAL), (99, 1, 1))
    ones = np.ones(99)
    device = inner_folds.Validation(answers, ones, np.exp(0.2 * NORMAL), np.inf * ones, ones)
    blend = Blend([device] * devices, len(biases), devices)
    weights = blend.weights(answers[:1], ones[:1])
    return weights[0], blend.combined(answers[:1], weights, ones[:1])[0]


def test_the_better_member_gains_weight_as_devices_are_added():
    few, many = (validated(devices, [1, 0, 0.15])[0] for devices in (3, 100))
    assert 0.5 < few[1] < 0.65
    assert many[1] > 0.9
    assert many.sum() == pytest.approx(1)


@pytest.mark.parametrize("claimed", [0.1, 0.2, 0.35])
def test_the_spread_is_corrected_in_full_with_many_devices(claimed):
    _, percentiles = validated(1000, [0, 0], claimed)
    assert np.log(percentiles[[9, 49, 89]]) == pytest.approx(0.2 * NORMAL[[9, 49, 89]], abs=0.02)


def test_a_band_that_is_too_wide_only_late_in_life_is_narrowed_there():
    medians, ages = np.repeat([5.0, 0.5], 99), np.repeat([0.0, 9], 99)
    claimed = np.repeat([0.2, 0.35], 99)[:, None, None]
    answers = medians[:, None, None] * np.exp(claimed * np.tile(NORMAL, (2, 1)))
    truth, ones = medians * np.exp(0.2 * np.tile(NORMAL, 2)), np.ones(198)
    blend = Blend([inner_folds.Validation(answers, ages, truth, np.inf * ones, ones)] * 200, 2, 200)
    percentiles = blend.combined(answers, blend.weights(answers, ages), ages)[[0, -1]]
    widths = np.log(percentiles[:, 89] / percentiles[:, 9])
    assert widths == pytest.approx(0.4 * NORMAL[89], rel=0.15)


def test_three_devices_are_too_few_to_narrow_the_band_much():
    _, percentiles = validated(3, [0, 0], claimed=0.35)
    assert np.log(percentiles[89]) > 0.3 * NORMAL[89]


def test_no_member_is_validated_on_a_device_that_it_was_trained_on(monkeypatch):
    devices = [d.replace(conditions={"id": d.id}) for d in wearing(devices=9).devices]
    devices[0] = stopped(devices[0], 5)  # withdrawn early: it teaches, and cannot be scored
    fleet, ids = rulbench.Fleet(devices, 2), []

    class Watched(inner_folds.Members):
        def __init__(self, training, *others):
            super().__init__(training, *others)
            self.training_devices = {curve.conditions["id"] for curve in training.curves}

        def answers(self, history, asked):
            ids.append(history.conditions["id"])
            assert ids[-1] not in self.training_devices
            return super().answers(history, asked)

    monkeypatch.setattr(inner_folds, "Members", Watched)
    inner_folds.cross_validate(fleet, Scales(fleet), 3, np.random.default_rng(0))
    assert sorted(ids) == list("23456789")


def test_a_device_that_stops_at_the_median_life_is_validated():
    time = np.arange(11.0)
    devices = [rulbench.Device(life, time, time / life, life) for life in (6, 10, 14)]
    fleet = rulbench.Fleet([*devices, rulbench.Device("running", time, time / 20)])
    assert len(inner_folds.cross_validate(fleet, Scales(fleet), 4, np.random.default_rng(0))) == 4


def sensed(health_noise, signal_noise, devices=12):
    rng, made = np.random.default_rng(0), []
    for number in range(devices):
        time = np.arange(rng.integers(40, 120))
        wear = (time / time[-1]) ** 2
        signals = {
            "a": rng.normal(-wear, signal_noise),
            "b": 5 + 0 * wear,
            "c": rng.normal(0 * wear),
        }
        made.append(
            rulbench.Device(number, time, rng.normal(wear, health_noise), time[-1], signals)
        )
    return rulbench.Fleet(made)


def test_signals_are_fused_only_where_they_add_to_health():
    useful, useless = sensed(0.5, 0.02), sensed(0.02, 5)
    assert Fusion.learn(useless, Training(useless)) is None
    device = useful.devices[0]
    fused = Fusion.learn(useful, Training(useful)).health(device)
    assert abs(np.corrcoef(fused, device.time**2)[0, 1]) > 0.99


def test_a_clear_signal_makes_up_for_noisy_health():
    fleet, options = sensed(1, 0.02), {"test": ["0", "1", "2", "3"], "every": 5}
    assert result_of("ensemble", fleet, **options).metrics["skill"] > 0.5


def test_the_law_of_lives_takes_over_where_lives_are_equal_whatever_the_wear():
    rng, devices = np.random.default_rng(0), []
    for number in range(10):
        time = np.arange(rng.integers(98, 103))
        health = rng.normal(rng.lognormal(0, 0.5), 3, len(time)).cumsum()
        devices.append(rulbench.Device(number, time, health, time[-1]))
    predictor = rulbench.predictor("ensemble")
    predictor.fit(rulbench.Fleet(devices[1:]))
    assert predictor.predict(devices[0].history(61)).median == pytest.approx(39, abs=2)
    weights = predictor.explain()
    # Where health says nothing, general-path is a law of lives too.
    assert weights["weight of stress-life"] + weights["weight of general-path"] > 0.85
    assert weights["weight of wiener"] < 0.01


@pytest.mark.parametrize(
    ("dataset", "least"), [("igbt-modules", 0.5), ("nasa-battery", 0.4), ("nottingham-igbt", -0.25)]
)
def test_holds_its_skill_and_its_band_on_small_real_fleets(dataset, least, mirror):
    metrics = result_of("ensemble", dataset).metrics
    assert metrics["skill"] > least
    assert metrics["coverage"] > 0.6


def ragged(rng):
    """A tiny fleet with everything odd that the data model allows."""
    origin, scale = rng.choice([0, 0, 1, -3, 1e4]), 10.0 ** rng.integers(-9, 9)
    devices = []
    for number in range(rng.integers(1, 6)):
        count = rng.choice([1, 2, 3, 8, 40])
        gaps = rng.lognormal(0, rng.choice([0, 0.3, 3]), count)
        time = origin + gaps.cumsum() - gaps[0]
        health = scale * rng.normal(rng.choice([0, 1]), rng.choice([0, 1]), count).cumsum()
        life = max(time[-1], 0) + (rng.choice([0, 5]) if time[-1] > max(time[0], 0) else 1)
        signals = {
            "flat": np.full(count, rng.choice([0.1, 7])),
            "x": rng.normal(size=count) / scale,
        }
        conditions = {"load": rng.choice([-1, 0, 5, 1e9]), "lot": ["a", "b", 3][rng.integers(3)]}
        end = life if not number or rng.random() < 0.7 else None
        devices.append(rulbench.Device(number, time, health, end, signals, conditions))
    return rulbench.Fleet(devices)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
@example(79)  # health ends almost where it starts, so wear is huge
@example(215)
@example(452)
@example(914)  # each failed device has one record
def test_any_valid_fleet_gets_finite_answers_from_every_member(seed):
    rng, predictor = np.random.default_rng(seed), rulbench.predictor("ensemble")
    fleet = ragged(rng)
    predictor.fit(fleet)
    for device in [*fleet.devices, *ragged(rng).devices]:
        prediction = predictor.predict(device.history(rng.integers(1, 9)))
        if prediction is None:  # only an untested load may leave it with no answer
            assert device.conditions["load"] not in [d.conditions["load"] for d in fleet.devices]
            continue
        percentiles = prediction.quantiles
        assert np.isfinite(percentiles).all()
        assert percentiles[0] >= 0
