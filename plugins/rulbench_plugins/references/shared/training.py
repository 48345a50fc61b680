"""The training fleet as curves, and the base class of the methods that learn from them."""

from __future__ import annotations

import dataclasses
from functools import cached_property

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits, Floats, noise_level
from rulbench_plugins.references.shared.conditions import Conditions, candidate_terms
from rulbench_plugins.references.shared.curves import Curve, Indices
from rulbench_plugins.references.shared.inspections import Inspections
from rulbench_plugins.references.shared.life_regression import WeibullRegression
from rulbench_plugins.references.shared.mean_path import MeanPath
from rulbench_plugins.references.shared.spikes import Spikes

MOST_DEVICES = 200
_WEAR_LIMIT = 100.0  # of wear; a reading further out says no more, and would drown the rest


class Scales:
    """Fleet units, with age in the typical lives of devices under the same conditions."""

    def __init__(self, fleet: rulbench.Fleet) -> None:
        self.units = FleetUnits.learn(fleet)
        self.law = WeibullRegression.select(fleet)
        self.inspections = Inspections.learn(fleet)
        self.spikes = Spikes.learn([self.units.wear(d.health) for d in fleet.devices])
        self.longest = max(device.last_seen for device in fleet.devices)

    def life(self, conditions: Conditions) -> float:
        return self.law.scale(conditions) if self.law.terms else self.units.life

    def curve(self, record: rulbench.History | rulbench.Device) -> Curve:
        life = self.life(record.conditions)
        end = None
        if isinstance(record, rulbench.Device) and record.end_of_life is not None:
            end = max(record.end_of_life - self.inspections.late(record), record.end_of_life / 100)
            end /= life
        wear = np.clip(self.units.wear(record.health), -_WEAR_LIMIT, _WEAR_LIMIT)
        wear = self.spikes.removed(wear)
        return Curve(record.time / life, wear, end, record.signals, record.conditions)


class Training:
    """What several methods learn from one fleet, computed once."""

    def __init__(self, fleet: rulbench.Fleet) -> None:
        self.scales = Scales(fleet)
        # Trees split alike on a value and on its logarithm, so one line for a condition is enough.
        self.terms = list({(t.name, bool(t.levels)): t for t in candidate_terms(fleet)}.values())
        self.curves = [self.scales.curve(device) for device in fleet.devices]
        self.noise = noise_level((curve.age, curve.wear) for curve in self.curves)

    @cached_property
    def path(self) -> MeanPath:
        return MeanPath(self.curves, self.noise)

    @cached_property
    def completed(self) -> list[Curve]:
        """The curves, each censored one with the life that its wear and its survival suggest."""
        if all(curve.life for curve in self.curves):
            return self.curves
        lives = zip(self.curves, self.path.lives, strict=True)
        return [dataclasses.replace(curve, life=curve.life or life) for curve, life in lives]


def sampled(fleet: rulbench.Fleet, rng: np.random.Generator) -> rulbench.Fleet:
    """A very large fleet's random sample, with failed and censored devices in proportion."""
    share = MOST_DEVICES / len(fleet.devices)
    if share >= 1:
        return fleet
    censored = [device for device in fleet.devices if device.end_of_life is None]
    return fleet.with_devices(
        group[i]
        for group in (fleet.failed, censored)
        for i in rng.permutation(len(group))[: int(np.ceil(share * len(group)))]
    )


class CurvePredictor(rulbench.Predictor):
    """A method that keeps no state between predictions, and can answer at many records at once."""

    stateless = True

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.learn(Training(sampled(fleet, self.rng)))

    def learn(self, training: Training) -> None:
        self.scales = training.scales

    def remaining(self, curve: Curve, asked: Indices) -> Floats:
        """Percentiles of the age still to come before failure, a row for each record asked."""
        raise NotImplementedError

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        now = np.array([len(history.time) - 1])
        remaining = self.remaining(self.scales.curve(history), now)[0]
        return as_prediction(remaining * self.scales.life(history.conditions), self.scales, history)


def as_prediction(
    remaining: Floats, scales: Scales, history: rulbench.History
) -> rulbench.Prediction:
    percentiles = scales.inspections.found(remaining, history)
    return rulbench.Prediction(percentiles.mean(), percentiles)
