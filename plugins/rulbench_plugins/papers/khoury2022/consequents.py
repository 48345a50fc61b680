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
from rulbench_plugins.papers.khoury2022.series import lagged

INITIAL_COVARIANCE = 5000  # P₀, in the indicator's own units
RIDGE = 1e-10  # relative; keeps R invertible on a flat or noise-free stretch


def moments(indicator: Floats, lags: int) -> Floats:
    """What each step adds to R and b: steps × lags × (lags + 1)."""
    values = regressors_and_target(indicator, lags)
    return values[:, :lags, None] * values[:, None, :]


def cold_start(lags: int, span: float) -> Floats:
    """The moments of θ = 0 and P = P₀, for an indicator that has been divided by `span`."""
    return np.eye(lags, lags + 1) / INITIAL_COVARIANCE / span / span


def blended_coefficients(
    indicator: Floats,
    granulations: Sequence[Rules],
    steps: Indices,
    starts: Floats,
    forgettings: Sequence[float],
    windows: Sequence[int],
) -> Floats:
    """A of equation 23: the rules' θ after each of `steps`, averaged by membership.

    `starts` holds moments to start from. The result's axes are lag, start, φ, η, granulation
    and step.
    """
    lags, length = starts.shape[1], len(indicator)
    added = moments(indicator, lags)
    added[:lags] = 0  # too early to have all their regressors
    total = np.cumsum(added, axis=0)
    before = np.maximum(np.arange(length) - np.array(windows)[:, None], 0)
    windowed = (total - total[before]).transpose(2, 3, 0, 1)  # equations 16 and 17

    # A row for each rule that has a say at each step, in each granulation.
    shares, weights, cases = [], [], []
    for number, rules in enumerate(granulations):
        position, rule = np.nonzero(rules.memberships[steps])
        shares.append(rules.memberships[steps[position], rule])
        weights.append(rules.weights[:length].T[rule])
        cases.append(number * len(steps) + position)
    case = np.concatenate(cases)
    ago = steps[case % len(steps), None] - np.arange(length)
    powers = np.array(forgettings)[:, None] ** np.arange(length)
    discount = powers[:, np.maximum(ago, 0)]
    weight = (discount * (np.concatenate(weights) * (ago >= 0))).reshape(-1, length)
    learned = (windowed.reshape(-1, length) @ weight.T).reshape(lags, lags + 1, 1, len(windows), -1)
    initial = starts.transpose(1, 2, 0)[..., None, None] * discount[..., 0].ravel()

    theta = _solve(learned + initial)
    theta = theta.reshape(*theta.shape[:-1], len(forgettings), -1) * np.concatenate(shares)
    blended = np.add.reduceat(theta, np.flatnonzero(np.diff(case, prepend=-1)), axis=-1)
    return blended.reshape(*blended.shape[:-1], len(granulations), len(steps))


def regressors_and_target(indicator: Floats, lags: int) -> Floats:
    """Row k holds values k − 1, …, k − lags, and then value k."""
    return lagged(indicator, lags + 1)[:, [*range(1, lags + 1), 0]]


def _solve(system: Floats) -> Floats:
    """θ = R⁻¹ b by Gauss-Jordan elimination, in place, for all trailing axes at once."""
    ridge = RIDGE * system[0, 0] + 1e-300
    for pivot in range(len(system)):
        row = system[pivot, pivot + 1 :] / (np.abs(system[pivot, pivot]) + ridge)
        system[:, pivot + 1 :] -= system[:, pivot, None] * row
        system[pivot, pivot + 1 :] = row
    return system[:, -1]
