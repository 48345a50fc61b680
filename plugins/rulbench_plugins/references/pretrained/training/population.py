"""Simulated devices: their conditions, and the hidden traits in which they differ."""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.scaling import Floats

_TRAITS = 4


class Dice:
    """A random generator, with the draws that the simulator makes most."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.uniform, self.normal = self.rng.uniform, self.rng.standard_normal

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())

    def pick(self, **weights: float) -> str:
        running = np.cumsum(list(weights.values()))
        return list(weights)[int(np.searchsorted(running, self.rng.random() * running[-1]))]


class Population:
    """Arrays have a row per device, and one column, so that they broadcast over records."""

    def __init__(self, dice: Dice, size: int, training: int) -> None:
        self.dice, self.size = dice, size
        self.conditions: list[dict[str, float | str]] = [{} for _ in range(size)]
        self.stress = np.zeros((size, 1))  # what the conditions add to the log life
        self.group = np.zeros(size, int)
        self.traits = self._scatter(_TRAITS)
        if dice.chance(0.4):
            self._add_conditions(training)
        if dice.chance(0.4):  # batches, rigs or recipes that nobody wrote down
            count = int(dice.log_uniform(2, max(training / 2, 3)))
            shares = dice.rng.dirichlet(np.full(count, dice.log_uniform(0.7, 10)))
            self._mix_in(dice.rng.choice(count, size, p=shares), dice.uniform(0.3, 0.98))
        self.spread = dice.log_uniform(0.04, 1.3) if dice.chance(0.5) else dice.uniform(0.1, 0.5)
        # A few devices are unlike the rest in every way.
        odd = dice.rng.random((size, 1)) < dice.chance(0.4) * dice.uniform(0.03, 0.3)
        self.oddness = np.where(odd, dice.uniform(1.5, 3), 1)
        self.log_pace = self.spread * self.traits[:, :1] + self.stress

    def varied(self, spread: float) -> Floats:
        """A parameter's departure from the fleet's: partly the traits', partly the device's own."""
        dice = self.dice
        loadings = dice.normal((_TRAITS, 1)) * dice.rng.exponential(1, (_TRAITS, 1))
        shared = dice.uniform(0, 1) ** 0.7
        common = self.traits @ loadings / np.linalg.norm(loadings)
        own = np.sqrt(1 - shared) * self._scatter(1) * self.oddness
        return spread * np.clip(np.sqrt(shared) * common + own, -6, 6)

    def _scatter(self, columns: int) -> Floats:
        dice, size = self.dice, (self.size, columns)
        law = dice.pick(normal=5, weibull=2, heavy=3)
        if law == "weibull":
            return np.asarray((np.log(dice.rng.exponential(1, size)) + 0.577) / 1.28)
        if law == "heavy":
            return np.asarray(np.clip(dice.rng.standard_t(3.5, size) / 1.3, -5, 5))
        return dice.normal(size)

    def _mix_in(self, group: np.ndarray, share: float) -> None:
        """Make devices of one group alike."""
        centres = self.dice.normal((group.max() + 1, _TRAITS))
        self.traits = np.sqrt(share) * centres[group] + np.sqrt(1 - share) * self.traits

    def _add_conditions(self, training: int) -> None:
        dice = self.dice
        strength = dice.log_uniform(0.15, 2.2)
        for number in range(int(dice.pick(**{"1": 5, "2": 3, "3": 2}))):
            kind = dice.pick(levels=7, many=1.5, category=1.5)
            count = int(dice.rng.integers(2, 5)) if kind != "many" else max(training // 2, 5)
            level = dice.rng.permutation(self.size) % count
            values = np.sort(dice.uniform(1, 1 + dice.log_uniform(0.3, 5), count))
            if kind == "levels":
                values = np.linspace(values[0], values[-1] + 0.1, count)
            bent = values ** dice.uniform(-1.5, 1.5)
            effects = dice.normal(count) if kind == "category" else bent
            effects = (effects - effects.mean()) / (effects.std() + 1e-9)
            matters = dice.chance(0.9 if number == 0 else 0.7) * dice.uniform(0.3, 1.1)
            self.stress[:, 0] += strength * matters * effects[level]
            self.group = self.group * count + level
            for conditions, index in zip(self.conditions, level, strict=True):
                conditions[f"c{number}"] = f"k{index}" if kind == "category" else values[index]
        self.group = np.unique(self.group, return_inverse=True)[1]
        if dice.chance(0.6):  # no law fits exactly
            misfit = dice.normal(self.group.max() + 1) * strength * dice.uniform(0, 0.35)
            self.stress[:, 0] += misfit[self.group]
        if dice.chance(0.6):
            self._mix_in(self.group, dice.uniform(0, 0.8))
        if dice.chance(0.5):  # the conditions change the curve's shape too
            self.traits[:, 1:2] += dice.normal() * self.stress / (self.stress.std() + 0.1)
