"""The health indicator that a predictor sees: a signal, then features, learned inside the fold."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rulbench.errors import InvalidOutputError
from rulbench.model.components import Feature
from rulbench.model.device import Device, Floats, History
from rulbench.model.fleet import Fleet


@dataclass
class Indicator:
    signal: str | None
    features: Sequence[Feature]

    def fit(self, training: Fleet) -> Fleet:
        """Fit the features, and return the training fleet as the predictor will see it."""
        if self.signal is not None:
            devices = [d.replace(health=d.signals[self.signal]) for d in training.devices]
            training = _with_indicator(training, devices, self.signal)
        elif training.threshold is None:
            training = _with_indicator(training, training.devices, training.health_name)
        for feature in self.features:
            feature.fit(copy.deepcopy(training))
            devices = [
                device.replace(health=new.health, signals=new.signals)
                for device in training.devices
                for new in [transformed(copy.deepcopy(feature), device.history())]
            ]
            training = _with_indicator(training, devices, feature.spec)
        return copy.deepcopy(training)

    def history(self, device: Device, records: int) -> History:
        """The device's first `records` records, with features computed from those alone."""
        history = device.history(records)
        if self.signal is not None:
            history.health = history.signals[self.signal].copy()
        for feature in self.features:
            history = transformed(feature, history)
        return history


def transformed(feature: Feature, history: History) -> History:
    """A copy, made before the feature can change the history that it is given."""
    signals = history.signals
    if type(feature).transform_signals is not Feature.transform_signals:
        signals = {
            name: _checked(feature, feature.transform_signals, values, history)
            for name, values in feature.transform_signals(copy.deepcopy(history)).items()
        }
    changed = History(history.time, history.health, signals, history.conditions)
    changed.health = _checked(feature, feature.transform, feature.transform(history), changed)
    return changed


def _checked(
    feature: Feature, method: Callable[..., object], returned: ArrayLike, history: History
) -> Floats:
    records, values = len(history.time), np.array(returned, float)
    if values.shape != (records,):
        raise InvalidOutputError(
            method,
            f"{feature.spec} must return one value per record: shape ({records},), "
            f"not {values.shape}",
        )
    if not np.isfinite(values).all():
        raise InvalidOutputError(
            method, f"{feature.spec} returned NaN or infinity, given {records} records"
        )
    return values


def _with_indicator(fleet: Fleet, devices: Sequence[Device], name: str) -> Fleet:
    """A new indicator has a direction and a threshold of its own. The lives do not change."""
    changed = Fleet(devices, time_unit=fleet.time_unit, health_name=name, laws=fleet.laws)
    changed.threshold = float(np.median([device.health[-1] for device in changed.failed]))
    return changed
