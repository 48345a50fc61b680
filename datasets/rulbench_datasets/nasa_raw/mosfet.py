"""NASA's MOSFET files: one-minute means of on-resistance and temperature, as Celaya took them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from rulbench_datasets.nasa_raw.matlab import (
    Floats,
    Struct,
    channel,
    entries,
    measurement_in,
    stamp,
)

FILE_NAME = re.compile(r"Test_(?P<device>\d+)_run_(?P<run>\d+)\.mat", re.IGNORECASE)
EXAMPLE = "Test_36_run_1.mat"
TEMPERATURES = {
    "package_temperature": "packageTemperature",
    "flange_temperature": "flangeTemperature",
}
COLUMNS = ["time", "health", "on_resistance", *TEMPERATURES]
MEANING = "time is in minutes, and health is the growth of on-resistance since the first"

_SECONDS_PER_DAY = 86_400
_ABSOLUTE_ZERO = -273.15  # a loose flange sensor reads about −2279
_LEAST_GATE_VOLTAGE = 1.0
_LEAST_CURRENT = 0.5  # amperes; the rig reads 0.2 to 0.3 even when the device is off
_COLLAPSED_SHARE = 0.2  # of the current at the start of the run


def rows(runs: Iterable[Path], dropped: Counter[str]) -> Iterator[dict[str, float]]:
    """A row per minute of one device's ageing, stamped with the minute's end."""
    readings: dict[str, list[Floats]] = {name: [] for name in ("on_resistance", *TEMPERATURES)}
    elapsed = 0.0
    for path in runs:
        run, seconds = _run(measurement_in(path), dropped)
        for name, pairs in run.items():
            readings[name].append(pairs + np.array([elapsed, 0]))
        elapsed += seconds
    means = {name: _by_minute(parts) for name, parts in readings.items()}
    resistances = means.pop("on_resistance")
    initial = next(iter(resistances.values()), 0.0)
    held: dict[str, float] = {}  # a minute without a temperature keeps the last one
    for minute, resistance in resistances.items():
        held |= {name: series[minute] for name, series in means.items() if minute in series}
        yield {"time": minute, "health": resistance - initial, "on_resistance": resistance, **held}


def on_state(transient: Struct) -> tuple[float, float] | None:
    """Drain voltage and current while the gate is on: medians, which the switching edges miss."""
    gate = channel(transient, "gateSignalVoltage")
    if not gate.size:
        gate = channel(transient, "gateSourceVoltage")
    channels = [gate, channel(transient, "drainSourceVoltage"), channel(transient, "drainCurrent")]
    table = np.array([values[: min(map(len, channels))] for values in channels])
    gate, voltage, current = table[:, np.isfinite(table).all(axis=0)]
    if not (driven := gate[gate > _LEAST_GATE_VOLTAGE]).size:
        return None
    on = gate > (np.median(driven) + min(gate.min(), 0)) / 2
    return float(np.median(voltage[on])), float(np.median(current[on]))


def _run(measurement: Struct, dropped: Counter[str]) -> tuple[dict[str, Floats], float]:
    """Each column's (second, value) pairs, and how long the device carried current."""
    day, resistance = _resistances(entries(measurement, "transient"), dropped)
    if not day.size:
        return {}, 0.0
    second = (day - day[0]) * _SECONDS_PER_DAY
    # The last record lasts as long as the others, so the next run does not start on top of it.
    duration = second[-1] + (np.median(np.diff(second)) if len(second) > 1 else 0.0)
    run = {"on_resistance": np.column_stack([second, resistance])}
    steady = entries(measurement, "steadyState")
    at = (np.array([stamp(entry, "timeEpoch") for entry in steady]) - day[0]) * _SECONDS_PER_DAY
    during = (at > -0.001) & (at < max(duration - 0.001, 0.001))
    for name, source in TEMPERATURES.items():
        values = np.array([next(iter(channel(entry, source)), np.nan) for entry in steady])
        possible = np.isfinite(values) & (values > _ABSOLUTE_ZERO)
        dropped[f"impossible readings of {name}"] += int(np.sum(during & ~possible))
        run[name] = np.column_stack([at, values])[during & possible]
    return run, float(duration)


def _resistances(transients: list[Struct], dropped: Counter[str]) -> tuple[Floats, Floats]:
    """In time order: the day of each record in which current flowed, and its on-resistance."""
    states = [(stamp(each, "timeEpoch"), on_state(each)) for each in transients]
    usable = sorted((day, *state) for day, state in states if state and day > 0)
    dropped["records with an empty waveform, no time or the gate off"] += len(states) - len(usable)
    day, voltage, current = np.reshape(usable, (-1, 3)).T
    flowing = current > _LEAST_CURRENT
    if flowing.any():
        flowing &= current > _COLLAPSED_SHARE * np.median(current[flowing][:20])
    dropped["records in which the current had collapsed"] += int(np.sum(~flowing))
    return day[flowing], voltage[flowing] / current[flowing]


def _by_minute(parts: list[Floats]) -> dict[int, float]:
    second, values = np.concatenate([np.empty((0, 2)), *parts]).T
    # A datenum is only good to some microseconds, hence the slack.
    minutes, index = np.unique((second + 0.005) // 60 + 1, return_inverse=True)
    means = np.bincount(index, values) / np.bincount(index)
    return dict(zip(minutes.astype(int).tolist(), means.tolist(), strict=True))
