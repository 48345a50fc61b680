"""Devices in service against their history: held-out skill applies only inside it."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rulbench.errors import InputError
from rulbench.model.device import Device, Floats
from rulbench.model.fleet import Fleet
from rulbench.model.parameters import format_value
from rulbench.model.stress import LifeStress, law_of

log = logging.getLogger("rulbench")

Conditions = Mapping[str, float | str]
Ranges = dict[str, tuple[float, float]]

# Noise alone takes a normal device a little beyond what a few others have shown.
_READING_MARGIN = 0.1
_MOST_LEVERAGE = 9  # a fitted life is then three times as uncertain as one level's own


def with_shared_columns(history: Fleet, live: Fleet) -> tuple[Fleet, Fleet]:
    """Both fleets with only the signals that both have."""
    if history.time_unit and live.time_unit and history.time_unit != live.time_unit:
        raise InputError(
            f"The time unit is {history.time_unit} in the history, but {live.time_unit} for the "
            "devices in service. Use the same unit in both."
        )
    known, present = history.devices[0], live.devices[0]
    if missing := [name for name in known.conditions if name not in present.conditions]:
        raise InputError(
            f'The history has the condition "{missing[0]}", but the devices in service do not. '
            "Add that column to their file."
        )
    shared = [name for name in known.signals if name in present.signals]

    def trimmed(fleet: Fleet) -> Fleet:
        return fleet.with_devices(
            device.replace(
                signals={name: device.signals[name] for name in shared},
                conditions={name: device.conditions[name] for name in known.conditions},
            )
            for device in fleet.devices
        )

    if lost := [name for name in known.signals if name not in shared]:
        log.warning(
            "These signals are not used, because the devices in service do not have them: %s.",
            ", ".join(lost),
        )
    return trimmed(history), trimmed(live)


def tested_ranges(history: Fleet) -> Ranges:
    """The lowest and the highest value of each condition that is a number."""
    columns = {n: [d.conditions[n] for d in history.devices] for n in history.devices[0].conditions}
    return {
        name: _range([np.array(values)])
        for name, values in columns.items()
        if not any(isinstance(value, str) for value in values)
    }


def outside(conditions: Conditions, tested: Ranges) -> dict[str, float]:
    """How far each condition is above its range, or below it, where that is more than rounding."""
    found = {}
    for name, (low, high) in tested.items():
        if not isinstance(value := conditions[name], str):
            distance = value - min(max(value, low), high)
            if abs(distance) > max((high - low) / 20, abs(high) / 400):
                found[name] = float(f"{distance:.10g}")
    return found


def confounded_stresses(
    history: Fleet, conditions: Conditions, laws: LifeStress | None
) -> list[str]:
    """Stresses that the tests changed only together, if these conditions part them.

    Each may be in its range. A high leverage shows that the combination is far from all tests.
    A stress does not count if the predictor's `laws` were given its parameter.
    """
    given = {name for name, law in laws.laws.items() if law.parameter is not None} if laws else ()
    names = [
        name
        for name, (low, high) in tested_ranges(history).items()
        if low < high and history.laws[name].name != "none" and name not in given
    ]
    if len(names) < 2 or any(isinstance(conditions[name], str) for name in names):
        return []
    rows = [conditions, *(device.conditions for device in history.devices)]
    values = np.array([[row[name] for name in names] for row in rows], float)
    levels = np.unique(values[1:], axis=0)
    centre, span = levels.mean(axis=0), np.ptp(levels, axis=0)
    levels, own = (levels - centre) / span, (values[0] - centre) / span
    weights = np.linalg.solve(levels.T @ levels + np.eye(len(names)) / 20**2, own)
    if own @ weights <= _MOST_LEVERAGE:
        return []
    return [n for n, w in zip(names, abs(weights), strict=True) if w > abs(weights).max() / 4]


def describe_outside(conditions: Conditions, tested: Ranges) -> Iterator[str]:
    for name, distance in outside(conditions, tested).items():
        low, high = tested[name]
        span = f"{low:g} to {high:g}" if low < high else f"{low:g}"
        side = "above" if distance > 0 else "below"
        yield f"{name} {conditions[name]:g} is {abs(distance):.3g} {side} the tested {span}"


def undeclared_stresses(history: Fleet, live: Fleet) -> Iterator[tuple[str, set[str], bool]]:
    """Columns that look like stresses but are no conditions, if they put devices outside the tests.

    Each comes with the ids of those devices, and whether the tests varied it.
    """
    past, present = (getattr(fleet, "unused_constants", {}) for fleet in (history, live))
    for name in (name for name in past if name in present and law_of(name).name != "none"):
        low, high = min(past[name].values()), max(past[name].values())
        ids = {id for id, v in present[name].items() if outside({name: v}, {name: (low, high)})}
        if ids:
            yield name, ids, low < high


class HistoryRange:
    """The ages, readings and conditions that the history has."""

    def __init__(self, history: Fleet, laws: LifeStress | None) -> None:
        devices, self._history, self._laws = history.devices, history, laws
        self.tested = tested_ranges(history)
        self._oldest = max(device.last_seen / self._factor(device) for device in devices)
        self._failing = float(np.median([device.health[-1] for device in history.failed]))
        self._health = _range([device.health for device in devices])
        self._signals = {n: _range([d.signals[n] for d in devices]) for n in devices[0].signals}
        self._categories = {
            name: {device.conditions[name] for device in devices}
            for name in devices[0].conditions
            if name not in self.tested
        }

    def oldest(self, device: Device) -> float:
        """The age of the history's oldest device, had it run under this device's stresses."""
        return self._oldest * self._factor(device)

    def notes(self, device: Device) -> Iterator[str]:
        history, health = self._history, device.health[-1]
        limit = self._failing if history.threshold is None else history.threshold
        is_past = health >= limit if history.rising else health <= limit
        if is_past and self._health[0] < self._health[1]:  # a history may have lives alone
            yield (
                f"past {limit:g}, the health at which the history's devices typically failed"
                if history.threshold is None
                else "past the threshold at its last record, but not yet confirmed"
            )
        if device.time[-1] > self.oldest(device):
            allowing = ", allowing for its stress" if self._laws else ""
            yield f"outside the history: older than any device there{allowing}"
        readings = [(history.health_name, health, self._health)]
        readings += [(n, device.signals[n][-1], seen) for n, seen in self._signals.items()]
        for name, value, (low, high) in readings:
            margin = _READING_MARGIN * (high - low)
            if not low - margin <= value <= high + margin:
                yield f"outside the history: {name} is {value:g}, not {low:g} to {high:g}"
        for name, level in device.conditions.items():
            is_known = name in self.tested and not isinstance(level, str)
            if not is_known and level not in self._categories.get(name, ()):
                yield f"outside the history: no device there had {name} {format_value(level)}"

    def _factor(self, device: Device) -> float:
        factor = self._laws.factor(device.conditions).value if self._laws else 1.0
        return factor if 0 < factor < math.inf else 1.0


def _range(columns: Sequence[Floats]) -> tuple[float, float]:
    return min(float(c.min()) for c in columns), max(float(c.max()) for c in columns)
