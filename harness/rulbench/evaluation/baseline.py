"""`fleet-life`: what the fleet's lives alone say, with no sensor. Skill is measured against it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rulbench.errors import InputError
from rulbench.model.components import Predictor
from rulbench.model.device import Floats, History
from rulbench.model.fleet import Fleet
from rulbench.model.prediction import LEVELS, Prediction

MIN_SHAPE, MAX_SHAPE = 0.01, 200.0

# The hazard still to be accumulated is a standard exponential. Its logarithm at the 99
# percentiles, then on an even grid, where the trapezoid rule gives the mean to eight digits.
_GRID = np.arange(-20, 5, 0.5)
_LOG_HAZARDS = np.concatenate([np.log(-np.log1p(-LEVELS)), _GRID])
_GRID_WEIGHTS = 0.5 * np.exp(_GRID - np.exp(_GRID))


@dataclass(frozen=True)
class Weibull:
    shape: float
    scale: float

    @classmethod
    def fit(cls, fleet: Fleet) -> Weibull:
        """Maximum likelihood, with censored devices counted as survivors."""
        if not fleet.failed:  # a run's protocol has checked this, but a direct `fit` has not
            raise InputError(
                "No training device has failed, so there is no life to learn from. "
                "Give fit at least one device with an end of life."
            )
        ages = np.array([device.last_seen for device in fleet.devices if device.last_seen > 0])
        oldest = ages.max()
        logs = np.log(ages / oldest)
        mean_failed = np.mean(np.log([device.last_seen / oldest for device in fleet.failed]))
        # With the scale profiled out, the likelihood's slope falls as the shape grows.
        low, shape = MIN_SHAPE, MAX_SHAPE
        for _ in range(60):
            middle = (low * shape) ** 0.5
            powers = np.exp(middle * logs)
            if 1 / middle + mean_failed > powers @ logs / powers.sum():
                low = middle
            else:
                shape = middle
        scale = oldest * (np.exp(shape * logs).sum() / len(fleet.failed)) ** (1 / shape)
        return cls(shape, float(scale))

    def remaining(self, ages: ArrayLike) -> tuple[Floats, Floats]:
        """The means (n) and percentiles (n × 99) of RUL, given survival to each of n ages."""
        age = np.asarray(ages, float)[:, None]
        with np.errstate(divide="ignore", over="ignore"):
            spent = self.shape * np.log(np.maximum(age, 0) / self.scale)
            left = self.scale * np.exp(np.logaddexp(spent, _LOG_HAZARDS) / self.shape) - age
        left = np.maximum(left, 0)
        return (left[:, len(LEVELS) :] * _GRID_WEIGHTS).sum(axis=1), left[:, : len(LEVELS)]


class FleetLife(Predictor):
    """The baseline: a Weibull of the training lives, using no sensor.

    Two parameters, fitted by maximum likelihood with censored devices included and a shape of at
    most 200, conditioned on survival so far. It also answers whenever a predictor abstains.
    """

    name = "fleet-life"
    stateless = True

    def fit(self, fleet: Fleet) -> None:
        self.weibull = Weibull.fit(fleet)

    def predict(self, history: History) -> Prediction:
        means, quantiles = self.weibull.remaining(history.time[-1:])
        return Prediction(means[0], quantiles[0])
