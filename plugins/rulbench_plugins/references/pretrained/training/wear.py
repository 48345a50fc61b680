"""Simulated wear: a sum of mechanisms, each on a clock of its own. Arrays are devices × records.

Wear is 0 when new. A typical device reaches 1 at time 1.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.pretrained.training.population import Dice, Population

Shape = Callable[[Population, Floats, float], Floats]


def mechanisms(population: Population, time: Floats) -> list[Floats]:
    dice = population.dice
    unlike = dice.log_uniform(0.025, 0.45)  # how much the devices' shapes differ
    clock = _worn_time(population, time / np.exp(population.log_pace))
    chosen = _RECIPES[dice.pick(**{name: weight for name, (weight, _) in _RECIPES.items()})][1]
    heights = dice.rng.dirichlet(np.full(len(chosen), 2.0))
    parts = []
    for shape, height in zip(chosen, heights, strict=True):
        own = clock
        if len(chosen) > 1 and dice.chance(0.6):
            # The weaker the link to the device's pace, the less early wear says of the end.
            link = dice.uniform(0, 1) if shape is not _knee else 1.0
            unlinked = (1 - link) * population.spread * population.traits[:, :1]
            own = clock * np.exp(unlinked + population.varied(dice.uniform(0, 1) * unlike))
        size = np.exp(population.varied(unlike * dice.uniform(0, 1)))
        parts.append(height * size * shape(population, np.minimum(own, 50), unlike))
    if dice.chance(0.25):  # a second mechanism, which only some devices have
        shape = _RECIPES[dice.pick(**{"flat, then a knee": 3, "power": 1, "sigmoid": 1})][1][0]
        struck = dice.rng.random((len(time), 1)) < dice.uniform(0.05, 0.6)
        own = np.minimum(clock * np.exp(dice.uniform(0, 0.5) + population.varied(0.35)), 50)
        parts.append(struck * dice.uniform(0.2, 1) * shape(population, own, unlike))
    if dice.chance(0.3):
        parts.append(_run_in(population, time if dice.chance(0.6) else clock, unlike))
    return parts


def wandering(dice: Dice, shape: tuple[int, ...], memory: float) -> Floats:
    """Standard normal noise that forgets over about `memory` records."""
    keep, steps = np.exp(-1 / memory), dice.normal(shape)
    steps[..., 1:] *= np.sqrt(1 - keep**2)
    return np.asarray(scipy.signal.lfilter([1], [1, -keep], steps))


def _worn_time(population: Population, time: Floats) -> Floats:
    """Time as the device feels it: at a rate that wanders, comes in bursts, or changes for good."""
    dice, steps = population.dice, np.diff(time, prepend=0)
    if dice.chance(0.55):
        per_life = np.median((time < 1).sum(axis=1)) + 1
        memory = per_life * dice.log_uniform(0.02, 2)
        spread = dice.log_uniform(0.04, 0.7)
        steps = steps * np.exp(spread * wandering(dice, time.shape, memory) - spread**2 / 2)
    if dice.chance(0.25):  # a gamma process
        bursts = dice.log_uniform(5, 400)
        steps = dice.rng.gamma(steps * bursts + 1e-9) / bursts
    if dice.chance(0.25):
        some = dice.rng.random((len(time), 1)) < dice.uniform(0.1, 1)
        changed = some & (time > dice.uniform(0.05, 1.1, (len(time), 1)))
        factor = dice.uniform(-0.3, 0.8) + population.varied(dice.uniform(0.1, 0.7))
        steps = steps * np.exp(changed * factor)
    if dice.chance(0.15):  # a device that all but stops wearing for a while
        since = time - dice.uniform(0.1, 1, (len(time), 1))
        resting = (since > 0) & (since < dice.rng.exponential(0.4, (len(time), 1)))
        steps = steps * (
            1 - 0.85 * resting * (dice.rng.random((len(time), 1)) < dice.uniform(0, 0.5))
        )
    if dice.chance(0.12):  # a change to the test, which all devices feel at once
        rates = np.exp(dice.log_uniform(0.1, 0.6) * wandering(dice, time.shape[1:], 4))
        steps = steps * rates
    return np.asarray(steps.cumsum(axis=1))


def _power(low: float, high: float) -> Shape:
    def shape(population: Population, time: Floats, unlike: float) -> Floats:
        exponent = population.dice.log_uniform(low, high) * np.exp(population.varied(unlike * 0.7))
        return np.asarray(time**exponent)

    return shape


def _exponential(low: float, high: float) -> Shape:
    def shape(population: Population, time: Floats, unlike: float) -> Floats:
        rate = population.dice.uniform(low, high) * np.exp(population.varied(unlike))
        rate = np.clip(rate, -30, 30)
        return np.asarray(np.expm1(np.minimum(rate * time, 40)) / np.expm1(rate))

    return shape


def _knee(population: Population, time: Floats, unlike: float) -> Floats:
    dice = population.dice
    kind = dice.pick(power=3, hinge=3, runaway=2)
    if kind == "power":
        return _power(2.5, 25)(population, time, unlike)
    length = np.minimum(dice.log_uniform(0.03, 0.7) * np.exp(population.varied(2 * unlike)), 1)
    if kind == "runaway":  # as a crack grows by Paris's law
        left = np.maximum(1 + length / 3 - time, 1e-3)
        return np.asarray(np.log((1 + length / 3) / left) / np.log1p(3 / length) * time)
    softness = dice.log_uniform(0.03, 0.5)
    hinge = softness * np.logaddexp(0, (time - 1 + length) / length / softness)
    return np.asarray(hinge ** dice.uniform(1, 2))


def _stairs(population: Population, time: Floats, unlike: float) -> Floats:
    dice = population.dice
    count = int(dice.log_uniform(3, 14))
    typical = np.exp(dice.uniform(0, 0.8) * dice.normal(2 * count))
    lasts = typical * np.exp(dice.uniform(0.1, 0.9) * dice.normal((len(time), 2 * count)))
    heights = np.exp(dice.chance(0.5) * 0.6 * dice.normal((len(time), 2 * count)))
    starts = lasts.cumsum(axis=1) / typical[:count].sum()
    return np.asarray(((time[..., None] > starts[:, None]) @ heights[..., None])[..., 0]) / (
        count - 0.5
    )


def _sigmoid(population: Population, time: Floats, unlike: float) -> Floats:
    dice = population.dice
    middle = dice.uniform(0.2, 1.2) * np.exp(population.varied(unlike))
    width = dice.log_uniform(0.03, 0.4)
    start, now, end = (scipy.special.expit((t - middle) / width) for t in (0, time, 1))
    return np.asarray((now - start) / (end - start + 0.05))


def _logarithm(population: Population, time: Floats, unlike: float) -> Floats:
    rate = population.dice.log_uniform(3, 500) * np.exp(population.varied(2 * unlike))
    return np.asarray(np.log1p(rate * time) / np.log1p(rate))


def _run_in(population: Population, time: Floats, unlike: float) -> Floats:
    """Early change that levels off. It may go towards failure or away from it."""
    dice = population.dice
    height = dice.uniform(-0.35, 0.35) + population.varied(dice.log_uniform(0.005, 0.15))
    length = dice.log_uniform(0.005, 0.2) * np.exp(population.varied(2 * unlike))
    return np.asarray(height * -np.expm1(-time / length))


_straight, _slowing = _power(0.8, 1.25), _power(0.3, 0.9)
_RECIPES: dict[str, tuple[float, list[Shape]]] = {
    "straight": (2, [_straight]),
    "power": (3, [_power(0.3, 3)]),
    "growing": (2, [_exponential(0.3, 6)]),
    "saturating": (1, [_exponential(-2.2, -0.3)]),
    "saturating, then straight": (1.5, [_exponential(-12, -1), _straight]),
    "logarithmic": (0.7, [_logarithm, _straight]),
    "slowing, then a knee": (3, [_slowing, _knee]),
    "straight, then a knee": (2.5, [_straight, _knee]),
    "three stages": (1.5, [_exponential(-25, -3), _straight, _knee]),
    "flat, then a knee": (1.5, [_knee]),
    "stairs": (0.7, [_stairs]),
    "stairs on a slope": (0.6, [_stairs, _power(0.5, 2)]),
    "sigmoid": (0.5, [_sigmoid]),
    "a shoulder": (0.8, [_sigmoid, _power(0.5, 4)]),
}
