"""What the predictions are worth, when they decide the replacements."""

import math
from collections.abc import Sequence
from typing import Annotated
from weakref import WeakKeyDictionary

import numpy as np
from annotated_types import Gt, Le

import rulbench
from rulbench_plugins.numerics.scaling import Floats

_LEAST_TO_SAVE = 0.01  # of the cost with perfect foresight; a share of less would be noise
_ROUNDING = 1e-9

# `combine` needs what `score` has worked out already. By track, then by cost ratio.
_replayed: WeakKeyDictionary[rulbench.Track, dict[float, Floats]] = WeakKeyDictionary()


class Saving(rulbench.Metric):
    """The share of the avoidable cost that is saved by replacing devices as the predictions advise.

    0 is the best replacement age for the training devices' lives, and 1 is perfect foresight. Each
    prediction plans the cheapest time to replace, and the plan stands until the next prediction.
    A device that still works at the end of the test is replaced there, under every policy.
    """

    name = "saving"
    better = "higher"
    pooled = True
    citation = "Barlow and Proschan, Mathematical Theory of Reliability, Wiley, 1965."
    cost_ratio: Annotated[float, Gt(1), Le(1e9)] = 10.0  # what a failure costs, in replacements

    def score(self, track: rulbench.Track) -> float | None:
        # An official split asks too seldom for a life to be replayed.
        return None if track.protocol == "official" else self.combine([], [track])

    def combine(self, scores: Sequence[float], tracks: Sequence[rulbench.Track]) -> float:
        costs, times = np.sum([self._replay(track) for track in tracks], axis=0).T
        if not times.all():
            return -math.inf  # every device was replaced when new
        advised, by_age, perfect = costs / times
        if by_age - perfect < _LEAST_TO_SAVE * perfect:
            return math.nan
        return float((by_age - advised) / (by_age - perfect))

    def _replay(self, track: rulbench.Track) -> Floats:
        known = _replayed.setdefault(track, {})
        if self.cost_ratio not in known:
            known[self.cost_ratio] = replay(track, self.cost_ratio)
        return known[self.cost_ratio]


def replay(track: rulbench.Track, cost_ratio: float) -> Floats:
    """A device's cost and time in service: as predicted, at the best age, and with foresight."""
    end = float(track.time[0] + track.true_rul[0])  # of its life, or of the test
    slack = _ROUNDING * max(end, track.true_rul[0])
    fails = track.end_of_life is not None and track.end_of_life <= end + slack
    # The first baseline is the law of the training lives.
    wait, rate = rulbench.best_replacement(track.baseline[0], track.time[0], cost_ratio)
    best_age = float(track.time[0] + wait)
    # A plan for the very moment of a record is carried out before that record is seen.
    superseded = np.append(track.time[1:], end) + slack
    plans = _plans(track, superseded, cost_ratio, float(rate), best_age)
    advised = plans[plans <= superseded].min(initial=math.inf)
    return np.array(
        [
            (cost_ratio if fails and age > end + slack else 1, min(max(age, 0), end))
            for age in (advised, best_age, end)
        ]
    )


def _plans(
    track: rulbench.Track, superseded: Floats, cost_ratio: float, rate: float, best_age: float
) -> Floats:
    """The age at which each prediction would replace, with time priced at the best age's `rate`."""
    # A prediction that is the baseline's knows only the lives, so its plan is known already.
    is_baseline = (track.quantiles == track.baseline).all(axis=1)
    plans = np.where(is_baseline, np.maximum(best_age, track.time), math.inf)
    # For speed, skip those that gain more by waiting for their first or tenth percentile than any
    # plan could gain before it is superseded.
    levels = rulbench.Prediction.LEVELS[[0, 9]]
    gains = rate * (0.99 - levels) * track.quantiles[:, [0, 9]] - 1.2 * (cost_ratio - 1) * levels
    rows = np.flatnonzero(~is_baseline & (gains.max(axis=1) <= rate * (superseded - track.time)))
    if rows.size:
        ages = track.time[rows]
        waits, _ = rulbench.best_replacement(track.quantiles[rows], ages, cost_ratio, rate)
        plans[rows] = ages + waits
    return plans
