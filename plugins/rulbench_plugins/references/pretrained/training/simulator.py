"""Simulated ageing tests: a schedule, noisy readings of wear, signals, failures and censoring.

Nothing measured enters here. A seed gives one fleet.
"""

from __future__ import annotations

import numpy as np
import scipy

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.pretrained.training.population import Dice, Population
from rulbench_plugins.references.pretrained.training.wear import mechanisms, wandering

HELD_OUT = 16
_MOST_RECORDS = 500


def simulate(seed: int) -> tuple[rulbench.Fleet, list[rulbench.Device]] | None:
    """A training fleet and further devices of its kind, or `None` if the test came to nothing.

    The further devices stay under test after the training devices' test has ended.
    """
    dice = Dice(seed)
    size = int(dice.log_uniform(2.6, 40) if dice.chance(0.86) else dice.log_uniform(35, 180))
    population = Population(dice, size + HELD_OUT, size)
    time = _schedule(population)
    parts = mechanisms(population, time)
    wear = np.minimum(np.sum(parts, axis=0), 20)
    has_threshold = dice.chance(0.68)
    if has_threshold and dice.chance(0.04):
        time, health = _at_fixed_levels(dice, wear, time)
        last, lives, parts = *_crossings(health, time, 1), [health]
    elif has_threshold:
        health = _readings(population, wear, time, dice.log_uniform(0.0005, 0.07))
        last, lives = _crossings(health, time, confirm=3 if dice.chance(0.25) else 1)
    else:
        last, lives = _failures(population, wear, time)
        health = _indicator(population, wear, time, lives)
    signals = _signals(population, parts, time)

    devices = []
    for i in np.flatnonzero(last > 0).tolist():
        kept, life = slice(last[i] + 1), lives[i] if np.isfinite(lives[i]) else None
        own = {name: values[i, kept] for name, values in signals.items()}
        conditions = population.conditions[i]
        devices.append(rulbench.Device(i, time[i, kept], health[i, kept], life, own, conditions))
    training = _censored(dice, devices[:-HELD_OUT])
    if len(training) < 2 or sum(d.end_of_life is not None for d in training) < len(training) / 6:
        return None
    fleet = rulbench.Fleet(training, rising=True if has_threshold else None)
    fleet.threshold = 1.0 if has_threshold else np.median([d.health[-1] for d in fleet.failed])
    return fleet, devices[-HELD_OUT:]


def _schedule(population: Population) -> Floats:
    """It may follow a device's conditions, but never its life."""
    dice, size = population.dice, population.size
    kind = dice.pick(regular=55, calendar=12, logarithmic=12, jittered=14, uneven=7)
    per_life = dice.log_uniform(4, 120) if dice.chance(0.75) else dice.uniform(60, 220)
    follows = dice.uniform(0.5, 1) if dice.chance(0.3) else 0.0
    scale = np.exp(follows * population.stress)
    if kind == "regular":
        scale = 2 ** np.round(np.log2(scale))
    hidden = (1 - follows) * population.stress.max() + 2.2 * population.spread
    length = 2.2 * np.exp(hidden)
    if kind == "logarithmic" or (length > 60 and dice.chance(0.8)):
        first = dice.log_uniform(0.002, 0.08) / np.sqrt(length)
        count = int(np.clip(per_life * 1.5 + 2 * np.log(length / first), 10, 250))
        ages = np.append(0, np.geomspace(first, length, count))
        if length < 12 and dice.chance(0.5):
            ages = length * np.linspace(0, 1, count) ** dice.uniform(1.3, 2.5)
        return np.asarray(np.tile(ages, (size, 1)) * scale)
    count = int(min(length * per_life, _MOST_RECORDS, 40_000 / size + 60)) + 3
    per_life = max(min(per_life, count / length * dice.uniform(1, 2)), 3)
    gaps = np.ones((size, count))
    if kind == "calendar":
        gaps *= np.exp(dice.uniform(0.1, 0.6) * dice.normal(count))
        gaps *= np.minimum(np.arange(1, count + 1) / dice.uniform(1, 5), 1)
    elif kind != "regular":
        gaps *= np.exp(dice.uniform(0.02, 0.6) * dice.normal((size, count)))
        if kind == "uneven":
            gaps *= np.exp(dice.uniform(0, 0.5) * dice.normal((size, 1)))
    time = gaps.cumsum(axis=1)
    start = dice.pick(zero=75, first=22, late=3)
    time += {"zero": -gaps[:, :1], "first": 0, "late": dice.uniform(0, 0.4) * per_life}[start]
    return np.asarray(time / per_life * scale)


def _readings(population: Population, wear: Floats, time: Floats, noise: float) -> Floats:
    dice, shape = population.dice, wear.shape
    errors = dice.normal(shape) if dice.chance(0.7) else dice.rng.standard_t(3, shape) / 1.3
    errors *= noise * np.exp(population.varied(dice.uniform(0, 0.5)))
    if dice.chance(0.3):
        errors *= 0.3 + np.abs(wear)
    per_life = np.median((time < np.exp(population.log_pace)).sum(axis=1)) + 1
    white, errors = errors, np.zeros(shape)
    if dice.chance(0.5):
        memory = per_life * dice.log_uniform(0.02, 1)
        errors += dice.log_uniform(0.002, 0.08) * wandering(dice, shape, memory)
    if dice.chance(0.15):
        steps = np.sqrt(np.diff(time, prepend=0) / np.exp(population.log_pace))
        errors += dice.log_uniform(0.02, 0.25) * (steps * dice.normal(shape)).cumsum(axis=1)
    if dice.chance(0.3):  # what one session of measurements shares
        session = wandering(dice, shape[1:], dice.log_uniform(0.2, 10))
        errors += dice.log_uniform(0.003, 0.06) * session * np.exp(population.varied(0.3))
    if dice.chance(0.25):  # recoveries after a rest, or steps that last
        when = dice.rng.random(shape[dice.chance(0.5) :]) < dice.log_uniform(1, 12) / per_life
        jumps = when * dice.rng.exponential(dice.log_uniform(0.01, 0.12), shape)
        keep = np.exp(-1 / (per_life * dice.log_uniform(0.01, 0.5)))
        errors += (-1 if dice.chance(0.7) else 1) * scipy.signal.lfilter([1], [1, -keep], jumps)
    if dice.chance(0.2):
        spikes = dice.rng.random(shape) < dice.log_uniform(0.002, 0.04)
        errors += spikes * dice.log_uniform(0.05, 0.6) * (dice.normal(shape) + dice.normal())
    health = wear + white + errors * dice.log_uniform(0.2, 1.1)
    if dice.chance(0.4):  # each device is measured against its own first reading
        health -= health[:, :1]
    else:
        offset = population.varied(dice.log_uniform(0.005, 0.2))
        health += offset * (1 - dice.uniform(0, 1) * np.minimum(wear, 1))
    if dice.chance(0.12):
        step = dice.log_uniform(0.005, 0.08)
        health = np.round(health / step) * step
    return health


def _at_fixed_levels(dice: Dice, wear: Floats, time: Floats) -> tuple[Floats, Floats]:
    """A record whenever wear has grown by a fixed step, as in a test of crack growth."""
    levels = np.linspace(0, 1, int(dice.log_uniform(8, 170)))
    rising = np.maximum.accumulate(wear - wear[:, :1], axis=1) + 1e-6 * (time - time[:, :1])
    reached = np.array([np.interp(levels, *pair) for pair in zip(rising, time, strict=True)])
    health = np.minimum(levels, rising[:, -1:])
    return reached + 1e-6 * levels, health


def _crossings(health: Floats, time: Floats, confirm: int) -> tuple[np.ndarray, Floats]:
    """Each device's last record, and its life: infinite if it does not fail."""
    past = health >= 1
    for _ in range(confirm - 1):
        past[:, :-1] &= past[:, 1:]
    last = np.where(past.any(axis=1), past.argmax(axis=1), health.shape[1] - 1)
    return last, np.where(past.any(axis=1), time[np.arange(len(time)), last], np.inf)


def _failures(population: Population, wear: Floats, time: Floats) -> tuple[np.ndarray, Floats]:
    """With no threshold: at a scattered level of true wear, or at an age that wear does not show.

    The last record is moved to the moment of failure, unless failures are found on schedule.
    """
    dice = population.dice
    level = np.exp(population.varied(dice.log_uniform(0.02, 0.6)))
    progress = np.maximum.accumulate(wear / level, axis=1)
    cause = dice.pick(wear=6, age=2.5, either=1.5)
    if cause != "wear":
        alike = dice.uniform(0, 1) if dice.chance(0.3) else 1
        ages = population.stress + alike * (population.log_pace - population.stress)
        by_age = time / np.exp(ages + population.varied(dice.log_uniform(0.03, 0.6)))
        progress = by_age if cause == "age" else np.maximum(progress, by_age / 1.2)
    last, lives = _crossings(progress, time, 1)
    if dice.chance(0.5):
        rows = np.flatnonzero(np.isfinite(lives) & (last > 0))
        end = last[rows]
        before, after = progress[rows, end - 1], progress[rows, end]
        share = np.clip((1 - before) / (after - before + 1e-12), 0.02, 1)
        for values in (time, wear):
            start = values[rows, end - 1]
            values[rows, end] = start + share * (values[rows, end] - start)
        lives[rows] = time[rows, end]
    return last, lives


def _indicator(population: Population, wear: Floats, time: Floats, lives: Floats) -> Floats:
    """A health indicator that does not define failure, and may say little of it."""
    dice = population.dice
    if dice.chance(0.4):  # a fault that shows shortly before the end
        ends = np.where(np.isfinite(lives), lives, 2 * time[:, -1])[:, None]
        warning = dice.log_uniform(0.01, 0.3) * np.exp(population.varied(dice.uniform(0.2, 1.2)))
        warning = warning * np.exp(population.stress) ** dice.uniform(0, 1) * ends ** dice.uniform()
        fault = np.clip(1 - (ends - time) / warning, 0, 1) ** dice.uniform(1, 4)
        height = np.exp(population.varied(dice.uniform(0.1, 0.9)))
        wear = dice.log_uniform(0.01, 1) * wear + height * fault
    elif dice.chance(0.1):
        wear = wear * dice.uniform(0, 0.1)
    gain = np.exp(population.varied(dice.log_uniform(0.01, 0.5)))
    return _readings(population, wear * gain, time, dice.log_uniform(0.001, 0.3))


def _signals(population: Population, parts: list[Floats], time: Floats) -> dict[str, Floats]:
    """Other sensors. Each may follow a mechanism, a hidden trait or age, or nothing at all."""
    dice = population.dice
    if not dice.chance(0.3):
        return {}
    useful, signals = dice.uniform(0, 1), {}
    for number in range(int(dice.log_uniform(1, 9))):
        values = dice.log_uniform(0.01, 0.7) * wandering(
            dice, time.shape, dice.log_uniform(0.2, 30)
        )
        values += population.varied(dice.log_uniform(0.02, 1))
        if dice.chance(useful):
            mix = dice.normal(len(parts)) * dice.rng.exponential(1, len(parts))
            gain = np.exp(population.varied(dice.log_uniform(0.02, 0.5)))
            values += gain * np.tensordot(mix, np.minimum(parts, 5), 1)
        if dice.chance(0.3):
            values += np.minimum(time, 30) * np.exp(population.varied(dice.uniform(0, 0.5)))
        signals[f"s{number}"] = values
    return signals


def _censored(dice: Dice, devices: list[rulbench.Device]) -> list[rulbench.Device]:
    """The test may end early, and some devices may be taken out of it before that."""
    if not devices:
        return []
    lives = [device.last_seen for device in devices]
    stops = np.full(len(devices), np.inf)
    if dice.chance(0.33):
        stops[:] = np.quantile(lives, dice.uniform(0.35, 0.97))
    if dice.chance(0.15):
        withdrawn = dice.rng.random(len(devices)) < dice.uniform(0.05, 0.35)
        ages = np.median(lives) * dice.uniform(0.1, 1.5, len(devices))
        stops = np.where(withdrawn, np.minimum(ages, stops), stops)
    kept = []
    for device, stop in zip(devices, stops, strict=True):
        if device.last_seen <= stop:
            kept.append(device)
        elif (records := int(np.searchsorted(device.time, stop, side="right"))) > 1:
            past = device.history(records)
            kept.append(
                rulbench.Device(
                    device.id, past.time, past.health, None, past.signals, past.conditions
                )
            )
    return kept
