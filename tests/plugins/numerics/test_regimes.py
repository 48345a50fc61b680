"""Operating regimes: found where they are, and only there."""

import numpy as np
import pandas as pd
import pytest

import rulbench
from fleets import result_of, wearing
from rulbench_plugins.numerics.regimes import Regimes


def working(settings=True, spell=1, health_moves=True):
    """Three speeds and two altitudes, held for `spell` records. They swamp the wear."""
    rng, devices, truth = np.random.default_rng(0), [], []
    for device in wearing(devices=8, records=120).devices:
        count = len(device.time)
        speed, altitude = (rng.integers(n, size=count).repeat(spell)[:count] for n in (3, 2))
        noise = rng.normal(0, 0.02, (4, count))
        signals = {
            "heat": 40 * speed + 15 * altitude + (1 + speed) * device.health + noise[0],
            "pressure": 30 * altitude - device.health + noise[1],
            "idle": noise[2],
            "constant": np.ones(count),
        }
        if settings:
            signals |= {"speed": speed + noise[3] / 4, "altitude": 1000.0 * altitude}
        health = device.health + health_moves * (20 * speed - 8 * altitude)
        devices.append(device.replace(health=health, signals=signals))
        truth.append(2 * speed + altitude)
    return rulbench.Fleet(devices), np.concatenate(truth)


@pytest.mark.parametrize(("settings", "spell"), [(True, 1), (False, 1), (True, 12)])
def test_signals_are_standardised_as_by_the_true_regimes(settings, spell):
    fleet, truth = working(settings, spell)
    feature = rulbench.create("feature", "regimes")
    feature.fit(fleet)
    ours = np.concatenate([feature.transform_signals(d.history())["heat"] for d in fleet.devices])
    heat = pd.Series(np.concatenate([d.signals["heat"] for d in fleet.devices])).groupby(truth)
    assert ours == pytest.approx(heat.transform(lambda x: (x - x.mean()) / x.std(ddof=0)))


def test_health_that_no_regime_moves_keeps_its_unit():
    fleet, _ = working(health_moves=False)
    device = fleet.devices[0]
    np.testing.assert_array_equal(Regimes.find(fleet).standardised(device).health, device.health)


@pytest.mark.parametrize(
    "signals",
    [
        lambda wear, rng: {"a": np.floor(4 * wear), "b": 3 * np.floor(4 * wear)},
        lambda wear, rng: {"a": rng.integers(3, size=len(wear)), "b": rng.normal(wear)},
        lambda wear, rng: {"a": np.full(len(wear), rng.integers(3)), "b": rng.normal(wear)},
    ],
    ids=["stages of wear", "a switch that changes nothing", "a level for each device"],
)
def test_other_clusters_are_no_regimes(signals):
    rng = np.random.default_rng(0)
    devices = [d.replace(signals=signals(d.health, rng)) for d in wearing(noise=0).devices]
    assert Regimes.find(rulbench.Fleet(devices)) is None


@pytest.mark.parametrize(
    ("predictor", "features"), [("forest", None), ("ensemble", None), ("similarity", "regimes")]
)
def test_a_method_sees_through_regimes_as_if_there_were_none(predictor, features):
    options = {"test": ["1", "2", "3"], "every": 6}
    plain = result_of(predictor, rulbench.Fleet(wearing(8, 120).devices), **options)
    seen = result_of(predictor, working()[0], features=features, **options)
    assert seen.metrics["skill"] == pytest.approx(plain.metrics["skill"], abs=0.15)


def test_the_predictor_gets_the_same_signals_in_training_and_in_testing():
    class Compares(rulbench.Predictor):
        name = "compares"

        def fit(self, fleet):
            self.heats = [device.signals["heat"] for device in fleet.devices]

        def predict(self, history):
            heat = history.signals["heat"]
            assert any(np.array_equal(heat, each[: len(heat)]) for each in self.heats)
            return rulbench.Prediction.point(np.abs(heat).max())

    result = result_of(Compares, working()[0], features="regimes", protocol="in-sample", every=30)
    assert max(track.estimate.max() for track in result.tracks()) < 4


@pytest.mark.parametrize(
    ("name", "count"), [("fd001", 0), ("fd002", 6), ("fd003", 0), ("fd004", 6)]
)
def test_finds_the_regimes_that_c_mapss_was_simulated_with(name, count, mirror):
    regimes = Regimes.find(rulbench.dataset(f"cmapss-{name}"))
    assert (len(regimes.centres) if regimes else 0) == count
