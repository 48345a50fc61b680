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
