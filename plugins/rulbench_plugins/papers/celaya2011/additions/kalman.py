"""Extended Kalman filters on `curve`, with an innovation gate, and a Gaussian sum of them.

The state's own axes come first in every array. Any further axes are filters run side by side.
"""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import GATE, Noise, Prior
from rulbench_plugins.papers.celaya2011.additions import curve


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
        gain, by_span, by_bend = curve.rise(mean[1:], self.age, age)
        covariance[0] += by_span * covariance[1] + by_bend * covariance[2]
        covariance[:, 0] += by_span * covariance[:, 1] + by_bend * covariance[:, 2]
        covariance[0, 0] = np.maximum(covariance[0, 0], 0) + self.noise.process**2 * elapsed
        mean[0] += gain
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
            lowest, highest = curve.LOWEST[row - 1], curve.HIGHEST[row - 1]
            mean[row] = np.minimum(np.maximum(mean[row], lowest), highest)
        most = np.sqrt(covariance[1, 1] * covariance[2, 2])
        covariance[1, 2] = covariance[2, 1] = np.minimum(np.maximum(covariance[1, 2], -most), most)


def gaussian_states(mean: Floats, covariance: Floats, normals: Floats) -> Floats:
    """Draws from three rows of standard normals.

    This is Cholesky's factor written out, so that it takes stacks and singular matrices.
    """
    columns = []
    for row in range(3):
        columns.append(covariance[row] / np.sqrt(np.maximum(covariance[row, row], 1e-12)))
        covariance = covariance - columns[-1][:, None] * columns[-1]
    return mean + columns[0] * normals[0] + columns[1] * normals[1] + columns[2] * normals[2]


def gaussian_sum(prior: Prior, count: int) -> tuple[Floats, Floats, Floats]:
    """The weights, means and covariances of `count` Gaussians that add up to the prior.

    Their means differ in the last two parameters, along a golden-angle spiral, with more of them
    in the tails than the weight there needs. One alone is the prior with normal tails.
    """
    if count == 1:
        return np.ones(1), prior.mean[:, None], prior.covariance[..., None]
    degrees = prior.degrees_of_freedom
    weights = np.diff(np.linspace(0, 1, count + 1) ** 2)
    further_out = np.cumsum(weights) - weights / 2
    squared_radii = degrees * (further_out ** (-2 / degrees) - 1)
    angles = np.arange(count) * np.pi * (3 - np.sqrt(5))
    kept = count ** (-1 / 3)  # the share of the variance left within each: Silverman's rule
    spiral = np.sqrt(squared_radii * (1 - kept)) * np.array([np.cos(angles), np.sin(angles)])
    scales = kept * (degrees + squared_radii) / (degrees + 2)
    root = np.linalg.solve(np.linalg.cholesky(prior.covariance[-2:, -2:]), prior.covariance[-2:])
    covariances = prior.covariance[..., None] + (root.T @ root)[..., None] * (scales - 1)
    return weights, prior.mean[:, None] + root.T @ spiral, covariances
