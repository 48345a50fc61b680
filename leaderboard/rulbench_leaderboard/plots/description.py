"""What a plot shows, with nothing about how it is drawn."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from rulbench_leaderboard.results import Floats

Role = Literal[
    "series", "estimate", "band", "truth", "cone", "survived", "baseline", "abstained", "beyond",
    "curve", "censored curve", "threshold", "failure", "censoring",
]  # fmt: skip
MOST_SERIES = 8  # as many as colours and marks can tell apart


@dataclass(frozen=True, eq=False)
class Mark:
    """A line, a set of points, or the area from `y` up to `upper`. NaN leaves a gap.

    The role decides the look. Marks of the role "series" are told apart by their `series` number.
    """

    role: Role
    label: str  # for the legend
    x: Floats
    y: Floats
    upper: Floats | None = None
    series: int = 0

    def pieces(self) -> list[tuple[Floats, Floats]]:
        """The line's stretches between gaps."""
        edges = np.flatnonzero(np.diff(np.isfinite(self.y), prepend=False, append=False))
        return [(self.x[start:stop], self.y[start:stop]) for start, stop in edges.reshape(-1, 2)]


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    whole: bool = False  # it counts something, so ticks between whole numbers would mean nothing

    @classmethod
    def around(cls, label: str, arrays: Iterable[Floats], whole: bool = False) -> Axis:
        """Wide enough for every finite value, with a margin."""
        values = np.concatenate([np.empty(0), *arrays])
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        if high - low <= 1e-12 * abs(high):
            margin = 1.0 if whole and abs(high) < 1e9 else abs(high) / 10 or 1.0
        else:
            margin = (high - low) / 25
        return cls(label, low - margin, high + margin, whole)

    def ticks(self, most: int) -> dict[float, str]:
        """Up to so many round values, but at least two, each with its text."""
        power = 10.0 ** math.floor(math.log10((self.high - self.low) / most))
        chosen: list[float] = []
        for factor in (0.5, 1, 2, 5, 10, 20):
            step = max(power * factor, 1.0) if self.whole else power * factor
            first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
            if chosen and (len(chosen) <= most or last <= first):
                break
            chosen, spacing = [number * step for number in range(first, last + 1)], step
        return {value: _tick_text(value, spacing, max(map(abs, chosen))) for value in chosen}


def _tick_text(value: float, step: float, largest: float) -> str:
    if not 1e-4 <= largest < 1e10:
        return f"{value:.13g}"
    unit, suffix = (1e6, "M") if largest >= 1e6 else (1e3, "k") if largest >= 1e4 else (1, "")
    decimals = max(0, -math.floor(math.log10(step / unit) + 1e-9))
    return f"{value / unit:.{decimals}f}{suffix}" if value else "0"


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]  # from back to front


@dataclass(frozen=True)
class Plot:
    title: str
    panels: Sequence[Panel]
    columns: int = 1
    warnings: Sequence[str] = ()  # what a reader must not miss, such as a leak
    notes: Sequence[str] = ()

    @property
    def legend(self) -> list[Mark]:
        """One mark for each label, in the order of `Role`."""
        marks = [mark for panel in self.panels for mark in panel.marks if mark.label]
        return sorted(
            {(mark.label, mark.role, mark.series): mark for mark in marks}.values(),
            key=lambda mark: (get_args(Role).index(mark.role), mark.series),
        )


def with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity
