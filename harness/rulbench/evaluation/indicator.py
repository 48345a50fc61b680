"""The health indicator that a predictor sees: a signal, then features, learned inside the fold."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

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
            healths = [device.signals[self.signal] for device in training.devices]
            training = _with_health(training, healths, self.signal)
        elif training.threshold is None:
            healths = [device.health for device in training.devices]
            training = _with_health(training, healths, training.health_name)
        for feature in self.features:
            feature.fit(copy.deepcopy(training))
            healths = [
                checked_transform(copy.deepcopy(feature), d.history()) for d in training.devices
            ]
            training = _with_health(training, healths, feature.spec)
        return copy.deepcopy(training)

    def history(self, device: Device, records: int) -> History:
        """The device's first `records` records, with features computed from those alone."""
        history = device.history(records)
        if self.signal is not None:
            history.health = history.signals[self.signal].copy()
        for feature in self.features:
            history.health = checked_transform(feature, copy.deepcopy(history))
        return history


def checked_transform(feature: Feature, history: History) -> Floats:
    records = len(history.time)
    values = np.array(feature.transform(history), float)
    if values.shape != (records,):
        raise InvalidOutputError(
            feature.transform,
            f"{feature.spec} must return one value per record: shape ({records},), "
            f"not {values.shape}",
        )
    if not np.isfinite(values).all():
        raise InvalidOutputError(
            feature.transform, f"{feature.spec} returned NaN or infinity, given {records} records"
        )
    return values


def _with_health(fleet: Fleet, healths: Sequence[Floats], name: str) -> Fleet:
    """A new indicator has a direction and a threshold of its own. The lives do not change."""
    devices = [d.replace(health=health) for d, health in zip(fleet.devices, healths, strict=True)]
    changed = Fleet(devices, time_unit=fleet.time_unit, health_name=name, laws=fleet.laws)
    changed.threshold = float(np.median([device.health[-1] for device in changed.failed]))
    return changed
