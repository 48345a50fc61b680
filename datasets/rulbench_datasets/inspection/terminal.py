"""A fleet's summary, laid out for a terminal of 80 columns or for a pipe."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

import rulbench
from rulbench_datasets.inspection.curves import COLOURS, curves
from rulbench_datasets.inspection.laws import FEWEST_LIVES, SIGNIFICANCE
from rulbench_datasets.text import counted

MOST_DEVICES = 24
_SCORES = ("monotonicity", "trendability", "prognosability", "suitability")
_LAW_NAMES = {"poisson": "Poisson", "weibull": "Weibull"}


def show(summary: dict[str, Any], fleet: rulbench.Fleet) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(rulbench.plain_text(summary["name"]), style="bold cyan")
    for sentence in _overview(summary):
        console.print(rulbench.plain_text(sentence))
    devices = _sample(fleet.devices)
    unit = f" ({fleet.time_unit})" if fleet.time_unit else ""
    console.print("\n" + rulbench.plain_text(f"{fleet.health_name} by age{unit}"), style="bold")
    width = max(30, min(console.width, 120))
    plot = curves(devices, fleet.threshold, width, console.options.ascii_only)
    console.print(plot, no_wrap=True, overflow="crop")
    _print_devices(console, devices, summary)
    _print_signals(console, summary)
    _print_laws(console, summary)
    console.print()


def _overview(summary: dict[str, Any]) -> Iterable[str]:
    count = len(summary["devices"])
    records = sum(device["records"] for device in summary["devices"].values())
    size = f"{counted(count, 'device')}, {counted(records, 'record')}"
    trend = f"{summary['health']} {'rises' if summary['rising'] else 'falls'}"
    if summary["failed"] is None:
        yield f"{size}. {trend}."
        yield "No failure rule was given, so lives are unknown. Add --threshold VALUE,"
        yield "--all-failed or another rule: see bench data inspect --help."
        return
    yield f"{size}: {summary['failed']:,} failed, {summary['censored']:,} censored."
    if summary["threshold"] is None:
        yield f"{trend}; there is no threshold."
    else:
        yield f"{trend}, and a life ends at {_number(summary['threshold'])}."
    if summary["lives"]:
        shortest, median, longest = map(_number, summary["lives"].values())
        span = f"{shortest} to {longest} {summary['time_unit']}".strip()
        yield f"Failed devices lasted {span}; their median is {median}."


def _sample(devices: list[rulbench.Device]) -> list[rulbench.Device]:
    """All of a small fleet. Of a large one, a spread from the shortest record to the longest."""
    if len(devices) <= MOST_DEVICES:
        return devices
    by_length = np.argsort([device.last_seen for device in devices], kind="stable")
    ranks = np.linspace(0, len(devices) - 1, len(COLOURS)).round().astype(int)
    return [devices[index] for index in sorted(by_length[ranks])]


def _print_devices(
    console: Console, devices: list[rulbench.Device], summary: dict[str, Any]
) -> None:
    headings = ["Device", "Records", "Last seen", "State", "Health from", "to"]
    table = _table(headings + ["Conditions"] * bool(devices[0].conditions))
    for number, device in enumerate(devices):
        state = "censored" if device.end_of_life is None else "failed"
        conditions = [
            f"{name}={value if isinstance(value, str) else _number(value)}"
            for name, value in device.conditions.items()
        ]
        table.add_row(
            Text(rulbench.plain_text(device.id), f"color({COLOURS[number % len(COLOURS)]})"),
            *map(_number, (len(device.time), device.last_seen)),
            "unknown" if summary["failed"] is None else state,
            *(_number(device.health[end], 4) for end in (0, -1)),
            *[rulbench.plain_text(" ".join(conditions))] * bool(conditions),
        )
    console.print("", table)
    if len(devices) < len(summary["devices"]):
        console.print(
            f"{len(devices)} of {len(summary['devices']):,} devices are shown, from the shortest "
            "record to the longest.\n--json lists all.",
            style="dim",
        )


def _print_signals(console: Console, summary: dict[str, Any]) -> None:
    table = _table(["Signal", *map(str.capitalize, _SCORES)])
    for signal in summary["signals"]:
        name = rulbench.plain_text(signal["name"]) + (" *" if signal["health"] else "")
        scores = ["-" if signal[score] is None else f"{signal[score]:.2f}" for score in _SCORES]
        table.add_row(name, *scores)
    console.print("", table)
    note = "* is the health. Higher is better. The best score is 1, or 2.98 for suitability."
    if len(summary["devices"]) == 1:
        note += "\nThe other scores need two devices."
    elif summary["signals_scored_on"] == "all":
        note += "\nEach device's last record is used as its end of life."
    if len(summary["signals"]) > 1:
        note += "\nTo use another signal as the health: bench run --signal NAME"
    console.print(note, style="dim")


def _print_laws(console: Console, summary: dict[str, Any]) -> None:
    if not summary["laws"]:
        if summary["failed"] is not None:
            reason = f"needs {FEWEST_LIVES} failures; this fleet has {summary['failed']}"
            if summary["failed"] >= FEWEST_LIVES:
                reason = "needs more different lives than this fleet has"
            console.print(f"\nChoosing a law of lives {reason}.")
        return
    table = _table(["Law of lives", "Parameters", "Chi-squared", "p", "Verdict"])
    for law in summary["laws"]:
        table.add_row(
            _LAW_NAMES.get(law["name"], law["name"]),
            " ".join(f"{name}={_number(value, 4)}" for name, value in law["parameters"].items()),
            "infinite" if law["chi_squared"] is None else _number(law["chi_squared"], 3),
            f"{law['p']:.3f}" if law["p"] >= 0.001 else "<0.001",
            "rejected" if law["rejected"] else "fits",
        )
    console.print("", table)
    if best := summary["best_law"]:
        console.print(f"The {_LAW_NAMES.get(best, best)} law fits the lives best.")
    else:
        console.print(f"No law fits: every p is under {SIGNIFICANCE}. The first is the closest.")


def _table(headings: Sequence[str]) -> Table:
    table = Table(box=None, pad_edge=False)
    for number, heading in enumerate(headings):
        words = number == 0 or heading in ("State", "Conditions", "Parameters", "Verdict")
        table.add_column(heading, justify="left" if words else "right", overflow="fold")
    return table


def _number(value: float, digits: int = 6) -> str:
    return f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e12 else f"{value:,.{digits}g}"
