"""Checks of data sets. Each docstring is the advice shown when its check fails."""

from collections.abc import Callable
from typing import Any

from rulbench.conformance.fixtures import require
from rulbench.evaluation import official
from rulbench.evaluation.fleet_summary import FleetSummary
from rulbench.evaluation.protocols import choose_protocol, folds_of
from rulbench.model.components import Dataset
from rulbench.model.device import Device
from rulbench.model.fleet import Fleet
from rulbench.model.split import Quoted, Split


def valid_output(dataset: Dataset) -> None:
    """load must return a rulbench.Fleet in which at least two devices fail."""
    fleet = dataset.load()
    require(isinstance(fleet, Fleet), f"load returned {type(fleet).__name__}")
    summary = FleetSummary.of(fleet)
    folds_of(summary, choose_protocol(summary, None, ()), (), None)


def same_fleet_twice(dataset: Dataset) -> None:
    """Seed any random generator from a parameter: numpy.random.default_rng(self.seed)."""
    first, second = ((FleetSummary.of(dataset.load()), dataset.fingerprint()) for _ in range(2))
    require(first == second, "two loads gave different fleets or fingerprints")


def card(dataset: Dataset) -> None:
    """Give it a docstring, and set `origin` to "measured", "reconstructed" or "simulated"."""
    known = dataset.origin in ("measured", "reconstructed", "simulated")
    require(known, f"origin is {dataset.origin!r}")
    require(type(dataset).__doc__, "it has no description")


def official_split(dataset: Dataset) -> None:
    """official_split must return None, or each time the same rulbench.Split of separate devices."""
    split = dataset.official_split()
    quoted = list(dataset.quoted_scores)
    require(all(isinstance(each, Quoted) for each in quoted), "quoted_scores holds no Quoted")
    if split is None:
        require(not quoted, "it has quoted_scores, but no split")
        return
    require(isinstance(split, Split), f"it returned {type(split).__name__}")
    require(split.cap or not any(q.capped for q in quoted), "quoted_scores need a cap")
    again = dataset.official_split()
    is_same = again is not None and official.summary_of(split) == official.summary_of(again)
    require(is_same, "two calls gave different splits")
    for device in split.test:
        for other in split.train.devices:
            is_copy = _starts_alike(device, other)
            require(not is_copy, f'test device "{device.id}" is training device "{other.id}"')


def _starts_alike(tested: Device, trained: Device) -> bool:
    """With the same life, and the same readings as far as both go."""
    if tested.end_of_life != trained.end_of_life:
        return False
    shared = min(len(tested.time), len(trained.time))
    columns = (
        [d.time, d.health, *(d.signals[n] for n in tested.signals)] for d in (tested, trained)
    )
    return all((a[:shared] == b[:shared]).all() for a, b in zip(*columns, strict=True))


CHECKS: list[Callable[[Any], None]] = [valid_output, same_fleet_twice, card, official_split]
