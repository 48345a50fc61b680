"""Intervals and ties, from leaving out one device at a time.

The statistic is the logarithm of a row's CRPS over the baseline's, averaged over data sets. The
device is the unit of evidence: its predictions share one life, so they are far from independent.
Every row loses the same device at once, which pairs the comparison. Data sets are strata: their
variances add, and Welch and Satterthwaite's formula gives the degrees of freedom of Student's t.

Devices weigh unequally: a long life holds much of a data set's error. With n − 1 degrees of
freedom, two equal rows would be set apart up to twice as often as promised. So those are scaled by
Kish's effective sample size over n, which changes nothing where the weights are equal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from rulbench_leaderboard.results import Floats

ALPHA = 0.05
LOG_RATIO_LIMIT = float(np.log(100))
# Published scores are rounded, so a difference below this may be rounding alone.
NEGLIGIBLE = 1e-4
_TINY = 1e-100  # so that no loss against no loss is a ratio of 1


@dataclass(frozen=True)
class Skill:
    """A skill, and its 95 % interval unless there is only one device to go by."""

    value: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, eq=False)
class Stratum:
    """One data set's log CRPS ratios, and each device's share of the error."""

    whole: Floats  # rows
    without: Floats  # rows × devices: the ratio when that device is left out
    shares: Floats  # rows × devices
    baseline_shares: Floats  # devices

    @classmethod
    def of(cls, losses: Floats, baseline: Floats) -> Stratum:
        """From each device's CRPS summed over its predictions: rows × devices, and devices."""
        total, base = losses.sum(axis=1), baseline.sum()
        without = _log_ratio(total[:, None] - losses, base - baseline)
        return cls(_log_ratio(total, base), without, _shares(losses), _shares(baseline))


def skills(strata: Sequence[Stratum]) -> list[Skill]:
    """For each row: 1 − the geometric mean of its ratios, with an interval."""
    centre = np.mean([stratum.whole for stratum in strata], axis=0)
    if not _has_spread(strata):
        return [Skill(_skill(value)) for value in centre]
    error, freedom = _standard_error(
        [s.without for s in strata], [(s.shares + s.baseline_shares) / 2 for s in strata]
    )
    reach = error * scipy.special.stdtrit(freedom, 1 - ALPHA / 2)
    return [
        Skill(_skill(value), _skill(value + margin), _skill(value - margin))
        for value, margin in zip(centre, reach, strict=True)
    ]


def tied_with_leader(strata: Sequence[Stratum]) -> NDArray[np.bool_]:
    """For each row: can it not be told from the best one? True for the best one itself.

    Each row's gap is judged against the largest of k − 1 chance gaps, since any other row might
    have led. So a row as good as the best is set apart with a chance of at most α. And none is set
    apart unless Simes's test finds that the rows differ at all: if they are all equal, the chance
    that even one is set apart is at most α too.
    """
    centre = np.mean([stratum.whole for stratum in strata], axis=0)
    if not _has_spread(strata):
        return np.ones(len(centre), bool)
    leader = int(centre.argmin())
    gap = centre - centre[leader]
    error, freedom = _standard_error(
        [s.without - s.without[leader] for s in strata],
        [(s.shares + s.shares[leader]) / 2 for s in strata],
    )
    chance = chance_of_best(gap / error, freedom, rivals=len(centre) - 1)
    chance[gap < NEGLIGIBLE] = 1
    limits = ALPHA * np.arange(1, len(centre) + 1) / len(centre)
    rows_differ = (np.sort(chance) <= limits).any()
    return ~(rows_differ & (chance <= ALPHA))


def chance_of_best(t: Floats, freedom: Floats, rivals: int) -> Floats:
    """P(M / S > t) for t > 0, where M is the largest of `rivals` standard normals and S² is χ²/ν.

    This is the studentized maximum; with one rival, the tail of Student's t.
    """
    step = 0.02
    largest = np.arange(step / 2, 9, step)
    density = rivals * scipy.special.ndtr(largest) ** (rivals - 1) * np.exp(-(largest**2) / 2)
    limit = freedom[:, None] * (largest / np.maximum(t, 1e-6)[:, None]) ** 2
    return scipy.special.chdtr(freedom[:, None], limit) @ density * step / np.sqrt(2 * np.pi)


def _has_spread(strata: Sequence[Stratum]) -> bool:
    return all(stratum.without.shape[1] > 1 for stratum in strata)


def _standard_error(
    replicates: Sequence[Floats], weights: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """Of the mean over strata, for each row; and its degrees of freedom."""
    devices = np.array([[each.shape[1]] for each in replicates])
    effective = np.array([1 / (each**2).sum(axis=1) for each in weights])
    freedoms = np.maximum((devices - 1) * effective / devices, 1)
    variances = (devices - 1) * np.array([each.var(axis=1) for each in replicates]) + _TINY
    total = variances.sum(axis=0)
    return np.sqrt(total) / len(replicates), 1 / ((variances / total) ** 2 / freedoms).sum(axis=0)


def _shares(losses: Floats) -> Floats:
    positive = losses + _TINY
    return positive / positive.sum(axis=-1, keepdims=True)


def _log_ratio(loss: Floats, baseline: Floats | float) -> Floats:
    ratio = np.log(np.maximum(loss, _TINY)) - np.log(np.maximum(baseline, _TINY))
    return np.clip(ratio, -LOG_RATIO_LIMIT, LOG_RATIO_LIMIT)


def _skill(log_ratio: float) -> float:
    skill = -np.expm1(np.clip(log_ratio, -LOG_RATIO_LIMIT, LOG_RATIO_LIMIT))
    return round(float(skill), 12) + 0.0
