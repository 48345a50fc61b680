"""The default `ekf` and `pf`. They share a model, and differ in how they hold the posterior."""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.particle_filter import ParticleFilter
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import FilterCache, Measurements
from rulbench_plugins.papers.celaya2011.additions import curve
from rulbench_plugins.papers.celaya2011.additions.kalman import (
    KalmanFilter,
    gaussian_states,
    gaussian_sum,
)
from rulbench_plugins.papers.celaya2011.additions.learning import Model, latin_hypercube_normals
from rulbench_plugins.papers.celaya2011.growth import Estimate

KALMAN_DRAWS = 400
_EVENLY = (np.arange(KALMAN_DRAWS) + 0.5) / KALMAN_DRAWS


class GaussianSumTracker:
    """Kalman filters that are weighted by their likelihoods (Alspach and Sorenson 1972)."""

    def __init__(self, model: Model, filters: int) -> None:
        self.model, self.normals = model, latin_hypercube_normals(7, KALMAN_DRAWS)
        self.weights, self.means, self.covariances = gaussian_sum(model.prior, filters)
        self.cache: FilterCache[KalmanFilter] = FilterCache()

    def estimate(self, seen: Measurements, threshold: float, rng: np.random.Generator) -> Estimate:
        kalman = self.cache.advanced(
            seen, lambda: KalmanFilter(self.means, self.covariances, self.model.noise)
        )
        likelihood = np.exp(kalman.log_likelihood - kalman.log_likelihood.max())
        running = np.cumsum(self.weights * likelihood)
        chosen = np.searchsorted(running, running[-1] * _EVENLY)
        mean, covariance = kalman.mean.take(chosen, -1), kalman.covariance.take(chosen, -1)
        states = gaussian_states(mean, covariance, self.normals)
        return _estimate(self.model, states, float(kalman.age), self.normals[3:])


class ParticleTracker:
    """The particles carry α and β, and start from the training devices' prior."""

    def __init__(self, model: Model, particles: int) -> None:
        self.model, self.particles = model, particles
        self.cache: FilterCache[ParticleFilter] = FilterCache()

    def estimate(self, seen: Measurements, threshold: float, rng: np.random.Generator) -> Estimate:
        cloud = self.cache.advanced(seen, lambda: self._start(rng))
        states = cloud.sample(self.particles)
        return _estimate(self.model, states, cloud.age, rng.standard_normal((4, self.particles)))

    def _start(self, rng: np.random.Generator) -> ParticleFilter:
        prior = self.model.prior
        states = prior.draw(self.particles, rng)
        # The filter wants the level's mean and variance given the parameters, not a draw of it.
        slopes = np.linalg.solve(prior.covariance[1:, 1:], prior.covariance[1:, 0])
        states[0] = prior.mean[0] + slopes @ (states[1:] - prior.mean[1:, None])
        variance = float(prior.covariance[0, 0] - slopes @ prior.covariance[1:, 0])
        return ParticleFilter(states, variance, curve.Curves, self.model.noise, rng)


def _estimate(model: Model, states: Floats, age: float, normals: Floats) -> Estimate:
    """The learned failure level takes the place of the threshold."""
    lives = curve.remaining_life(states, age, model.noise, model.failure, normals)
    mean = states.sum(axis=1) / states.shape[1]
    alpha, beta, _ = curve.coefficients(mean[1:])
    return Estimate(lives, age, mean[0], float(alpha), float(beta))
