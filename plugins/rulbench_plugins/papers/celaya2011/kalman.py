"""The extended Kalman filter (equation 3) on the growth curve.

The state's own axes come first in every array. Any further axes are filters run side by side.
"""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import GATE, Noise
from rulbench_plugins.papers.celaya2011 import growth


class KalmanFilter:
    def __init__(self, mean: Floats, covariance: Floats, noise: Noise) -> None:
        self.mean, self.covariance = np.array(mean, float), np.array(covariance, float)
        self.noise = noise
        self.age: float | Floats = 0.0
        self.log_likelihood = np.zeros(self.mean.shape[1:])  # of the readings so far
        self._was_outlier = np.ones(self.mean.shape[1:], bool)

    def step(self, age: float | Floats, wear: float | Floats, records: float | Floats) -> None:
        """Move on to `age` and take in the mean of so many records."""
        self._propagate(age)
        self._update(wear, self.noise.measurement**2 / records)

    def _propagate(self, age: float | Floats) -> None:
        mean, covariance, elapsed = self.mean, self.covariance, np.abs(age - self.age)
        for row in (1, 2):
            covariance[row, row] += self.noise.drift[row - 1] ** 2 * elapsed
        # The Jacobian is the identity but for these two entries of its first row.
        by_span, by_bend = growth.rise_gradient(mean[1:], self.age, age)
        covariance[0] += by_span * covariance[1] + by_bend * covariance[2]
        covariance[:, 0] += by_span * covariance[:, 1] + by_bend * covariance[:, 2]
        covariance[0, 0] = np.maximum(covariance[0, 0], 0) + self.noise.process**2 * elapsed
        mean[0] += growth.rise(mean[1:], self.age, age)
        self.age = age

    def _update(self, wear: float | Floats, measurement_variance: Floats) -> None:
        mean, covariance = self.mean, self.covariance
        innovation = wear - mean[0]
        excess = np.maximum((innovation / GATE) ** 2 - covariance[0, 0] - measurement_variance, 0)
        covariance[0, 0] += excess * self._was_outlier
        measurement_variance = measurement_variance + excess * ~self._was_outlier
        self._was_outlier = excess > 0
        with_level = covariance[0].copy()
        variance = with_level[0] + measurement_variance
        self.log_likelihood -= (innovation**2 / variance + np.log(variance)) / 2
        gain = with_level / variance
        kept = measurement_variance / variance
        mean[1:] += gain[1:] * innovation
        covariance -= gain[:, None] * with_level
        # The same update of the level, in a form that survives a forecast which is far off.
        mean[0] = wear - kept * innovation
        covariance[0] = covariance[:, 0] = kept * with_level
        self._keep_in_bounds()

    def _keep_in_bounds(self) -> None:
        """A steep curve can throw the mean far out, and round a variance to below zero."""
        mean, covariance = self.mean, self.covariance
        for row in (1, 2):
            covariance[row, row] = np.maximum(covariance[row, row], 1e-12)
            lowest, highest = growth.LOWEST[row - 1], growth.HIGHEST[row - 1]
            mean[row] = np.minimum(np.maximum(mean[row], lowest), highest)
        most = np.sqrt(covariance[1, 1] * covariance[2, 2])
        covariance[1, 2] = covariance[2, 1] = np.minimum(np.maximum(covariance[1, 2], -most), most)


def gaussian_states(mean: Floats, covariance: Floats, normals: Floats) -> Floats:
    """Draws from three rows of standard normals.

    This is Cholesky's factor written out, so that it takes stacks and singular matrices.
    """
    states = mean + np.zeros_like(normals[0])
    for row in range(3):
        column = covariance[row] / np.sqrt(np.maximum(covariance[row, row], 1e-12))
        states = states + column * normals[row]
        covariance = covariance - column[:, None] * column
    return states
