"""The extended Kalman filter (section 4.3) and the particle filter (section 4.4), as published.

The paper takes its priors and noise levels from the training devices, and prints none of them.
Measurements here are of R against t: see `growth`.
"""

from __future__ import annotations

import math

import numpy as np

from rulbench_plugins.numerics.particle_filter import BootstrapFilter
from rulbench_plugins.numerics.scaling import Floats, noise_level
from rulbench_plugins.numerics.state_space import MIN_NOISE, FilterCache, Measurements
from rulbench_plugins.papers.celaya2011.growth import (
    MAX_EXPONENT,
    MIN_MEASUREMENTS,
    Estimate,
    Growth,
    process_noise,
)

KALMAN_DRAWS = 400
_MIN_SPREAD = 0.05  # of α and β in the prior, as a share of their values


class KalmanFilter:
    """Equation 3 with the state {R, α, β}. Only R is measured, and α and β are constant."""

    def __init__(self, mean: Floats, covariance: Floats, measurement: float, process: float):
        self.mean, self.covariance = mean.copy(), covariance
        self.measurement, self.process, self.age = measurement, process, 0.0

    def step(self, age: float, wear: float, records: float) -> None:
        rise, alpha, beta = self.mean.tolist()
        elapsed, self.age = age - self.age, age
        factor = math.exp(min(beta * elapsed, MAX_EXPONENT))
        jacobian = np.eye(3)
        jacobian[0] = factor, factor - 1, (rise + alpha) * factor * elapsed
        forecast = (rise + alpha) * factor - alpha
        covariance = jacobian @ self.covariance @ jacobian.T
        covariance[0, 0] = max(covariance[0, 0], 0) + self.process**2 * elapsed

        noise = self.measurement**2 / records
        with_rise, variance = covariance[0], covariance[0, 0] + noise
        self.mean += with_rise / variance * (wear - forecast)
        self.covariance = covariance - np.outer(with_rise / variance, with_rise)
        # The same update of R, in a form that stays exact when the forecast is far off.
        self.mean[0] = wear - noise / variance * (wear - forecast)
        self.covariance[0] = self.covariance[:, 0] = noise / variance * with_rise


class ParticleFilter(BootstrapFilter):
    """The particles carry R alone. α and β are given."""

    def __init__(
        self, growth: Growth, count: int, noise: tuple[float, float], rng: np.random.Generator
    ) -> None:
        self.growth, (self.measurement, self.process) = growth, noise
        super().__init__(rng.normal(0, self.measurement, (1, count)), rng)

    def propagate(self, age: float) -> None:
        elapsed = age - self.age
        noise = self.rng.normal(0, self.process * math.sqrt(elapsed), self.states.shape)
        self.states = np.clip(self.growth.step(self.states, elapsed) + noise, -1e6, 1e6)

    def log_likelihood(self, wear: float, records: float) -> Floats:
        return -records / 2 * ((wear - self.states[0]) / self.measurement) ** 2


class PublishedEkf:
    """The prior of α and β comes from a fit to each of the failed training devices."""

    def __init__(self, training: list[Measurements]) -> None:
        fits = [Growth.fit(record.at_most(100)) for record in training]
        self.measurement = _measurement_noise(training)
        self.process = process_noise(training, fits, self.measurement)
        # α differs by orders of magnitude, so its mean and variance would be those of one device.
        centre = np.median(fits, axis=0)
        spread = 1.4826 * np.median(np.abs(fits - centre), axis=0)
        spread = np.maximum(spread, _MIN_SPREAD * np.abs(centre)) if fits[1:] else np.abs(centre)
        self.mean = np.append(0, centre)
        self.covariance = np.diag(np.append(self.measurement, spread) ** 2)
        self.cache: FilterCache[KalmanFilter] = FilterCache()

    def estimate(
        self, seen: Measurements, threshold: float, rng: np.random.Generator
    ) -> Estimate | None:
        kalman = self.cache.advanced(
            seen, lambda: KalmanFilter(self.mean, self.covariance, self.measurement, self.process)
        )
        scales = np.sqrt(np.abs(np.diag(kalman.covariance))) + 1e-150
        variances, axes = np.linalg.eigh(kalman.covariance / np.outer(scales, scales))
        root = scales[:, None] * (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        normals = rng.standard_normal((4, KALMAN_DRAWS))
        rise, alpha, beta = kalman.mean[:, None] + root @ normals[:3]
        lives = Growth(alpha, beta).remaining_life(threshold, rise, self.process * normals[3])
        return Estimate(lives, kalman.age, *kalman.mean)


class PublishedPf:
    """α and β come from the device's own first measurements. The fleet gives only the noise.

    The paper says "a few initial iterations". Here they end once R has risen by the share
    `initial_rise` of the way to failure.
    """

    def __init__(self, training: list[Measurements], particles: int, initial_rise: float) -> None:
        self.particles, self.initial_rise = particles, initial_rise
        measurement = _measurement_noise(training)
        fits = [
            Growth.fit((_initial(record, initial_rise) or record).at_most(100))
            for record in training
        ]
        self.noise = measurement, process_noise(training, fits, measurement)
        self.cache: FilterCache[ParticleFilter] = FilterCache()

    def estimate(
        self, seen: Measurements, threshold: float, rng: np.random.Generator
    ) -> Estimate | None:
        if (initial := _initial(seen, self.initial_rise * threshold)) is None:
            return None
        cloud = self.cache.advanced(
            seen, lambda: ParticleFilter(Growth.fit(initial), self.particles, self.noise, rng)
        )
        [rise] = cloud.sample(self.particles)
        noise = rng.normal(0, cloud.process, self.particles)
        lives = cloud.growth.remaining_life(threshold, rise, noise)
        return Estimate(lives, cloud.age, rise.mean(), *map(float, cloud.growth))


def _initial(seen: Measurements, rise: float) -> Measurements | None:
    """The measurements that α and β are fitted to; `None` until they are complete."""
    [risen] = np.nonzero(seen.wear[MIN_MEASUREMENTS - 1 :] >= rise)
    return seen.part(slice(MIN_MEASUREMENTS + risen[0])) if risen.size else None


def _measurement_noise(training: list[Measurements]) -> float:
    return max(noise_level((record.age, record.wear) for record in training), MIN_NOISE)
