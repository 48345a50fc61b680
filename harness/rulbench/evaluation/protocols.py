"""Which devices train, which are held out, and at which records predictions are asked for."""

from __future__ import annotations

import dataclasses
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rulbench.errors import InputError
from rulbench.evaluation.fleet_summary import FleetSummary
from rulbench.model.device import Device

PROTOCOLS = ("lodo", "kfold", "holdout", "loco", "official", "in-sample")
MOST_DEVICES_FOR_LODO = 30
MOST_CONDITIONS_ONE_BY_ONE = 50
FOLDS = 10
PREDICTIONS_PER_LIFE = 100


class NotApplicableError(InputError):
    """The data set lacks what the protocol needs. In a group of data sets, it is left out."""


@dataclass(frozen=True)
class Fold:
    train: tuple[str, ...]
    test: tuple[str, ...]
    step: int  # predictions are asked at records 0, step, 2·step, …
    extrapolates: bool = False  # held-out lives may be far longer than the training ones
    thinned: bool = False  # the step grows as a device's record does
    questions: dict[str, list[int]] | None = None  # by device, the only records that are scored

    @property
    def identity(self) -> dict[str, Any]:
        """For hashes. Defaults are left out, so a new field changes no published `comparison`."""
        fields = dataclasses.fields(self)
        return {f.name: value for f in fields if (value := getattr(self, f.name)) != f.default}

    def asked(self, device: Device) -> NDArray[np.int64]:
        """The records at which it is asked. Whether one is among them depends on no later one."""
        if self.questions and device.id in self.questions:
            return np.array(self.questions[device.id], np.int64)
        end = np.inf if device.end_of_life is None else device.end_of_life
        records = np.flatnonzero(device.time < end)[:: self.step]
        if not self.thinned:
            return records
        # Steps 0 to 199 are all kept, then one in 2 up to 399, one in 4 up to 799, and so on.
        steps = np.arange(len(records))
        doublings = np.frexp(steps // (2 * PREDICTIONS_PER_LIFE))[1]
        return records[steps % 2**doublings == 0]


def check_protocol(protocol: str | None, test: Sequence[str], every: int | None = None) -> None:
    if protocol is not None and protocol not in PROTOCOLS:
        raise InputError.unknown("protocol", protocol, PROTOCOLS)
    if protocol == "holdout" and not test:
        raise InputError("The holdout protocol needs the devices to test: --test ID,ID.")
    if test and protocol not in (None, "holdout"):
        raise InputError(
            f"--test needs the holdout protocol, not {protocol}. Remove one of the flags."
        )
    if every and protocol == "official":
        raise InputError("An official split brings its own questions. Remove --every.")


def choose_protocol(fleet: FleetSummary, protocol: str | None, test: Sequence[str]) -> str:
    if protocol or test:
        return protocol or "holdout"
    return "lodo" if len(fleet.ends) <= MOST_DEVICES_FOR_LODO else "kfold"


def folds_of(
    fleet: FleetSummary, protocol: str, test: Sequence[str], every: int | None
) -> list[Fold]:
    if protocol == "loco":
        return _loco_folds(fleet, every)
    if protocol == "official":
        return [_official_fold(fleet)]
    ids = list(fleet.ends)
    if len(ids) < 2 and protocol != "in-sample":
        raise InputError(
            "It has one device. At least two are needed: one to train and one to test."
        )
    withdrawn, folds = fleet.withdrawn, []
    for group in _held_out_groups(fleet, protocol, test):
        train = ids if protocol == "in-sample" else [id for id in ids if id not in group]
        if tested := tuple(id for id in ids if id in group and id not in withdrawn):
            _check_training(fleet, train, tested)
            step = every or step_for([fleet.records[id] for id in train])
            folds.append(Fold(tuple(train), tested, step))
    if not folds:
        raise InputError(
            "Every device in --test was censored before the end of the test, so none can be "
            "scored. Choose other devices."
        )
    return folds


def step_for(training_records: Sequence[int]) -> int:
    """From the training devices alone, so that the schedule tells nothing of a held-out one."""
    return max(1, int(statistics.median(training_records) // PREDICTIONS_PER_LIFE))


def _loco_folds(fleet: FleetSummary, every: int | None) -> list[Fold]:
    conditions = fleet.conditions
    failing = [c for c, ids in conditions.items() if any(fleet.ends[id] is not None for id in ids)]
    _check_conditions(list(conditions), failing)
    groups = [[condition] for condition in conditions]
    if len(conditions) > MOST_CONDITIONS_ONE_BY_ONE:
        # Those with failures are dealt first, so that every fold trains on some.
        ordered = list(dict.fromkeys([*failing, *conditions]))
        groups = [ordered[start::FOLDS] for start in range(FOLDS)]
    scored = {id for each in fleet.tests_by_condition.values() for id in each["devices"]}
    steps = {c: step_for([fleet.records[id] for id in ids]) for c, ids in conditions.items()}
    folds = []
    for group in map(set, groups):
        held_out = {id for condition in group for id in conditions[condition]}
        train = tuple(id for id in fleet.ends if id not in held_out)
        tested = tuple(id for id in fleet.ends if id in held_out and id in scored)
        # Fine enough for short lives, and thinned on long ones: either may have been held out.
        step = every or min(step for condition, step in steps.items() if condition not in group)
        folds.append(Fold(train, tested, step, extrapolates=True, thinned=not every))
    return folds


def _check_conditions(conditions: Sequence[str], failing: Sequence[str]) -> None:
    if not conditions:
        raise NotApplicableError(
            "It has no conditions, and loco needs at least two. In a file of your own, name each "
            "column of stress levels with --condition."
        )
    if len(conditions) == 1:
        raise NotApplicableError(
            f"All its devices have one condition ({conditions[0]}), and loco needs at least two. "
            "Leave out --protocol."
        )
    if len(failing) < 2:
        where = f"Devices failed only under {failing[0]}" if failing else "No device failed"
        raise NotApplicableError(
            f"{where}, and loco needs failures under at least two conditions: one to learn from "
            "and one to test. Check the threshold, or leave out --protocol."
        )


def _official_fold(fleet: FleetSummary) -> Fold:
    train = tuple(id for id in fleet.ends if id not in fleet.questions)
    step = step_for([fleet.records[id] for id in train])
    return Fold(train, tuple(fleet.questions), step, questions=fleet.questions)


def _held_out_groups(fleet: FleetSummary, protocol: str, test: Sequence[str]) -> list[set[str]]:
    ids = list(fleet.ends)
    if protocol == "lodo":
        return [{id} for id in ids]
    if protocol == "kfold":
        return [set(ids[start::FOLDS]) for start in range(FOLDS)]
    for id in test:
        if id not in fleet.ends:
            raise InputError.unknown("device", id, ids)
    return [set(test if protocol == "holdout" else ids)]


def _check_training(fleet: FleetSummary, train: Sequence[str], tested: Sequence[str]) -> None:
    if not train:
        raise InputError("--test names every device, so none is left to train on. Name fewer.")
    if any(fleet.ends[id] is not None for id in train):
        return
    failed = ", ".join(f'"{id}"' for id in tested if fleet.ends[id] is not None)
    cause = f"None of its {len(fleet.ends)} devices failed"
    if failed:
        cause = f"With {failed} held out, no other device has failed"
    raise InputError(
        f"{cause}, so there is no failure to learn from. One device must fail in training and "
        "another in testing. Check the threshold, or say which devices failed."
    )
