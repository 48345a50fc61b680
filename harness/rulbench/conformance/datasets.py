"""Checks of data sets. Each docstring is the advice shown when its check fails."""

from collections.abc import Callable
from typing import Any

from rulbench.conformance.fixtures import require
from rulbench.evaluation.fleet_summary import FleetSummary
from rulbench.evaluation.protocols import choose_protocol, folds_of
from rulbench.model.components import Dataset
from rulbench.model.fleet import Fleet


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


CHECKS: list[Callable[[Any], None]] = [valid_output, same_fleet_twice, card]
