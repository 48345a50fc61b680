"""Advice in, one self-contained page out. It shares the site's style sheet and charts."""

from __future__ import annotations

import math

import jinja2

import rulbench
from rulbench_leaderboard.advice.panels import device_panel, life_stress_panel
from rulbench_leaderboard.site.build import environment
from rulbench_leaderboard.site.charts import Chart

_HOURS = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1, "days": 24}
_SPANS = (("years", 8766.0), ("months", 730.5), ("days", 24.0), ("hours", 1.0))


def page(advice: rulbench.Advice) -> str:
    templates = environment()
    assert templates.loader is not None
    own = jinja2.PackageLoader("rulbench_leaderboard.advice")
    templates.loader = jinja2.ChoiceLoader([own, templates.loader])
    templates.filters |= {"rounded": _rounded, "exact": _exact, "chance": _chance}
    unit, fit = advice.history.time_unit, advice.life_stress
    templates.filters["in_words"] = lambda time: _in_words(time, unit)
    devices = {device.id: device for device in advice.in_service.devices}
    panels = {name: life_stress_panel(advice, name) for name in fit.laws} if fit else {}
    planned = [
        each
        for each in advice.devices
        if each.replace_in is not None and 0 < each.replace_in < math.inf
    ]
    return templates.get_template("advice.html").render(
        advice=advice,
        unit=unit,
        signature="rulbench",
        now=[each for each in advice.devices if each.status == "failed" or each.replace_in == 0],
        planned=planned,
        soon=[each for each in planned if (each.replace_in or 0) <= (advice.within or 0)],
        unanswered=[each for each in advice.devices if each.status == "no answer"],
        device_charts=[
            Chart(device_panel(devices[each.device], each, advice.history))
            for each in advice.devices
        ],
        stress_charts={name: Chart(panel) for name, panel in panels.items() if panel},
    )


def _rounded(value: float | None) -> str:
    """Three digits: more would claim a precision that no forecast has."""
    if value is None or not math.isfinite(value):
        return "–"
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"


def _exact(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if 1e5 <= value < 1e15 else f"{value:,.6g}"


def _chance(chance: float | None) -> str:
    if chance is None:
        return "–"
    return "<1 %" if chance < 0.01 else ">99 %" if chance > 0.99 else f"{100 * chance:.0f} %"


def _in_words(time: float, unit: str) -> str:
    """Such as "9.5 years" for 83,500 hours; empty if that says nothing new."""
    hours = time * _HOURS.get(unit, 0)
    for name, length in _SPANS:
        if hours >= 2 * length:
            count = hours / length
            return f"{count:,.{int(count < 9.95)}f} {name}" if length > _HOURS[unit] else ""
    return ""
