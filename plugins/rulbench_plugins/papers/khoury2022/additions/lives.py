"""What the training lives say of another device's life: the prior that calibration starts from.

Log life has Student's predictive law, whose tails are heavier the fewer lives have been seen.
That lets a clear forecast outweigh the fleet. Times are in typical lives.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits, Floats

MIN_SPREAD = 0.005
SPREAD_OF_ONE_LIFE = 0.3

# Cells of RUL are fine where it is short, and also around the usual end of life.
_SHARES_OF_LONGEST = np.linspace(0, 1, 70) ** 2.5
_SCORES = np.sinh(np.linspace(-2.5, 2.5, 31))


class LifePrior(NamedTuple):
    centre: float  # of log life
    spread: float
    degrees_of_freedom: int

    @classmethod
    def learn(cls, devices: Sequence[rulbench.Device], units: FleetUnits) -> LifePrior:
        aged = [device for device in devices if device.last_seen > 0]
        logs = np.log(units.age([device.last_seen for device in aged]))
        censored = np.array([device.end_of_life is None for device in aged])
        failures = int((~censored).sum())
        centre, spread = _censored_normal(logs, censored)
        if failures == 1:
            return cls(centre, max(spread, SPREAD_OF_ONE_LIFE), 1)
        return cls(centre, spread * ((failures + 1) / (failures - 1)) ** 0.5, failures - 1)

    def remaining(self, ages: Floats, longest: float) -> tuple[Floats, Floats]:
        """For each age, edges of RUL from 0 to `longest`, and a weight for each cell between."""
        age = np.maximum(ages, 0)[:, None]
        usual = np.clip(np.exp(self.centre + self.spread * _SCORES) - age, 0, longest)
        edges = np.sort(np.hstack([usual, np.tile(longest * _SHARES_OF_LONGEST, age.shape)]))
        life = np.maximum(age + (edges[:, 1:] + edges[:, :-1]) / 2, 1e-12)
        score = (np.log(life) - self.centre) / self.spread
        density = -(self.degrees_of_freedom + 1) / 2 * np.log1p(
            score**2 / self.degrees_of_freedom
        ) - np.log(life)
        # Far past every life seen, the density itself would round to 0.
        density = np.maximum(density - density.max(axis=1, keepdims=True), -500)
        return edges, np.exp(density) * np.diff(edges)


def _censored_normal(values: Floats, censored: np.ndarray) -> tuple[float, float]:
    """Maximum likelihood by expectation-maximisation. A censored value is a lower bound."""
    mean, sd = values.mean(), max(values.std(), MIN_SPREAD)
    for _ in range(100 if censored.any() else 0):
        score = (values - mean) / sd
        hazard = np.sqrt(2 / np.pi) / scipy.special.erfcx(score / np.sqrt(2))
        expected = np.where(censored, mean + sd * hazard, values)
        unknown = censored * sd**2 * (1 + score * hazard - hazard**2)
        before = mean, sd
        mean, sd = expected.mean(), max(np.sqrt(expected.var() + unknown.mean()), MIN_SPREAD)
        if abs(mean - before[0]) + abs(sd - before[1]) < 1e-6:
            break
    return float(mean), float(sd)
