"""`similarity`: find where each training device looked like this one, and see how long it had left.

A history is summarised by its wear at fixed shares of its own age, so two devices that follow one
curve at different paces match exactly. Each training device offers its best match. The logarithms
of their remaining lives are then regressed on how the matches differ, in pace above all, with
closer matches counting for more. The prediction is that regression's Student law.
"""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.curves import Curve, Indices, profile
from rulbench_plugins.references.shared.distributions import FLOOR, normalised, student_percentiles
from rulbench_plugins.references.shared.training import CurvePredictor, Training

_POSITIONS = 100  # along each training curve
_RECENCY = np.array([0.01, 0.01, 0.01, 0.01, 0.01, 0.03, 0.07, 0.15, 0.3, 0.4])  # of each block
_TOLERANCE = 0.012  # of wear: an ordinary mismatch between noise-free curves
_BANDWIDTH = 6.0  # a match this many times as bad as a near one has a quarter of the weight
# Priors of the regression. Slopes' variances are in units of the residual variance.
_PACE = 0.75  # the slope on log age: 1 if a device keeps its pace, 0 if its past says nothing
_PACE_VARIANCE = 2.0
_WEAR_VARIANCE = 0.05


class Similarity(CurvePredictor):
    """Match the history to the training curves, allowing a change of pace."""

    name = "similarity"

    def learn(self, training: Training) -> None:
        super().learn(training)
        self.tolerance = np.hypot(_TOLERANCE, training.noise / 2)
        starts = np.var([curve.wear[0] for curve in training.curves])
        # Most of a difference at the start is taken for an offset, unless noise explains it.
        self.offset_share = 0.8 * max(1 - training.noise**2 / (starts + 1e-12), 0)
        lives = np.array([curve.life for curve in training.completed])
        self.pace_spread = np.log(lives).std() + 0.1 / len(lives)
        summaries, left = [], []
        for curve, life in zip(training.completed, lives, strict=True):
            ages = np.linspace(curve.age[0], min(life, curve.age[-1]), _POSITIONS, endpoint=False)
            filled = Curve(curve.age, curve.wear).filled(ages)
            summaries.append(self._summary(filled, np.searchsorted(filled.age, ages)))
            left.append(np.maximum(life - ages, 0))
        self.summaries, self.log_left = np.array(summaries), np.log(np.array(left) + FLOOR)
        self.norms = (self.summaries**2).sum(axis=2)

    def remaining(self, curve: Curve, asked: Indices) -> Floats:
        summary = self._summary(curve, asked)
        neighbours = np.arange(len(self.summaries))
        flat = self.summaries.reshape(-1, summary.shape[1])
        overlap = (flat @ summary[..., None]).reshape(len(summary), *self.norms.shape)
        best = (self.norms - 2 * overlap).argmin(axis=2)
        apart, log_left = (
            self.summaries[neighbours, best] - summary[:, None],
            self.log_left[neighbours, best],
        )
        distance = (apart**2).sum(axis=2)
        near = np.sort(distance, axis=1)[:, int(np.sqrt(len(neighbours) - 1)), None] + 1
        weights = normalised(-2 * np.log1p(distance / near / _BANDWIDTH))
        count = 1 / (weights**2).sum(axis=1)
        weights *= count[:, None]

        # Bayesian regression. The intercept is the log RUL of a neighbour that matches exactly.
        pace = apart[..., -1] * self.pace_spread
        target = log_left - _PACE * pace
        terms = np.concatenate([np.ones_like(apart[..., :1]), apart], axis=2)
        prior_precision = np.full(terms.shape[2], 1 / _WEAR_VARIANCE)
        prior_precision[[0, -1]] = 0, 1 / (_PACE_VARIANCE * self.pace_spread**2)
        weighted = (terms * weights[..., None]).swapaxes(1, 2)
        covariance = np.linalg.inv(weighted @ terms + np.diag(prior_precision))
        pull = weighted @ target[..., None]
        slopes = covariance @ pull
        scatter = (weights * target**2).sum(axis=1) - (slopes * pull).sum(axis=(1, 2))
        # A few neighbours that happen to agree do not show that all would.
        prior_scatter = (0.3 / len(neighbours)) ** 2
        variance = (np.maximum(scatter, 0) + prior_scatter) / np.maximum(count - 1, 0.5)
        spread = np.sqrt(variance * (1 + covariance[:, 0, 0]))
        logs = slopes[:, 0] + spread[:, None] * student_percentiles(count + 2)
        return np.maximum(np.exp(np.minimum(logs, 5)) - FLOOR, 0)

    def _summary(self, curve: Curve, asked: Indices) -> Floats:
        """The profile and the age, scaled so that a difference of 1 is an ordinary mismatch."""
        wear = profile(curve, asked)
        offset = self.offset_share * wear[:, :1]
        if self.scales.inspections.threshold is not None:  # wherever they start, all end there
            offset = offset * np.clip((1 - wear) / np.maximum(1 - wear[:, :1], 0.1), 0, 1)
        wear = (wear - offset) * np.sqrt(_RECENCY) / self.tolerance
        return np.column_stack([wear, curve.log_age(asked) / self.pace_spread])
