"""What `verhulst-pf` adds to the paper in the slow stage, where the paper forecasts no RUL."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import Measurements
from rulbench_plugins.papers.meng2022.grey import (
    MIN_POINTS,
    GreyModel,
    forecast,
    logistic,
    relative_error,
)

_MIN_NEIGHBOURS = 20
_BACKTESTS_AT = np.linspace(0.05, 0.95, 10)  # shares of a training device's slow stage
_AHEAD = np.linspace(0, 1, 100) ** 2  # shares of the horizon
_LOG_SHIFT = 0.02  # lives; added before a logarithm, so that the last moments do not dominate


def verhulst_usual(series: Floats, at: Floats) -> Floats:
    """The usual form: the series is taken to be a running sum already, and is itself logistic."""
    return logistic(series, at)


class Backtest(NamedTuple):
    """A training device's slow stage, cut in two."""

    device: int
    past: Measurements
    future: Measurements


class SlowStage:
    """The better of some grey models, and how its forecasts turned out on the training devices.

    A grey model gives one number. For a distribution, that is blended with the time that the fleet
    usually has left to the line, as far as helped in backtests at a like age, and the
    errors that remained there are added. All of this is in logarithms.
    """

    def __init__(
        self, models: Sequence[GreyModel], stages: list[Measurements], line: float, horizon: float
    ) -> None:
        self.line, self.horizon = line, horizon
        self.ends = np.array([stage.age[-1] for stage in stages])
        backtests = [
            Backtest(device, stage.part(slice(cut)), stage.part(slice(cut, None)))
            for device, stage in enumerate(stages)
            for cut in np.unique((_BACKTESTS_AT * len(stage.age)).astype(int))
            if cut >= MIN_POINTS
        ]
        self.model = min(models, key=lambda model: _error(model, backtests))
        outcomes = []
        for device, past, future in backtests:
            if (predicted := self.time_to_line(past)) is not None:
                usual = _fleet_mean(np.delete(self.ends, device), past.age[-1], predicted)
                outcomes.append((past.age[-1], predicted, usual, future.age[-1] - past.age[-1]))
        self.outcomes = np.log(np.array(outcomes).reshape(-1, 4).T.clip(0) + _LOG_SHIFT)

    def time_to_line(self, past: Measurements) -> float | None:
        """`None` where the grey curve stays below the line."""
        if len(past.age) < MIN_POINTS:
            return None
        ahead = self.horizon * _AHEAD
        wear = forecast(self.model, past, past.age[-1] + ahead)
        if wear is None or wear.max() < self.line:
            return None
        past_line = int(np.argmax(wear >= self.line))
        around = slice(max(past_line - 1, 0), past_line + 1)
        return float(np.interp(self.line, np.minimum(wear[around], 1e6), ahead[around]))

    def draw(self, past: Measurements, count: int, rng: np.random.Generator) -> Floats | None:
        """Times to the line, or `None` where the grey curve stays below it."""
        if (predicted := self.time_to_line(past)) is None:
            return None
        age = max(past.age[-1], 0)
        now, grey, fleet = np.log(
            np.array([age, predicted, _fleet_mean(self.ends, age, predicted)]) + _LOG_SHIFT
        )
        weight, errors = self._weight_and_errors(now)
        blend = fleet + weight * (grey - fleet)
        return np.maximum(np.exp(blend + rng.choice(errors, count)) - _LOG_SHIFT, 0)

    def _weight_and_errors(self, log_age: float) -> tuple[float, Floats]:
        """The grey model's weight and the blend's errors, in the backtests nearest in age."""
        count = self.outcomes.shape[1]
        if count < 3:
            return 1.0, np.zeros(1)
        nearest = np.argsort(np.abs(self.outcomes[0] - log_age))[: max(count // 4, _MIN_NEIGHBOURS)]
        _, grey, fleet, true = self.outcomes[:, nearest]
        by_grey, by_truth = grey - fleet, true - fleet
        apart = by_grey - by_grey.mean()
        weight = float(np.clip(apart @ by_truth / (apart @ apart + 1e-9), 0, 1))
        return weight, by_truth - weight * by_grey


def _fleet_mean(ends: Floats, age: float, otherwise: float) -> float:
    """The mean time to the line of the devices that were still below it at this age."""
    later = ends[ends > age]
    return float(later.mean() - age) if later.size else otherwise


def _error(model: GreyModel, backtests: list[Backtest]) -> float:
    errors = [
        relative_error(1 + np.clip(wear, -1, 10), np.maximum(1 + future.wear, 0.01))
        for _, past, future in backtests
        if (wear := forecast(model, past, future.age)) is not None
    ]
    return float(np.median(errors)) if errors else 0.0
