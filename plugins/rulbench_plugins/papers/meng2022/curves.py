"""The two curves of the fast stage, and their fit to a record.

A curve gives 1 + wear, positive like the paper's voltage, against the share of the stage gone by.
Parameters run along the first axis. Heights and widths are logarithms, which keeps them positive.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from rulbench_plugins.numerics.scaling import Floats, clipped_exp


def double_gaussian(parameters: Floats, time: Floats) -> Floats:
    """a·exp(−((t − b)/c)²) + d·exp(−((t − e)/f)²)."""
    log_a, b, log_c, log_d, e, log_f = parameters
    return _exp(log_a - ((time - b) * _exp(-log_c)) ** 2) + _exp(
        log_d - ((time - e) * _exp(-log_f)) ** 2
    )


def double_exponential(parameters: Floats, time: Floats) -> Floats:
    """Equation 21: a·exp(b·t) + c·exp(d·t)."""
    log_a, b, log_c, d = parameters
    return _exp(log_a + b * time) + _exp(log_c + d * time)


@dataclass(frozen=True)
class Curve:
    value: Callable[[Floats, Floats], Floats]
    guesses: tuple[tuple[float, ...], ...]  # a slow term, then a gentle or a sharp fast one

    def fit(self, time: Floats, target: Floats, near: Floats, ridge: float) -> Floats:
        """Least squares, pulled towards `near`, as many parameters give almost the same curve."""
        scale = 1 / np.sqrt(len(time))

        def residuals(parameters: Floats) -> Floats:
            misfit = (self.value(parameters, time) - target) * scale
            return np.concatenate([misfit, ridge * (parameters - near)])

        def jacobian(parameters: Floats) -> Floats:
            # By complex steps, which are exact. Differences would vary with the CPU's rounding.
            nudged = parameters[:, None] + 1e-20j * np.eye(len(near))
            slopes = self.value(nudged, time[:, None]).imag * 1e20
            return np.vstack([slopes * scale, ridge * np.eye(len(near))])

        return scipy.optimize.leastsq(residuals, near, Dfun=jacobian, ftol=1e-3, full_output=True)[
            0
        ]

    def first_fit(self, time: Floats, target: Floats) -> Floats:
        fits = [self.fit(time, target, np.array(guess), 0.003) for guess in self.guesses]
        return min(fits, key=lambda fit: np.sum((self.value(fit, time) - target) ** 2))


CURVES = {
    "double-gaussian": Curve(
        double_gaussian, ((0.3, 1, 1, 0.5, 2, 0), (0.3, 1, 1, 0.5, 1.3, -1.4))
    ),
    "double-exponential": Curve(double_exponential, ((0, 0.2, -3, 2.5), (0, 0.2, -12, 11.5))),
}


def _exp(exponent: Floats) -> Floats:
    return clipped_exp(exponent, 50)
