"""From the durations of the health states to RUL (section V). Arrays have a row per draw."""

from __future__ import annotations

import math

import numpy as np
import scipy

from rulbench_plugins.numerics.life_laws import Normal
from rulbench_plugins.numerics.phases import Durations
from rulbench_plugins.numerics.scaling import Floats


def normal_law(durations: Durations) -> Normal:
    """Table IV's μ and δ. Its δ divides by n − 1, although equation 5 says n."""
    law, count = Normal.fit(durations), len(durations.complete)
    return Normal(law.mean, law.deviation * math.sqrt(count / max(count - 1, 1)))


def state_lives(durations: Floats, life: Floats) -> Floats:
    """Equation 8: the durations, stretched to fill the life."""
    return durations * (life / durations.sum(axis=1))[:, None]


def area_ahead(lives: Floats, now: float) -> Floats:
    """Equations 9 to 11: each state's life, times the share of its bell that is still ahead.

    The bell is a normal density on the middle of the state, with the variance of a moment picked
    at random within it.
    """
    middle = np.cumsum(lives, axis=1) - lives / 2
    ahead = scipy.special.ndtr((middle - now) / np.maximum(lives / math.sqrt(12), 1e-12))
    return np.sum(lives * ahead, axis=1)


def estimated_life(by_states: Floats, by_fleet: Floats, fleet_deviation: float) -> Floats:
    """What stands in for equation 8's true life: two sets of draws, weighted by precision.

    Both come from the same training devices, so they are paired by rank: averaging them as if
    they were independent would claim a certainty that neither has.
    """
    # Not the variance of `by_fleet`: that shrinks once a device outlives the fleet, just when the
    # fleet says least about it.
    weight = fleet_deviation**2 / (fleet_deviation**2 + by_states.var())
    paired = np.empty_like(by_fleet)
    paired[np.argsort(by_states)] = np.sort(by_fleet)
    return weight * by_states + (1 - weight) * paired
