"""Draw a plot with characters. Each role has its own, so that colour is never needed."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import numpy as np
import plotext
from rich.console import Console
from rich.table import Table
from rich.text import Text

import rulbench
from rulbench_leaderboard.plots.description import Mark, Panel, Plot, Role
from rulbench_leaderboard.results import Floats

_FINE = "⠒"  # stands for a line of braille dots, eight to a character
# A character and one of the terminal's 256 colours, each legible on light and on dark.
_LOOKS: dict[Role, tuple[str, int | None]] = {
    "band": ("░", 67),
    "cone": ("·", 172),
    "truth": (_FINE, None),
    "survived": ("^", None),
    "estimate": ("●", 33),
    "abstained": ("○", 244),
    "beyond": ("▲", 33),
    "threshold": ("-", 167),
    "curve": (_FINE, 33),
    "censored curve": (_FINE, 172),
    "failure": ("x", 167),
    "censoring": (">", 172),
}
_SERIES = list(zip("●o+*#%=@", (33, 172, 35, 170, 38, 167, 136, 244), strict=True))
_ASCII = str.maketrans("░·●○▲─│┌┐└┘┤┬–", ":.OoA-|++++++-") | str.maketrans(
    {"α": "alpha", "λ": "lambda", "±": "+/-"} | {chr(0x2800 + dots): "`" for dots in range(256)}
)
_NARROWEST, _WIDEST = 38, 110
_TICKS = 5


def show(plot: Plot) -> None:
    console = Console(file=sys.stdout, highlight=False)
    columns = max(1, min(plot.columns, console.width // _NARROWEST))
    width = min((console.width + 1) // columns - 1, _WIDEST)
    height = 20 if len(plot.panels) == 1 else 13
    # Labels of one width keep panels that are one above another in line.
    margin = max(len(text) for panel in plot.panels for text in panel.y.ticks(_TICKS).values())
    letters = {} if console.encoding.startswith("utf") else _ASCII

    def text(words: str, style: str = "") -> Text:
        return Text(rulbench.plain_text(words).translate(letters), style, overflow="fold")

    if plot.title:
        console.print(text(plot.title, "bold"))
    for warning in plot.warnings:
        console.print(text(warning, "bold red"))
    for start in range(0, len(plot.panels), columns):
        panels = plot.panels[start : start + columns]
        grid = Table.grid(padding=(0, 1))
        for _ in panels:
            grid.add_column(width=width)
        grid.add_row(*(text(panel.title, "bold") for panel in panels))
        grid.add_row(*(text(panel.y.label, "dim") for panel in panels))
        canvases = (_canvas(panel, width, height, margin).translate(letters) for panel in panels)
        grid.add_row(*(Text.from_ansi(canvas, no_wrap=True) for canvas in canvases))
        labels = [text(panel.x.label, "dim") for panel in panels]
        for label in labels:
            label.align("right", max(width, label.cell_len))
        grid.add_row(*labels)
        console.print("", grid)

    line = Text()
    for mark in _drawn(plot.legend):
        character, colour = _look(mark)
        key = text(2 * character, "" if colour is None else f"color({colour})")
        entry = Text.assemble(key, " ", text(mark.label), "   ")
        if line and line.cell_len + entry.cell_len > console.width:
            console.print(line)
            line = Text()
        line += entry
    console.print(line)
    for note in plot.notes:
        console.print(text(note, "dim"))


def _canvas(panel: Panel, width: int, height: int, margin: int) -> str:
    plotext.terminal.limit(False, False)
    figure = plotext.figure
    figure.clear()
    figure.theme("colorless")
    figure.plot_size(width, height)
    for name, axis, most in (("x", panel.x, max(2, width // 9)), ("y", panel.y, _TICKS)):
        ticks = axis.ticks(most)
        labels = [label.rjust(margin if name == "y" else 0) for label in ticks.values()]
        figure.ruler(name).lim(axis.low, axis.high).ticks(list(ticks), labels)
    for mark in _drawn(panel.marks):
        character, colour = _look(mark)
        symbol = "braille" if character == _FINE else character
        marker = plotext.marker(symbol, plotext.pixel(foreground=colour))
        for x, y, joined in _strokes(mark, panel, width, height):
            signal = figure.signal(x.tolist(), y.tolist(), marker=marker)
            figure.draw(signal.lines(joined))
    return str(figure.build().string()).rstrip("\n")


def _strokes(
    mark: Mark, panel: Panel, width: int, height: int
) -> list[tuple[Floats, Floats, bool]]:
    """Points, and whether to join them."""
    if mark.role in ("estimate", "abstained", "beyond") and len(mark.x) > width / 2:
        # One character a column: joining noisy predictions would fill the panel.
        shown = np.unique(np.searchsorted(mark.x, np.linspace(mark.x[0], mark.x[-1], width)))
        shown = shown[np.isfinite(mark.y[shown])]
        return [(mark.x[shown], mark.y[shown], False)] if shown.size else []
    if mark.role in ("failure", "censoring"):
        return [(mark.x, mark.y, False)]
    if mark.upper is None:
        return [(x, y, True) for x, y in mark.pieces()]
    if mark.role == "cone":
        return [(mark.x, mark.y, True), (mark.x, mark.upper, True)]
    x, y = np.meshgrid(
        np.linspace(mark.x[0], mark.x[-1], width),
        np.linspace(panel.y.low, panel.y.high, 3 * height),
    )
    inside = (np.interp(x, mark.x, mark.y) <= y) & (y <= np.interp(x, mark.x, mark.upper))
    return [(x[inside], y[inside], False)] if inside.any() else []


def _drawn(marks: Sequence[Mark]) -> list[Mark]:
    """There is no room for the baseline beside everything else."""
    return [mark for mark in marks if mark.role != "baseline"]


def _look(mark: Mark) -> tuple[str, int | None]:
    return _SERIES[mark.series] if mark.role == "series" else _LOOKS[mark.role]
