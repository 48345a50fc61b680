"""Which health state a device is in, and when the next ones begin (sections IV-A and IV-C).

Step 1 of the paper smooths the readings and classifies them into health states. Step 2 trains the
network on the classified readings. Step 3 feeds its outputs back, up to the threshold.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.phases import Phases, running_maximum
from rulbench_plugins.numerics.scaling import (
    STEPS_PER_LIFE,
    FleetUnits,
    Floats,
    noise_level,
    on_grid,
    trailing_mean,
)
from rulbench_plugins.papers.alghassi2016.network import Network, delay_lines

_MAX_STEPS = 20 * STEPS_PER_LIFE  # in the longest training record
_MAX_SAMPLES = 600  # ten for each weight of the paper's network
_MAX_WINDOW = STEPS_PER_LIFE // 10


class Tracked(NamedTuple):
    starts: Floats  # the age at which each state so far began
    age: float  # at the last step of the grid
    line: Floats  # the network's input there


class Tracker:
    """Works in fleet units, on a grid of ages."""

    weight_decay = 0.0
    max_durations: Floats  # of each state in the closed loop; set once the states have been timed

    def __init__(self, devices: list[rulbench.Device], units: FleetUnits, states: int, taps: int):
        self.units, self.taps = units, taps
        curves = [(units.age(d.time), units.wear(d.health)) for d in devices]
        spans = [age[-1] - age[0] for age, _ in curves]
        # A whole life, unless monitoring begins late.
        monitored = np.median(
            [units.age(d.last_seen - d.time[0]) for d in devices if d.end_of_life]
        )
        self.step = max(float(monitored or 1) / STEPS_PER_LIFE, max(spans) / _MAX_STEPS)
        # The trailing mean is as wide as brings the noise in Δv down to a quarter of its mean.
        self.records_per_step = (
            sum(len(age) for age, _ in curves) * self.step / max(sum(spans), self.step)
        )
        noise = (
            noise_level(curves) / math.sqrt(self.records_per_step) * min(self.records_per_step, 1)
        )
        self.width = int(np.clip(round(4 * 2**0.5 * noise / self.step), 1, _MAX_WINDOW))
        self.bands = self._health_states(devices, states)
        self.training = [self._training_series(device) for device in devices]
        changes = np.concatenate([series[:, 1] for series in self.training])
        self.scale = np.array([0.25, max(float(np.sqrt(np.mean(changes**2))), self.step)])
        self.centre = np.array([0.5, 0])

    def train(self, units: int, iterations: int, starts: int, rng: np.random.Generator) -> None:
        """Keep the best of several random starts."""
        scaled = [(series - self.centre) / self.scale for series in self.training]
        del self.training
        # A record shorter than a step becomes one step with no change.
        scaled = [series if len(series) > 1 else series[[0, 0]] for series in scaled]
        inputs = np.vstack([delay_lines(series, self.taps)[:-1] for series in scaled])
        targets = np.vstack([series[1:] for series in scaled])
        kept = rng.permutation(len(inputs))[:_MAX_SAMPLES]
        tries = [
            Network.random(inputs.shape[1], units, rng).trained(
                inputs[kept], targets[kept], iterations, self.weight_decay
            )
            for _ in range(starts)
        ]
        self.network = min(tries, key=lambda attempt: attempt[0])[1]

    def track(self, record: rulbench.Device | rulbench.History) -> Tracked:
        """The state is the highest that the network's estimate of the next v has reached."""
        age, series = self.series(record)
        lines = delay_lines((series - self.centre) / self.scale, self.taps)
        estimate = self.network(lines)[:, 0] * self.scale[0] + self.centre[0]
        return Tracked(self.bands.starts(age, estimate), float(age[-1]), lines[-1])

    def durations_ahead(self, tracked: Tracked, now: float) -> Floats:
        """What the closed loop leaves of the current state, then the next states' durations."""
        ends = np.maximum([now, *self.forecast(tracked)], now)
        return ends[1:] - ends[:-1]

    def forecast(self, tracked: Tracked) -> list[float]:
        """The ages at which the current state and the next ones end, by the closed loop."""
        return self._crossings(tracked, None, [0.0] * len(self.bands))

    def series(self, record: rulbench.Device | rulbench.History) -> tuple[Floats, Floats]:
        """The grid's ages, and (v, Δv) of the classified readings. A state never goes back."""
        age, smooth = self._smoothed(record)
        levels = self.bands.levels[self.bands.of(running_maximum(smooth))]
        return age, np.column_stack([levels, np.diff(levels, prepend=levels[0])])

    def _training_series(self, device: rulbench.Device) -> Floats:
        """A failed device's series ends with a step to the threshold."""
        series = self.series(device)[1]
        return np.vstack([series, [1, 1 - series[-1, 0]]]) if device.end_of_life else series

    def _health_states(self, devices: list[rulbench.Device], states: int) -> Phases:
        """k-means on the smoothed readings before failure."""
        window = 1 + round((self.width - 1) * self.records_per_step)
        working = [self.units.wear(d.health[d.time < (d.end_of_life or np.inf)]) for d in devices]
        smooth = [trailing_mean(np.clip(wear, -0.5, 1.5), window) for wear in working]
        return Phases.kmeans(np.concatenate(smooth), states)

    def _crossings(self, tracked: Tracked, gain: float | None, leads: list[float]) -> list[float]:
        """When v, plus a state's lead times Δv, passes the end of that state.

        The list stops short where the loop stays in a state for longer than `max_durations`.
        """
        state, last = len(tracked.starts) - 1, len(self.bands) - 1
        goals = ((np.append(self.bands.edges, 1) - self.centre[0]) / self.scale[0]).tolist()
        limits, step = self.max_durations.tolist(), self.step
        ends: list[float] = []
        age, deadline = tracked.age, tracked.age + limits[state]
        before, change_before = tracked.line[-3:-1].tolist()
        for value, change in self.network.closed_loop(tracked.line, gain):
            while (reached := value + leads[state] * change) >= goals[state]:
                short = goals[state] - before - leads[state] * change_before
                share = short / (short + reached - goals[state]) if short > 0 else 0
                ends.append(max([age + share * step, *ends[-1:]]))
                if state == last:
                    return ends
                state += 1
                deadline = age + limits[state]
            age, before, change_before = age + step, value, change
            if age > deadline:
                break
        return ends

    def _smoothed(self, record: rulbench.Device | rulbench.History) -> tuple[Floats, Floats]:
        """The grid's ages, and wear there after a trailing mean."""
        age, wear = self.units.age(record.time), self.units.wear(record.health)
        grid = on_grid(age, np.clip(wear, -0.5, 1.5), self.step)
        # A step's records lie unevenly in it, which would look like a change of rate. So each
        # mean is placed at its records' mean age, and the line through them is read a step back.
        even = np.interp(grid.age - self.step, on_grid(age, age, self.step).values, grid.values)
        # Unlike a running sum, this leaves a flat stretch exactly flat.
        counts = np.minimum(np.arange(1, len(even) + 1), self.width)
        return grid.age, np.convolve(even, np.ones(self.width))[: len(even)] / counts
