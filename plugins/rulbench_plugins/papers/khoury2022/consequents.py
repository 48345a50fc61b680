"""The rules' consequents: autoregressions learned by windowed weighted RLS (equations 13 to 21).

The recursion of equations 18 to 20 is kept in its information form. With R = P⁻¹, a step is

    R ← η R + g H Hᵀ,    b ← η b + g H X,    and then θ = R⁻¹ b,

for a rule's membership g and the window's regressors H and targets X. That gives the same θ, but
R and b are plain discounted sums: one matrix product yields them for every η and φ, and only the
steps that are asked about need a solution. *Moments* below are R with b as a last column.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.khoury2022.granules import Indices, Rules

INITIAL_COVARIANCE = 5000  # P₀, in the indicator's own units
RIDGE = 1e-10  # relative; keeps R invertible on a flat or noise-free stretch


def moments(indicator: Floats, lags: int) -> Floats:
    """What each step adds to R and b: steps × lags × (lags + 1)."""
    values = regressors_and_target(indicator, lags)
    return values[:, :lags, None] * values[:, None, :]


def cold_start(lags: int, span: float) -> Floats:
    """The moments of θ = 0 and P = P₀, for an indicator that has been divided by `span`."""
    return np.eye(lags, lags + 1) / INITIAL_COVARIANCE / span / span


class Weighting:
    """The weight of each past step in each rule's least squares, for several η at once.

    A *case* is a granulation and a step, after which θ is wanted. The arrays have a row for each
    rule that is active in each case.
    """

    def __init__(
        self, cases: Sequence[tuple[Rules, Indices]], forgettings: Sequence[float]
    ) -> None:
        self.length = max(int(steps[-1]) for _, steps in cases) + 1
        shares, weights, now, sizes = [], [], [], []
        for rules, steps in cases:
            position, rule = np.nonzero(rules.memberships[steps])
            shares.append(rules.memberships[steps[position], rule])
            weights.append(rules.weights[: self.length].T[rule])
            now.append(steps[position])
            sizes.append(np.bincount(position))
        self.shares = np.concatenate(shares)
        self.first_rows = np.append(0, np.cumsum(np.concatenate(sizes))[:-1])
        # Window k of this table holds η to the power of each step's age at step length − 1 − k.
        powers = np.zeros((len(forgettings), 2 * self.length - 1))
        powers[:, : self.length] = np.array(forgettings)[:, None] ** np.arange(self.length)[::-1]
        windows = np.lib.stride_tricks.sliding_window_view(powers, self.length, axis=1)
        discount = windows[:, self.length - 1 - np.concatenate(now)]
        self.of_start = discount[..., 0].flatten()
        self.of_steps = (discount * np.concatenate(weights)).reshape(-1, self.length)

    def coefficients(self, indicator: Floats, starts: Floats, windows: Sequence[int]) -> Floats:
        """A of equation 23: the rules' θ, averaged by membership.

        `starts` holds moments to start from. The result's axes are lag, start, φ, η and case.
        """
        lags = starts.shape[1]
        added = moments(indicator[: self.length], lags)
        added[:lags] = 0  # too early to have all their regressors
        total = np.cumsum(added, axis=0)
        before = np.maximum(np.arange(self.length) - np.array(windows)[:, None], 0)
        windowed = (total - total[before]).transpose(2, 3, 0, 1)  # equations 16 and 17
        learned = windowed.reshape(-1, self.length) @ self.of_steps.T
        initial = starts.transpose(1, 2, 0)[..., None, None] * self.of_start
        theta = _solve(learned.reshape(lags, lags + 1, 1, len(windows), -1) + initial)
        theta = theta.reshape(*theta.shape[:-1], -1, len(self.shares)) * self.shares
        return np.add.reduceat(theta, self.first_rows, axis=-1)


def regressors_and_target(indicator: Floats, lags: int) -> Floats:
    """Row k holds values k − 1, …, k − lags, and then value k."""
    back = np.arange(1, lags + 2) % (lags + 1)
    return indicator[np.maximum(np.arange(len(indicator))[:, None] - back, 0)]


def _solve(system: Floats) -> Floats:
    """θ = R⁻¹ b by Gaussian elimination, in place, for all trailing axes at once."""
    ridge = RIDGE * system[0, 0] + 1e-300
    for pivot in range(len(system)):
        row = system[pivot, pivot + 1 :] / (np.abs(system[pivot, pivot]) + ridge)
        system[pivot + 1 :, pivot + 1 :] -= system[pivot + 1 :, pivot, None] * row
        system[pivot, pivot + 1 :] = row
    for pivot in range(len(system) - 1, 0, -1):
        system[:pivot, -1] -= system[:pivot, pivot] * system[pivot, -1]
    return system[:, -1]
