import copy

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

import rulbench
from fleets import awkward, rescaled, result_of, wearing

every_feature = pytest.mark.parametrize("name", rulbench.registered("feature"))
NOISE = np.random.default_rng(0).normal(2, 1, 53)


class Threshold(rulbench.Predictor):
    name = "threshold"

    def fit(self, fleet):
        self.threshold = fleet.threshold

    def predict(self, history):
        return rulbench.Prediction.point(abs(self.threshold - history.health[-1]))


def heated(fleet, slope=0.0, seed=0):
    """With a temperature signal, of which health picks up `slope` a degree."""
    rng, devices = np.random.default_rng(seed), []
    for device in fleet.devices:
        heat = rng.normal(0, 5, len(device.time))
        signals = {"Case temp": 100 + heat, "echo": rng.normal(-3 * device.health, 0.2)}
        devices.append(device.replace(health=device.health + slope * heat, signals=signals))
    return fleet.with_devices(devices)


def fitted(spec, fleet=None):
    feature = rulbench.create("feature", spec)
    feature.fit(fleet or wearing())
    return feature


def applied(spec, health, time=None, fleet=None):
    history = rulbench.History(range(len(health)) if time is None else time, health)
    return fitted(spec, fleet).transform(history)


@every_feature
@settings(max_examples=12)
@given(seed=st.integers(0, 10_000), records=st.integers(2, 90), dense=st.booleans())
def test_a_value_never_changes_when_later_records_arrive(name, seed, records, dense):
    rng = np.random.default_rng(seed)
    feature = fitted(name, heated(wearing(3, records=300 if dense else 30, seed=seed), 0.01))
    wild = rng.normal(1.5, 0.5, (3, records)) * rng.choice([1, 1e6], records, p=[0.97, 0.03])
    signals = {"Case temp": wild[1], "echo": wild[2]}
    device = rulbench.Device(1, np.cumsum(rng.uniform(0.01, 4, records)), wild[0], None, signals)
    whole = np.asarray(copy.deepcopy(feature).transform(device.history()))
    assert whole.shape == (records,)
    assert np.isfinite(whole).all()
    for shown in range(1, records):
        assert feature.transform(device.history(shown)).tobytes() == whole[:shown].tobytes()


@every_feature
def test_defaults_serve_every_awkward_fleet(name):
    for fleet in map(heated, awkward().values()):
        feature = fitted(name, fleet)
        assert np.isfinite(feature.transform(fleet.devices[0].history())).all()


@pytest.mark.parametrize(
    ("spec", "follows"),
    [
        *[
            (s, "level")
            for s in ("moving-average", "low-pass", "block-mean", "temperature-normalise")
        ],
        ("pristine-shift", "scale"),
        *[(s, "nothing") for s in ("quantise", "kmeans-phase", "pca")],
        *[
            (f"{s}:wear=true", "nothing")
            for s in ("sd-atan", "sd-asinh", "energy", "rms", "cumulative")
        ],
    ],
)
def test_units_and_sign_carry_through_or_drop_out(spec, follows):
    fleet = heated(wearing(records=100), 0.001)
    usual, other = (
        fitted(spec, each).transform(each.devices[0].history())
        for each in (fleet, fleet_in_other_units(fleet))
    )
    expected = {"level": 7 - 0.003 * usual, "scale": -0.003 * usual, "nothing": usual}[follows]
    np.testing.assert_allclose(other, expected, atol=1e-9)
    assert np.ptp(usual) > 0


def fleet_in_other_units(fleet):
    other = rescaled(rulbench.Fleet(fleet.devices), time=0.37, health=-0.003, offset=7)
    other.threshold = 7 - 0.003 * fleet.threshold
    return other


@pytest.mark.parametrize("window", [1, 2, 7, 53, 10**12])
def test_trailing_statistics_are_pandas(window):
    def rolling(values):
        return pd.Series(values).rolling(min(window, 99), min_periods=1)

    expected = {
        "moving-average": rolling(NOISE).mean(),
        "sd-atan": rolling(np.arctan(NOISE)).std(ddof=0),
        "sd-asinh": rolling(np.arcsinh(NOISE)).std(ddof=0),
        "rms": np.sqrt(rolling(NOISE**2).mean()),
        "energy": window * rolling(NOISE**2).mean(),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(applied(f"{name}:window={window}", NOISE), values, atol=1e-9)


def test_a_window_forgets_an_outlier_and_sees_no_spread_in_a_flat_stretch():
    health = [0.1, 1e15, *[0.1] * 12]
    assert applied("moving-average:window=3", health)[4:].tolist() == [0.1] * 10
    assert not applied("sd-asinh:window=3", health)[4:].any()


def test_the_default_window_is_a_twentieth_of_a_life():
    fleet = rulbench.Fleet([rulbench.Device(1, range(200), range(200), 199)])
    assert applied("moving-average", NOISE, fleet=fleet)[-1] == pytest.approx(NOISE[-10:].mean())


def test_low_pass_is_scipys_filter_and_steps_exactly_over_uneven_gaps():
    kept = np.exp(-1 / 4)
    expected, _ = scipy.signal.lfilter([1 - kept], [1, -kept], NOISE, zi=[kept * NOISE[0]])
    np.testing.assert_allclose(applied("low-pass:time_constant=4", NOISE), expected)
    time = np.array([0, 0.1, 3, 3.5, 11, 9000])
    response = applied("low-pass:time_constant=4", [0, 1, 1, 1, 1, 1], time)
    np.testing.assert_allclose(response, 1 - np.exp(-time / 4))


@pytest.mark.parametrize(
    ("spec", "time", "health", "expected"),
    [
        ("block-mean:width=2", [0, 1, 2, 3, 9, 10], [1, 3, 5, 9, 4, 0], [1, 2, 2, 2, 7, 4]),
        ("pristine-shift:window=2", None, [1, 3, 5, 9], [0, 1, 3, 7]),
        ("cumulative", None, [4, 5, -9, -16], [2, 3, 0, -4]),
        ("quantise:states=4", None, [-1, 0, 2, 5, 3, 7.9, 8, 99], [0, 0, 1, 2, 1, 3, 4, 4]),
    ],
)
def test_cases_worked_on_paper(spec, time, health, expected):
    fleet = rulbench.Fleet([rulbench.Device(1, range(9), range(9))], threshold=8)
    np.testing.assert_allclose(applied(spec, health, time, fleet), expected)


def test_kmeans_finds_xies_phases_and_never_goes_back():
    fleet = rulbench.dataset("xie-igbt")
    phase = fitted("kmeans-phase", fleet).transform(fleet.devices[0].history())
    assert (np.flatnonzero(np.diff(phase)) + 1).tolist() == [670, 970, 1368, 2369, 3793, 5079]
    spiked = [2.45, 3.45, 2.45, 2.95, 2.95]
    assert applied("kmeans-phase", spiked, fleet=fleet).tolist() == [0, 2, 2, 2, 2]
    assert applied("kmeans-phase:confirm=2", spiked, fleet=fleet).tolist() == [0, 0, 0, 0, 1]


def test_temperature_is_removed_from_a_device_never_seen():
    clean = wearing(devices=9, records=200)
    hot = heated(clean, slope=0.02)
    feature = fitted("temperature-normalise", hot.with_devices(hot.devices[1:]))
    normalised = feature.transform(hot.devices[0].history())
    np.testing.assert_allclose(normalised, clean.devices[0].health, atol=0.025)


def test_devices_held_at_their_own_temperatures_are_brought_together():
    devices = [
        rulbench.Device(heat, range(9), [1 + heat / 10] * 9, signals={"t": [heat] * 9})
        for heat in (10, 20, 30)
    ]
    feature = fitted("temperature-normalise:signal=t", rulbench.Fleet(devices))
    np.testing.assert_allclose([feature.transform(d.history()) for d in devices], 3)


@pytest.mark.parametrize(
    ("spec", "signals", "message"),
    [
        ("temperature-normalise", [], "this fleet has no signals"),
        ("temperature-normalise", ["temp_a", "temp_b", "x"], "Choose from: temp_a, temp_b."),
        ("temperature-normalise:signal=heet", ["heat"], 'Did you mean "heat"'),
        ("pca:signals=heat+lod", ["heat", "load"], 'Did you mean "load"'),
    ],
)
def test_a_missing_signal_is_explained(spec, signals, message):
    device = rulbench.Device(1, [0, 1], [0, 1], 1, {name: [0, 1] for name in signals})
    with pytest.raises(rulbench.InputError, match=message):
        fitted(spec, rulbench.Fleet([device]))


def test_pca_is_scikit_learns_rises_and_ignores_constants():
    fleet = heated(wearing())
    table = np.concatenate([np.c_[d.health, *d.signals.values()] for d in fleet.devices])
    expected = PCA(1).fit_transform(scale(table))[:, 0]
    devices = [d.replace(signals=d.signals | {"flat": 0 * d.time + 0.1}) for d in fleet.devices]
    feature = fitted("pca", fleet.with_devices(devices))
    found = np.concatenate([feature.transform(device.history()) for device in devices])
    np.testing.assert_allclose(found, expected * np.sign(expected[-1]), atol=1e-9)


def test_features_chain_in_a_run():
    chain = ["temperature-normalise", "pristine-shift:window=1", "low-pass", "quantise"]
    [track] = result_of(Threshold, heated(wearing(), 0.01), features=chain, test="1").tracks()
    assert not (np.diff(track.mean) % 1).any()
    assert track.mean[0] >= 9
    assert track.mean[-1] <= 3
