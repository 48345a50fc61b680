"""A particle filter for wear that follows a curve whose parameters are unknown and may drift.

Each particle is one guess at the parameters. Between readings they take a random step, and the
level of wear rises as that particle's curve does, plus process noise. A measurement then weighs
each particle by its likelihood. See Arulampalam, Maskell, Gordon and Clapp (2002); equation
numbers are those of Meng, Chen and Zhou (2022).

Given the parameters, the level is linear and Gaussian. So it is not sampled: each particle carries
its mean, all share one variance, and a Kalman update moves them (Rao-Blackwellisation). The same
number of particles then covers the parameters far better.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import GATE, Noise

JITTER = 0.25  # the kernel's width, as a share of the cloud's
REINITIALISED = (
    0.2  # the share of particles that go back to the prior when none fits the measurements
)
DRIFTS_PER_SPAN = 40  # at every reading, drawing them would be most of the filter's work

Curves = Callable[[Floats], Callable[[float], Floats]]  # parameters → age → each curve's height


class ParticleFilter:
    """`states` has a column per particle: its level at age 0, then its parameters.

    `span` is about how long the filter will run. The parameters' random walk is taken in a few
    strides over that time, each with all the variance that has built up since the last.
    """

    _heights: Floats  # of each particle's curve, at `age`

    def __init__(
        self,
        states: Floats,
        level_variance: float,
        curves: Curves,
        noise: Noise,
        rng: np.random.Generator,
        span: float = 1.0,
    ) -> None:
        self.states = np.array(states, float)
        self._prior_draws = self.states[1:].copy()
        self.level_variance = level_variance
        self.curves, self.rng = curves, rng
        self.age = self._drifted_at = 0.0
        self._stride = span / DRIFTS_PER_SPAN
        self._measurement_variance = float(noise.measurement) ** 2
        self._process_variance = float(noise.process) ** 2
        self._drifting = [(row + 1, sd) for row, sd in enumerate(noise.drift.tolist()) if sd]
        self._was_outlier = True
        self._reset_weights()
        self._refresh_curves()

    @property
    def effective_size(self) -> float:
        """Equation 18, for weights that need not sum to 1."""
        return float(self.weights.sum()) ** 2 / float(self.weights.dot(self.weights))

    def step(self, age: float, wear: float, records: float = 1) -> None:
        """Move on to `age` and take in the mean of so many records. NaN is a missing reading."""
        self._propagate(age)
        if math.isfinite(wear):
            self._update(wear, self._measurement_variance / records)
            if self.effective_size < len(self.weights) / 2:
                self._resample()

    def sample(self, count: int) -> Floats:
        """Equally likely draws of the state (equation 19), a column each."""
        states = self.states.take(systematic(self.weights, count, self.rng), axis=1)
        states[0] += math.sqrt(self.level_variance) * self.rng.standard_normal(count)
        return states

    def _propagate(self, age: float) -> None:
        """Equation 15."""
        if (undrifted := abs(age - self._drifted_at)) >= self._stride:
            for row, sd in self._drifting:
                self.states[row] += self.rng.normal(0, sd * math.sqrt(undrifted), len(self.weights))
            self._drifted_at = age
            self._refresh_curves()
        heights = self._heights_at(age)
        levels = self.states[0]
        levels += heights - self._heights
        self.level_variance += self._process_variance * abs(age - self.age)
        self.age, self._heights = age, heights

    def _refresh_curves(self) -> None:
        self._heights_at = self.curves(self.states[1:])
        self._heights = self._heights_at(self.age)

    def _update(self, wear: float, measurement_variance: float) -> None:
        """Equations 17 and 20, in logarithms, so that no reading can round every weight to 0."""
        levels = self.states[0]
        innovation = wear - levels
        squares = innovation * innovation
        # On short arrays, finding an extreme's place is quicker than `min` and `max`.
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
        levels += gain * innovation
        self.level_variance = gain * measurement_variance
        self.log_weights -= squares * (0.5 / variance)
        self.log_weights -= self.log_weights[self.log_weights.argmax()]
        # The floor spares exp its slow path for underflow.
        self.weights = np.exp(np.maximum(self.log_weights, -300))

    def _reinitialise(self) -> None:
        """The level may have jumped, or the cloud may have shrunk around the wrong curve."""
        renewed = self.rng.random(len(self.weights)) < REINITIALISED
        self.states[1:, renewed] = self._prior_draws[:, renewed]
        self._refresh_curves()

    def _resample(self) -> None:
        """Copy the likely particles, and jitter the copies without widening the cloud.

        The jitter is the shrunk kernel of Liu and West (2001).
        """
        count = len(self.weights)
        chosen = self.states.take(systematic(self.weights, count, self.rng), axis=1)
        mean = chosen.mean(axis=1, keepdims=True)
        apart = chosen - mean
        variances, axes = np.linalg.eigh(apart @ apart.T / count)
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        jitter = JITTER * root @ self.rng.standard_normal(apart.shape)
        self.states = mean + math.sqrt(1 - JITTER**2) * apart + jitter
        self._reset_weights()
        self._refresh_curves()

    def _reset_weights(self) -> None:
        count = self.states.shape[1]
        self.log_weights, self.weights = np.zeros(count), np.ones(count)


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Indices at `count` evenly spaced points of the weights' running sum, from a random start."""
    running = np.cumsum(weights)
    points_below = np.ceil(running / running[-1] * count - rng.random()).astype(np.intp)
    copies = points_below.copy()
    copies[1:] -= points_below[:-1]
    return np.repeat(np.arange(len(weights)), copies)
