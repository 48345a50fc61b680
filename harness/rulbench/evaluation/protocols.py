"""Which devices train, which are held out, and at which records predictions are asked for."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from rulbench.errors import InputError
from rulbench.evaluation.fleet_summary import FleetSummary

PROTOCOLS = ("lodo", "kfold", "holdout", "in-sample")
MOST_DEVICES_FOR_LODO = 30
FOLDS = 10
PREDICTIONS_PER_LIFE = 100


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
        raise InputError(
            f"--test needs the holdout protocol, not {protocol}. Remove one of the flags."
        )


def choose_protocol(fleet: FleetSummary, protocol: str | None, test: Sequence[str]) -> str:
    if protocol or test:
        return protocol or "holdout"
    return "lodo" if len(fleet.ends) <= MOST_DEVICES_FOR_LODO else "kfold"


def folds_of(
    fleet: FleetSummary, protocol: str, test: Sequence[str], every: int | None
) -> list[Fold]:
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
