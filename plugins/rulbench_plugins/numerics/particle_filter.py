"""Particle filters (Arulampalam, Maskell, Gordon and Clapp 2002).

Equation numbers are those of Meng, Chen and Zhou (2022). `BootstrapFilter` is the plain filter that
the papers use. `ParticleFilter` is ours, for wear that follows a curve whose parameters are unknown
and may drift.

In ours, each particle is one guess at the parameters. Between measurements they take a random step,
and the level of wear rises as that particle's curve does, plus process noise. Given the parameters,
the level is linear and Gaussian. So it is not sampled: each particle carries its mean, all share
one variance, and a Kalman update moves them (Rao-Blackwellisation). The same number of particles
then covers the parameters far better.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy
from numpy.typing import NDArray

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import GATE, Noise

JITTER = 0.25  # the kernel's width, as a share of the cloud's
REINITIALISED = (
    0.2  # the share of particles that go back to the prior when none fits the measurements
)
DRIFTS_PER_SPAN = 40  # at every reading, drawing them would be most of the filter's work


class Curves(Protocol):
    """Each particle's curve, at the age that it was last moved to."""

    def rise_to(self, age: float) -> Floats:
        """Move on to this age, and return how far each curve has risen."""


class WeightedParticles:
    """`states` has a column per particle. The weights need not sum to 1."""

    def __init__(self, states: Floats, rng: np.random.Generator) -> None:
        self.states, self.rng, self.age = np.array(states, float, order="C"), rng, 0.0
        self._reset_weights()

    @property
    def weights(self) -> Floats:
        # The floor spares exp its slow path for underflow.
        return np.exp(np.maximum(self.log_weights, -300))

    @property
    def effective_size(self) -> float:
        """Equation 18."""
        return _effective_size(self.weights)

    def is_degenerate(self) -> bool:
        """Is the effective sample size under half?

        Without AVX-512, exp is several times faster in single precision. So that rules out most
        steps, and double precision decides the rest, alike on every processor.
        """
        half = len(self.log_weights) / 2
        rough = np.exp(np.maximum(self.log_weights, -40.0), dtype=np.float32)
        return _effective_size(rough) < 1.01 * half and self.effective_size < half

    def sample(self, count: int) -> Floats:
        """Equally likely draws of the state (equation 19), a column each."""
        return self.states.take(systematic(self.weights, count, self.rng), axis=1)

    def _reweigh(self, log_likelihood: Floats, factor: float = 1) -> None:
        """Equation 17, in logarithms, so that no measurement can round every weight to 0."""
        log_weights = self.log_weights
        _add_multiple(log_weights, factor, log_likelihood)
        # On short arrays, finding an extreme's place is quicker than `min` and `max`.
        if abs(largest := float(log_weights[log_weights.argmax()])) > 10:
            log_weights -= largest

    def _reset_weights(self) -> None:
        self.log_weights = np.zeros(self.states.shape[1])


class BootstrapFilter(WeightedParticles, ABC):
    """Propagate, weigh, and resample when the effective sample size is under half."""

    def step(self, age: float, wear: float, records: float = 1) -> None:
        """Move on to `age` and take in the mean of so many records."""
        self.propagate(age)
        self.age = age
        self._reweigh(self.log_likelihood(wear, records))
        if self.is_degenerate():
            self.states = self.resampled()
            self._reset_weights()

    @abstractmethod
    def propagate(self, age: float) -> None:
        """Equation 15: move `states` from `self.age` to `age`."""

    @abstractmethod
    def log_likelihood(self, wear: float, records: float) -> Floats:
        """Of the measurement, for each particle."""

    def resampled(self) -> Floats:
        return self.sample(len(self.log_weights))


class ParticleFilter(WeightedParticles):
    """`states` has a column per particle: its level at age 0, then its parameters.
    `curves` takes those parameters and an age.

    `span` is about how long the filter will run. The parameters' random walk is taken in a few
    strides over that time, each with all the variance that has built up since the last.
    """

    def __init__(
        self,
        states: Floats,
        level_variance: float,
        curves: Callable[[Floats, float], Curves],
        noise: Noise,
        rng: np.random.Generator,
        span: float = 1.0,
    ) -> None:
        super().__init__(states, rng)
        self._prior_draws = self.states[1:].copy()
        self.level_variance = level_variance
        self.curves, self._drifted_at = curves, 0.0
        self._stride = span / DRIFTS_PER_SPAN
        self._measurement_variance = float(noise.measurement) ** 2
        self._process_variance = float(noise.process) ** 2
        self._drifting = [(row + 1, sd) for row, sd in enumerate(noise.drift.tolist()) if sd]
        self._was_outlier = True
        self._refresh_curves()

    def step(self, age: float, wear: float, records: float = 1) -> None:
        """Move on to `age` and take in the mean of so many records. NaN is a missing reading."""
        self._propagate(age)
        if math.isfinite(wear):
            self._update(wear, self._measurement_variance / records)
            if self.is_degenerate():
                self._resample()

    def sample(self, count: int) -> Floats:
        states = super().sample(count)
        states[0] += math.sqrt(self.level_variance) * self.rng.standard_normal(count)
        return states

    def _propagate(self, age: float) -> None:
        """Equation 15."""
        if (undrifted := abs(age - self._drifted_at)) >= self._stride:
            for row, sd in self._drifting:
                self.states[row] += self.rng.normal(
                    0, sd * math.sqrt(undrifted), len(self.log_weights)
                )
            self._drifted_at = age
            self._refresh_curves()
        levels = self.states[0]
        levels += self._curves.rise_to(age)
        self.level_variance += self._process_variance * abs(age - self.age)
        self.age = age

    def _refresh_curves(self) -> None:
        self._curves = self.curves(self.states[1:], self.age)

    def _update(self, wear: float, measurement_variance: float) -> None:
        """Equation 20, and the Kalman update of the levels."""
        innovation = wear - self.states[0]
        squares = innovation * innovation
        nearest = float(squares[squares.argmin()])
        excess = max(nearest / GATE**2 - self.level_variance - measurement_variance, 0)
        if excess and self._was_outlier:
            self.level_variance += excess
            self._reinitialise()
        else:
            measurement_variance += excess
        self._was_outlier = excess > 0
        variance = self.level_variance + measurement_variance
        gain = self.level_variance / variance
        _add_multiple(self.states[0], gain, innovation)
        self.level_variance = gain * measurement_variance
        self._reweigh(squares, -0.5 / variance)

    def _reinitialise(self) -> None:
        """The level may have jumped, or the cloud may have shrunk around the wrong curve."""
        renewed = self.rng.random(len(self.log_weights)) < REINITIALISED
        self.states[1:, renewed] = self._prior_draws[:, renewed]
        self._refresh_curves()

    def _resample(self) -> None:
        """Copy the likely particles, and jitter the copies without widening the cloud.

        The jitter is the shrunk kernel of Liu and West (2001).
        """
        count = len(self.log_weights)
        chosen = super().sample(count)
        mean = chosen.sum(axis=1, keepdims=True) / count
        apart = chosen - mean
        variances, axes = np.linalg.eigh(apart @ apart.T / count)
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        jitter = JITTER * root @ self.rng.standard_normal(apart.shape)
        self.states = mean + math.sqrt(1 - JITTER**2) * apart + jitter
        self._reset_weights()
        self._refresh_curves()


def _add_multiple(total: Floats, factor: float, values: Floats) -> None:
    """`total += factor * values` for a contiguous `total`, in one pass."""
    scipy.linalg.blas.daxpy(values, total, len(total), factor)


def _effective_size(weights: NDArray[np.floating]) -> float:
    return float(np.add.reduce(weights)) ** 2 / float(weights.dot(weights))


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Indices at `count` evenly spaced points of the weights' running sum, from a random start."""
    running = np.cumsum(weights)
    points_below = np.ceil(running / running[-1] * count - rng.random()).astype(np.intp)
    copies = points_below.copy()
    copies[1:] -= points_below[:-1]
    return np.repeat(np.arange(len(weights)), copies)
