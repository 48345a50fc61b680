"""The two stages (section IV-A): the warning line, and how long the fast one lasts."""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.scaling import Floats, clipped_exp
from rulbench_plugins.numerics.state_space import Measurements, Prior

DEFAULT_SPREAD = np.array([0.4])  # the spread of the logarithm when one device is all there is
_ONSET_SHIFT = 0.05  # lives; added to an onset, which may be 0, before taking its logarithm


def knee(lives: list[Measurements]) -> float:
    """The wear at which the median curve lies furthest below the line from new to failed."""
    shares = np.linspace(0, 1, 101)
    curves = [np.interp(r.age[0] + shares * np.ptp(r.age), r.age, r.wear) for r in lives]
    typical = np.maximum.accumulate(np.median(curves, axis=0))
    return float(np.clip(typical[np.argmax(shares - typical)], 0.1, 0.9))


def first_crossing(wear: Floats, line: float) -> int:
    """The first reading at or past the line; the number of readings if there is none."""
    return int(np.searchsorted(np.maximum.accumulate(wear), line))


class FastDurations:
    """A log-t law. Under a lighter load both stages last longer, so it may scale with the onset."""

    def __init__(self, onsets: Floats, seen: Floats) -> None:
        self.seen = seen
        self.power = _power(_log(onsets), np.log(seen))
        self.residual = Prior.learn(
            (np.log(seen) - self.power * _log(onsets))[:, None], DEFAULT_SPREAD
        )
        self.log_spread = float(np.sqrt(self.residual.covariance[0, 0]))

    def draw(self, onsets: Floats, rng: np.random.Generator) -> Floats:
        """A duration for each onset."""
        logarithms = self.residual.draw(len(onsets), rng)[0] + self.power * _log(onsets)
        return clipped_exp(logarithms, 20)


def _log(onsets: Floats) -> Floats:
    return np.log(np.maximum(onsets, 0) + _ONSET_SHIFT)


def _power(x: Floats, y: Floats) -> float:
    """The slope of y on x, from 0 to 1, shrunk to 0 as far as chance could explain it."""
    x, y = x - x.mean(), y - y.mean()
    if len(x) < 3 or x @ x < 1e-9 or x @ y < 1e-9:
        return 0.0
    slope = x @ y / (x @ x)
    variance = np.sum((y - slope * x) ** 2) / (len(x) - 2) / (x @ x)
    return float(np.clip(slope - variance / slope, 0, 1))
