"""A failure happens between two records, but a life ends at the record that finds it.

Methods learn from the moment of crossing, which is not blurred by the schedule, and their
predictions are then moved on to the next inspection.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats


@dataclass(frozen=True)
class Inspections:
    threshold: float | None = None  # if crossing it is what ended every life
    interval: float | None = None  # if all records, and all ends of life, keep to one
    calendar: Floats | None = None  # otherwise, the uneven ages at which all devices were read
    delay: float = 0.0  # the mean time from a failure to the end of life

    @classmethod
    def learn(cls, fleet: rulbench.Fleet) -> Inspections:
        failed, sign = fleet.failed, 1 if fleet.rising else -1
        if any(len(d.time) < 2 or d.time[-1] != d.end_of_life for d in failed):
            return cls()
        gaps = np.concatenate([np.diff(device.time) for device in fleet.devices])
        interval = float(np.median(gaps)) if np.ptp(gaps) < 1e-6 * gaps[0] else None
        longest = max((device.time for device in fleet.devices), key=len)
        shared = len(fleet.devices) > 1 and all(_follows(d.time, longest) for d in fleet.devices)
        calendar = longest.copy() if shared and interval is None else None
        threshold = fleet.threshold
        if threshold is not None and not all(
            sign * d.health[-2] < sign * threshold <= sign * d.health[-1] for d in failed
        ):
            threshold = None
        delay = np.mean([cls(threshold, interval, calendar).late(device) for device in failed])
        return cls(threshold, interval, calendar, float(delay))

    def late(self, device: rulbench.Device) -> float:
        """How long before its end of life a failed device failed."""
        if self.threshold is None and self.interval is None and self.calendar is None:
            return 0.0
        share = 0.5
        if self.threshold is not None:
            before, after = device.health[-2:]
            share = min((after - self.threshold) / (after - before), 0.99)
        return float(share * (device.time[-1] - max(device.time[-2], 0)))

    def found(self, remaining: Floats, history: rulbench.History) -> Floats:
        """From the time until failure to the time until the record that shows it."""
        time = history.time
        if self.interval and (np.abs(np.diff(time[-4:]) / self.interval - 1) < 1e-6).all():
            steps = np.maximum(np.ceil(remaining / self.interval - 1e-9), 1)
            return np.asarray(steps * self.interval)
        if self.calendar is not None and _follows(time, self.calendar[:-1]):
            ahead = self.calendar[len(time) :] - time[-1]
            following = ahead.take(np.searchsorted(ahead, remaining), mode="clip")
            return np.where(remaining <= ahead[-1], following, remaining + self.delay)
        return remaining + self.delay


def _follows(time: Floats, calendar: Floats) -> bool:
    return len(time) <= len(calendar) and np.allclose(time, calendar[: len(time)], 1e-9, 0)
