"""When to replace a device, given its RUL distribution and the price of a failure.

A plan "replace after τ, or at failure" costs 1 + (cost ratio − 1) · P(RUL < τ) replacements, and
gives E min(RUL, τ) more time in service. By the renewal-reward theorem, the long-run cost per unit
of time is the expected cost of a life over its expected length (Barlow and Proschan 1965).
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from rulbench.errors import InputError
from rulbench.model.device import Floats
from rulbench.model.prediction import LEVELS

_HAZARDS = -np.log1p(-LEVELS)  # cumulative, at the 99 percentiles
_PLANS = 96


def best_replacement(
    quantiles: ArrayLike, age: ArrayLike, cost_ratio: float = 10.0, cost_rate: float | None = None
) -> tuple[Floats, Floats]:
    """The cheapest time until replacement, and that plan's cost per unit of the device's life.

    The time is infinite where it is cheapest to run to failure. Costs are in replacements.

    Args:
        quantiles: A prediction's 99 percentiles of RUL, or n × 99 for n predictions.
        age: The device's age at each prediction.
        cost_ratio: What a failure costs, in replacements.
        cost_rate: What its successors will cost per unit of time, and so what its own time is
            worth. By default, the plan with the lowest cost per unit of its own life is chosen.

    Example:
        >>> time, rate = rulbench.best_replacement(rulbench.Prediction.point(60).quantiles, age=40)
        >>> round(float(time)), round(float(rate), 4)
        (60, 0.01)
    """
    if not 1 < cost_ratio < math.inf:
        raise InputError(f"cost_ratio must be a number above 1, not {cost_ratio:g}.")
    shape = np.shape(quantiles)[:-1]
    ages = np.maximum(np.broadcast_to(np.asarray(age, float), shape), 0).reshape(-1, 1)
    hazards, costs, survival = _plans(cost_ratio)
    times = time_to_hazard(np.reshape(quantiles, (-1, len(LEVELS))), ages, hazards)
    with np.errstate(all="ignore"):
        steps = np.diff(times, axis=1)
        # The first plan is to replace now. The last is to wait for the failure.
        gained = np.hstack([ages, steps, steps[:, -1:]]) * survival
        lives = gained.cumsum(axis=1)
        loss = costs / lives if cost_rate is None else costs - cost_rate * lives
        known = np.isfinite(lives)
        rows, best = np.arange(len(ages)), np.where(known, loss, np.inf).argmin(axis=1)
        rates = costs[best] / lives[rows, best]
    # Where waiting pays right up to the last finite percentile, there is no time to name.
    waits = best == known.sum(axis=1) - 1
    chosen = np.where(waits, np.inf, times[rows, np.minimum(best, _PLANS)])
    return chosen.reshape(shape), rates.reshape(shape)


@functools.lru_cache(maxsize=8)
def _plans(cost_ratio: float) -> tuple[Floats, Floats, Floats]:
    """Each plan's cumulative hazard, its cost, and the mean survival since the plan before it."""
    hazards = np.append(0, np.geomspace(1e-3 / cost_ratio, _HAZARDS[-1], _PLANS))
    survival = np.append(np.exp(-hazards), 0)
    widths = np.diff(hazards)
    means = -np.diff(survival) / np.append(widths, widths[-1])
    return hazards, cost_ratio - (cost_ratio - 1) * survival, np.append(1, means)


def time_to_hazard(quantiles: Floats, ages: Floats, hazards: Floats) -> Floats:
    """When each of n predictions (n × 99, ages n × 1) reaches these rising cumulative hazards."""
    quantiles = np.maximum(quantiles, 0)
    early = hazards < _HAZARDS[0]
    places = np.interp(np.log(hazards[~early]), np.log(_HAZARDS), np.arange(len(LEVELS)))
    before = np.minimum(places.astype(int), len(LEVELS) - 2)
    low, high = quantiles[:, before], quantiles[:, before + 1]
    with np.errstate(all="ignore"):
        between = low * (high / low) ** (places - before)  # straight on a Weibull plot
        tail = _lower_tail(quantiles[:, :1], quantiles[:, 4:5], ages, hazards[early] / _HAZARDS[0])
    return np.hstack([tail, np.where(np.isnan(between), low, between)])


def _lower_tail(first: Floats, fifth: Floats, ages: Floats, shares: Floats) -> Floats:
    """Times at these shares of the first percentile's hazard.

    A dear failure puts the best plan below that percentile. There the life is taken to be Weibull,
    given survival so far, through the first and the fifth.
    """
    ages = np.maximum(ages, 1e-9 * first)
    near, far = np.log1p(first / ages), np.log1p(fifth / ages)
    far = np.maximum(far, near * (1 + 1e-13))
    rise = math.log(_HAZARDS[4] / _HAZARDS[0])
    shape = rise / (far - near)
    for _ in range(4):  # Newton's method, from above on a convex function
        a, b = -np.expm1(-shape * near), -np.expm1(-shape * far)
        excess = shape * (far - near) + np.log(b / a) - rise
        shape = np.maximum(shape - excess / (far / b - near / a), 0.01)
    times = ages * np.expm1(near + np.log(shares + (1 - shares) * np.exp(-shape * near)) / shape)
    times = np.where(np.isfinite(times), np.clip(times, 0, first), first * shares)
    return np.where(shares > 0, times, 0)
