"""A data set's own split as one fleet, which the folds, the store and the workers all take."""

from __future__ import annotations

import dataclasses
import hashlib
import json

import numpy as np

from rulbench.evaluation.fleet_summary import FleetSummary
from rulbench.model.device import Device
from rulbench.model.fleet import Fleet
from rulbench.model.split import Split


def summary_of(split: Split) -> FleetSummary:
    """Of all its devices, with the truth."""
    summary = FleetSummary.of(split.train.with_devices([*_training(split), *split.test]))
    questions = {d.id: np.searchsorted(d.time, split.questions[d.id]).tolist() for d in split.test}
    # The hash also names the fleet that a worker gets, which depends on the questions.
    exact = hashlib.sha256(json.dumps([summary.exact_hash, questions]).encode()).hexdigest()
    return dataclasses.replace(summary, exact_hash=exact, questions=questions, cap=split.cap)


def blinded(split: Split) -> Fleet:
    """What a worker gets: each test device stops at its last question, with no end of life."""
    tested = []
    for device in split.test:
        past = device.history(int((device.time <= split.questions[device.id][-1]).sum()))
        tested.append(
            Device(device.id, past.time, past.health, None, past.signals, past.conditions)
        )
    return split.train.with_devices([*_training(split), *tested])


def _training(split: Split) -> list[Device]:
    """Test devices keep their ids. If one is a training id too, the training ids get a prefix."""
    devices, tested = split.train.devices, {device.id for device in split.test}
    while any(device.id in tested for device in devices):
        devices = [device.replace(id=f"train-{device.id}") for device in devices]
    return devices
