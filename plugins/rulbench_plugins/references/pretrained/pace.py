"""How much longer devices last under some conditions than under others.

A Gaussian process of log life on the conditions: a plane, a smooth departure from it, and an effect
of each combination. Their variances are averaged over a small grid, so nothing is optimised.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.conditions import Conditions, candidate_terms, design
from rulbench_plugins.references.shared.distributions import normalised

# Variances of the plane and of the departures, in units of the scatter between like devices.
_VARIANCES = np.array(list(itertools.product([0, 1, 8, 64], [0, 0.5, 4])))
_FLAT = 1e4  # the variance of the intercept


class Pace(NamedTuple):
    log_life: float  # less the fleet's mean
    uncertainty: float  # its standard deviation
    distances: Floats  # from each training device's conditions


class PaceModel:
    def __init__(self, fleet: rulbench.Fleet, log_lives: Floats) -> None:
        conditions = [device.conditions for device in fleet.devices]
        # One term for each condition: a law or its logarithm, or else itself, or else its levels.
        terms = sorted(candidate_terms(fleet), key=lambda term: (bool(term.law), not term.levels))
        self.terms = list({term.name: term for term in terms}.values())
        self.log_lives = np.zeros(len(conditions))
        if not self.terms:
            return
        self.stresses = design(self.terms, conditions)
        count, centred = len(log_lives), log_lives - log_lives.mean()
        covariances = self._kernels(self.stresses)[0]
        self.precisions = np.linalg.inv(covariances + np.eye(count))
        self.coefficients = self.precisions @ centred
        scatter = self.coefficients @ centred + 1e-3
        evidence = np.linalg.slogdet(self.precisions)[1] - (count - 1) * np.log(scatter)
        self.weights, self.scatter = normalised(evidence / 2), scatter / max(count - 1, 1)
        self.log_lives = self.weights @ (centred - self.coefficients)

    def pace(self, conditions: Conditions) -> Pace:
        if not self.terms:
            return Pace(0.0, 0.0, self.log_lives)
        stress = design(self.terms, [conditions])
        kernels, distances = self._kernels(stress)
        means = (kernels[:, 0] * self.coefficients).sum(axis=1)
        prior = _FLAT + _VARIANCES @ [np.mean(stress**2), 1]
        variances = prior - (kernels @ self.precisions @ kernels.mT)[:, 0, 0]
        mean = float(self.weights @ means)
        variance = self.weights @ (np.maximum(variances, 0) * self.scatter + (means - mean) ** 2)
        return Pace(mean, float(np.sqrt(variance)), distances[0])

    def _kernels(self, stresses: Floats) -> tuple[Floats, Floats]:
        """The covariance with the training devices under each of `_VARIANCES`, and distances."""
        squares = ((stresses[:, None] - self.stresses) ** 2).mean(axis=2)
        plane = stresses @ self.stresses.T / stresses.shape[1]
        departure = 0.6 * np.exp(-squares / 2) + 0.4 * (squares < 1e-9)
        return _FLAT + np.tensordot(_VARIANCES, [plane, departure], 1), np.sqrt(squares)
