"""The grid search of equation 37, and the choice of what the fleet lends a new device."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.khoury2022.consequents import blended_coefficients
from rulbench_plugins.papers.khoury2022.forecast import crossings
from rulbench_plugins.papers.khoury2022.granules import Granules, Indices, Rules
from rulbench_plugins.papers.khoury2022.model import Setting, Start
from rulbench_plugins.papers.khoury2022.series import Sampling, Series, lagged

Grid = Mapping[str, Sequence[Any]]

GRID: Grid = {
    "lags": (2, 3, 4, 5),
    "premise_lags": (2, 3, 4, 5),
    "forgetting": (0.96, 0.97, 0.98, 0.99, 1.0),
    "window": (2, 3, 4, 5, 6),
    "anomalies": (2, 3, 4, 5, 6),
}
MIDDLE = Setting(lags=3, premise_lags=3, forgetting=0.98, window=4, anomalies=4)

# An autoregression grows from its zero or decays towards it. A zero just short of "new" suits wear
# that accelerates, one just past "failed" wear that slows down, and a distant one a straight line.
OFFSETS = (0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 3.0, 10.0, -4.0, -2.0, -1.5, -1.25, -1.1)
START_WEIGHTS = (0.1, 0.5, 2.0, 10.0, 50.0)  # in average training devices
QUESTIONS = 100  # steps scored per grid point, shared among the devices


@dataclass(frozen=True)
class Trial:
    """A failed training device, on which settings are tried."""

    id: str
    series: Series
    others: Sequence[Series]  # the rest of the training fleet
    true_rul: Floats  # in steps, at each step before the end of life
    rules: Mapping[tuple[int, int], Rules]  # by (τ, ζ)

    def spread_steps(self, count: int) -> Indices:
        """The middles of `count` equal parts of its life, or every step if there are fewer."""
        steps = len(self.true_rul)
        return np.unique(((np.arange(count) + 0.5) * steps / count).astype(int))


def granulate(
    devices: Sequence[Series], grid: Grid, separation: float, resolution: float
) -> list[dict[tuple[int, int], Rules]]:
    """Each device's rules for each (τ, ζ)."""
    pairs = list(itertools.product(grid["premise_lags"], grid["anomalies"]))
    lags, anomalies = np.tile(np.transpose(pairs), len(devices))
    granules = Granules(lags, anomalies, separation, resolution)
    longest = max(len(series.time) for series in devices)
    energies = [np.pad(s.energy, (0, longest - len(s.energy)), "edge") for s in devices]
    for premises in np.stack([lagged(energy, granules.width) for energy in energies], axis=1):
        granules.learn(np.repeat(premises, len(pairs), axis=0))
    streams = iter(granules.rules())
    return [
        {pair: Rules(*(part[: len(s.time)] for part in next(streams))) for pair in pairs}
        for s in devices
    ]


@dataclass(frozen=True)
class Search:
    trials: Sequence[Trial]
    sampling: Sampling
    horizon: int

    def best_start(self, setting: Setting) -> Start:
        """The offset, and the weight of the fleet's moments, that forecast best at a setting."""
        weights = np.array(START_WEIGHTS)[:, None, None]
        coefficients, recent, truths = [], [], []
        for trial in self.trials:
            steps = trial.spread_steps(QUESTIONS // len(self.trials))
            rules = [trial.rules[setting.premise_lags, setting.anomalies]]
            learned = [
                blended_coefficients(
                    trial.series.wear + offset,
                    rules,
                    steps,
                    weights * Start(offset, weight=1).moments(trial.others, setting.lags),
                    [setting.forgetting],
                    [setting.window],
                )[:, :, 0, 0, 0]
                for offset in OFFSETS
            ]
            coefficients.append(np.stack(learned, axis=1))
            recent.append(lagged(trial.series.wear, setting.lags)[steps].T)
            truths.append(trial.true_rul[steps])
        offsets = np.array(OFFSETS)[:, None, None]
        indicator = np.hstack(recent)[:, None, None] + offsets
        rul = self._forecast(np.concatenate(coefficients, axis=-1), indicator, 1 + offsets)
        # A relative error, as in equation 38, but one that the last few steps cannot dominate.
        slack = 0.1 * self.sampling.units.life / self.sampling.step
        error = np.abs(np.log((rul + slack) / (np.concatenate(truths) + slack))).mean(axis=-1)
        offset, weight = np.unravel_index(_first_best(-error), error.shape)
        return Start(OFFSETS[offset], START_WEIGHTS[weight])

    def best_setting(self, grid: Grid, start: Start) -> Setting:
        """Equation 37."""
        points = list(itertools.product(*(grid[name] for name in Setting._fields)))
        return Setting(*points[_first_best(self.accuracy(grid, start)) if points[1:] else 0])

    def accuracy(self, grid: Grid, start: Start) -> Floats:
        """Relative accuracy weighted by age, at each point of the grid, in `Setting`'s order."""
        total = np.zeros([len(grid[name]) for name in Setting._fields])
        for trial in self.trials:
            steps = trial.spread_steps(QUESTIONS // len(self.trials))
            distinct, which = _distinct(list(trial.rules.values()))
            indicator, truth = trial.series.wear + start.offset, trial.true_rul[steps]
            for layer, lags in zip(total, grid["lags"], strict=True):
                moments = start.moments(trial.others, lags)[None]
                coefficients = blended_coefficients(
                    indicator, distinct, steps, moments, grid["forgetting"], grid["window"]
                )[:, 0]
                recent = lagged(indicator, lags)[steps].T[:, None, None, None]
                rul = self._forecast(coefficients, recent, np.array(1 + start.offset))
                rul[..., steps < start.first_step(lags)] = self.horizon
                # Equation 38, cut off at 0 as the authors ran it, or one wild step would decide.
                relative_accuracy = np.maximum(1 - np.abs(truth - rul) / truth, 0)
                # Dividing by the sum of k gives a short life as much say as a long one.
                score = (relative_accuracy @ (steps + 1) / (steps + 1).sum())[..., which]
                by_window = score.reshape(*score.shape[:2], len(grid["premise_lags"]), -1)
                layer += by_window.transpose(2, 1, 0, 3)
        return total / len(self.trials)

    def _forecast(self, coefficients: Floats, recent: Floats, threshold: Floats) -> Floats:
        """RUL for coefficients of any shape, lags first. Never crossing counts as the horizon."""
        lags, *shape = coefficients.shape
        found = crossings(
            coefficients.reshape(lags, -1),
            np.broadcast_to(recent, coefficients.shape).reshape(lags, -1),
            np.broadcast_to(threshold, shape).ravel(),
            self.horizon,
        )
        return self.sampling.on_next_record(np.minimum(found, self.horizon)).reshape(shape)


def _distinct(granulations: Sequence[Rules]) -> tuple[list[Rules], list[int]]:
    """Many (τ, ζ) give the same memberships. Returns the different ones, and which each has."""
    keys = [rules.memberships.tobytes() for rules in granulations]
    unique = dict(zip(keys, granulations, strict=True))
    return list(unique.values()), [list(unique).index(key) for key in keys]


def _first_best(scores: Floats) -> int:
    """Rounding keeps a tie from being decided by floating-point error."""
    return int(np.round(scores, 7).argmax())
