"""The predictors `ekf` and `pf`: each runs the paper's filter, or ours."""

from __future__ import annotations

from typing import Annotated, ClassVar, Protocol

import numpy as np
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.scaling import (
    STEPS_PER_LIFE,
    FleetUnits,
    records_per_life,
    sample_devices,
)
from rulbench_plugins.numerics.state_space import Measurements
from rulbench_plugins.papers.base import PaperPredictor
from rulbench_plugins.papers.celaya2011.additions.learning import FITTED_DEVICES, learn
from rulbench_plugins.papers.celaya2011.additions.trackers import (
    GaussianSumTracker,
    ParticleTracker,
)
from rulbench_plugins.papers.celaya2011.filters import PublishedEkf, PublishedPf
from rulbench_plugins.papers.celaya2011.growth import Estimate, from_pristine, pristine_records

CITATION = (
    "Celaya, Saxena, Saha and Goebel, Prognostics of Power MOSFETs under Thermal Stress "
    "Accelerated Aging using Data-Driven and Model-Based Methodologies, PHM Society "
    "Conference, 2011."
)


class Tracker(Protocol):
    def estimate(
        self, seen: Measurements, threshold: float, rng: np.random.Generator
    ) -> Estimate | None: ...


class GrowthPredictor(PaperPredictor):
    citation = CITATION

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.units = FleetUnits.learn(fleet)
        self.block = max(1, int(records_per_life(fleet)) // STEPS_PER_LIFE)
        self.pristine_records = pristine_records(fleet)
        self.tracker = self._tracker(fleet)
        self.states: dict[str, float] = {}

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        self.states = {}
        seen, pristine = Measurements.in_units(history, self.units), 0.0
        now = self.units.age(history.time[-1])
        if self.paper:
            if not seen.age.size:
                return None
            now = now - seen.age[0]
            seen, pristine = from_pristine(seen, self.pristine_records)
        found = self.tracker.estimate(seen.in_blocks(self.block), 1 - pristine, self.rng)
        if found is None:
            return None
        self.states = {
            "level": self.units.health(pristine + found.level),
            "alpha": float(found.alpha * self.units.span),
            "beta": float(found.beta / self.units.life),
        }
        lives = np.maximum(found.lives - (now - found.age), 0) * self.units.life
        prediction = rulbench.Prediction.from_samples(lives)
        return None if self.paper and np.isinf(prediction.median) else prediction

    def explain(self) -> dict[str, float]:
        """The tracked `level`, `alpha` and `beta`, in the fleet's own units."""
        return self.states

    def _tracker(self, fleet: rulbench.Fleet) -> Tracker:
        raise NotImplementedError

    def _failed_records(self, fleet: rulbench.Fleet) -> list[Measurements]:
        failed = sample_devices(fleet.with_devices(fleet.failed), FITTED_DEVICES, self.rng)
        records = (Measurements.in_units(device, self.units) for device in failed)
        return [from_pristine(record, self.pristine_records)[0] for record in records]


class Ekf(GrowthPredictor):
    """Track exponential growth with extended Kalman filters."""

    name = "ekf"
    set_by_paper: ClassVar = {"filters": 1}

    filters: Annotated[int, Interval(ge=1, le=10_000)] = 64  # that share the prior; the paper has 1

    def _tracker(self, fleet: rulbench.Fleet) -> Tracker:
        if self.paper:
            return PublishedEkf(self._failed_records(fleet))
        return GaussianSumTracker(learn(fleet, self.units, self.rng), self.filters)


class Pf(GrowthPredictor):
    """Track exponential growth with a particle filter."""

    name = "pf"
    initial_rise = 0.2  # about where the paper's device is at its first prediction

    particles: Annotated[int, Interval(ge=10, le=1_000_000)] = 1000  # more are slower and steadier

    def _tracker(self, fleet: rulbench.Fleet) -> Tracker:
        if self.paper:
            return PublishedPf(self._failed_records(fleet), self.particles, self.initial_rise)
        return ParticleTracker(learn(fleet, self.units, self.rng), self.particles)
