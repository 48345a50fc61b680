"""A device's record in fleet units, and fixed-size summaries of its past."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rulbench_plugins.numerics.scaling import Floats

Indices = NDArray[np.int64]

# Block edges as shares of the time seen so far, so a summary does not depend on a device's pace.
# Blocks narrow towards the present, which says most about the future.
EDGES = np.array([0, 0.06, 0.2, 0.36, 0.52, 0.67, 0.8, 0.89, 0.95, 0.985, 1])
# Added to an age before taking its logarithm: the very first records say nothing of pace.
AGE_OFFSET = 0.05


@dataclass(frozen=True)
class Curve:
    age: Floats
    wear: Floats
    life: float | None = None  # the age at failure, if it is known
    signals: Mapping[str, Floats] = field(default_factory=dict)
    conditions: Mapping[str, float | str] = field(default_factory=dict)

    def log_age(self, asked: Indices) -> Floats:
        return np.log(np.maximum(self.age[asked], 0) + AGE_OFFSET)

    def filled(self, ages: Floats) -> Curve:
        """The curve with records at these ages too, on straight lines between its own."""
        age = np.union1d(self.age, ages)
        signals = {name: np.interp(age, self.age, each) for name, each in self.signals.items()}
        return Curve(age, np.interp(age, self.age, self.wear), self.life, signals, self.conditions)

    def edges(self, asked: Indices, shares: Floats = EDGES) -> Floats:
        now = self.age[asked, None]
        return now - (1 - shares) * (now - self.age[0])


def block_ends(curve: Curve, asked: Indices, shares: Floats = EDGES) -> Indices:
    """Block i holds the records from `ends[i]` up to `ends[i + 1]`, which may be none."""
    # The slack keeps a record that sits on an edge in one block, whatever the time unit.
    ends = np.searchsorted(curve.age, curve.edges(asked, shares) + 1e-10)
    ends = np.minimum(ends, asked[:, None])
    ends[:, 0], ends[:, -1] = 0, asked + 1
    return ends


def block_means(values: Floats, ends: Indices) -> Floats:
    """Along the last axis of `values`. An empty block's mean is 0."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    values.cumsum(axis=-1, out=sums[..., 1:])
    first, last = ends[:, :-1], ends[:, 1:]
    return np.asarray((sums[..., last] - sums[..., first]) / np.maximum(last - first, 1))


def profile(curve: Curve, asked: Indices) -> Floats:
    """The mean wear in each block, with straight lines between records, so that none is empty."""
    age, wear = curve.age, curve.wear
    if len(age) == 1:
        return np.full((len(asked), len(EDGES) - 1), wear[0])
    gaps, rises = age[1:] - age[:-1], wear[1:] - wear[:-1]
    area = np.concatenate([[0], (gaps * (wear[:-1] + rises / 2)).cumsum()])
    edges = curve.edges(asked)
    before = np.maximum(np.searchsorted(age, edges) - 1, 0)
    past = edges - age[before]
    areas = area[before] + past * (wear[before] + rises[before] / gaps[before] * past / 2)
    widths = edges[:, 1:] - edges[:, :-1]
    means = (areas[:, 1:] - areas[:, :-1]) / np.maximum(widths, 1e-300)
    return np.where(widths > 0, means, wear[0])


def spaced(count: int, most: int) -> Indices:
    """At most so many of the numbers 0 to count − 1, evenly spread, with the first and last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
