"""Checks of predictors and features. Each docstring is the advice shown when its check fails."""

import copy
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from rulbench.conformance.fixtures import example_fleet, require, snapshot
from rulbench.evaluation.fold import checked_prediction, checked_states
from rulbench.evaluation.indicator import transformed
from rulbench.model.components import Feature, Predictor, generator
from rulbench.model.device import Device, Floats, History
from rulbench.model.fleet import Fleet

Method = Predictor | Feature


def valid_output(method: Method) -> None:
    """predict must return a rulbench.Prediction or None. explain must return numbers by name.
    transform must return one finite number per record.
    """
    fleet = example_fleet()
    outputs = _outputs(_fitted(method, fleet), fleet.devices[0])
    require(
        any(output.size for output in outputs), "it abstained at every record of an ordinary device"
    )


def same_answer_for_same_seed(method: Method) -> None:
    """Draw random numbers only from self.rng. Keep state on self, not on the class or module."""
    fleet, other = example_fleet(), example_fleet(seed=1)
    first = _outputs(_fitted(method, fleet), fleet.devices[0])
    _outputs(_fitted(method, other), other.devices[0])
    second = _outputs(_fitted(method, fleet), fleet.devices[0])
    require(_same(first, second), "two runs with the same seed and data gave different answers")


def inputs_unchanged(method: Method) -> None:
    """Work on a copy: write `health = history.health - x`, not `history.health -= x`."""
    fleet = example_fleet()
    training = fleet.with_devices(fleet.devices[1:])
    before = snapshot(training)
    method.fit(training)
    require(snapshot(training) == before, "fit changed the fleet that it was given")
    for history in _histories(fleet.devices[0]):
        before = snapshot(history)
        _output(method, history)
        require(snapshot(history) == before, "it changed the history that it was given")


def survives_copying(method: Method) -> None:
    """Each device gets a deep copy: keep files, locks and closures over self out of attributes."""
    fleet = example_fleet()
    fitted = _fitted(cloudpickle.loads(cloudpickle.dumps(method)), fleet)
    first, second = copy.deepcopy(fitted), copy.deepcopy(fitted)
    expected = _outputs(first, fleet.devices[0])
    _outputs(copy.deepcopy(fitted), fleet.devices[1])
    require(_same(expected, _outputs(second, fleet.devices[0])), "its copies share state")
    require(_same(expected, _outputs(fitted, fleet.devices[0])), "a copy answers differently")


def short_fleet(method: Method) -> None:
    """It must work with two training devices, ten records per device, and a one-record history."""
    _finishes(method, example_fleet(devices=3, records=10))


def irregular_fleet(method: Method) -> None:
    """Records need not be evenly spaced, nor at whole numbers: use history.time."""
    _finishes(method, example_fleet(irregular=True))


def falling_fleet(method: Method) -> None:
    """Health may fall towards failure: see fleet.rising."""
    _finishes(method, example_fleet(falling=True))


def censored_fleet(method: Method) -> None:
    """A device that has not failed has end_of_life None: take lives from fleet.failed."""
    _finishes(method, example_fleet(censored=True))


def really_stateless(predictor: Predictor) -> None:
    """Set stateless = True only if an answer is the same without the calls before it."""
    fleet = example_fleet()
    fitted, device = _fitted(predictor, fleet), fleet.devices[0]
    alone = [_output(copy.deepcopy(fitted), history) for history in _histories(device)]
    require(_same(alone, _outputs(fitted, device)), "earlier calls changed an answer")


def past_stays_the_same(feature: Feature) -> None:
    """Use only that record and earlier ones: no centred window, no scaling by the whole history."""
    fleet = example_fleet()
    fitted, device = _fitted(feature, fleet), fleet.devices[0]
    whole = _output(copy.deepcopy(fitted), device.history())
    for records in range(1, len(device.time)):
        early = _output(copy.deepcopy(fitted), device.history(records))
        apart = np.abs(early - whole[:records]) > 1e-9 * np.abs(whole).max(axis=0)
        moved = np.flatnonzero(apart.any(axis=1))
        require(not moved.size, f"the value at record {moved[:1].sum()} changed as records arrived")


def _fitted(method: Method, fleet: Fleet) -> Method:
    """A copy that has learned from all devices but the first."""
    fitted = copy.deepcopy(method)
    if isinstance(fitted, Predictor):
        fitted.rng = generator(0, "check")
    fitted.fit(copy.deepcopy(fleet.with_devices(fleet.devices[1:])))
    return fitted


def _histories(device: Device) -> list[History]:
    last = len(device.time) - 1
    return [device.history(records) for records in sorted({2, last, *range(1, last, 3)})]


def _output(method: Method, history: History) -> Floats:
    if isinstance(method, Feature):
        new = transformed(method, history)
        return np.column_stack([new.health, *new.signals.values()])
    prediction = checked_prediction(method, history)
    checked_states(method)
    return np.empty(0) if prediction is None else np.append(prediction.quantiles, prediction.mean)


def _outputs(method: Method, device: Device) -> list[Floats]:
    return [_output(method, history) for history in _histories(device)]


def _same(first: list[Floats], second: list[Floats]) -> bool:
    return all(map(np.array_equal, first, second))


def _finishes(method: Method, fleet: Fleet) -> None:
    _outputs(_fitted(method, fleet), fleet.devices[0])


FOR_PREDICTORS: list[Callable[[Any], None]] = [
    valid_output,
    same_answer_for_same_seed,
    inputs_unchanged,
    survives_copying,
    short_fleet,
    irregular_fleet,
    falling_fleet,
    censored_fleet,
]
FOR_FEATURES = [*FOR_PREDICTORS, past_stays_the_same]
