"""Advice for devices in service, in the terminal."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rulbench.model.advice import Advice, Forecast
from rulbench.text import plain_text

if TYPE_CHECKING:
    from rich.table import Table

_MOST_NOTES = 8
_MOST_NAMES = 4


def print_advice(advice: Advice) -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)

    def say(*paragraphs: str, style: str = "") -> None:
        for paragraph in paragraphs:
            indent = "  " * paragraph.startswith("* ")
            # A no-break space keeps a number with its per cent sign.
            text = plain_text(paragraph).replace(" %", "\xa0%")
            for line in textwrap.wrap(text, max(console.width, 20), subsequent_indent=indent):
                console.print(line.replace("\xa0%", " %"), style=style)

    unit = f", in {advice.held_out.time_unit}" if advice.held_out.time_unit else ""
    say(f"Remaining life by {advice.held_out.row}{unit}, most urgent first", style="bold")
    console.print("", _table(advice), "")
    blocks = [
        (list(_notes(advice)), "yellow"),
        ([*_decision(advice), *advice.laws], ""),
        ([f"Warning: {warning}" for warning in advice.warnings], "red"),
    ]
    for paragraphs, style in blocks:
        if paragraphs:
            say(*paragraphs, style=style)
            console.print()
    say("How far to trust it", style="bold")
    say(*advice.trust)


def _table(advice: Advice) -> Table:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Device", overflow="fold")
    headings = ["Age", "Replace\nin", "Median\nRUL", "80 % band"]
    if advice.within is not None:
        headings.append(f"Fails in\n{advice.within:g}")
    has_factors = any(forecast.acceleration_factor for forecast in advice.devices)
    for heading in headings + ["Accel.\nfactor"] * has_factors:
        table.add_column(heading, justify="right", no_wrap=True)
    for forecast in advice.devices:
        cells = _cells(forecast)
        if advice.within is not None:
            cells.append(_percent(forecast))
        if factor := forecast.acceleration_factor:
            cells.append(_number(factor.value))
        name = plain_text(forecast.device) + (" *" if forecast.notes else "")
        is_over = forecast.status in ("failed", "past threshold")
        age = f"{forecast.age:.6g}" if forecast.age < 1e6 else _number(forecast.age)
        table.add_row(name, age, *cells, style="red" if is_over else "")
    return table


def _cells(forecast: Forecast) -> list[str]:
    """The time to replace, the median and the band."""
    if forecast.status == "past threshold":
        return ["now", "0", forecast.status]
    if forecast.status != "forecast":
        return ["", "", forecast.status]
    band = "out of sight"
    if forecast.q10 is not None:
        top = "or more" if forecast.q90 is None else f"to {_number(forecast.q90)}"
        band = f"{_number(forecast.q10)} {top}"
    replace_in = "now" if forecast.replace_in == 0 else _number(forecast.replace_in)
    return [replace_in, _number(forecast.median), band]


def _notes(advice: Advice) -> Iterator[str]:
    """Devices with the same notes share a line. The gravest come first."""

    def gravity(forecast: Forecast) -> tuple[bool, bool, float]:
        distance = max(map(abs, forecast.outside.values()), default=0)
        return forecast.status == "no answer", len(forecast.notes) > len(forecast.outside), distance

    devices = defaultdict(list)
    for forecast in sorted(advice.devices, key=gravity, reverse=True):
        if forecast.notes:
            devices["; ".join(forecast.notes)].append(forecast.device)
    for note, names in list(devices.items())[:_MOST_NOTES]:
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        yield f"* {', '.join(names[:_MOST_NAMES])}{more}: {note}."
    if len(devices) > _MOST_NOTES:
        yield f"* The other notes ({len(devices) - _MOST_NOTES}) are in --report and --json."


def _decision(advice: Advice) -> Iterator[str]:
    if advice.expected_failures:
        low, value, high = advice.expected_failures
        counted = sum(
            f.status == "forecast" and f.chance_within is not None for f in advice.devices
        )
        yield (
            f"Expected failures within {advice.within:g}, if none is replaced: {value:.1f} of the "
            f"{counted} with a forecast (80 % band {low:g} to {high:g})."
        )
    if any(forecast.replace_in for forecast in advice.devices):
        ratio = float(f"{advice.failure_cost / advice.replacement_cost:.4g}")
        yield f"The times to replace are the cheapest if a failure costs {ratio:.10g} replacements."


def _number(value: float | None) -> str:
    """Three digits: more would claim a precision that no forecast has."""
    if value is None or not math.isfinite(value):
        return "-"
    rounded = float(f"{value:.3g}")
    if 1e6 <= rounded < 1e12:
        return f"{rounded / 1e6:g}M"
    return f"{rounded:g}"


def _percent(forecast: Forecast) -> str:
    if (chance := forecast.chance_within) is None or forecast.status != "forecast":
        return "now" if forecast.status == "past threshold" else ""
    return "<1 %" if chance < 0.01 else ">99 %" if chance > 0.99 else f"{100 * chance:.0f} %"
