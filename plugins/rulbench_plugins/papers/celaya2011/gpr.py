"""`gpr`: Gaussian process regression, after Celaya, Saxena, Saha and Goebel (2011), section 4.2.

Wear is taken to be a random function of age. Its prior mean is the fleet's typical curve, and its
covariance says how devices differ from that. Conditioning on one device's readings gives a mean and
a variance at every future age, and so the chance that wear has passed the threshold by then. There
is no model of degradation, so a sharp knee is forecast only once it has begun.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np
import scipy
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits, Floats, sample_devices
from rulbench_plugins.numerics.state_space import FailureLevel, Measurements
from rulbench_plugins.papers.celaya2011.filters import GrowthTracker

TRAINING_POINTS = 200  # the cost grows with their cube
TRAINING_DEVICES = 10
_AHEAD = np.linspace(0, 1, 81) ** 2  # shares of the horizon, densest where precision shows
_POWERS = np.arange(4)


class Gpr(rulbench.Predictor):
    """Extrapolate wear with a Gaussian process; abstain while its mean does not cross."""

    name = "gpr"
    citation = GrowthTracker.citation
    points: Annotated[int, Interval(ge=4, le=1000)] = 30  # block means that a history is cut to

    def fit(self, fleet: rulbench.Fleet) -> None:
        from rulbench_plugins.papers.celaya2011.gaussian_process import learned_variances

        self.units = FleetUnits.learn(fleet)
        self.horizon = 3 * max(device.last_seen for device in fleet.devices) / self.units.life
        devices = sample_devices(fleet, TRAINING_DEVICES, self.rng)
        self.typical = self._typical_curve(fleet.failed)
        points = min(self.points, TRAINING_POINTS // len(devices))
        inputs, residuals = zip(
            *(self._table(d.history(), points, number) for number, d in enumerate(devices)),
            strict=True,
        )
        self.variances = learned_variances(np.vstack(inputs), np.concatenate(residuals))
        last_levels = [
            self._forecast(d.history(), self.units.age([d.end_of_life]))[0]
            for d in devices
            if d.end_of_life is not None
        ]
        self.failure = FailureLevel.learn(np.concatenate(last_levels))

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        self.level = np.nan
        if not np.isfinite(history.health).any():
            return None
        ahead = self.horizon * _AHEAD
        mean, sd = self._forecast(history, np.maximum(self.units.age(history.time[-1]), 0) + ahead)
        self.level = mean[0]
        if mean.max() < self.failure.level:
            return None
        # Smooth paths seldom come back, so the chance to have crossed is that of being above.
        above = (mean - self.failure.level) / np.hypot(sd, self.failure.spread)
        margin = np.maximum.accumulate(above)
        now, ever = scipy.special.ndtr(margin[[0, -1]])
        if now > 0.99 * ever:
            return rulbench.Prediction.point(0)
        # The device has not failed yet, and it will.
        wanted = scipy.special.ndtri(now + (ever - now) * rulbench.Prediction.LEVELS)
        lives = np.interp(wanted, margin, ahead) * self.units.life
        return rulbench.Prediction(lives.mean(), lives)

    def explain(self) -> dict[str, float]:
        return {"level": self.units.health(self.level)}

    def _forecast(self, history: rulbench.History, ages: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation of wear at these ages."""
        from rulbench_plugins.papers.celaya2011.gaussian_process import forecast

        mean, sd = forecast(self.variances, *self._table(history, self.points), ages)
        return mean + self._prior_mean(ages), sd

    def _typical_curve(self, failed: list[rulbench.Device]) -> Floats:
        """A cubic that never turns down, through the devices' wear against their share of life."""
        shares = np.linspace(0, 1, 50)
        records = [(self.units.age(d.last_seen), self._readings(d.history())) for d in failed]
        wear = np.mean([np.interp(shares * end, r.age, r.wear) for end, r in records], axis=0)
        lowest = [-np.inf, 0, 0, 0]
        return scipy.optimize.lsq_linear(
            shares[:, None] ** _POWERS, wear, (lowest, np.inf), "bvls"
        ).x

    def _prior_mean(self, ages: Floats) -> Floats:
        return ages[:, None] ** _POWERS @ self.typical

    def _readings(self, history: rulbench.History) -> Measurements:
        ages = np.maximum(self.units.age(history.time), 0)
        return Measurements.of(ages, self.units.wear(history.health)).despiked()

    def _table(
        self, history: rulbench.History, points: int, device: int = 0
    ) -> tuple[Floats, Floats]:
        """The process's inputs, and wear less its prior mean."""
        age, wear, records = self._readings(history).at_most(points)
        inputs = np.column_stack([np.full(len(age), device), age, records])
        return inputs, wear - self._prior_mean(age)
