"""Predicted RUL against time, with its band, the truth and the α-λ cone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import rulbench
from rulbench_leaderboard.plots.description import Axis, Mark, Panel, with_unit
from rulbench_leaderboard.results import Floats

ALPHA = 0.3
_LOW, _MEDIAN, _HIGH = 9, 49, 89  # the 10th, 50th and 90th percentiles


@dataclass(frozen=True, eq=False)
class Forecasts:
    """As much of one device's predictions as a plot needs."""

    end_of_life: float | None
    time: Floats
    low: Floats
    estimate: Floats
    high: Floats
    point: str = "median"
    abstained: NDArray[np.bool_] | None = None
    baseline: Floats | None = None

    @classmethod
    def of(cls, track: rulbench.Track, point: str) -> Forecasts:
        low, high = track.quantiles[:, _LOW], track.quantiles[:, _HIGH]
        is_baseline = np.array_equal(track.quantiles, track.baseline)
        baseline = None if is_baseline else track.baseline[:, _MEDIAN]
        return cls(
            track.end_of_life,
            track.time,
            low,
            track.estimate,
            high,
            point,
            track.abstained,
            baseline,
        )

    @property
    def end(self) -> float:
        return float(self.time[-1]) if self.end_of_life is None else self.end_of_life


def rul_axes(rivals: Sequence[Forecasts], unit: str, alpha: float = ALPHA) -> tuple[Axis, Axis]:
    """Axes shared by every predictor's forecasts for one device, so that they compare by eye.

    A few wild forecasts leave the top of the panel; they do not flatten the rest.
    """
    start = min(float(forecasts.time[0]) for forecasts in rivals)
    end = max(forecasts.end for forecasts in rivals)
    life = end - start or abs(end) or 1.0
    highest = max(float(forecasts.high.max()) for forecasts in rivals)
    typical = float(np.median([np.quantile(forecasts.estimate, 0.75) for forecasts in rivals]))
    top = max((1 + alpha) * life, min(highest, 2 * life), 1.2 * typical)
    return (
        Axis(with_unit("Time", unit), start, start + life),
        Axis(with_unit("RUL", unit), 0, 1.03 * top),
    )


def rul_panel(
    title: str, forecasts: Forecasts, axes: tuple[Axis, Axis], alpha: float = ALPHA
) -> Panel:
    time, estimate = forecasts.time, forecasts.estimate
    ends = np.array([time[0], forecasts.end])
    left = forecasts.end - ends
    marks = []
    abstained = np.zeros(len(time), bool) if forecasts.abstained is None else forecasts.abstained
    low, own, high = np.where(abstained, np.nan, [forecasts.low, estimate, forecasts.high])
    if (high > low).any():
        marks.append(Mark("band", "10–90% band", time, low, high))
    if forecasts.baseline is not None:
        marks.append(Mark("baseline", "baseline's median", time, forecasts.baseline))
    if forecasts.end_of_life is None:
        marks.append(Mark("survived", "true RUL is at least this", ends, left))
    else:
        cone = f"α-λ cone, ±{100 * alpha:g}%"
        marks.append(Mark("cone", cone, ends, max(1 - alpha, 0) * left, (1 + alpha) * left))
        marks.append(Mark("truth", "true RUL", ends, left))
    if abstained.any():
        filled = np.where(abstained, estimate, np.nan)
        marks.append(Mark("abstained", "abstained: the baseline's", time, filled))
    marks.append(Mark("estimate", forecasts.point, time, own))
    if (beyond := estimate > axes[1].high).any():
        edge = np.where(beyond, 0.98 * axes[1].high, np.nan)
        marks.append(Mark("beyond", f"{forecasts.point} above the top", time, edge))
    return Panel(title, *axes, marks)
