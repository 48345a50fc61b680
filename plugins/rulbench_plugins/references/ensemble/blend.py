"""Weights and a spread for each stage of life, from the members' errors in the inner folds.

`answers` are percentiles of RUL in typical lives: questions × members × 99. The first member is the
baseline, which reads no sensor.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.ensemble.inner_folds import Validation
from rulbench_plugins.references.shared.distributions import FLOOR, LEVELS, normalised

_STAGES = np.linspace(0, 1, 21)  # shares of life spent
_BANDWIDTH = 0.25  # how far along the stages an error counts
# Whether the sensor helps at all shows much sooner than which method reads it best.
_BASELINE_SHARPNESS = 4.0
_ODDS_ON_THE_SENSOR = 3.0  # when the baseline and the others score alike
_STRETCHES = np.linspace(-0.7, 0.9, 17)  # logarithms of the factors tried on the spread
_STRETCH_PENALTY = 2.0
_OPTIMISM = 0.4  # the spread's logarithm grows by this, divided by the number of failures


class Blend:
    def __init__(self, validations: Sequence[Validation], members: int, failures: int) -> None:
        self.log_weights = np.zeros((len(_STAGES), members))
        self.stretches = np.zeros(len(_STAGES))
        if validations:
            whole = Validation(*map(np.concatenate, zip(*validations, strict=True)))
            self.log_weights = _log_weights_by_stage(whole, len(validations))
            logs = _mixed(whole.answers, self.weights(whole.answers, whole.age))
            self.stretches = _stretches_by_stage(whole, len(validations), logs)
        # Weights chosen on a few devices look better on those devices than they will on the next.
        self.stretches += _OPTIMISM / failures

    def weights(self, answers: Floats, ages: Floats) -> Floats:
        stages = _stage(answers, ages)
        return normalised(
            np.array([np.interp(stages, _STAGES, each) for each in self.log_weights.T]).T
        )

    def combined(self, answers: Floats, weights: Floats, ages: Floats) -> Floats:
        stretch = np.interp(_stage(answers, ages), _STAGES, self.stretches)
        return _stretched(_mixed(answers, weights), stretch[:, None])


def _stage(answers: Floats, ages: Floats) -> Floats:
    """The share of life spent, according to the middle one of the members' medians."""
    left = np.sort(answers[..., 49], axis=1)[:, answers.shape[1] // 2]
    ages = np.maximum(ages, 0)
    return np.asarray(ages / (ages + left + 1e-9))


def _log_weights_by_stage(validation: Validation, devices: int) -> Floats:
    """Log weights: a power of each member's CRPS. With few devices it is low, and evens them."""
    scores = np.column_stack([validation.crps(each) for each in validation.answers.swapaxes(0, 1)])
    logs = _log_totals_by_stage(validation, scores)
    weights = normalised(-np.sqrt(devices) * logs[:, 1:])
    behind = logs[:, 0] - (weights * logs[:, 1:]).sum(axis=1)
    baseline = -_BASELINE_SHARPNESS * np.sqrt(devices) * behind - np.log(_ODDS_ON_THE_SENSOR)
    return np.column_stack([baseline, np.log(weights + 1e-300)])


def _stretches_by_stage(validation: Validation, devices: int, logs: Floats) -> Floats:
    """The logarithm of the best factor on the spread, shrunk towards 0."""
    scores = np.column_stack([validation.crps(_stretched(logs, each)) for each in _STRETCHES])
    # In units of each band, or the wide bands of early life would decide for all the others.
    scores /= (np.exp(logs[:, 89]) - np.exp(logs[:, 9]) + FLOOR)[:, None]
    costs = devices * _log_totals_by_stage(validation, scores) + _STRETCH_PENALTY * _STRETCHES**2
    return np.asarray(_STRETCHES[costs.argmin(axis=1)])


def _log_totals_by_stage(validation: Validation, scores: Floats) -> Floats:
    apart = (_STAGES[:, None] - _stage(validation.answers, validation.age)) / _BANDWIDTH
    return np.asarray(np.log(np.exp(-0.5 * apart**2) @ scores + 1e-9))


def _mixed(answers: Floats, weights: Floats) -> Floats:
    """Percentiles of log RUL, half way between the mean of the members' and their mixture's.

    The mean of percentiles is sharp, but blind to disagreement, which widens the mixture.
    """
    logs = np.log(answers + FLOOR)
    mixed = (logs * weights[..., None]).sum(axis=1)
    for row, values, weight in zip(mixed, logs.reshape(len(logs), -1), weights, strict=True):
        order = values.argsort(kind="stable")
        mass = weight[order // len(LEVELS)] / len(LEVELS)
        row[:] = (row + np.interp(LEVELS, mass.cumsum() - mass / 2, values[order])) / 2
    return np.asarray(mixed)


def _stretched(logs: Floats, stretch: float | Floats) -> Floats:
    median = logs[:, 49:50]
    return np.maximum(np.exp(median + (logs - median) * np.exp(stretch)) - FLOOR, 0)
