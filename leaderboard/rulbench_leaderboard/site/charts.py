"""The geometry of the site's inline SVG. The templates write it out, and CSS gives it its look."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulbench_leaderboard.plots.calibration import calibration_panel
from rulbench_leaderboard.plots.description import Axis, Mark, Panel
from rulbench_leaderboard.plots.layout import device_title
from rulbench_leaderboard.plots.questions import questions_axes, questions_panel
from rulbench_leaderboard.plots.rul import PlottedTrack, rul_axes, rul_panel
from rulbench_leaderboard.ranking.intervals import Skill
from rulbench_leaderboard.render.numbers import counted
from rulbench_leaderboard.results import BASELINE, BoardResult, Curve, Floats

# The plotting area, in units fine enough for whole numbers to do, which keeps pages small.
WIDTH, HEIGHT = 480, 300
_LOWEST_SKILL = -1.0


@dataclass(frozen=True)
class Chart:
    """A panel in the coordinates of SVG."""

    panel: Panel

    @cached_property
    def x_ticks(self) -> dict[int, str]:
        ticks = self.panel.x.ticks(5)
        return dict(zip(self._across(np.array([*ticks])).tolist(), ticks.values(), strict=True))

    @cached_property
    def y_ticks(self) -> dict[int, str]:
        ticks = self.panel.y.ticks(5)
        return dict(zip(self._down(np.array([*ticks])).tolist(), ticks.values(), strict=True))

    def path(self, mark: Mark) -> str:
        if mark.upper is None:
            return "".join(self._line(x, y) for x, y in mark.pieces())
        return (
            self._line(np.append(mark.x, mark.x[::-1]), np.append(mark.y, mark.upper[::-1])) + "z"
        )

    def _line(self, x: Floats, y: Floats) -> str:
        points = np.column_stack([self._across(x), self._down(y)])
        steps = np.diff(points, axis=0).ravel().tolist() or [0, 0]
        return "M{} {}l".format(*points[0]) + " ".join(map(str, steps)).replace(" -", "-")

    def _across(self, x: Floats) -> Floats:
        return _scaled(x, self.panel.x, WIDTH)

    def _down(self, y: Floats) -> Floats:
        return HEIGHT - _scaled(y, self.panel.y, HEIGHT)


def _scaled(values: Floats, axis: Axis, size: int) -> Floats:
    shares = (values - axis.low) / (axis.high - axis.low)
    return np.rint(size * shares.clip(-20, 20)).astype(int)


def rul_charts(rows: Mapping[str, BoardResult]) -> dict[str, list[Chart]]:
    """For each row on one data set, a chart per sampled device. A device keeps its axes."""
    first = next(iter(rows.values()))
    if first.protocol == "official":
        return _question_charts(rows, first.time_unit)
    tracks, unit = {name: _tracks(result) for name, result in rows.items()}, first.time_unit
    held_out = {id: f", {c}" for c, test in first.conditions.items() for id in test["devices"]}
    axes = {
        id: rul_axes([row[id] for row in tracks.values() if id in row], unit)
        for id in {id for row in tracks.values() for id in row}
    }
    return {
        name: [
            Chart(rul_panel(device_title(id, track.end) + held_out.get(id, ""), track, axes[id]))
            for id, track in row.items()
        ]
        for name, row in tracks.items()
    }


def _question_charts(rows: Mapping[str, BoardResult], unit: str) -> dict[str, list[Chart]]:
    curves = {name: list(filter(_is_drawable, row.sample.curves)) for name, row in rows.items()}
    if not (every := [curve for own in curves.values() for curve in own]):
        return {name: [] for name in rows}
    axes = questions_axes(every, unit)
    return {
        name: [Chart(questions_panel(counted(len(c.time), "question"), c, axes)) for c in own]
        for name, own in curves.items()
    }


def _tracks(result: BoardResult) -> dict[str, PlottedTrack]:
    return {
        c.device: PlottedTrack(float(c.time[0] + c.true_rul[0]), c.time, c.low, c.median, c.high)
        for c in result.sample.curves
        if _is_drawable(c)
    }


def _is_drawable(curve: Curve) -> bool:
    """A published file may hold any numbers at all."""
    series = np.abs([curve.time, curve.true_rul, curve.low, curve.median, curve.high])
    return bool(curve.time.size and (series < 1e100).all() and curve.true_rul[0] > 1e-100)


def calibration_chart(result: BoardResult, baseline: BoardResult) -> Chart:
    curves = {result.name: result.sample.calibration, BASELINE: baseline.sample.calibration}
    return Chart(calibration_panel("Calibration", curves, list(curves)))


@dataclass(frozen=True)
class SkillScale:
    """The axis along which a table draws its intervals. Positions are percentages."""

    axis: Axis

    @classmethod
    def of(cls, skills: Iterable[Skill]) -> SkillScale:
        """A skill too low for any scale is an arrow at the edge, and does not stretch it."""
        drawn = [skill for skill in skills if skill.value >= _LOWEST_SKILL]
        ends = [end for s in drawn for end in (s.value, s.low, s.high) if end is not None]
        low = math.floor(10 * max(min([-0.05, *ends]), _LOWEST_SKILL)) / 10
        high = math.ceil(10 * min(max([0.05, *ends]), 1)) / 10
        return cls(Axis("Skill", low, high))

    def at(self, skill: float) -> str:
        share = (skill - self.axis.low) / (self.axis.high - self.axis.low)
        return f"{100 * min(max(share, 0), 1):.1f}%"

    def is_below(self, skill: float) -> bool:
        return skill < self.axis.low
