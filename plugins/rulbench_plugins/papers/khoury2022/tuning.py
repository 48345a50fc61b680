"""The grid search of equation 37."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.khoury2022.consequents import Weighting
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

SCORED_STEPS = 100  # steps scored per grid point, shared among the devices


@dataclass(frozen=True)
class ValidationDevice:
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
    streams = itertools.count()
    return [{pair: granules.rules(next(streams), len(s.time)) for pair in pairs} for s in devices]


@dataclass(frozen=True)
class Search:
    validation: Sequence[ValidationDevice]
    sampling: Sampling
    horizon: int

    def best_setting(self, grid: Grid, start: Start) -> Setting:
        """Equation 37."""
        points = list(itertools.product(*(grid[name] for name in Setting._fields)))
        return Setting(*points[first_best(self.accuracy(grid, start)) if points[1:] else 0])

    def accuracy(self, grid: Grid, start: Start) -> Floats:
        """Relative accuracy weighted by age, at each point of the grid, in `Setting`'s order."""
        total = np.zeros([len(grid[name]) for name in Setting._fields])
        for held_out in self.validation:
            steps = held_out.spread_steps(SCORED_STEPS // len(self.validation))
            cases, which = _distinct_cases(list(held_out.rules.values()), steps)
            weighting = Weighting(cases, grid["forgetting"])
            at = np.concatenate([case_steps for _, case_steps in cases])
            indicator, truth = held_out.series.wear + start.offset, held_out.true_rul[at]
            for layer, lags in zip(total, grid["lags"], strict=True):
                moments = start.moments(held_out.others, lags)[None]
                coefficients = weighting.coefficients(indicator, moments, grid["window"])[:, 0]
                recent = lagged(indicator, lags)[at].T[:, None, None]
                rul = self.rul(coefficients, recent, np.array(1 + start.offset))
                rul[..., at < start.first_step(lags)] = self.horizon
                # Equation 38, cut off at 0 as in the authors' script, or one step would decide.
                relative_accuracy = np.maximum(1 - np.abs(truth - rul) / truth, 0)
                # Dividing by the sum of k gives a short life as much weight as a long one.
                score = relative_accuracy[..., which] @ (steps + 1) / (steps + 1).sum()
                by_window = score.reshape(*score.shape[:2], len(grid["premise_lags"]), -1)
                layer += by_window.transpose(2, 1, 0, 3)
        return total / len(self.validation)

    def rul(self, coefficients: Floats, recent: Floats, threshold: Floats) -> Floats:
        """RUL for coefficients of any shape, lags first. Never crossing counts as the horizon."""
        lags, *shape = coefficients.shape
        found = crossings(
            coefficients.reshape(lags, -1),
            np.broadcast_to(recent, coefficients.shape).reshape(lags, -1),
            np.broadcast_to(threshold, shape).ravel(),
            self.horizon,
        )
        return self.sampling.on_next_record(np.minimum(found, self.horizon)).reshape(shape)


def _distinct_cases(
    granulations: Sequence[Rules], steps: Indices
) -> tuple[list[tuple[Rules, Indices]], Indices]:
    """Many (τ, ζ) have the same past at a step, and so the same θ.

    Returns the cases that differ, and the number of the case of each granulation and step.
    """
    numbers: dict[tuple[int, bytes], int] = {}
    cases, which = [], np.empty((len(granulations), len(steps)), np.intp)
    for rules, row in zip(granulations, which, strict=True):
        known = len(numbers)
        for position, step in enumerate(steps.tolist()):
            past = rules.weights[: step + 1, rules.memberships[step] > 0]
            row[position] = numbers.setdefault((step, past.tobytes()), len(numbers))
        if len(numbers) > known:
            cases.append((rules, steps[row >= known]))
    return cases, which


def first_best(scores: Floats) -> int:
    """Rounding keeps a tie from being decided by floating-point error."""
    return int(np.round(scores, 7).argmax())
