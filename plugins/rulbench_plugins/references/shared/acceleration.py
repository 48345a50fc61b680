"""Fitting acceleration laws, and carrying a device outside the tested stresses back to them.

The fit is a lognormal accelerated failure time model, by maximum likelihood, with censored devices
as survivors. Its intervals are Student's, which makes them exact where no device is censored.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.conditions import Conditions, Term, applicable_laws, design
from rulbench_plugins.references.shared.distributions import FLOOR, widened
from rulbench_plugins.references.shared.inspections import Inspections

_ASSUMED_SCATTER = 0.3  # of log life, where the failures are too few to show any
_VAGUEST = 3.0  # with a standard deviation of log life above this, there is no answer

Combinations = list[dict[str, float]]


def fit_laws(
    fleet: rulbench.Fleet, inspections: Inspections, others: Sequence[Term] = ()
) -> rulbench.LifeStress | None:
    """`others` are further effects to allow for, such as a maker. `None` if no law applies."""
    if not (laws := applicable_laws(fleet)):
        return None
    devices = [device for device in fleet.devices if device.last_seen > 0]
    conditions = [device.conditions for device in devices]
    failed = np.array([device.end_of_life is not None for device in devices])
    ages = [d.last_seen - inspections.late(d) if d.end_of_life else d.last_seen for d in devices]
    values = {name: [float(each[name]) for each in conditions] for name in laws}
    tested = {name: (min(each), max(each)) for name, each in values.items()}
    stresses = np.array(
        [
            [law.term(v) - law.term(tested[name][1]) for v in values[name]]
            for name, law in laws.items()
        ]
    ).T
    given = np.array([np.nan if law.parameter is None else law.parameter for law in laws.values()])
    free = np.isnan(given)
    rest = design([term for term in others if term.name not in laws], conditions)
    inputs = np.column_stack([np.ones(len(ages)), stresses[:, free], rest - rest.mean(axis=0)])
    logs = np.log(ages) - stresses[:, ~free] @ given[~free]

    fit = _lognormal_regression(inputs, logs, failed)
    kept, places = slice(1 + free.sum()), np.flatnonzero(np.append(True, free))
    estimates, covariance = np.append(0, given), np.zeros((1 + len(laws),) * 2)
    estimates[places] = fit.coefficients[kept]
    covariance[np.ix_(places, places)] = fit.covariance[kept, kept]
    estimates[places[1:][~_identified(inputs[failed][:, kept])[1:]]] = np.nan
    return rulbench.LifeStress(laws, tested, estimates, covariance, fit.freedom, fit.scatter)


class Carried(NamedTuple):
    """A device as if it were under the nearest tested stresses."""

    conditions: dict[str, float | str]
    log_factor: float  # its life is longer by this than it would be there
    uncertainty: float  # what the laws add to the standard deviation of its log life

    def history(self, history: rulbench.History, shift: float = 0.0) -> rulbench.History:
        time = history.time / np.exp(self.log_factor + shift)
        return rulbench.History(time, history.health, history.signals, self.conditions)


def combinations_to_keep(fleet: rulbench.Fleet, fit: rulbench.LifeStress | None) -> Combinations:
    """The tested combinations of stresses, if a given parameter must bridge the gaps between them.

    The methods' own regressions do not know that parameter. They cannot part stresses that the test
    changed together.
    """
    varied = {n: law for n, law in fit.laws.items() if np.ptp(fit.tested[n])} if fit else {}
    if len(varied) < 2 or all(law.parameter is None for law in varied.values()):
        return []
    levels = {tuple(float(device.conditions[n]) for n in varied) for device in fleet.devices}
    return [dict(zip(varied, level, strict=True)) for level in sorted(levels)]


def _nearest(
    fit: rulbench.LifeStress, conditions: Conditions, combinations: Combinations
) -> dict[str, float | str]:
    clipped = {
        name: min(max(value, low), high)
        for name, (low, high) in fit.tested.items()
        if not isinstance(value := conditions.get(name, ""), str)
    }

    def distance(tested: dict[str, float]) -> float:
        return sum(((v - clipped[n]) / np.ptp(fit.tested[n])) ** 2 for n, v in tested.items())

    comparable = (each for each in combinations if each.keys() <= clipped.keys())
    return {**conditions, **clipped, **min(comparable, key=distance, default={})}


def carried(
    fit: rulbench.LifeStress | None, conditions: Conditions, combinations: Combinations
) -> Carried | None:
    """`None` if the laws cannot tell what the device's stresses do to its life."""
    if fit is None or (nearest := _nearest(fit, conditions, combinations)) == conditions:
        return Carried(dict(conditions), 0.0, 0.0)
    # A stress that is missing, or is text, is the same on both sides.
    usual = {n: top for n, (_, top) in fit.tested.items() if isinstance(conditions.get(n, ""), str)}
    there, here = fit.terms({**conditions, **usual}), fit.terms(nearest | usual)
    moved = there != here
    log_factor = float((there - here)[moved] @ fit.estimates[moved])
    # The estimates' errors at the two stresses go together, so it is variances that are subtracted.
    far, near, apart = (float(x @ fit.covariance @ x) for x in (there, here, there - here))
    variance = max(far - near, apart, 0)
    student = scipy.special.stdtrit(fit.freedom, 0.9) / scipy.special.ndtri(0.9)
    uncertainty = float(np.sqrt(variance) * student)
    if not (abs(log_factor) < 100 and uncertainty < _VAGUEST):
        return None
    return Carried(nearest, log_factor, uncertainty)


def extrapolated(
    remaining: Callable[[rulbench.History], Floats],
    history: rulbench.History,
    device: Carried,
    shift: float,
    spread: float,
    life: float,
) -> Floats:
    """A method's percentiles of the time to failure, for a device outside the tested stresses.

    Its readings have moved its log acceleration factor by `shift`, and left a standard deviation of
    `spread`. The band widens by as much as that moves the answer. `life` is a typical tested one.
    """
    floor = FLOOR * life * np.exp(device.log_factor + shift)
    slower, left = (
        remaining(device.history(history, each)) * np.exp(device.log_factor + each)
        for each in (shift + spread, shift)
    )
    logs = np.log(left + floor)
    factors = np.exp(widened(logs, abs(np.log(slower[49] + floor) - logs[49])) - logs)
    # Below the median the floor stays out, or a wide band would push the lowest percentiles to 0.
    return np.asarray(left * factors + floor * np.maximum(factors - 1, 0))


class _Fit(NamedTuple):
    coefficients: Floats
    covariance: Floats
    freedom: float
    scatter: float


def _lognormal_regression(inputs: Floats, logs: Floats, failed: np.ndarray) -> _Fit:
    """Newton's method on the coefficients over σ, and 1/σ, in which the likelihood is concave."""
    sizes = np.sqrt((inputs**2).mean(axis=0))
    sizes[sizes < 1e-12] = 1
    inputs, shift = inputs / sizes, logs.mean()
    failures, rank = int(failed.sum()), int(np.linalg.matrix_rank(inputs[failed]))
    freedom = max(failures - rank, 1)
    # With the floor on σ, a penalty keeps a stress with no failures from running off.
    prior_scatter = _ASSUMED_SCATTER if failures - rank < 2 else 0.003
    penalty = np.diag([*np.full(inputs.shape[1], 1e-7), prior_scatter**2])
    rows = np.column_stack([-inputs, logs - shift])

    def negative_log_likelihood(theta: Floats) -> float:
        if theta[-1] <= 0:
            return np.inf
        z = rows @ theta
        survival = scipy.special.log_ndtr(-z[~failed]).sum()
        misfit = z[failed] @ z[failed] + theta @ penalty @ theta
        return float(misfit / 2 - failures * np.log(theta[-1]) - survival)

    theta = np.append(np.zeros(inputs.shape[1]), 1 / (logs.std() + 0.1))
    for _ in range(60):
        z = rows @ theta
        hazard = np.sqrt(2 / np.pi) / scipy.special.erfcx(np.maximum(z, -25) / np.sqrt(2))
        gradient = rows.T @ np.where(failed, z, hazard) + penalty @ theta
        information = rows.T * np.where(failed, 1, hazard * (hazard - z)) @ rows + penalty
        gradient[-1] -= failures / theta[-1]
        information[-1, -1] += failures / theta[-1] ** 2
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 1e-12:
            break
        tried = [theta - step / 4**n for n in range(6)]
        theta = tried[int(np.argmin(list(map(negative_log_likelihood, tried))))]

    coefficients = theta[:-1] / theta[-1]
    jacobian = np.column_stack([np.eye(len(sizes)), -coefficients]) / theta[-1] / sizes[:, None]
    unbiased = failures / freedom  # maximum likelihood takes the scatter for smaller than it is
    covariance = unbiased * jacobian @ np.linalg.solve(information, jacobian.T)
    coefficients[0] += shift
    return _Fit(coefficients / sizes, covariance, freedom, float(unbiased**0.5 / theta[-1]))


def _identified(inputs: Floats) -> np.ndarray:
    """For each column: do these rows tell its coefficient apart from the others'?"""
    scaled = inputs / (np.abs(inputs).max(axis=0) + 1e-300)
    return np.asarray(np.diag(np.linalg.pinv(scaled, 1e-9) @ scaled) > 1 - 1e-6)
