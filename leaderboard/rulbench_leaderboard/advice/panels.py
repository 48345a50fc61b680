"""The report's plots: a device's readings and forecast, and life against stress."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

import rulbench
from rulbench_leaderboard.plots.degradation import thinned
from rulbench_leaderboard.plots.description import Axis, Mark, Panel, Role, with_unit
from rulbench_leaderboard.results import Floats

_POINTS_IN_A_CURVE = 200
_PLAN, _IN_SERVICE, _READINGS = 1, 2, 3  # series, which the style sheet tells apart


def device_panel(
    device: rulbench.Device, forecast: rulbench.Forecast, history: rulbench.Fleet
) -> Panel:
    """The forecast is of a time and not of a curve, so it is drawn as a span of ages."""
    time, health = thinned(device.time, device.health, _POINTS_IN_A_CURVE)
    limit = history.threshold
    if limit is None:
        limit = float(np.median([past.health[-1] for past in history.failed]))
    y = Axis.around(history.health_name, [health, np.array([limit])])
    ahead = [forecast.replace_in, forecast.q10, forecast.median, forecast.q90]
    plan, low, median, high = (
        forecast.age + left if forecast.status == "forecast" and left is not None else math.inf
        for left in ahead
    )
    ages = Axis.around("", [time, np.array([0, forecast.age, plan, low, median, high])])
    label = with_unit("Age", history.time_unit)
    x = Axis(label, max(ages.low, min(time[0], 0) - ages.high / 25), ages.high)
    marks = [Mark("threshold", "", np.array([x.low, x.high]), np.full(2, limit))]
    if low < math.inf:
        span = np.array([low, min(high, x.high)])
        marks.append(Mark("band", "", span, np.full(2, y.low), np.full(2, y.high)))
    upright = np.array([y.low, y.high])
    if median < math.inf:
        marks.append(Mark("estimate", "", np.full(2, median), upright))
    if plan < math.inf:
        marks.append(Mark("series", "", np.full(2, plan), upright, series=_PLAN))
    dotted = np.column_stack([time, health])[-1 if len(time) > 25 else 0 :]
    marks += [Mark("curve", "", time, health), _dots("series", dotted, _READINGS)]
    return Panel("readings and forecast", x, y, marks)


class _LogAxis(Axis):
    """Its values are logarithms to base 10."""

    def ticks(self, most: int) -> dict[float, str]:
        span = self.high - self.low
        digits = (1,) if span > 2.5 else (1, 3) if span > 1.5 else (1, 2, 5)
        powers = range(math.floor(self.low), math.ceil(self.high) + 1, math.ceil(span / 7))
        values = (digit * 10.0**power for power in powers for digit in digits)
        return {
            math.log10(value): _short(value)
            for value in values
            if self.low <= math.log10(value) <= self.high
        }


def _short(value: float) -> str:
    unit, suffix = (
        (1e6, "M") if 1e6 <= value < 1e9 else (1e3, "k") if 1e3 <= value < 1e6 else (1, "")
    )
    return f"{value / unit:.3g}{suffix}"


def life_stress_panel(advice: rulbench.Advice, condition: str) -> Panel | None:
    """With several stresses, each life is moved to the highest tested value of the others."""
    fit = advice.life_stress
    assert fit is not None
    hardest = {name: high for name, (_, high) in fit.tested.items()}

    def point(conditions: dict[str, float | str], life: float) -> tuple[float, float]:
        others = fit.factor(conditions | {condition: hardest[condition]}).value
        is_drawn = life > 0 and others > 0 and not isinstance(conditions[condition], str)
        return (
            (float(conditions[condition]), math.log10(life / others)) if is_drawn else (0, np.nan)
        )

    failed = [point(d.conditions, d.last_seen) for d in advice.history.failed]
    censored = [
        point(d.conditions, d.last_seen) for d in advice.history.devices if d.end_of_life is None
    ]
    in_service = [
        point(dict(each.conditions), each.age + each.median)
        for each in advice.devices
        if each.status == "forecast" and each.median is not None
    ]
    stresses = [stress for stress, life in failed + censored + in_service if math.isfinite(life)]
    if len(set(stresses)) < 2:
        return None
    grid = np.linspace(min(stresses), max(stresses), 40)
    with np.errstate(divide="ignore"):
        low, median, high = np.log10([fit.median_life(hardest | {condition: s}) for s in grid]).T
    known = np.isfinite(low + high)
    marks = [
        _dots("series", in_service, _IN_SERVICE),
        _dots("censoring", censored),
        _dots("failure", failed),
    ]
    if known.sum() > 1:
        law = Mark("estimate", "", grid[known], median[known])
        marks[:0] = [Mark("band", "", grid[known], low[known], high[known]), law]
    lives = Axis.around("", [*(mark.y for mark in marks), high])
    y = _LogAxis(with_unit("Life", advice.history.time_unit), lives.low - 0.2, lives.high + 0.2)
    tested = Mark(
        "cone", "", np.array(fit.tested[condition]), *np.repeat([[y.low], [y.high]], 2, 1)
    )
    unit = fit.laws[condition].unit
    x = Axis.around(with_unit(condition, "" if unit in condition else unit), [grid])
    return Panel("life against stress", x, y, [tested, *marks])


def _dots(role: Role, points: Iterable[tuple[float, float]] | Floats, series: int = 0) -> Mark:
    """A gap after each point makes it a line of no length, which a round cap draws as a dot."""
    x, y = np.repeat(np.reshape(np.array(points, float), (-1, 2)), 2, axis=0).T
    y[1::2] = np.nan
    return Mark(role, "", x, y, series=series)
