"""A device's record as the two evenly spaced series that the model reads: wear and energy."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits, Floats, noise_level, on_grid

# Up to twice as many, as a step is a whole number of records. The paper's lives have 55 to 101.
MIN_STEPS_PER_LIFE = 60
MAX_STEPS_PER_RECORDING = 600
MAX_WEAR = 1000  # a logger's overload code, such as 9.9e37, must not overflow the squares
ENERGY_STEPS = 3
# Of the energy's range, for noise-free records. A first granule as wide as 1 % takes in a slow
# trend and grows with it, so that no second granule is ever made.
MIN_RESOLUTION = 1e-4


class Series(NamedTuple):
    time: Floats
    wear: Floats
    energy: Floats  # in units of its range over a life


@dataclass(frozen=True)
class Sampling:
    units: FleetUnits
    spacing: float  # the usual time between records
    step: float
    longest: float  # of the training records
    has_energy: bool
    energy_range: float = 1.0

    @classmethod
    def learn(cls, fleet: rulbench.Fleet) -> Sampling:
        units = FleetUnits.learn(fleet)
        # Where monitoring begins late in life, the steps must still resolve the part that is seen.
        monitored = float(np.median([d.last_seen - d.time[0] for d in fleet.failed]))
        units = replace(units, life=monitored or units.life)
        gaps = [np.median(np.diff(d.time)) for d in fleet.devices if len(d.time) > 1]
        spacing = float(np.median(gaps)) if gaps else units.life
        longest = max(units.life, *(float(d.last_seen - d.time[0]) for d in fleet.devices))
        records = max(
            math.floor(round(units.life / spacing / MIN_STEPS_PER_LIFE, 6)),
            math.ceil(round(longest / spacing / MAX_STEPS_PER_RECORDING, 6)),
            1,
        )
        has_energy = "energy" in fleet.devices[0].signals
        unscaled = cls(units, spacing, records * spacing, longest, has_energy)
        ranges = [np.ptp(unscaled.series(device).energy) for device in fleet.failed]
        return replace(unscaled, energy_range=float(np.median(ranges)) or 1.0)

    def series(self, record: rulbench.History | rulbench.Device) -> Series:
        wear = np.clip(self.units.wear(record.health), -MAX_WEAR, MAX_WEAR)
        grid = on_grid(record.time, wear, self.step)
        if not self.has_energy:
            # Counted from 1, so that energy grows with wear from the start.
            energy = lagged((1 + grid.values) ** 2, ENERGY_STEPS).sum(axis=1)
        elif "energy" in record.signals:
            energy = on_grid(record.time, record.signals["energy"], self.step).values
        else:
            raise rulbench.InputError(
                'This device has no signal "energy", but eefig was trained with it. '
                "Add the signal, or train without it."
            )
        return Series(grid.age, grid.values, energy / self.energy_range)

    def on_next_record(self, steps: Floats) -> Floats:
        """A life ends on a record, so round a forecast, in steps, up to one (equation 24)."""
        records = np.ceil(np.round(steps * (self.step / self.spacing), 6))
        return np.maximum(records, 1) * (self.spacing / self.step)


def resolution(training: list[Series]) -> float:
    """The noise of the energy, as a standard deviation."""
    return max(noise_level((s.time, s.energy) for s in training), MIN_RESOLUTION)


def lagged(values: Floats, lags: int) -> Floats:
    """Row k holds values k, k − 1, …, k − lags + 1. The first value stands in for earlier ones."""
    return values[np.maximum(np.arange(len(values))[:, None] - np.arange(lags), 0)]
