"""`ensemble`: its use of signals and of a large fleet, and its standing on real data."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import rulbench
from fleets import result_of, wearing
from rulbench_plugins.references.ensemble.fusion import Fusion
from rulbench_plugins.references.shared.training import Training


def weights(fleet):
    predictor = rulbench.predictor("ensemble")
    predictor.fit(fleet)
    return predictor.explain()


def test_the_forest_gains_weight_as_the_fleet_grows():
    few, many = (weights(wearing(devices)) for devices in (3, 60))
    assert few["weight of forest"] < 0.1 < 0.4 < many["weight of forest"]
    assert sum(few.values()) == pytest.approx(sum(many.values())) == 1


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


def test_the_regression_on_signals_counts_only_on_a_large_fleet_that_they_help():
    assert weights(sensed(0.5, 0.05, devices=40))["weight of signal regression"] > 0.5
    assert weights(sensed(0.02, 5, devices=40)).get("weight of signal regression", 0) < 0.1
    assert "weight of signal regression" not in weights(sensed(0.5, 0.05, devices=12))


def test_the_regression_on_signals_sees_no_future():
    fleet = sensed(0.5, 0.05, devices=32)
    device = fleet.devices[0]
    signals = {name: np.where(device.time > 20, 9.0, v) for name, v in device.signals.items()}
    rewritten = fleet.with_devices([device.replace(signals=signals), *fleet.devices[1:]])
    [real], [other] = (
        result_of("ensemble", each, test="0", every=5).tracks() for each in (fleet, rewritten)
    )
    assert real.states["weight of signal regression"][0] > 0
    np.testing.assert_array_equal(real.quantiles[:5], other.quantiles[:5])
    assert not np.array_equal(real.quantiles[5], other.quantiles[5])


def test_the_lives_decide_where_they_are_equal_whatever_the_wear():
    rng, devices = np.random.default_rng(0), []
    for number in range(10):
        time = np.arange(rng.integers(98, 103))
        health = rng.normal(rng.lognormal(0, 0.5), 3, len(time)).cumsum()
        devices.append(rulbench.Device(number, time, health, time[-1]))
    predictor = rulbench.predictor("ensemble")
    predictor.fit(rulbench.Fleet(devices[1:]))
    assert predictor.predict(devices[0].history(61)).median == pytest.approx(39, abs=3)


def test_a_table_of_lives_with_no_curves_gets_the_median_life():
    lives = 1000 * (-np.log(np.linspace(0.1, 0.9, 9))) ** (1 / 3)  # a Weibull law's deciles
    fleet = rulbench.Fleet([rulbench.Device(n, [0], [0], life) for n, life in enumerate(lives)])
    predictor = rulbench.predictor("ensemble")
    predictor.fit(fleet)
    answer = predictor.predict(fleet.devices[0].history(1))
    assert answer.median == pytest.approx(np.median(lives), rel=0.1)
    assert predictor.explain()["weight of stress-life"] == 1


def test_is_ahead_of_published_networks_on_held_out_training_engines_with_regimes(mirror):
    """The best of them has an RMSE of 14.9 on this data set's test engines, capped alike."""
    engines = [str(number) for number in range(1, 260, 10)]
    tracks = result_of("ensemble", "cmapss-fd002", test=engines, every=20).tracks()
    errors = [
        np.minimum(t.quantiles, 125).mean(axis=1) - np.minimum(t.true_rul, 125) for t in tracks
    ]
    assert np.sqrt(np.mean(np.concatenate(errors) ** 2)) < 11.5


@pytest.mark.parametrize(
    ("dataset", "least"), [("igbt-modules", 0.5), ("nasa-battery", 0.4), ("nottingham-igbt", -0.25)]
)
def test_holds_its_skill_and_its_band_on_small_real_fleets(dataset, least, mirror):
    metrics = result_of("ensemble", dataset).metrics
    assert metrics["skill"] > least
    assert metrics["coverage"] > 0.5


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
def test_any_valid_fleet_gets_finite_answers(seed):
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
