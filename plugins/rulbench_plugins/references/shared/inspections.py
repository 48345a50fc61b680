"""A failure happens between two records, but a life ends at the record that finds it.

Methods learn from the moment of crossing, which is not blurred by the schedule, and their
predictions are then moved on to the next inspection.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.conditions import Conditions
from rulbench_plugins.references.shared.distributions import widened

_TOLERANCE = 0.01  # of an interval
_MOSTLY = 0.8  # the share of devices, or of gaps, that must keep to a schedule

Key = frozenset[tuple[str, float | str]]


@dataclass(frozen=True)
class Inspections:
    threshold: float | None = None  # if crossing it is what ended every life
    intervals: dict[Key, float] = field(default_factory=dict)  # by conditions, if they keep to one
    calendar: Floats | None = None  # otherwise, the uneven ages at which all devices were read
    # The logarithms of the shortest and longest life, and of the last gap in lives of that length.
    last_gaps: Floats | None = None
    lateness: float = 0.5  # the share of the last gap that lies after the failure, on average

    @classmethod
    def learn(cls, fleet: rulbench.Fleet) -> Inspections:
        failed, sign = fleet.failed, 1 if fleet.rising else -1
        if any(len(d.time) < 2 or d.time[-1] != d.end_of_life for d in failed):
            return cls()
        threshold = fleet.threshold
        if threshold is not None and not all(
            sign * d.health[-2] < sign * threshold <= sign * d.health[-1] for d in failed
        ):
            threshold = None
        intervals = _intervals(fleet)
        longest = max((device.time for device in fleet.devices), key=len)
        shared = len(fleet.devices) > 1 and all(_follows(d.time, longest) for d in fleet.devices)
        calendar = (
            longest.copy() if shared and np.ptp(np.diff(longest)) > 1e-6 * longest[-1] else None
        )
        if threshold is None and not intervals and calendar is None:
            return cls()  # the last record is the moment of failure
        ends, gaps = np.log([(d.time[-1], d.time[-1] - max(d.time[-2], 0)) for d in failed]).T
        apart = ends - ends.mean()
        slope = min(max(apart @ gaps / (apart @ apart + 0.1), 0), 1)
        span = np.array([ends.min(), ends.max()])
        line = gaps.mean() + slope * (span - ends.mean())
        found = cls(threshold, intervals, calendar, np.array([span, line]))
        # Where a record is taken at each fixed level of wear, the last one is not late at all.
        lateness = np.mean([found.late(device) for device in failed] / np.exp(gaps))
        return found if lateness > 0.1 else replace(found, lateness=float(lateness))

    def late(self, device: rulbench.Device) -> float:
        """How long before its end of life a failed device failed."""
        if self.last_gaps is None:
            return 0.0
        share = 0.5
        if self.threshold is not None:
            before, after = device.health[-2:]
            share = min((after - self.threshold) / (after - before), 0.99)
        return float(share * (device.time[-1] - max(device.time[-2], 0)))

    def delay(self, life: float) -> float:
        """The mean time from a failure to the end of life, in a life of this length."""
        if self.last_gaps is None:
            return 0.0
        gap = float(np.exp(np.interp(np.log(max(life, 1e-300)), *self.last_gaps)))
        return min(gap, max(life, 0)) * self.lateness

    def found(self, remaining: Floats, history: rulbench.History) -> Floats:
        """From percentiles of the time until failure to those of the time until it is found."""
        time = history.time
        delay = self.delay(time[-1] + remaining[49])
        if self.calendar is not None and _follows(time, self.calendar[:-1]):
            ahead = self.calendar[len(time) :] - time[-1]
            following = ahead.take(np.searchsorted(ahead, remaining), mode="clip")
            return np.where(remaining <= ahead[-1], following, remaining + delay)
        if self.calendar is None and (interval := self._interval(time, history.conditions)):
            return np.asarray(np.maximum(np.ceil(remaining / interval - 1e-9), 1) * interval)
        # The delay lies anywhere from 0 to twice its mean.
        return np.maximum(widened(remaining + delay, delay / 3**0.5), remaining / 2)

    def _interval(self, time: Floats, conditions: Conditions) -> float | None:
        """The training devices' interval that this device keeps to, if there is one."""
        known = set(self.intervals.values())
        if len(time) == 1:
            return known.pop() if len(known) == 1 else self.intervals.get(_key(conditions))
        gaps = np.diff(time[-3:]).tolist()
        kept = (i for i in sorted(known) if any(abs(gap / i - 1) < _TOLERANCE for gap in gaps))
        return next(kept, None)


def _intervals(fleet: rulbench.Fleet) -> dict[Key, float]:
    """One for the whole fleet, or else one for each of its conditions. Records may be missing."""
    groups = defaultdict(list)
    for device in fleet.devices:
        groups[_key(device.conditions)].append(device)
    if common := _interval_of(fleet.devices):
        return dict.fromkeys(groups, common)
    found = {key: i for key, devices in groups.items() if (i := _interval_of(devices))}
    return found if len(found) >= _MOSTLY * len(groups) else {}


def _interval_of(devices: list[rulbench.Device]) -> float | None:
    own = [d.time[1:] - d.time[:-1] for d in devices]
    gaps = np.concatenate(own)
    if not gaps.size:
        return None
    interval = float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2])
    last = np.array([each[-1] for each in own if each.size]) / interval
    keeps = np.mean(np.abs(gaps / interval - 1) < _TOLERANCE) >= _MOSTLY
    ends_on_it = np.mean(np.abs(last - np.maximum(last.round(), 1)) < _TOLERANCE) >= _MOSTLY
    return interval if keeps and ends_on_it else None


def _key(conditions: Conditions) -> Key:
    return frozenset(conditions.items())


def _follows(time: Floats, calendar: Floats) -> bool:
    if len(time) > len(calendar):
        return False
    return bool((np.abs(time - calendar[: len(time)]) <= 1e-9 * np.abs(time)).all())
