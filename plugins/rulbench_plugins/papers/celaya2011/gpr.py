"""`gpr`: Gaussian process regression (section 4.2).

Wear is taken to be a random function of age, whose covariance is learned from the training devices.
Conditioning on one device's measurements gives a mean and a variance at every future age, and so
the chance that wear has passed the threshold by then. There is no model of degradation, so a sharp
knee is forecast only once it has begun.

The default adds a prior mean, which is the fleet's typical curve, and a learned failure level.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np
import scipy
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits, Floats, sample_devices
from rulbench_plugins.numerics.state_space import MIN_NOISE, FailureLevel, Measurements
from rulbench_plugins.papers.base import PaperPredictor
from rulbench_plugins.papers.celaya2011.additions.learning import POWERS, typical_cubic
from rulbench_plugins.papers.celaya2011.growth import from_pristine, pristine_records
from rulbench_plugins.papers.celaya2011.predictors import CITATION

TRAINING_POINTS = 200  # the cost grows with their cube
TRAINING_DEVICES = 10
_AHEAD = np.linspace(0, 1, 81) ** 2  # shares of the horizon, densest where precision shows


class Gpr(PaperPredictor):
    """Extrapolate wear with a Gaussian process; abstain while its mean does not cross."""

    name = "gpr"
    citation = CITATION

    points: Annotated[int, Interval(ge=4, le=1000)] = 30  # block means that a history is cut to

    def fit(self, fleet: rulbench.Fleet) -> None:
        from rulbench_plugins.papers.celaya2011.gaussian_process import learned_variances

        self.units, self.pristine_records = FleetUnits.learn(fleet), pristine_records(fleet)
        self.horizon = 3 * max(device.last_seen for device in fleet.devices) / self.units.life
        devices = sample_devices(fleet, TRAINING_DEVICES, self.rng)
        self.typical = np.zeros(len(POWERS))
        if not self.paper:
            ends = self.units.age([device.last_seen for device in fleet.failed])
            self.typical = typical_cubic([self._seen(device)[0] for device in fleet.failed], ends)
        points = min(self.points, TRAINING_POINTS // len(devices))
        inputs, residuals = zip(
            *(self._table(self._seen(d)[0], points, number) for number, d in enumerate(devices)),
            strict=True,
        )
        self.variances = learned_variances(np.vstack(inputs), np.concatenate(residuals))
        if self.paper:
            self.failure = FailureLevel(np.array(1.0), np.array(MIN_NOISE))
        else:
            ended = [(d, self.units.age([d.end_of_life])) for d in devices if d.end_of_life]
            last_levels = [self._forecast(device, end)[0] for device, end in ended]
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
        """The smoothed `level`, in the unit of health."""
        return {"level": self.units.health(self.level)}

    def _forecast(
        self, record: rulbench.History | rulbench.Device, ages: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and standard deviation of wear at these ages."""
        from rulbench_plugins.papers.celaya2011.gaussian_process import forecast

        seen, origin, pristine = self._seen(record)
        mean, sd = forecast(self.variances, *self._table(seen, self.points), ages - origin)
        return mean + pristine + self._prior_mean(ages), sd

    def _seen(
        self, record: rulbench.History | rulbench.Device
    ) -> tuple[Measurements, float, float]:
        """The measurements, and the age and wear from which they are counted."""
        seen = Measurements.of(
            np.maximum(self.units.age(record.time), 0), self.units.wear(record.health)
        )
        if not self.paper:
            return seen.despiked(), 0, 0
        shifted, pristine = from_pristine(seen, self.pristine_records)
        return shifted, seen.age[0], pristine

    def _prior_mean(self, ages: Floats) -> Floats:
        return ages[:, None] ** POWERS @ self.typical

    def _table(self, seen: Measurements, points: int, device: int = 0) -> tuple[Floats, Floats]:
        """The process's inputs, and wear less its prior mean."""
        age, wear, records = seen.at_most(points)
        inputs = np.column_stack([np.full(len(age), device), age, records])
        return inputs, wear - self._prior_mean(age)
