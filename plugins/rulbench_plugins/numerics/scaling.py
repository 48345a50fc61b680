"""Fleet units, in which every method works, so that none knows about volts or minutes.

*Wear* is health scaled so that a new device is at 0 and a failed one at 1, whichever way health
moves. *Age* is time in typical lives. Both scales come from the training devices.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

import rulbench

Floats = NDArray[np.float64]

STEPS_PER_LIFE = 150


@dataclass(frozen=True)
class WearScale:
    new: float  # health of a new device
    span: float  # from there to the threshold; negative if health falls

    @classmethod
    def learn(cls, fleet: rulbench.Fleet) -> WearScale:
        # The first fiftieth of a record: long enough to calm noise, too short to hold much wear.
        starts = [np.median(d.health[: 1 + len(d.health) // 50]) for d in fleet.devices]
        new = float(np.median(starts))
        failed = fleet.threshold
        if failed is None:
            failed = float(np.median([d.health[-1] for d in fleet.failed or fleet.devices]))
        span = failed - new
        if not span:
            reach = max(float(np.ptp(device.health)) for device in fleet.devices) or 1.0
            span = reach if fleet.rising else -reach
        return WearScale(new, span)

    def wear(self, health: ArrayLike) -> Floats:
        return (np.asarray(health, float) - self.new) / self.span

    def health(self, wear: float) -> float:
        """The inverse of `wear`."""
        return float(self.new + self.span * wear)


@dataclass(frozen=True)
class FleetUnits(WearScale):
    life: float  # the median training life

    @classmethod
    def learn(cls, fleet: rulbench.Fleet) -> FleetUnits:
        """Every predictor starts here, so this is where a fleet with no failure is refused."""
        if not fleet.failed:
            raise rulbench.InputError(
                "No training device has failed, so the length of a life is unknown. "
                "Add a device that has failed, or check the threshold."
            )
        scale = WearScale.learn(fleet)
        return cls(scale.new, scale.span, float(np.median([d.last_seen for d in fleet.failed])))

    def age(self, time: ArrayLike) -> Floats:
        """Time in typical lives. Multiply by `life` to go back."""
        return np.asarray(time, float) / self.life


def records_per_life(fleet: rulbench.Fleet) -> float:
    """The median number of records of a failed device."""
    return float(np.median([len(device.time) for device in fleet.failed or fleet.devices]))


def sample_devices(
    fleet: rulbench.Fleet, count: int, rng: np.random.Generator
) -> list[rulbench.Device]:
    """All devices, or a random sample of `count`, of which at least one has failed."""
    if len(fleet.devices) <= count:
        return fleet.devices
    chosen = [fleet.devices[i] for i in rng.permutation(len(fleet.devices))[:count]]
    if all(device.end_of_life is None for device in chosen):
        chosen[0] = fleet.failed[0]
    return chosen


class Grid(NamedTuple):
    age: Floats
    values: Floats


def on_grid(age: Floats, values: Floats, step: float) -> Grid:
    """Records on even steps, from the first age up to, and never past, the last.

    A step takes the mean of the records since the step before. A step with no record lies on the
    line to the next record, which by then has been seen. So later records change no step.
    """
    # Rounding keeps a record that sits on a step there, whatever the time unit.
    position = np.round((age - age[0]) / step, 9)
    steps = np.arange(int(position[-1]) + 1)
    cell = np.ceil(position).astype(np.int64)
    records = np.bincount(cell, minlength=len(steps))[: len(steps)]
    sums = np.bincount(cell, values, minlength=len(steps))[: len(steps)]
    filled = np.interp(steps, position, values)
    return Grid(age[0] + steps * step, np.where(records, sums / np.maximum(records, 1), filled))


def clipped_exp(exponent: Floats, limit: float) -> Floats:
    """exp of the exponent held within ±`limit`. On short arrays `np.clip` is slower."""
    return np.exp(np.minimum(np.maximum(exponent, -limit), limit))


def centred_medians(values: Floats) -> Floats:
    """Each reading's median with its two neighbours. The ends stand for themselves."""
    before, after, medians = values[:-2], values[2:], values.copy()
    medians[1:-1] = np.clip(values[1:-1], np.minimum(before, after), np.maximum(before, after))
    return medians


def noise_level(curves: Iterable[tuple[Floats, Floats]]) -> float:
    """The standard deviation of one reading, from (age, values) records; 0 if there is no noise.

    Each reading is compared with the line through its neighbours (Gasser, Sroka and
    Jennen-Steinmetz 1986). The largest twentieth is left out, so steps and outliers do not count.
    """
    residuals = [np.empty(0)]
    for age, values in curves:
        before = (age[2:] - age[1:-1]) / (age[2:] - age[:-2])
        gap = before * values[:-2] + (1 - before) * values[2:] - values[1:-1]
        residuals.append(gap**2 / (1 + before**2 + (1 - before) ** 2))
    squares = np.sort(np.concatenate(residuals))
    kept = squares[: int(np.ceil(0.95 * len(squares)))]
    variance_kept = 0.7588  # of a standard normal, within its central 95 %
    return float(np.sqrt(kept.mean() / variance_kept)) if kept.size else 0.0


def trailing_mean(values: Floats, window: int) -> Floats:
    """The mean of the last `window` values, or of all while there are fewer."""
    sums = np.cumsum(values)
    sums[window:] -= sums[:-window].copy()
    return sums / np.minimum(np.arange(1, len(values) + 1), window)
