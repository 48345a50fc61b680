"""Trailing windows, whose sums do not change by a bit when later records arrive."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

import rulbench
from rulbench_plugins.numerics.scaling import Floats, records_per_life

WINDOWS_PER_LIFE = 20


class Windowed(rulbench.Feature):
    window: Annotated[int, Ge(1)] | None = None  # records; by default a twentieth of a typical life

    typical_window = 2

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.typical_window = typical_window(fleet)

    @property
    def records(self) -> int:
        return self.window or self.typical_window


def typical_window(fleet: rulbench.Fleet) -> int:
    """A twentieth of the records in the median life, and at least two."""
    return max(2, round(records_per_life(fleet) / WINDOWS_PER_LIFE))


def typical_duration(fleet: rulbench.Fleet) -> float:
    """How long `typical_window` records take."""
    devices = [d for d in fleet.failed or fleet.devices if len(d.time) > 1]
    intervals = [np.ptp(device.time) / (len(device.time) - 1) for device in devices]
    return typical_window(fleet) * float(np.median(intervals) if intervals else 1)


def trailing_moments(values: Floats, window: int) -> tuple[Floats, Floats]:
    """The mean and variance of the last `window` values, or of all while there are fewer.

    The record is cut into blocks of that length, so a window is the head of one block and the tail
    of the one before. Both are summed as deviations from the head's first value. Unlike one running
    sum, this forgets an outlier entirely, and gives a flat stretch a variance of exactly zero.
    """
    total, window = len(values), min(window, len(values))
    blocks = np.append(values, np.full(-total % window, values[-1])).reshape(-1, window)
    anchors = blocks[:, :1]
    heads, tails = blocks - anchors, blocks[:-1, :0:-1] - anchors[1:]
    counts = np.minimum(np.arange(1, blocks.size + 1), window).reshape(blocks.shape)

    def mean_of(heads: Floats, tails: Floats) -> Floats:
        sums = heads.cumsum(axis=1)
        sums[1:, :-1] += tails.cumsum(axis=1)[:, ::-1]
        return sums / counts

    shift = mean_of(heads, tails)
    variance = np.maximum(mean_of(heads**2, tails**2) - shift**2, 0)
    return (anchors + shift).ravel()[:total], variance.ravel()[:total]
