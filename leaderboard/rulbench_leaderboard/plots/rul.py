"""Predicted RUL against time, with its band, the truth and the α-λ cone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import rulbench
from rulbench_leaderboard.plots import layout
from rulbench_leaderboard.plots.description import Axis, Mark, Panel, Plot, with_unit
from rulbench_leaderboard.plots.questions import NOT_CAPPED, questions_axes, questions_panel
from rulbench_leaderboard.render.numbers import counted
from rulbench_leaderboard.results import Curve, Floats

ALPHA = 0.3
_LOW, _MEDIAN, _HIGH = 9, 49, 89  # the 10th, 50th and 90th percentiles


@dataclass(frozen=True, eq=False)
class PlottedTrack:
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
    def of(cls, track: rulbench.Track, point: str) -> PlottedTrack:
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


def rul_plot(results: Sequence[rulbench.Result], asked: Sequence[str], alpha: float) -> Plot:
    panels: list[Panel] = []
    notes, across = [], 0
    for compared in layout.by_dataset(results).values():
        tracks = [layout.tracks_by_id(result) for result in compared]
        if compared[0].protocol == "official":
            ids = layout.shown_devices(tracks[0], asked, len(tracks[0]))
            layout.check_size(len(panels) + len(compared))
            curves = [Curve.of_questions([each[id] for id in ids]) for each in tracks]
            shared = questions_axes(curves, compared[0].time_unit)
            for result, curve in zip(compared, curves, strict=True):
                title = layout.subject(result, results) + counted(len(ids), "test device")
                panels.append(questions_panel(title, curve, shared, result.point))
            notes += [NOT_CAPPED] * (NOT_CAPPED not in notes)
            across = max(across, min(len(results), 2))
            continue
        ids = layout.shown_devices(tracks[0], asked, 4 if len(results) == 1 else 2)
        layout.check_size(len(panels) + len(ids) * len(compared))
        table = [
            {id: PlottedTrack.of(each[id], compared[0].point) for id in ids} for each in tracks
        ]
        unit = compared[0].time_unit
        axes = {id: rul_axes([row[id] for row in table], unit, alpha) for id in ids}
        for result, row in zip(compared, table, strict=True):
            for id, track in row.items():
                title = layout.panel_title(result, results, id, track.end_of_life)
                panels.append(rul_panel(title, track, axes[id], alpha))
        notes += layout.sample_note(compared[0].dataset, len(ids), len(tracks[0]))
        across = max(across, len(ids))
    return layout.plot_of(
        "Predicted RUL", results, panels, layout.columns_for(len(results), across), notes
    )


def rul_axes(
    compared: Sequence[PlottedTrack], unit: str, alpha: float = ALPHA
) -> tuple[Axis, Axis]:
    """Axes shared by every row's predictions for one device, so that they compare by eye.

    A few very high predictions leave the top of the panel, so that the rest stay readable.
    """
    start = min(float(track.time[0]) for track in compared)
    end = max(track.end for track in compared)
    life = end - start or abs(end) or 1.0
    highest = max(float(track.high.max()) for track in compared)
    typical = float(np.median([np.quantile(track.estimate, 0.75) for track in compared]))
    top = max((1 + alpha) * life, min(highest, 2 * life), 1.2 * typical)
    return (
        Axis(with_unit("Time", unit), start, start + life),
        Axis(with_unit("RUL", unit), 0, 1.03 * top),
    )


def rul_panel(
    title: str, track: PlottedTrack, axes: tuple[Axis, Axis], alpha: float = ALPHA
) -> Panel:
    time, estimate = track.time, track.estimate
    ends = np.array([time[0], track.end])
    left = track.end - ends
    marks = []
    abstained = np.zeros(len(time), bool) if track.abstained is None else track.abstained
    low, own, high = np.where(abstained, np.nan, [track.low, estimate, track.high])
    if (high > low).any():
        marks.append(Mark("band", "10–90% band", time, low, high))
    if track.baseline is not None:
        marks.append(Mark("baseline", "baseline's median", time, track.baseline))
    if track.end_of_life is None:
        marks.append(Mark("survived", "true RUL is at least this", ends, left))
    else:
        cone = f"α-λ cone, ±{100 * alpha:g}%"
        marks.append(Mark("cone", cone, ends, max(1 - alpha, 0) * left, (1 + alpha) * left))
        marks.append(Mark("truth", "true RUL", ends, left))
    if abstained.any():
        filled = np.where(abstained, estimate, np.nan)
        marks.append(Mark("abstained", "abstained: the baseline's", time, filled))
    marks.append(Mark("estimate", track.point, time, own))
    if (beyond := estimate > axes[1].high).any():
        edge = np.where(beyond, 0.98 * axes[1].high, np.nan)
        marks.append(Mark("beyond", f"{track.point} above the top", time, edge))
    return Panel(title, *axes, marks)
