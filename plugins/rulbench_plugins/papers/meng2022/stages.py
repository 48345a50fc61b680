"""How long the fast stage lasts, given the age at which it begins."""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import Prior

VAGUE = np.array([0.4])  # the spread of the logarithm when one device is all there is
_YOUNG = 0.05  # lives; added to an onset, which may be 0, before taking its logarithm


class Durations:
    """A log-t law. Under a lighter load both stages last longer, so it may scale with the onset."""

    def __init__(self, onsets: Floats, seen: Floats) -> None:
        self.seen = seen
        self.power = _power(_log(onsets), np.log(seen))
        self.rest = Prior.learn((np.log(seen) - self.power * _log(onsets))[:, None], VAGUE)
        self.log_spread = float(np.sqrt(self.rest.covariance[0, 0]))

    def draw(self, onsets: Floats, rng: np.random.Generator) -> Floats:
        """A duration for each onset."""
        logarithms = self.rest.draw(len(onsets), rng)[0] + self.power * _log(onsets)
        return np.exp(np.clip(logarithms, -20, 20))


def _log(onsets: Floats) -> Floats:
    return np.log(np.maximum(onsets, 0) + _YOUNG)


def _power(x: Floats, y: Floats) -> float:
    """The slope of y on x, from 0 to 1, shrunk to 0 as far as chance could explain it."""
    x, y = x - x.mean(), y - y.mean()
    if len(x) < 3 or x @ x < 1e-9 or x @ y < 1e-9:
        return 0.0
    slope = x @ y / (x @ x)
    variance = np.sum((y - slope * x) ** 2) / (len(x) - 2) / (x @ x)
    return float(np.clip(slope - variance / slope, 0, 1))
