"""A fixed-size summary of a device at one record, from that record and earlier ones alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.curves import Indices

WINDOWS = np.array([[0.04], [0.15], [0.45], [1.0]])  # trailing shares of the time seen so far
_FEWEST = np.array([[2], [3], [4], [5]])  # records in each window
SMALL = 0.03  # of wear: below this a change is on a linear scale, above it on a logarithmic one

# The columns of a summary. The slices have a column for each window.
LEVELS, RISES, ARRIVALS = slice(0, 4), slice(4, 8), slice(8, 12)
FIRST, CHANGE, LATEST, PEAK, NOISE, GAP, LOG_AGE, PROGRESS, AGE = range(12, 21)
SIGNALS = 21  # from here on: each signal's trailing mean, then its change since the start


class Readings(NamedTuple):
    """Devices × records, in fleet units. A short device repeats its last record."""

    age: Floats
    wear: Floats
    signals: Floats  # devices × records × signals
    lengths: Indices

    @classmethod
    def stacked(cls, tables: Sequence[Floats]) -> Readings:
        """From a table for each device, whose columns are age, wear and the signals."""
        count = np.array([len(table) for table in tables])
        rows = np.minimum(np.arange(count.max()), count[:, None] - 1)
        padded = np.concatenate(tables)[rows + (count.cumsum() - count)[:, None]]
        return cls(padded[..., 0], padded[..., 1], padded[..., 2:], count)


def log_time(time: Floats, age: Floats) -> Floats:
    """The scale on which times are compared. The offset keeps the last moments from dominating."""
    return np.log(np.maximum(time, 0) + time_offset(age))


def time_offset(age: Floats) -> Floats:
    return 0.02 * np.maximum(age, 0) + 0.002


def summaries(readings: Readings, device: Indices, record: Indices) -> Floats:
    """A row for each pair of a device and one of its records."""
    raw, age = readings.wear, readings.age[device, record]
    time = readings.age - readings.age[:, :1]
    now, latest = time[device, record], raw[device, record]
    wear = _without_spikes(raw)
    first, end = _window_starts(time, device, record), record + 1

    # The latest reading has no later neighbour yet, so it counts as it was read.
    terms = np.stack([time, wear, time * time, time * wear, _roughness(time, raw)])
    sums = np.zeros((len(terms), len(time), time.shape[1] + 1))
    terms.cumsum(axis=-1, out=sums[..., 1:])
    before = sums[:, device, record]
    totals = before[:4] + np.array([now, latest, now * now, now * latest])
    t, w, tt, tw = (totals[:, None] - sums[:4, device, first]) / (end - first)
    slopes = (tw - t * w) / (tt - t * t + 1e-12 * now * now + 1e-30)
    levels = w + slopes * (now - t)

    early = np.maximum(end // 25, 1)
    start = np.where(record > 0, sums[1, device, early] / early, latest)
    peak = np.maximum(np.maximum.accumulate(wear, axis=1)[device, record - 1], latest)
    gaps = np.maximum(1 - levels, 0.005)
    arrivals = gaps / np.maximum(slopes, gaps / (20 * np.maximum(age, 0) + 5))

    columns = np.empty((SIGNALS + 2 * readings.signals.shape[2], len(age)))
    columns[LEVELS] = np.arcsinh(levels)
    columns[RISES] = slopes * now
    columns[ARRIVALS] = log_time(arrivals, age)
    columns[FIRST], columns[CHANGE] = start, levels[1] - start
    columns[LATEST] = latest - levels[1]
    columns[PEAK] = np.where(record > 0, peak, latest) - levels[1]
    columns[NOISE] = 10 * before[4] / np.maximum(record - 1, 1)
    columns[GAP] = 1 - levels[0]
    for part in (RISES, slice(FIRST, LOG_AGE)):
        columns[part] = np.arcsinh(columns[part] / SMALL) / 3
    columns[LOG_AGE] = np.log(np.maximum(age, 0) + 0.01)
    columns[PROGRESS] = np.arcsinh((levels[:2].mean(axis=0) - start) / np.maximum(1 - start, 0.2))
    columns[AGE] = age
    if readings.signals.shape[2]:
        columns[SIGNALS:] = _signal_columns(readings.signals, device, first[1], end, early).T
    return columns.T


def _without_spikes(wear: Floats) -> Floats:
    """Each reading's median with its neighbours, which leaves a steady trend as it is."""
    before, after, medians = wear[:, :-2], wear[:, 2:], wear.copy()
    low, high = np.minimum(before, after), np.maximum(before, after)
    medians[:, 1:-1] = np.minimum(np.maximum(wear[:, 1:-1], low), high)
    return medians


def _roughness(time: Floats, wear: Floats) -> Floats:
    """How far each reading lies from the line through its neighbours."""
    share = (time[:, 1:-1] - time[:, :-2]) / (time[:, 2:] - time[:, :-2] + 1e-30)
    roughness = np.zeros_like(wear)
    roughness[:, 1:-1] = np.abs(wear[:, :-2] + share * (wear[:, 2:] - wear[:, :-2]) - wear[:, 1:-1])
    return roughness


def _window_starts(time: Floats, device: Indices, record: Indices) -> Indices:
    """Windows × questions. One search serves all devices, each moved to a range of its own."""
    keys = time / (time[:, -1:] + 1e-30)
    # The slack keeps a record that sits on an edge in the window, whatever the time unit.
    edges = keys[device, record] * (1 - WINDOWS - 1e-7) + 2 * device
    found = np.searchsorted((keys + 2 * np.arange(len(time))[:, None]).ravel(), edges)
    return np.maximum(np.minimum(found - device * time.shape[1], record + 1 - _FEWEST), 0)


def _signal_columns(
    signals: Floats, device: Indices, first: Indices, end: Indices, early: Indices
) -> Floats:
    sums = np.zeros((len(signals), signals.shape[1] + 1, signals.shape[2]))
    signals.cumsum(axis=1, out=sums[:, 1:])
    recent = (sums[device, end] - sums[device, first]) / (end - first)[:, None]
    return np.hstack([recent, recent - sums[device, early] / early[:, None]])
