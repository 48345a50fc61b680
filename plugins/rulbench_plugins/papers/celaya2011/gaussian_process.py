"""The Gaussian process, on scikit-learn. It is slow to import, so import this module late.

A row of inputs is (device, age, records averaged).
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import scipy
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Hyperparameter, Kernel

from rulbench_plugins.numerics.scaling import Floats

TERMS = ("constant", "linear", "quadratic", "cubic", "level walk", "slope walk", "noise")
_BOUNDS = (1e-7, 1e2)


class TrendKernel(Kernel):
    """A sum of covariances that carry a trend onwards, each with a variance to be learned.

    They are a random cubic, a random walk of the level, one of the slope, and white noise.
    (A stationary kernel would fall back to the prior mean just past the last reading.) Different
    devices are independent, so a fleet's marginal likelihood is the product of its devices'.
    """

    def __init__(self, variances: Floats) -> None:
        self.variances = variances

    @property
    def hyperparameter_variances(self) -> Hyperparameter:
        return Hyperparameter("variances", "numeric", _BOUNDS, len(TERMS))

    def __call__(self, X: Floats, Y: Floats | None = None, eval_gradient: bool = False) -> Any:  # noqa: N803
        other = X if Y is None else Y
        first, second = np.nonzero(X[:, :1] == other[:, 0])
        noise = (first == second) / X[first, 2] if Y is None else np.zeros(len(first))
        terms = np.array([*_trend_terms(X[first, 1], other[second, 1]), noise])
        covariance = np.zeros((len(X), len(other)))
        covariance[first, second] = self.variances @ terms
        if not eval_gradient:
            return covariance
        by_log_variance = np.zeros((*covariance.shape, len(TERMS)))
        by_log_variance[first, second] = terms.T * self.variances
        return covariance, by_log_variance

    def diag(self, X: Floats) -> Floats:  # noqa: N803
        return self.variances @ np.array([*_trend_terms(X[:, 1], X[:, 1]), 1 / X[:, 2]])

    def is_stationary(self) -> bool:
        return False


def learned_variances(inputs: Floats, residuals: Floats) -> Floats:
    """The variances that maximise the marginal likelihood."""
    start = TrendKernel(np.array([1e-2, 1e-1, 1e-1, 1e-1, 1e-2, 1e-1, 1e-3]))
    process = GaussianProcessRegressor(start, alpha=_jitter(inputs), optimizer=_minimise)
    with warnings.catch_warnings():
        # A variance at its lower bound is a term that the fleet does not need.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return process.fit(inputs, residuals).kernel_.variances


def forecast(
    variances: Floats, inputs: Floats, residuals: Floats, ages: Floats
) -> tuple[Floats, Floats]:
    """The posterior mean and standard deviation, free of noise, for one device at these ages.

    This is algorithm 2.1 of Rasmussen and Williams (2006). A prediction through scikit-learn's
    regressor gives the same, but spends most of its time on checks.
    """
    seen, count = inputs[:, 1], len(inputs)
    covariance = _trend(variances, seen[:, None], np.concatenate([seen, ages]))
    noise = np.diag(variances[-1] / inputs[:, 2] + _jitter(inputs))
    root = np.linalg.cholesky(covariance[:, :count] + noise)
    covariance[:, count - 1] = residuals  # solved along with the covariances of the ages
    solved = scipy.linalg.blas.dtrsm(1, root, covariance[:, count - 1 :], lower=True)
    variance = _trend(variances, ages, ages) - (solved[:, 1:] ** 2).sum(axis=0)
    return solved[:, 0] @ solved[:, 1:], np.sqrt(np.maximum(variance, 0))


def _trend(variances: Floats, first: Floats, second: Floats) -> Floats:
    """The sum of `_trend_terms`, each times its variance."""
    constant, linear, quadratic, cubic, level, slope, _ = variances.tolist()
    product, earlier = first * second, np.minimum(first, second)
    walks = level + earlier * (slope / 2 * (first + second) - 2 / 3 * slope * earlier)
    return constant + product * (linear + product * (quadratic + product * cubic)) + earlier * walks


def _trend_terms(first: Floats, second: Floats) -> list[Floats]:
    product, earlier = first * second, np.minimum(first, second)
    square = product * product
    slope_walk = earlier * earlier * (3 * (first + second) - 4 * earlier) / 6
    return [np.ones_like(product), product, square, square * product, earlier, slope_walk]


def _jitter(inputs: Floats) -> Floats:
    """Enough to keep the covariance positive in floating point, as its cubic term grows."""
    return 1e-6 + 1e-10 * inputs[:, 1] ** 6


def _minimise(objective: Any, start: Floats, bounds: Floats) -> tuple[Floats, float]:
    """scikit-learn's own optimiser, but content with three digits."""
    found = scipy.optimize.minimize(
        objective, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"ftol": 1e-3}
    )
    return found.x, found.fun
