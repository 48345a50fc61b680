"""RUL for devices still in service, from a predictor fitted on a fleet's whole history."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rulbench.errors import InputError
from rulbench.evaluation.fold import FittedRow, Row
from rulbench.evaluation.protocols import step_for
from rulbench.model.device import Device, Floats
from rulbench.model.fleet import Fleet, first_crossing
from rulbench.model.parameters import format_value
from rulbench.model.prediction import LEVELS

# Noise alone takes a normal device a little beyond what a few others have shown.
_MARGIN = 0.1


@dataclass(frozen=True)
class Forecast:
    device: str
    age: float
    quantiles: Floats
    abstained: bool
    past_threshold: bool
    notes: list[str]

    def chance_within(self, horizon: float) -> float:
        """Read off the percentiles, so 0 means under 1 % and 1 over 99 %."""
        return float(np.interp(horizon, self.quantiles, LEVELS, left=0, right=1))


def with_shared_columns(history: Fleet, live: Fleet) -> tuple[Fleet, Fleet, list[str]]:
    """Both fleets with only the signals that both have, and the history's signals so lost."""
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

    return trimmed(history), trimmed(live), [name for name in known.signals if name not in shared]


def forecasts(row: Row, history: Fleet, live: Fleet, confirm: int, seed: int) -> list[Forecast]:
    """One for each live device, the most urgent first."""
    fitted = FittedRow(row, history, seed)
    step = step_for([len(device.time) for device in history.devices])
    seen_in_training = _TrainingRange(history)
    found = []
    for device in live.devices:
        age, last = float(device.time[-1]), len(device.time) - 1
        crossing = None
        if history.threshold is not None:
            crossing = first_crossing(device.health, history.threshold, history.rising, confirm)
        if crossing is not None:
            note = f"already past the threshold, since {device.time[crossing]:g}"
            found.append(Forecast(device.id, age, np.zeros(len(LEVELS)), False, True, [note]))
            continue
        # The earlier records too, so that a filter is in the state in which it was scored.
        track = fitted.predict(device, [*range(0, last, step), last])
        notes = list(seen_in_training.warnings(device))
        if track.abstained[-1]:
            notes.append("the predictor abstained, so this is the baseline's prediction")
        if track.quantiles[-1, 89] >= fitted.cap:
            notes.append("the band is cut off at three times the longest life in the history")
        abstained = bool(track.abstained[-1])
        found.append(Forecast(device.id, age, track.quantiles[-1].copy(), abstained, False, notes))
    return sorted(found, key=lambda o: (not o.past_threshold, o.quantiles[49], o.quantiles[9]))


class _TrainingRange:
    """The ages, readings and conditions in the history. Held-out skill applies only inside them."""

    def __init__(self, history: Fleet) -> None:
        devices = history.devices
        self.history = history
        self.oldest = max(device.last_seen for device in devices)
        self.failing = float(np.median([device.health[-1] for device in history.failed]))
        self.health = _range([device.health for device in devices])
        self.signals = {n: _range([d.signals[n] for d in devices]) for n in devices[0].signals}
        self.conditions = {n: {d.conditions[n] for d in devices} for n in devices[0].conditions}

    def warnings(self, device: Device) -> Iterator[str]:
        history, health = self.history, device.health[-1]
        limit = self.failing if history.threshold is None else history.threshold
        if health >= limit if history.rising else health <= limit:
            yield (
                f"past {limit:g}, the health at which the history's devices typically failed"
                if history.threshold is None
                else "past the threshold at its last record, but not yet confirmed"
            )
        if device.time[-1] > self.oldest:
            yield f"outside the history: older than any device there ({self.oldest:g})"
        readings = [(history.health_name, health, self.health)]
        readings += [(n, device.signals[n][-1], seen) for n, seen in self.signals.items()]
        for name, value, (low, high) in readings:
            if not low - _MARGIN * (high - low) <= value <= high + _MARGIN * (high - low):
                yield f"outside the history: {name} is {value:g}, not {low:g} to {high:g}"
        for name, known in self.conditions.items():
            if not _is_among(condition := device.conditions[name], known):
                yield f"outside the history: no device there had {name} {format_value(condition)}"


def _range(columns: Sequence[Floats]) -> tuple[float, float]:
    return min(float(c.min()) for c in columns), max(float(c.max()) for c in columns)


def _is_among(value: float | str, known: set[float | str]) -> bool:
    numbers = [each for each in known if not isinstance(each, str)]
    if isinstance(value, str) or not numbers:
        return value in known
    return min(numbers) <= value <= max(numbers)
