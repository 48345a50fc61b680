"""`ekf` and `pf`, which differ only in how they represent the posterior of the state."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.particle_filter import ParticleFilter
from rulbench_plugins.numerics.scaling import STEPS_PER_LIFE, FleetUnits, Floats, records_per_life
from rulbench_plugins.numerics.state_space import FilterCache, Measurements
from rulbench_plugins.papers.celaya2011 import growth
from rulbench_plugins.papers.celaya2011.additions import (
    gaussian_sum,
    latin_hypercube_normals,
    learn,
)
from rulbench_plugins.papers.celaya2011.kalman import KalmanFilter, gaussian_states

KALMAN_DRAWS = 400
_EVENLY = (np.arange(KALMAN_DRAWS) + 0.5) / KALMAN_DRAWS


class GrowthTracker(rulbench.Predictor):
    citation = (
        "Celaya, Saxena, Saha and Goebel, Prognostics of Power MOSFETs under Thermal Stress "
        "Accelerated Aging using Data-Driven and Model-Based Methodologies, PHM Society "
        "Conference, 2011."
    )

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.units = FleetUnits.learn(fleet)
        self.block = max(1, int(records_per_life(fleet)) // STEPS_PER_LIFE)
        self.model = learn(fleet, self.units, self.rng)
        self.cache: FilterCache = FilterCache()

    def predict(self, history: rulbench.History) -> rulbench.Prediction:
        age = self.units.age(history.time)
        readings = Measurements.of(age, self.units.wear(history.health)).in_blocks(self.block)
        states, then, normals = self._posterior(readings)
        self.state = states.mean(axis=1)
        lives = growth.remaining_life(states, then, self.model.noise, self.model.failure, normals)
        return rulbench.Prediction.from_samples(
            np.maximum(lives - (age[-1] - then), 0) * self.units.life
        )

    def explain(self) -> dict[str, float]:
        """The tracked state, in the fleet's own units."""
        alpha, beta, _ = growth.coefficients(self.state[1:])
        return {
            "level": self.units.health(self.state[0]),
            "alpha": float(alpha * self.units.span),
            "beta": float(beta / self.units.life),
        }

    def _posterior(self, readings: Measurements) -> tuple[Floats, float, Floats]:
        """Draws of the state at the last reading, its age, and normals for each draw's future."""
        raise NotImplementedError


class Ekf(GrowthTracker):
    """Track exponential growth with extended Kalman filters."""

    name = "ekf"
    filters: Annotated[int, Interval(ge=1, le=10_000)] = 64  # that share the prior; the paper has 1

    def fit(self, fleet: rulbench.Fleet) -> None:
        super().fit(fleet)
        self.normals = latin_hypercube_normals(7, KALMAN_DRAWS)
        self.weights, self.means, self.covariances = gaussian_sum(self.model.prior, self.filters)

    def _posterior(self, readings: Measurements) -> tuple[Floats, float, Floats]:
        """A Gaussian sum (Alspach and Sorenson 1972): each filter is weighted by its likelihood."""
        kalman = self.cache.advanced(readings, self._start)
        running = np.cumsum(
            self.weights * np.exp(kalman.log_likelihood - kalman.log_likelihood.max())
        )
        chosen = np.searchsorted(running, running[-1] * _EVENLY)
        states = gaussian_states(
            kalman.mean[:, chosen], kalman.covariance[..., chosen], self.normals
        )
        return states, float(kalman.age), self.normals[3:]

    def _start(self) -> KalmanFilter:
        return KalmanFilter(self.means, self.covariances, self.model.noise)


class Pf(GrowthTracker):
    """Track exponential growth with a particle filter."""

    name = "pf"
    particles: Annotated[int, Interval(ge=10, le=1_000_000)] = 1000  # more are slower and steadier

    def _posterior(self, readings: Measurements) -> tuple[Floats, float, Floats]:
        cloud = self.cache.advanced(readings, self._start)
        states = cloud.sample(self.particles)
        return states, cloud.age, self.rng.standard_normal((4, self.particles))

    def _start(self) -> ParticleFilter:
        prior = self.model.prior
        states = prior.draw(self.particles, self.rng)
        # The filter wants the level's mean and variance given the parameters, not a draw of it.
        slopes = np.linalg.solve(prior.covariance[1:, 1:], prior.covariance[1:, 0])
        states[0] = prior.mean[0] + slopes @ (states[1:] - prior.mean[1:, None])
        variance = float(prior.covariance[0, 0] - slopes @ prior.covariance[1:, 0])
        return ParticleFilter(states, variance, growth.curves, self.model.noise, self.rng)
