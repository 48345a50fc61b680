"""`forest`: a quantile regression forest on trailing levels and slopes, signals and conditions.

Trees are grown by scikit-learn, each on a sample of the training devices. A prediction pools the
remaining lives of the training records that share a leaf with the present one. Trees cannot
extrapolate, so they take turns to learn RUL in three time scales: a typical life, the device's
age, and the time that its trailing slope needs to reach the threshold. The last two carry over to a
device faster or slower than any in training. Censored devices enter with the life that their wear
suggests.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

import rulbench
from rulbench_plugins.numerics.regimes import Regimes
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.conditions import design
from rulbench_plugins.references.shared.curves import EDGES, Curve, Indices, profile
from rulbench_plugins.references.shared.distributions import FLOOR, LEVELS
from rulbench_plugins.references.shared.training import CurvePredictor, Training, sampled
from rulbench_plugins.references.shared.trees import QuantileTrees

_MOST_ROWS, _ROWS_PER_DEVICE = 3000, 80
_FEWEST_RECORDS = 60  # of a typical device; with fewer, a leaf would span too much of a life
_MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
_WINDOWS = (8, 7, 6, 4, 0)  # first blocks: the last 5, 11, 20, 48 and 100 % of the history
_EARLY_AGES = np.array([0.01, 0.04, 0.12, 0.3])  # typical lives
_SIGNAL_WINDOW = 0.15  # of the records so far
_SLOWEST = 0.15  # wear per typical life that is added to a slope, so that a flat one arrives too
_LEAST = 0.03  # of wear or age; it steadies a ratio of two small numbers


def _trailing_lines() -> tuple[Floats, Floats]:
    """Matrices that turn a profile into the present level, and the rise, of each trailing line."""
    lines = np.zeros((len(_WINDOWS), 2, len(_MIDDLES)))
    for line, first in zip(lines, _WINDOWS, strict=True):
        root = np.sqrt(np.diff(EDGES)[first:])
        line[:, first:] = np.linalg.pinv(np.array([root, root * (_MIDDLES[first:] - 1)]).T) * root
    return lines[:, 0].T, lines[:, 1].T


_LEVELS, _RISES = _trailing_lines()


def _early_wear(curve: Curve, asked: Indices) -> Floats:
    """The mean wear up to the first of `_EARLY_AGES`, and its change from each to the next."""
    reached = np.maximum(np.searchsorted(curve.age, _EARLY_AGES + 1e-10), 1)
    records = np.minimum(reached, asked[:, None] + 1)
    return np.diff(curve.wear.cumsum()[records - 1] / records, prepend=0)


def _dense(curves: list[Curve]) -> list[Curve]:
    parts = int(_FEWEST_RECORDS / np.median([len(curve.age) for curve in curves]))
    if parts < 2:
        return curves
    shares = np.arange(1, parts)[:, None] / parts
    return [c.filled((c.age[:-1] + shares * np.diff(c.age)).ravel()) for c in curves]


class Forest(CurvePredictor):
    """A quantile forest on trailing levels and slopes, all signals, and conditions."""

    name = "forest"
    citation = "Meinshausen, Journal of Machine Learning Research 7, 2006"
    trees: Annotated[int, Ge(3), Le(5000)] = 60  # how many to grow
    leaf: Annotated[int, Ge(1)] = 4  # the fewest training records in a leaf
    relative: bool = False  # use only the two time scales that are the device's own
    early: bool = False  # also remember how health moved at the start of life

    def fit(self, fleet: rulbench.Fleet) -> None:
        fleet = sampled(fleet, self.rng)
        self.regimes = Regimes.find(fleet)
        self.learn(Training(self.regimes.fleet(fleet) if self.regimes else fleet))

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        return super().predict(self.regimes.standardised(history) if self.regimes else history)

    def learn(self, training: Training) -> None:
        super().learn(training)
        curves = _dense(training.completed)
        self.terms = training.terms
        self.signals = [
            name
            for name in sorted(curves[0].signals)
            if np.ptp(np.concatenate([curve.signals[name] for curve in curves]))
        ]
        records = sum(len(curve.age) for curve in curves)
        stride = int(np.ceil(records / min(_MOST_ROWS, _ROWS_PER_DEVICE * len(curves))))
        rows, targets = [], []
        for curve in curves:
            assert curve.life is not None
            alive = max(int(np.searchsorted(curve.age, curve.life)), 1)
            asked = np.unique(np.r_[0, self.rng.integers(stride) : alive : stride])
            features, time_scales = self._describe(curve, asked)
            left = np.maximum(curve.life - curve.age[asked, None], 0)
            rows.append(features)
            targets.append(np.log(left + FLOOR) - time_scales)
        owners = np.repeat(np.arange(len(curves)), [len(part) for part in rows])
        self.turns = np.resize([1, 2, 2] if self.relative else [0, 1, 2], self.trees)
        by_tree = np.vstack(targets).T[self.turns]
        self.forest = QuantileTrees(np.vstack(rows), by_tree, owners, self.leaf, self.rng)

    def remaining(self, curve: Curve, asked: Indices) -> Floats:
        features, time_scales = self._describe(curve, asked)
        logs = self.forest.neighbours(features) + time_scales[:, self.turns, None]
        pooled = np.sort(logs.reshape(len(asked), -1), axis=1)
        return np.maximum(np.exp(pooled[:, (LEVELS * pooled.shape[1]).astype(int)]) - FLOOR, 0)

    def _describe(self, curve: Curve, asked: Indices) -> tuple[Floats, Floats]:
        """The features, and the logarithms of the time scales."""
        wear, log_age = profile(curve, asked)[:, None], curve.log_age(asked)[:, None]
        levels, rises = (wear @ _LEVELS)[:, 0], (wear @ _RISES)[:, 0]
        start, age = wear[:, 0, :1], np.exp(log_age)
        # How many more of its present ages a device would last, at each trailing slope.
        reach = np.log(np.maximum(1 - levels, 0.01) / np.maximum(rises, 0.01))
        columns = [log_age, levels, start, levels[:, 1:3] - start, rises[:, 1:], reach[:, 1:]]
        columns += [rises[:, 1:] / age, reach[:, 1:] + log_age, -np.diff(rises[:, 1:])]
        # After a recovery, the worst reading so far says more than the latest.
        worst = np.maximum.accumulate(curve.wear)[asked, None]
        columns += [curve.wear[asked, None], worst, worst - levels[:, 2:3]]
        if self.early:
            columns.append(_early_wear(curve, asked))
        if self.terms:
            columns.append(np.repeat(design(self.terms, [curve.conditions]), len(asked), axis=0))
        if self.signals:
            columns.append(self._signal_features(curve, asked))
        slope = (np.maximum(rises[:, 2:3], 0) + _SLOWEST * age + _LEAST) / (age + _LEAST)
        arrival = (np.maximum(1 - levels[:, 1:2], 0) + _LEAST) / slope
        time_scales = [np.zeros_like(age), log_age, np.log(arrival + FLOOR)]
        return np.hstack(columns), np.hstack(time_scales)

    def _signal_features(self, curve: Curve, asked: Indices) -> Floats:
        """Each signal's trailing mean, and how far that has moved since the start."""
        values = np.array([curve.signals[name] for name in self.signals]).T
        sums = np.zeros((len(values) + 1, len(self.signals)))
        sums[1:] = (values - values[0]).cumsum(axis=0)
        seen = asked + 1
        window = np.ceil(seen * _SIGNAL_WINDOW).astype(int)
        recent = (sums[seen] - sums[seen - window]) / window[:, None]
        return np.hstack([values[0] + recent, recent - sums[window] / window[:, None]])
