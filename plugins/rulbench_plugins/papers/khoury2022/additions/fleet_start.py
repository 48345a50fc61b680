"""Start each device's rules from the training devices' autoregression. This is not in the paper.

The paper's rules start from zero and have no constant term, so a forecast can only grow from, or
decay towards, the zero of the indicator's unit. Here the training devices choose that zero too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.khoury2022.consequents import (
    Weighting,
    regressors_and_target,
)
from rulbench_plugins.papers.khoury2022.model import Setting, Start
from rulbench_plugins.papers.khoury2022.series import Series, lagged
from rulbench_plugins.papers.khoury2022.tuning import SCORED_STEPS, Search, first_best

# An autoregression grows from its zero or decays towards it. A zero just short of "new" suits wear
# that accelerates, one just past "failed" wear that slows down, and a distant one a straight line.
OFFSETS = (0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 3.0, 10.0, -4.0, -2.0, -1.5, -1.25, -1.1)
START_WEIGHTS = (0.1, 0.5, 2.0, 10.0, 50.0)  # in average training devices


@dataclass(frozen=True)
class FleetStart(Start):
    weight: float = 1.0  # in average training devices

    def moments(self, training: Sequence[Series], lags: int) -> Floats:
        [moments] = mean_moments([series.wear for series in training], lags, [self.offset])
        return self.weight * moments

    def first_step(self, lags: int) -> int:
        return 0


def mean_moments(training: Sequence[Floats], lags: int, offsets: Sequence[float]) -> Floats:
    """The moments of an average training device, with each offset added to its wear."""
    values = np.vstack([regressors_and_target(wear, lags)[1:] for wear in training])
    sums, offset = values.sum(axis=0), np.array(offsets)[:, None, None]
    shifted = offset * (sums[:lags, None] + sums) + offset**2 * len(values)
    return (values[:, :lags].T @ values + shifted) / len(training)


def best_start(search: Search, setting: Setting) -> Start:
    """The offset, and the weight of the fleet's moments, that forecast best at a setting."""
    weights = np.array(START_WEIGHTS)[:, None, None]
    coefficients, recent, truths = [], [], []
    for held_out in search.validation:
        steps = held_out.spread_steps(SCORED_STEPS // len(search.validation))
        rules = held_out.rules[setting.premise_lags, setting.anomalies]
        weighting = Weighting([(rules, steps)], [setting.forgetting])
        starts = mean_moments([other.wear for other in held_out.others], setting.lags, OFFSETS)
        learned = [
            weighting.coefficients(
                held_out.series.wear + offset, weights * moments, [setting.window]
            )
            for offset, moments in zip(OFFSETS, starts, strict=True)
        ]
        coefficients.append(np.stack(learned, axis=1)[:, :, :, 0, 0])
        recent.append(lagged(held_out.series.wear, setting.lags)[steps].T)
        truths.append(held_out.true_rul[steps])
    offsets = np.array(OFFSETS)[:, None, None]
    indicator = np.hstack(recent)[:, None, None] + offsets
    rul = search.rul(np.concatenate(coefficients, axis=-1), indicator, 1 + offsets)
    # A relative error, as in equation 38, but one that the last few steps cannot dominate.
    slack = 0.1 * search.sampling.units.life / search.sampling.step
    error = np.abs(np.log((rul + slack) / (np.concatenate(truths) + slack))).mean(axis=-1)
    offset, weight = np.unravel_index(first_best(-error), error.shape)
    return FleetStart(OFFSETS[offset], weight=START_WEIGHTS[weight])
