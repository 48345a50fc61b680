"""Percentiles of many predictive distributions at once: a row of 99 for each record asked."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

import rulbench
from rulbench_plugins.numerics.scaling import Floats

LEVELS = rulbench.Prediction.LEVELS
NORMAL = rulbench.Prediction.normal(0, 1).quantiles
# Typical lives added to a RUL before its logarithm is taken, so the last records do not dominate.
FLOOR = 0.05


def from_cdf(values: Floats, cdf: Floats) -> Floats:
    """Invert each row's distribution function. What it never reaches goes to the last value."""
    return np.array([np.interp(LEVELS, row, values) for row in cdf])


def student_percentiles(freedom: Floats) -> Floats:
    """Of Student's t, with each row's degrees of freedom."""
    upper = scipy.special.stdtrit(freedom[:, None], LEVELS[50:])
    return np.hstack([-upper[:, ::-1], np.zeros((len(freedom), 1)), upper])


def normalised(log_weights: Floats) -> Floats:
    """Weights that sum to 1 along the last axis."""
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def widened(percentiles: Floats, deviation: float) -> Floats:
    """About what they become when an independent normal error of this size is added."""
    if not deviation:
        return percentiles
    apart = np.hypot(percentiles - percentiles[49], deviation * NORMAL)
    return np.asarray(percentiles[49] + np.sign(NORMAL) * apart)


def mixture(members: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """The percentiles of a draw from one of the members, chosen by weight."""
    values = np.concatenate(members)
    order = values.argsort(kind="stable")
    mass = np.array(weights)[order // len(LEVELS)]
    # With one member, this gives its own percentiles back.
    levels = (mass.cumsum() - mass / 2 + 0.5) / (len(LEVELS) + 1)
    return np.interp(LEVELS, levels, values[order])
