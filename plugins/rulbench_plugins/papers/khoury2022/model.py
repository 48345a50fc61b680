"""The evolving model: its settings, and its run along one device."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.khoury2022 import forecast
from rulbench_plugins.papers.khoury2022.consequents import (
    Weighting,
    cold_start,
)
from rulbench_plugins.papers.khoury2022.granules import Granules, Indices, Rules
from rulbench_plugins.papers.khoury2022.series import Series, lagged


class Setting(NamedTuple):
    """A point of the grid: l of equation 37."""

    lags: int  # L
    premise_lags: int  # τ
    forgetting: float  # η
    window: int  # φ
    anomalies: int  # ζ


@dataclass(frozen=True)
class Start:
    """What the model knows before it has seen a device: θ = 0 and P = P₀."""

    offset: float  # the indicator is wear plus this, which places the autoregression's zero
    span: float = 1.0  # from wear to the units in which P₀ is meant

    def moments(self, training: Sequence[Series], lags: int) -> Floats:
        return cold_start(lags, self.span)

    def first_step(self, lags: int) -> int:
        """From θ = 0 there is nothing to forecast with until the first update."""
        return lags


class Model:
    def __init__(
        self, setting: Setting, start: Start, training: Sequence[Series], horizon: int
    ) -> None:
        self.setting, self.start, self.horizon = setting, start, horizon
        self.moments = start.moments(training, setting.lags)
        self.correlations = forecast.lag_correlations([s.wear for s in training], setting.lags)
        self.first_step = start.first_step(setting.lags)

    def coefficients(self, wear: Floats, rules: Rules, steps: Indices) -> Floats:
        """A of equation 23 after each of these steps, as lags × steps."""
        weighting = Weighting([(rules, steps)], [self.setting.forgetting])
        indicator = wear + self.start.offset
        return weighting.coefficients(indicator, self.moments[None], [self.setting.window])[
            :, 0, 0, 0
        ]

    def bounds(self, wear: Floats, coefficients: Floats, steps: Indices, scores: Floats) -> Floats:
        """Equation 34, as scores × steps, given the coefficients at every step so far."""
        indicator, threshold = wear + self.start.offset, 1 + self.start.offset
        recent = lagged(indicator, self.setting.lags).T
        errors = indicator[1:] - (coefficients * recent).sum(axis=0)[:-1]  # equation 21
        variance = forecast.error_variance(errors[self.first_step :])
        noise = np.append(np.zeros(1 + self.first_step), variance)
        found = np.full((len(scores), len(steps)), np.inf)
        for column, k in enumerate(steps):
            if k >= self.first_step:
                state = coefficients[:, k], recent[:, k], float(noise[k]), self.correlations
                found[:, column] = forecast.bounds(*state, scores, threshold, self.horizon)
        return found


class DeviceModel:
    """What the model has learned from one device so far."""

    def __init__(self, model: Model, granules: Granules) -> None:
        self.model, self.granules = model, granules
        self.seen = Series(*np.empty((3, 0)))
        self.coefficients = np.empty((model.setting.lags, 0))
        self.bounds = np.empty(0)

    def is_prefix_of(self, series: Series) -> bool:
        """Does the series begin with what has been seen?"""
        steps = len(self.seen.time)
        return all(map(np.array_equal, self.seen, (values[:steps] for values in series)))

    def advance(self, series: Series, scores: Floats) -> None:
        """Learn from the steps that are new, and forecast from the last."""
        new = np.arange(len(self.seen.time), len(series.time))
        if not new.size:
            return
        for premise in lagged(series.energy, self.granules.width)[new]:
            self.granules.learn(premise[None])
        learned = self.model.coefficients(series.wear, self.granules.rules(), new)
        self.coefficients = np.hstack([self.coefficients, learned])
        self.bounds = self.model.bounds(series.wear, self.coefficients, new[-1:], scores)[:, 0]
        self.seen = series
