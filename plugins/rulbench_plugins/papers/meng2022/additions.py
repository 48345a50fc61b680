"""What the default `verhulst-pf` adds to the paper: our filter, and a fleet's slow stages."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rulbench_plugins.numerics.particle_filter import ParticleFilter
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import Measurements
from rulbench_plugins.papers.meng2022.fast_stage import FORECASTS, FastStage, duration
from rulbench_plugins.papers.meng2022.grey import (
    MIN_POINTS,
    GreyModel,
    forecast,
    logistic,
    relative_error,
    time_to_line,
)

DRIFT = 0.5  # of the log duration over one stage, as a share of its spread across devices
_MIN_NEIGHBOURS = 20
_BACKTESTS_AT = np.linspace(0.05, 0.95, 10)  # shares of a training device's slow stage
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
            if (predicted := time_to_line(self.model, past, self.line, self.horizon)) is not None:
                usual = _fleet_mean(np.delete(self.ends, device), past.age[-1], predicted)
                outcomes.append((past.age[-1], predicted, usual, future.age[-1] - past.age[-1]))
        self.outcomes = np.log(np.array(outcomes).reshape(-1, 4).T.clip(0) + _LOG_SHIFT)

    def draw(self, past: Measurements, count: int, rng: np.random.Generator) -> Floats | None:
        """Times to the line, or `None` where the grey curve stays below it."""
        if (predicted := time_to_line(self.model, past, self.line, self.horizon)) is None:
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


class _Curves:
    def __init__(self, stage: FastStage, parameters: Floats, age: float) -> None:
        self.heights_at = stage.curves(parameters)
        self.heights = self.heights_at(age)

    def rise_to(self, age: float) -> Floats:
        before, self.heights = self.heights, self.heights_at(age)
        return self.heights - before


class DriftingFilter(ParticleFilter):
    """Our filter for the fast stage. Its duration drifts, and goes on drifting in the forecast."""

    def __init__(
        self, stage: FastStage, onset: float, particles: int, rng: np.random.Generator
    ) -> None:
        drift = np.zeros_like(stage.noise.drift)
        drift[0] = DRIFT * stage.durations.log_spread * (1 / np.sqrt(stage.span))
        self.stage, self.noise = stage, stage.noise._replace(drift=drift)
        variance = float(stage.starts.var() + stage.noise.measurement**2)
        states = stage.draw(onset, particles, rng)
        super().__init__(states, variance, partial(_Curves, stage), self.noise, rng, stage.span)

    def remaining(self) -> Floats:
        """Times to the learned failure level, with the process noise that is still to come."""
        states, normals = self.sample(FORECASTS), self.rng.standard_normal((3, FORECASTS))
        lasts = duration(states[1])
        left = np.maximum(lasts - self.age, 0)
        gap = self.stage.failure.gap(states[0], normals[0])
        gap = self.noise.with_process_noise(gap, left, normals[1])
        states[1] += self.noise.drift[0] * np.sqrt(left / 2) * normals[2]
        return self.stage.time_to_rise(states[1:], self.age, gap, lasts)


def robust_onset(wear: Floats, line: float) -> int:
    """The start of the fast stage that leaves the fewest readings on the wrong side of the line.

    So a spike does not start the stage, and a dip does not end it.
    """
    return int(np.argmin(np.cumsum(np.append(0, np.where(wear >= line, 1, -1)))))
