"""Intervals and ties: how much a skill owes to the fleets, or the devices, that happen to be here.

The statistic is the logarithm of a row's CRPS over the baseline's. Over several data sets the unit
of evidence is the fleet, and on one it is the device. Every row is resampled in the same way at
once, which pairs the comparison.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from rulbench_leaderboard.results import Floats

ALPHA = 0.05
RESAMPLES = 2000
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


@dataclass(frozen=True)
class Difference:
    """One row's CRPS over another's, less 1; with a 95 % interval as for `Skill`."""

    value: float
    low: float | None = None
    high: float | None = None

    @property
    def is_clear(self) -> bool:
        """Is it too large to be chance?"""
        if self.low is None or self.high is None or abs(self.value) < NEGLIGIBLE:
            return False
        return self.low > 0 or self.high < 0


class OverFleets:
    """The mean over fleets, with a bootstrap that draws whole fleets, as fev does."""

    def __init__(self, log_ratios: Floats) -> None:
        """`log_ratios` is rows × fleets."""
        self._ratios = log_ratios
        self.units = log_ratios.shape[1]
        self.centre: Floats = log_ratios.mean(axis=1)

    def errors(self, against: int | None = None) -> tuple[Floats, Floats]:
        """For each row's gap to the baseline or to a row: standard errors, and degrees of freedom.

        There is an error for each side, below and above. The bootstrap's plain percentiles are too
        narrow for few fleets: with four, they hold the truth 80 % of the time. So each draw is
        studentized, and a side's error grows, up to twice, where its tail is longer than Student's.
        """
        gaps = self._ratios - (0 if against is None else self._ratios[against])
        gaps = gaps - gaps.mean(axis=1, keepdims=True)
        freedom, weights = self.units - 1, _draws(self.units)
        means = gaps @ weights
        t = means / np.sqrt(np.maximum(gaps**2 @ weights - means**2, _TINY) / freedom)
        low, high = np.quantile(t, [ALPHA / 2, 1 - ALPHA / 2], axis=1)
        stretch = np.clip(np.array([high, -low]) / _students(freedom), 1, 2)
        error = np.sqrt((gaps**2).mean(axis=1) / freedom + _TINY)
        return error * stretch, np.full(len(gaps), float(freedom))


class OverDevices:
    """One data set, with a jackknife that leaves out one device at a time.

    A device's predictions share one life, so they are far from independent.
    """

    def __init__(self, losses: Floats, baseline: Floats) -> None:
        """Each device's CRPS, summed over its predictions: rows × devices, and devices."""
        total, base = losses.sum(axis=1), baseline.sum()
        self.units = len(baseline)
        self.centre = log_ratio(total, base)
        self._without = log_ratio(total[:, None] - losses, base - baseline)
        self._shares, self._baseline_shares = _shares(losses), _shares(baseline)

    def errors(self, against: int | None = None) -> tuple[Floats, Floats]:
        """As `OverFleets.errors`, but the same on both sides.

        A long life holds much of the error. With n − 1 degrees of freedom, two equal rows would be
        set apart up to twice as often as promised, so Kish's effective sample size scales them.
        """
        gaps = self._without - (0 if against is None else self._without[against])
        others = self._baseline_shares if against is None else self._shares[against]
        effective = 1 / (((self._shares + others) / 2) ** 2).sum(axis=1)
        error = np.sqrt((self.units - 1) * gaps.var(axis=1) + _TINY)
        return np.tile(error, (2, 1)), np.maximum((self.units - 1) * effective / self.units, 1)


Evidence = OverFleets | OverDevices


def skills(evidence: Evidence) -> list[Skill]:
    """Each row's skill, with its interval."""
    if evidence.units < 2:
        return [Skill(skill_of(centre)) for centre in evidence.centre]
    errors, freedom = evidence.errors()
    return [
        Skill(skill_of(centre), skill_of(centre + above), skill_of(centre - below))
        for centre, below, above in zip(evidence.centre, *errors * _students(freedom), strict=True)
    ]


def difference(evidence: Evidence) -> Difference:
    """Of the first of two rows from the second, paired."""
    gap = evidence.centre[0] - evidence.centre[1]
    logs = [gap]
    if evidence.units > 1:
        errors, freedom = evidence.errors(against=1)
        below, above = errors[:, 0] * _students(freedom[0])
        logs += [gap - below, gap + above]
    limited = np.clip(logs, -2 * LOG_RATIO_LIMIT, 2 * LOG_RATIO_LIMIT)
    return Difference(*(np.expm1(limited).round(12) + 0.0).tolist())


def behind_leader(evidence: Evidence) -> NDArray[np.bool_]:
    """For each row: is its gap to the best one too large to be chance?

    The gap is judged against the largest of k − 1 chance gaps, since any other row might have led.
    So a row as good as the best is set apart with a chance of at most α. And none is set apart
    unless Simes's test finds that the rows differ at all: if they are all equal, the chance that
    even one is set apart is at most α too.
    """
    centre = evidence.centre
    if evidence.units < 2:
        return np.zeros(len(centre), bool)
    leader = int(centre.argmin())
    gap = centre - centre[leader]
    (error, _), freedom = evidence.errors(against=leader)
    chance = chance_of_best(gap / error, freedom, rivals=len(centre) - 1)
    chance[gap < NEGLIGIBLE] = 1
    limits = ALPHA * np.arange(1, len(centre) + 1) / len(centre)
    return (np.sort(chance) <= limits).any() & (chance <= ALPHA)


def tied_with_leader(ranks: NDArray[np.int64], behind: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rows from the leader down to the last one that is not clearly `behind` it.

    To stop at the first row that is behind would set apart rows below it without evidence.
    """
    return ranks <= ranks[~behind].max()


def chance_of_best(t: Floats, freedom: Floats, rivals: int) -> Floats:
    """P(M / S > t) for t > 0, where M is the largest of `rivals` standard normals and S² is χ²/ν.

    This is the studentized maximum; with one rival, the tail of Student's t.
    """
    step = 0.02
    largest = np.arange(step / 2, 9, step)
    density = rivals * scipy.special.ndtr(largest) ** (rivals - 1) * np.exp(-(largest**2) / 2)
    limit = freedom[:, None] * (largest / np.maximum(t, 1e-6)[:, None]) ** 2
    return scipy.special.chdtr(freedom[:, None], limit) @ density * step / np.sqrt(2 * np.pi)


def log_ratio(loss: Floats, baseline: Floats | float) -> Floats:
    """The logarithm of a loss over the baseline's, with the ratio clipped to 0.01–100."""
    ratio = np.log(np.maximum(loss, _TINY)) - np.log(np.maximum(baseline, _TINY))
    return np.clip(ratio, -LOG_RATIO_LIMIT, LOG_RATIO_LIMIT)


def skill_of(log_ratio: float) -> float:
    skill = -np.expm1(np.clip(log_ratio, -LOG_RATIO_LIMIT, LOG_RATIO_LIMIT))
    return round(float(skill), 12) + 0.0


@functools.lru_cache(maxsize=8)
def _draws(fleets: int) -> Floats:
    """Each fleet's share of each draw. A draw of one fleet alone has no spread, and is left out."""
    counts = np.random.default_rng(0).multinomial(fleets, np.full(fleets, 1 / fleets), RESAMPLES)
    return counts[counts.max(axis=1) < fleets].T / fleets


def _students(freedom: Floats | int) -> Floats:
    return scipy.special.stdtrit(freedom, 1 - ALPHA / 2)


def _shares(losses: Floats) -> Floats:
    positive = losses + _TINY
    return positive / positive.sum(axis=-1, keepdims=True)
