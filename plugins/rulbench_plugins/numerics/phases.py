"""Phases of degradation: bands of wear (see `scaling`) that a device passes through in order.

The bands come from k-means (Xie 2013) or from uniform quantisation (Alghassi et al. 2016).
Phases are counted from 0 here.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rulbench_plugins.numerics.scaling import Floats

Integers = NDArray[np.int64]

MAX_PHASES = 12  # on a smooth curve the Calinski-Harabasz index grows without end
_SLACK = 1e-9  # keeps a reading that sits on an edge above it, whatever the unit of health
_CELLS_PER_WEAR = 200  # k-means keeps readings closer than this together


@dataclass(frozen=True, eq=False)
class Phases:
    levels: Floats  # each phase's typical wear, ascending
    edges: Floats  # the wear at which each phase but the first begins

    @classmethod
    def kmeans(
        cls, wear: Floats, count: int | None = None, most: int = MAX_PHASES, guarded: bool = True
    ) -> Phases:
        """`count` levels, or the number up to `most` with the highest Calinski-Harabasz index.

        `wear` holds the devices' readings end to end, each in time order. There are fewer levels
        than `count` if the readings do not take that many different values. If `guarded`, the index
        may not split what is one noisy step.
        """
        wear = np.clip(wear, -0.5, 1.5)  # or one wild reading would hold all the variance
        options = _best_levels(wear, count or most)
        if count:
            options = options[-1:]
        elif guarded:
            options = _distinct(wear, options)
        levels = max(options, key=lambda levels: calinski_harabasz(wear, levels))
        return cls(levels, _midpoints(levels))

    @classmethod
    def uniform(cls, count: int) -> Phases:
        """`count` equal bands between new and failed. A band's level is its lower edge."""
        levels = np.arange(count) / count
        return cls(levels, levels[1:])

    @classmethod
    def nearest(cls, count: int, new: float) -> Phases:
        """`count` even levels from `new` towards failure. A reading goes to the nearest one."""
        levels = np.linspace(new, 1, count, endpoint=False)
        return cls(levels, _midpoints(levels))

    def __len__(self) -> int:
        return len(self.levels)

    def of(self, wear: Floats) -> Integers:
        """The band that each reading lies in, whatever came before."""
        return np.searchsorted(self.edges - _SLACK, wear).astype(np.int64)

    def starts(self, time: Floats, wear: Floats, confirm: int = 1) -> Floats:
        """When each phase so far began: the first at time 0, a skipped one with the next."""
        first = np.searchsorted(running_maximum(wear, confirm), self.edges - _SLACK, side="right")
        return np.concatenate([[min(time[0], 0)], time[first[first < len(time)]]])


class Durations(NamedTuple):
    """How long devices stayed in one phase."""

    complete: Floats  # 0 where it was skipped
    censored: Floats  # the record stopped during the phase


def durations(count: int, timelines: Iterable[tuple[Floats, float, bool]]) -> list[Durations]:
    """For each of `count` phases, from each device's (phase starts, last seen, has it failed)."""
    complete: list[list[float]] = [[] for _ in range(count)]
    censored: list[list[float]] = [[] for _ in range(count)]
    for starts, last_seen, failed in timelines:
        stays = np.diff(starts, append=last_seen).tolist()
        if failed:
            stays += [0.0] * (count - len(stays))
        else:
            censored[len(starts) - 1].append(stays.pop())
        for phase, stay in enumerate(stays):
            complete[phase].append(stay)
    return [Durations(np.array(a), np.array(b)) for a, b in zip(complete, censored, strict=True)]


def running_maximum(wear: Floats, confirm: int = 1) -> Floats:
    """The most wear so far that `confirm` readings in a row have shown; −∞ until there are any."""
    held = np.array(wear, float)
    for lag in range(1, confirm):
        np.minimum(held[lag:], wear[:-lag], out=held[lag:])
    held[: confirm - 1] = -np.inf
    return np.maximum.accumulate(held)


def calinski_harabasz(wear: Floats, levels: Floats) -> float:
    """Variance between the levels over variance within; infinite if no variance is left."""
    if len(levels) == 1:
        return 0.0
    total = float(np.sum((wear - wear.mean()) ** 2))
    within = len(wear) * _scatter(wear, levels) ** 2
    if within <= 1e-12 * total:
        return np.inf
    return (total - within) / (len(levels) - 1) / (within / (len(wear) - len(levels)))


def _distinct(wear: Floats, options: list[Floats]) -> list[Floats]:
    """The sets of levels that do not split what is one step."""
    # Halving a level's noise gives levels 1.6 deviations apart.
    apart = 2 * _noise(wear)
    distinct = [levels for levels in options if _gap(levels) > apart]
    # Cutting up a slope gives levels 3.5 scatters apart; 8 are real steps. Two levels are not
    # enough to tell, as one may be an outlier's.
    steps = [each for each in distinct if len(each) > 2 and _gap(each) > 8 * _scatter(wear, each)]
    return steps or distinct


def _gap(levels: Floats) -> float:
    return float(np.diff(levels).min(initial=np.inf))


def _scatter(wear: Floats, levels: Floats) -> float:
    """The root mean square distance of a reading from its level."""
    return float(np.sqrt(np.mean((wear - levels[np.searchsorted(_midpoints(levels), wear)]) ** 2)))


def _noise(wear: Floats) -> float:
    """A reading's standard deviation, by a median, as short records have many joins and steps."""
    bends = np.abs(np.diff(wear, 2))
    return float(np.median(bends)) / 0.6745 / 6**0.5 if bends.size else 0.0


def _midpoints(levels: Floats) -> Floats:
    return (levels[1:] + levels[:-1]) / 2


def _best_levels(wear: Floats, most: int) -> list[Floats]:
    """The k-means levels for k = 1, 2, … `most`.

    In one dimension a cluster is a run of the sorted readings, so dynamic programming finds the
    best split, with no random start.
    """
    cells = np.round(np.round(wear * _CELLS_PER_WEAR, 6))
    cell = np.unique(cells, return_inverse=True)[1]
    counts = np.append(0, np.cumsum(np.bincount(cell)))
    sums = np.append(0, np.cumsum(np.bincount(cell, wear)))
    # The least variance within clusters is the greatest sum over them of (Σ wear)² / size.
    sizes = counts - counts[:, None]
    gain = np.where(sizes > 0, (sums - sums[:, None]) ** 2 / np.maximum(sizes, 1), -np.inf)
    last = len(counts) - 1
    best = np.append(0, np.full(last, -np.inf))
    starts: list[Integers] = []
    options = []
    for _ in range(min(most, last)):
        totals = best[:, None] + gain
        best = totals.max(axis=0)
        starts.append(totals.argmax(axis=0))
        cuts = [last]
        for start in reversed(starts):
            cuts.insert(0, start[cuts[0]])
        options.append(np.diff(sums[cuts]) / np.diff(counts[cuts]))
    return options
