"""A Bayesian Weibull regression of lives on conditions, with censored devices as survivors.

The logarithm of the scale is linear in the conditions. The shape is integrated on a grid, the
intercept exactly (under a flat prior, which turns the Weibull into a Burr law), and the slopes by
Laplace's approximation. A condition enters only if it raises the evidence.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.conditions import Conditions, Term, candidate_terms, design
from rulbench_plugins.references.shared.distributions import LEVELS, normalised

_SHAPES = np.geomspace(0.3, 200, 80)
# Wear-out has shapes around 4. The prior is wide, and matters only with one or two failures.
_SHAPE_PRIOR = -0.5 * (np.log(_SHAPES / 4) / 1.5) ** 2
# Slopes have a standard normal prior: a typical change of stress changes life about e-fold.
_ODDS_AGAINST_A_TERM = np.log(2)
_STEPS = np.array([1, 0.5, 0.2, 0.05, 0.01, 0])
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_FINE = np.linspace(-4, 4, 41)
_LOG_LIVES = 0.01 * np.sinh(np.linspace(-7.5, 7.5, 301))  # dense near the scale, reaching far


class WeibullRegression:
    """The posterior for one choice of terms. Arrays have a row for each shape."""

    def __init__(self, devices: Sequence[rulbench.Device], terms: Sequence[Term]) -> None:
        self.terms = list(terms)
        failed = np.array([device.end_of_life is not None for device in devices])
        self.failures = int(failed.sum())
        log_ages = np.log([device.last_seen for device in devices])
        stress = design(terms, [device.conditions for device in devices])
        identity = np.eye(stress.shape[1])

        def posterior(slopes: Floats) -> tuple[Floats, Floats, Floats]:
            """Its logarithm, the log of the total hazard, and each device's share of that."""
            hazards = _SHAPES[:, None] * (log_ages - slopes @ stress.T)
            shares = normalised(hazards)
            total = hazards.max(axis=-1) - np.log(shares.max(axis=-1))
            fit = hazards[..., failed].sum(axis=-1) + self.failures * (np.log(_SHAPES) - total)
            return fit - 0.5 * (slopes**2).sum(axis=-1), total, shares

        centred = stress - stress.mean(axis=0)
        start = np.linalg.solve(centred.T @ centred + 0.1 * identity, centred.T @ log_ages)
        slopes = np.tile(start, (len(_SHAPES), 1))
        for _ in range(25):  # Newton's method, with the best of a few step lengths
            height, self.log_hazard, shares = posterior(slopes)
            self.slopes, self.centre = slopes, shares @ stress
            apart = stress - self.centre[:, None]
            scatter = (apart * shares[..., None]).swapaxes(1, 2) @ apart
            curvature = self.failures * _SHAPES[:, None, None] ** 2 * scatter + identity
            self.covariance = np.linalg.inv(curvature)
            pull = self.failures * self.centre - stress[failed].sum(axis=0)
            gradient = _SHAPES[:, None] * pull - slopes
            step = np.einsum("sij,sj->si", self.covariance, gradient)
            if ((step * gradient).sum(axis=1)[height > height.max() - 30] < 1e-3).all():
                break
            tried = posterior(slopes + _STEPS[:, None, None] * step)[0]
            slopes = slopes + _STEPS[tried.argmax(axis=0), None] * step
        # The prior is flat in the log of the scale, which is the log hazard divided by the shape.
        height = height - 0.5 * np.linalg.slogdet(curvature)[1] + _SHAPE_PRIOR - np.log(_SHAPES)
        self.weights = normalised(height)
        self.evidence = float(np.logaddexp.reduce(height)) - _ODDS_AGAINST_A_TERM * len(terms)

    @classmethod
    def select(cls, fleet: rulbench.Fleet) -> WeibullRegression:
        """Add the best of the remaining conditions for as long as the evidence grows."""
        devices = [device for device in fleet.devices if device.last_seen > 0]
        best = cls(devices, [])
        terms = candidate_terms(fleet.with_devices(devices))
        while terms:
            wider = max((cls(devices, [*best.terms, t]) for t in terms), key=lambda w: w.evidence)
            if wider.evidence <= best.evidence:
                break
            best = wider
            terms = [term for term in terms if term.name != best.terms[-1].name]
        return best

    @property
    def shape(self) -> float:
        return float(self.weights @ _SHAPES)

    def scale(self, conditions: Conditions) -> float:
        """The characteristic life under these conditions."""
        shift = self.slopes @ design(self.terms, [conditions])[0]
        return float(np.exp(self.weights @ (self._intercept + shift)))

    def hazard(self, conditions: Conditions, uncertainty: float = 0.0) -> tuple[Floats, Floats]:
        """The predictive law: log ages, and the log of the cumulative hazard at each.

        `uncertainty` is a further standard deviation of the log scale.
        """
        stress = design(self.terms, [conditions])[0]
        apart = stress - self.centre
        error = np.sqrt(np.einsum("si,sij,sj->s", apart, self.covariance, apart))
        nodes, node_weights = (_NODES, _NODE_WEIGHTS) if self.terms else (np.zeros(1), np.ones(1))
        if uncertainty:  # it may be far more than the scatter, so a few nodes would show as steps
            error, nodes, node_weights = (
                np.hypot(error, uncertainty),
                _FINE,
                np.exp(-(_FINE**2) / 2),
            )
        scales = (self._intercept + self.slopes @ stress)[:, None] + error[:, None] * nodes
        weights = self.weights[:, None] * node_weights
        kept = weights > 1e-9
        shapes = np.broadcast_to(_SHAPES[:, None], kept.shape)[kept]
        log_ages = np.log(self.scale(conditions)) + _LOG_LIVES
        spent = shapes * (log_ages[:, None] - scales[kept]) - np.log(self.failures)
        survival = np.log(weights[kept] / weights[kept].sum())
        survival = survival - self.failures * np.logaddexp(0, spent)
        hazard = np.maximum(-np.logaddexp.reduce(survival, axis=1), 1e-12)
        return log_ages, np.log(np.maximum.accumulate(hazard))

    @property
    def _intercept(self) -> Floats:
        return np.asarray((self.log_hazard - np.log(self.failures)) / _SHAPES)


def remaining_life(log_ages: Floats, log_hazard: Floats, ages: Floats) -> Floats:
    """Percentiles of RUL, given survival to each of the ages."""
    spent = np.exp(np.interp(np.log(np.maximum(ages, 1e-300)), log_ages, log_hazard))
    ends = np.interp(np.log(spent[:, None] - np.log1p(-LEVELS)), log_hazard, log_ages)
    return np.asarray(np.maximum(np.exp(ends) - ages[:, None], 0))
