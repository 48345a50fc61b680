"""Who trains, who is held out, and when the questions are asked."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from rulbench.errors import InputError
from rulbench.evaluation.fleet_summary import Summary

PROTOCOLS = ("lodo", "kfold", "holdout", "in-sample")
MOST_DEVICES_FOR_LODO = 30
FOLDS = 10
QUESTIONS_PER_LIFE = 100


@dataclass(frozen=True)
class Fold:
    train: tuple[str, ...]
    test: tuple[str, ...]
    step: int  # predictions are asked at records 0, step, 2·step, …


def check_protocol(protocol: str | None, test: Sequence[str]) -> None:
    if protocol is not None and protocol not in PROTOCOLS:
        raise InputError.unknown("protocol", protocol, PROTOCOLS)
    if protocol == "holdout" and not test:
        raise InputError("The holdout protocol needs the devices to test: --test ID,ID.")
    if test and protocol not in (None, "holdout"):
        raise InputError(f"--test goes with the holdout protocol, not with {protocol}.")


def choose_protocol(fleet: Summary, protocol: str | None, test: Sequence[str]) -> str:
    if protocol or test:
        return protocol or "holdout"
    return "lodo" if len(fleet.ends) <= MOST_DEVICES_FOR_LODO else "kfold"


def folds_of(fleet: Summary, protocol: str, test: Sequence[str], every: int | None) -> list[Fold]:
    ids = list(fleet.ends)
    if all(end is None for end in fleet.ends.values()):
        raise InputError(
            f"None of its {len(ids)} devices failed, so there is no failure to learn from. "
            "Check the threshold, or say which devices failed."
        )
    if len(ids) < 2 and protocol != "in-sample":
        raise InputError("It has one device. Holding a device out takes at least two.")
    withdrawn, folds = fleet.withdrawn, []
    for group in _held_out_groups(fleet, protocol, test):
        train = ids if protocol == "in-sample" else [id for id in ids if id not in group]
        if tested := tuple(id for id in ids if id in group and id not in withdrawn):
            _check_teachers(fleet, train, tested)
            step = every or step_for([fleet.records[id] for id in train])
            folds.append(Fold(tuple(train), tested, step))
    if not folds:
        raise InputError("The devices to test were withdrawn early, so they cannot be scored.")
    return folds


def step_for(training_records: Sequence[int]) -> int:
    """From the training devices alone, so that the schedule tells nothing of a held-out one."""
    return max(1, int(statistics.median(training_records) // QUESTIONS_PER_LIFE))


def _held_out_groups(fleet: Summary, protocol: str, test: Sequence[str]) -> list[set[str]]:
    ids = list(fleet.ends)
    if protocol == "lodo":
        return [{id} for id in ids]
    if protocol == "kfold":
        return [set(ids[start::FOLDS]) for start in range(FOLDS)]
    for id in test:
        if id not in fleet.ends:
            raise InputError.unknown("device", id, ids)
    return [set(test if protocol == "holdout" else ids)]


def _check_teachers(fleet: Summary, train: Sequence[str], tested: Sequence[str]) -> None:
    if not train:
        raise InputError("--test names every device, so none is left to train on.")
    if all(fleet.ends[id] is None for id in train):
        failed = ", ".join(f'"{id}"' for id in tested if fleet.ends[id] is not None)
        raise InputError(
            f"With {failed} held out, no other device has failed, so there is no failure to learn "
            "from. One device must fail in training and another in testing."
        )
