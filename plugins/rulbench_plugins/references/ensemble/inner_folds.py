"""The hold-out inside the training fleet: what each member says of devices that it has not seen."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.metrics.distribution import crps
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.ensemble.members import Members
from rulbench_plugins.references.shared.curves import Indices
from rulbench_plugins.references.shared.training import Scales, Training

_QUESTIONS = 800  # about so many in all
_MOST_QUESTIONS_PER_DEVICE = 16
_TREES = 15  # enough to tell how good the forest is


class Validation(NamedTuple):
    """A row for each question. Times are in typical lives under the device's conditions."""

    answers: Floats  # questions × members × 99
    age: Floats
    truth: Floats
    horizon: Floats  # what lies beyond the end of the test is unknown, so it is not scored
    weight: Floats  # how many of the device's records the question stands for

    def crps(self, percentiles: Floats) -> Floats:
        """Each question's weighted score."""
        return crps(np.minimum(percentiles, self.horizon[:, None]), self.truth) * self.weight


def cross_validate(
    fleet: rulbench.Fleet, scales: Scales, folds: int, rng: np.random.Generator
) -> list[Validation]:
    """One for each device that could be held out and scored."""
    # Scoring only the devices that failed would pay pessimists.
    end_of_test = fleet.end_of_test or np.inf
    questions = min(_QUESTIONS // len(fleet.devices), _MOST_QUESTIONS_PER_DEVICE)
    # Dealing in order of life gives every fold short lives, long lives and survivors.
    ordered = sorted(fleet.devices, key=lambda d: (d.end_of_life is None, d.last_seen))
    validations = []
    for fold in range(min(folds, len(ordered))):
        held_out = ordered[fold::folds]
        training_devices = [device for device in ordered if device not in held_out]
        scored = [d for d in held_out if d.end_of_life is not None or d.last_seen >= end_of_test]
        if not scored or all(device.end_of_life is None for device in training_devices):
            continue
        members = Members(Training(fleet.with_devices(training_devices)), rng, _TREES)
        for device in scored:
            curve, life = scales.curve(device), scales.life(device.conditions)
            horizon = end_of_test / life
            end = min(curve.life or np.inf, horizon)
            if alive := int(np.searchsorted(curve.age, end)):
                asked = _evenly(alive, questions, rng)
                age, weight = curve.age[asked], np.full(len(asked), alive / len(asked))
                answers = members.answers(device.history(), asked) / life
                validations.append(Validation(answers, age, end - age, horizon - age, weight))
    return validations


def _evenly(records: int, most: int, rng: np.random.Generator) -> Indices:
    """From a random start, so that every record is as likely as any other."""
    count = min(records, most)
    return ((np.arange(count) + rng.random()) * records / count).astype(np.int64)
