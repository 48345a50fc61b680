import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import Ridge
from sklearn.preprocessing import StandardScaler

import rulbench
from fleets import awkward, rescaled, result_of, stopped, wearing
from rulbench import Device, Fleet, InputError, Windows


class Linear(rulbench.Predictor):
    name = "linear"
    split: bool = False
    step: float | None = None

    def fit(self, fleet):
        if self.split:
            fleet, validation = rulbench.validation_split(fleet, rng=self.rng)
        self.windows = Windows(fleet, 4, cap=80, step=self.step, flat=True)
        self.model = Ridge().fit(*self.windows.arrays(fleet))
        if self.split:
            self.errors = self.windows.validate(self.model.predict, validation)
        else:
            self.errors = self.windows.cross_validate(Ridge(), fleet)

    def predict(self, history):
        return self.errors.distribution(self.model.predict(self.windows.latest(history)))


def rich_fleet(seed=0, devices=4):
    rng = np.random.default_rng(seed)
    return Fleet(
        d.replace(
            signals={"heat": rng.normal(d.health), "flat": np.full(len(d.time), 518.67)},
            conditions={"load": rng.uniform(), "maker": "ab"[int(d.id) % 2]},
        )
        for d in wearing(devices, seed=seed, irregular=True).devices
    )


def unscaled(x, values):
    return (x * np.std(values) + np.mean(values)).round(9).tolist()


def test_windows_and_targets_worked_by_hand():
    fleet = Fleet([Device("a", [0, 1, 2, 3], [5, 6, 7, 9], end_of_life=3)])
    x, y = Windows(fleet, 2, cap=2.5, columns="health").arrays(fleet)
    assert unscaled(x[..., 0], [5, 6, 7, 9]) == [[5, 5], [5, 6], [6, 7]]
    assert y.tolist() == [2.5, 2, 1]


def test_a_step_takes_the_latest_record_by_each_moment():
    time = [0, 0.1, 0.3, 0.35, 0.7]
    fleet = Fleet([Device("a", time, [1, 2, 3, 4, 5], end_of_life=1)])
    x, _ = Windows(fleet, 3, columns="age", step=0.2).arrays(fleet)
    expected = [[0, 0, 0], [0, 0, 0.1], [0, 0.1, 0.3], [0, 0.1, 0.35], [0.3, 0.35, 0.7]]
    assert unscaled(x[..., 0], time) == expected


def test_a_censored_device_gives_only_the_targets_that_are_known():
    failed, running = Device("a", [0, 1], [1, 2], 2), Device("b", [0, 1, 2, 3, 4], [1] * 5)
    fleet = Fleet([failed, running])
    assert Windows(fleet).arrays(fleet)[1].tolist() == [2, 1]
    assert Windows(fleet, cap=3).arrays(fleet)[1].tolist() == [2, 1, 3, 3]


def test_other_devices_are_scaled_as_the_training_devices_were():
    training, validation = rulbench.validation_split(rich_fleet(devices=6))
    windows = Windows(training, 1, columns=["heat", "age"])

    def table(devices):
        return np.vstack([np.column_stack([d.signals["heat"], d.time]) for d in devices])

    expected = StandardScaler().fit(table(training.devices)).transform(table(validation.devices))
    np.testing.assert_allclose(windows.arrays(validation)[0][:, 0], expected[:-1])


def test_constant_columns_are_zero_and_text_has_a_column_for_each_value():
    fleet = rich_fleet()
    windows = Windows(fleet, 1)
    assert windows.columns == ["age", "health", "heat", "flat", "load", "maker=a", "maker=b"]
    history = fleet.devices[0].history(3)
    history.signals["flat"] += 100
    flat, _, a, b = windows.latest(history)[0, 0, 3:]
    assert flat == 0 and a < 0 < b
    history.conditions["maker"] = "never seen"
    assert (windows.latest(history)[0, 0, 5:] < 0).all()


@given(
    seed=st.integers(0, 1000),
    length=st.integers(1, 60),
    step=st.none() | st.floats(0.1, 30),
    stride=st.integers(1, 4),
    flat=st.booleans(),
)
def test_the_window_of_a_history_is_the_training_window(seed, length, step, stride, flat):
    fleet = rich_fleet(seed, devices=2)
    windows = Windows(fleet, length, step=step, stride=stride, flat=flat)
    latest = [
        windows.latest(device.history(records))
        for device in fleet.devices
        for records in range(1, len(device.time), stride)
    ]
    assert np.concatenate(latest).tobytes() == windows.arrays(fleet)[0].tobytes()


@settings(max_examples=6)
@given(seed=st.integers(0, 1000), shown=st.integers(1, 15))
@pytest.mark.parametrize("predictor", [Linear(), Linear(split=True, step=3)], ids=repr)
def test_changing_the_future_leaves_earlier_predictions_identical(predictor, seed, shown):
    held_out, *others = rich_fleet(seed).devices
    later = np.arange(len(held_out.time)) >= shown
    rewritten = held_out.replace(
        time=held_out.time + 40 * later,
        health=held_out.health - 9 * later,
        signals={name: values + 50 * later for name, values in held_out.signals.items()},
        end_of_life=held_out.end_of_life + 77,
    )
    [real], [changed] = (
        result_of(predictor, Fleet([d, *others]), test="1").tracks() for d in (held_out, rewritten)
    )
    np.testing.assert_array_equal(changed.quantiles[:shown], real.quantiles[:shown])
    assert (changed.quantiles[shown] != real.quantiles[shown]).any()


@pytest.mark.parametrize("kind", sorted(awkward().keys() - {"two devices"}))
def test_a_windowed_model_finishes_on_an_awkward_fleet(kind):
    fleet = awkward()[kind]
    assert result_of(Linear, fleet, test=fleet.devices[-1].id, every=4).abstained == 0


def test_the_unit_of_health_does_not_matter():
    fleet = wearing()
    usual, other = (Windows(f).arrays(f)[0] for f in (fleet, rescaled(fleet, health=1e-9)))
    np.testing.assert_allclose(other, usual, atol=1e-9)


def test_it_keeps_no_records_since_each_tested_device_gets_a_copy():
    assert len(pickle.dumps(Windows(wearing(devices=50)))) < 1500


def test_the_band_of_a_point_model_holds_four_truths_in_five():
    result = result_of(Linear, wearing(devices=60), test=list(map(str, range(1, 31))), every=3)
    assert result.metrics["coverage"] == pytest.approx(0.8, abs=0.1)


def test_errors_are_those_of_unseen_devices_and_of_the_uncapped_truth():
    class MeanTarget:
        def fit(self, x, y):
            self.mean = y.mean()

        def predict(self, x):
            return np.full(len(x), self.mean)

    fleet = Fleet([Device("a", [0], [1], 10), Device("b", [0], [1], 30)])
    errors = Windows(fleet, cap=20).cross_validate(MeanTarget(), fleet)
    # a is estimated at 20, b's capped target; and b at 10.
    assert errors.distribution(100).mean == 100 + ((10 - 20) + (30 - 10)) / 2
    errors = Windows(fleet, cap=20).validate(lambda x: np.zeros((len(x), 1)), fleet)
    assert errors.distribution(0).mean == 20


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: Windows(f, 0), "length must be a whole number"),
        (lambda f: Windows(f, 2.5), "length must be a whole number"),
        (lambda f: Windows(f, cap=float("nan")), "cap must be a number above 0"),
        (lambda f: Windows(f, step="1h"), "step must be a number above 0"),
        (lambda f: Windows(f, columns=["haet"]), 'Did you mean "heat"'),
        (lambda f: Windows(f, columns=[]), "Choose from: age, health"),
        (lambda f: Windows(f).arrays(f.devices[0].history()), "use latest"),
        (lambda f: Windows(f).latest(rulbench.History([0], [1])), 'No signal "heat"'),
        (lambda f: Windows(f, 10**7).arrays(f), "Raise stride"),
        (lambda f: Windows(f).arrays(Fleet([stopped(f.devices[0], 5)])), "has failed"),
        (lambda f: Windows(f).cross_validate(Ridge(), f, folds=1), "at least 2"),
        (lambda f: Windows(f).validate(lambda x: x[:, 0], f), "estimates for"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(rich_fleet())
