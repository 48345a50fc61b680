"""The eight rules of evaluation."""

import gc
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rulbench
from fleets import result_of, run, stopped, wearing
from rulbench import Device, Fleet, InputError, Prediction


def line(id, life, **options):
    time = np.arange(life + 1)
    return Device(id, time, time / life, **{"end_of_life": life} | options)


class Always(rulbench.Predictor):
    name = "always"
    rul: float = 5

    def predict(self, history):
        return Prediction.point(self.rul)


class Nosy(rulbench.Predictor):
    name = "nosy"
    fleets: ClassVar[list] = []
    seen: ClassVar[list] = []

    def fit(self, fleet):
        self.fleets.append(fleet)
        self.calls = 0

    def predict(self, history):
        self.calls += 1
        self.seen.append((self.calls, history, self))


@pytest.fixture(autouse=True)
def forgetful():
    Nosy.fleets.clear()
    Nosy.seen.clear()


def reachable(value, visited):
    """Every number and text in anything that can be reached from `value`, array bases included."""
    if id(value) in visited or isinstance(value, type) or callable(value):
        return
    visited[id(value)] = value
    if isinstance(value, np.ndarray):
        yield from value.ravel().tolist()
        yield from reachable(value.base, visited)
    elif isinstance(value, str | float | int):
        yield value
    else:
        for inner in [*gc.get_referents(value), getattr(value, "__dict__", None)]:
            yield from reachable(inner, visited)


def test_a_nosy_predictor_finds_nothing_of_the_future():
    secret = Device(
        "secret", np.arange(31) + 0.37, np.arange(31) + 0.123, 30.37, {"s": np.arange(31) + 0.77}
    )
    others = [line(n, 20 + n, signals={"s": np.zeros(21 + n)}) for n in range(3)]
    result_of(Nosy, Fleet([secret, *others]), test="secret")
    assert len(Nosy.seen) == 30
    for shown, history, predictor in Nosy.seen:
        found = set(reachable([history, predictor, Nosy.fleets], {}))
        columns = (secret.time, secret.health, secret.signals["s"])
        assert found >= {value for column in columns for value in column[:shown]}
        assert not found & {"secret", *(value for column in columns for value in column[shown:])}


def test_each_device_gets_a_fresh_copy_and_growing_histories():
    result_of(Nosy, Fleet(line(n, 4 + n) for n in range(4)), test=[0, 1])
    expected = [1, 2, 3, 4, 1, 2, 3, 4, 5]
    assert [calls for calls, _, _ in Nosy.seen] == expected
    assert [len(history.time) for _, history, _ in Nosy.seen] == expected


def test_scribbling_on_inputs_harms_no_one():
    class Vandal(Always):
        def fit(self, fleet):
            for device in fleet.devices:
                device.health[:] = device.end_of_life = -1

        def predict(self, history):
            answer = Prediction.point(history.health.sum())
            history.health[:] = 1e9
            return answer

    fleet = Fleet([line(1, 4), line(2, 4)], 1)
    for track in result_of(Vandal, fleet).tracks():
        assert track.mean.tolist() == [0, 0.25, 0.75, 1.5]
    assert fleet.devices[0].end_of_life == 4


class Centred(rulbench.Feature):
    """Would leak, if it were given the whole record."""

    name = "centred"

    def transform(self, history):
        return history.health.mean() - 2 * history.health


class Level(rulbench.Predictor):
    name = "level"

    def fit(self, fleet):
        self.threshold = fleet.threshold

    def predict(self, history):
        return Prediction.normal(abs(self.threshold - history.health[-1]) * 50, self.rng.random())


@settings(max_examples=15)
@given(shown=st.integers(2, 25), stretch=st.floats(0.1, 9), more=st.integers(1, 400))
def test_not_even_a_feature_that_looks_ahead_can_see_the_future(shown, stretch, more):
    first, *others = wearing(devices=3).devices
    past = first.history(shown)
    time = np.append(past.time, past.time[-1] + stretch * np.arange(1, more + 1))
    changed = Device("1", time, np.append(past.health, np.full(more, -stretch)), time[-1])
    real, rewritten = (
        result_of(Level, Fleet([device, *others]), features=Centred).tracks()[0]
        for device in (first, changed)
    )
    np.testing.assert_array_equal(real.quantiles[:shown], rewritten.quantiles[:shown])


def test_an_unstated_threshold_is_learned_from_the_training_devices():
    ends = {"a": 1, "b": 2, "c": 6, "d": 100}
    devices = [Device(id, [0, 1], [0, end], 1, {"s": [0, -end]}) for id, end in ends.items()]
    result_of(Nosy, Fleet(devices), test="d")
    result_of(Nosy, Fleet(devices, threshold=0.5), test="d", signal="s")
    result_of(Nosy, Fleet(devices, threshold=0.5), test="d", features=Centred)
    result_of(Nosy, Fleet(devices, threshold=0.5), test="d")
    learned = [(fleet.threshold, fleet.rising) for fleet in Nosy.fleets]
    assert learned == [(2, True), (-2, False), (-3, False), (0.5, True)]
    assert {d.end_of_life for fleet in Nosy.fleets for d in fleet.devices} == {1}


@pytest.mark.parametrize(("devices", "protocol", "folds"), [(30, "lodo", 30), (31, "kfold", 10)])
def test_the_default_protocol(devices, protocol, folds):
    result = result_of(Nosy, Fleet(line(n, 2) for n in range(devices)))
    assert (result.protocol, len(Nosy.fleets)) == (protocol, folds)
    held_out = set(map(str, range(devices))) - {device.id for device in Nosy.fleets[0].devices}
    assert held_out == set(map(str, range(0, devices, folds)))


def test_in_sample_trains_on_everything():
    result = result_of(Nosy, Fleet([line(1, 3), line(2, 4)]), protocol="in-sample")
    assert [len(fleet.devices) for fleet in Nosy.fleets] == [len(result.devices)] == [2]


def test_the_schedule_comes_from_the_training_devices():
    fleet = Fleet([line(1, 12), line(2, 349), line(3, 450), line(4, 250)])
    assert result_of(Always, fleet, test="1").tracks()[0].record.tolist() == [0, 3, 6, 9]
    assert result_of(Always, fleet, test="1", every=5).tracks()[0].record.tolist() == [0, 5, 10]


def test_the_seed_changes_the_draws_and_nothing_else_does():
    crps = [result_of(Level, wearing(), seed=seed).metrics["crps"] for seed in (0, 0, 1)]
    assert crps[0] == crps[1] != crps[2]


def test_an_abstention_gets_the_baseline_and_is_counted():
    baseline, silent = run(Nosy, wearing())
    assert (silent.abstained, silent.metrics["skill"], baseline.abstained) == (1, 0, 0)
    assert silent.metrics == baseline.metrics


def test_rul_is_clipped_and_the_mean_follows():
    class Wild(rulbench.Predictor):
        def predict(self, history):
            return Prediction(np.inf, [-5] * 33 + [6] * 33 + [np.inf] * 33)

    [track] = result_of(Wild, Fleet([line(1, 50), line(2, 10), line(3, 7)]), test="1").tracks()
    assert track.quantiles[0].tolist() == [0] * 33 + [6] * 33 + [30] * 33
    assert track.mean[0] == 12


def test_censored_devices_count_until_the_end_of_the_test():
    # The median life is 4. "early" left before it; "c" stops first after it, so H = 5.
    fleet = Fleet(
        [
            *(line("a", 2), line("b", 6)),
            *(line(id, stop, end_of_life=None) for id, stop in [("c", 5), ("d", 9), ("early", 3)]),
        ]
    )
    result = result_of(Always(rul=3), fleet)
    assert (result.end_of_test, result.withdrawn) == (5, 1)
    assert [device["pooled"] for device in result.devices.values()] == [2, 5, 5, 5]
    assert list(result.devices) == ["a", "b", "c", "d"]
    # a: truths 2, 1. The others: truths 5, 4, 3, 2, 1 against 3, 3, 3, 2, 1.
    assert result.metrics["mae"] == pytest.approx((1 + 2 + 3 * (2 + 1)) / 17)
    # Failed devices only, unclipped: a is 1.5 too high on average, b 0.5 too low.
    assert result.metrics["bias"] == pytest.approx(0.5)
    assert result.devices["c"]["end_of_life"] is None


@pytest.mark.parametrize(
    ("devices", "options", "message"),
    [
        ([line(1, 5)], {}, "At least two are needed"),
        ([stopped(line(n, 5), 3) for n in (1, 2)], {}, "None of its 2 devices failed"),
        ([line(1, 5), stopped(line(2, 9), 8)], {}, 'With "1" held out, no other device has failed'),
        ([line(1, 5), line(2, 5)], {"test": [1, 2]}, "none is left to train"),
        ([line(1, 5), line(2, 5)], {"test": "3"}, 'No device "3"'),
        ([line(1, 5), line(2, 5)], {"protocol": "holdout"}, "--test"),
        ([line(1, 5), line(2, 5)], {"protocol": "lodo", "test": "1"}, "needs the holdout"),
        ([line(1, 5), line(2, 5)], {"signal": "rms"}, 'No signal "rms"'),
    ],
)
def test_a_fleet_that_cannot_be_scored_gets_a_plain_explanation(devices, options, message):
    with pytest.raises(InputError, match=message):
        run(Always, Fleet(devices), **options)
