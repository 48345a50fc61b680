"""Draw a plot for a paper: the width of two columns, embedded fonts, legible in grey."""

from __future__ import annotations

import io
import logging
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import rulbench
from rulbench_leaderboard.plots.description import Mark, Panel, Plot, Role

log = logging.getLogger("rulbench")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_BLUE, _ORANGE, _RED, _GREY = "#0072b2", "#e69f00", "#d55e00", "#777777"
_COLOURS = (_BLUE, _ORANGE, "#009e73", "#cc79a7", "#56b4e9", _RED, "#332288", _GREY)
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1)), (0, (5, 1, 1, 1)))
_LOOKS: dict[Role, dict[str, Any]] = {
    "band": {"facecolor": (_BLUE, 0.22), "linewidth": 0},
    "cone": {"facecolor": (_ORANGE, 0.08), "edgecolor": _ORANGE, "linewidth": 0.7, "ls": "--"},
    "truth": {"color": "black", "linewidth": 0.9},
    "survived": {"color": "black", "linewidth": 0.9, "linestyle": "-."},
    "estimate": {"color": _BLUE, "linewidth": 1.5},
    "baseline": {"color": _GREY, "linewidth": 0.9, "linestyle": ":"},
    "abstained": {"color": _GREY, "linestyle": "", "marker": "o", "markersize": 2, "mew": 0},
    "beyond": {"color": _BLUE, "linestyle": "", "marker": "^", "markersize": 3, "mew": 0},
    "threshold": {"color": "black", "linewidth": 0.8, "linestyle": "--"},
    "curve": {"color": _BLUE, "linewidth": 0.8},
    "censored curve": {"color": _ORANGE, "linewidth": 0.8},
    "failure": {"color": "black", "linestyle": "", "marker": "x", "markersize": 4, "mew": 0.8},
    "censoring": {"color": "black", "linestyle": "", "marker": ">", "markersize": 4, "mfc": "w"},
}
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#ebebeb",
    "grid.linewidth": 0.5,
    "lines.markeredgewidth": 0.7,
    "text.parse_math": False,  # a name such as $x$ is not a formula
}
_SAVING: dict[Any, Any] = {
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "rulbench",
}
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_LETTERS_AN_INCH, _INCHES_A_LINE = 15, 0.155


class PaperFigure(Figure):
    """It keeps its fonts when it is saved, and a notebook shows it without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_SAVING):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=130)
        return content.getvalue()


def drawn(plot: Plot) -> Figure:
    with matplotlib.style.context(["default", _STYLE]):
        return _figure(plot)


def save(plot: Plot, path: Path) -> None:
    """The suffix names the format. The same plot always gives the same bytes."""
    kind, content = path.suffix[1:].lower(), io.BytesIO()
    with (
        matplotlib.style.context(["default", _STYLE]),
        warnings.catch_warnings(record=True) as told,
    ):
        warnings.simplefilter("always", UserWarning)
        _figure(plot).savefig(content, format=kind, dpi=300, metadata=_UNDATED[kind])
    path.write_bytes(content.getvalue())
    if kind != "svg" and any("Glyph" in str(warning.message) for warning in told):
        log.warning("The font lacks some characters of the names. An .svg file keeps them.")


def _figure(plot: Plot) -> Figure:
    rows = math.ceil(len(plot.panels) / plot.columns)
    width = 7.0 if plot.columns > 1 else 4.8
    panel_width = width / plot.columns
    panels_height = rows * (3.1 if len(plot.panels) == 1 else max(0.5 * panel_width + 0.55, 1.8))
    header = [(line, "black") for line in _lines(plot.title, 0.75 * width)]
    header += [(line, _RED) for text in plot.warnings for line in _lines(text, 0.75 * width)]
    footer = _lines(" ".join(plot.notes), 1.15 * width, most=12)
    labels = ["\n".join(_lines(mark.label, width - 1.2)) for mark in plot.legend]
    longest = max(map(len, labels), default=0) + 7
    abreast = max(1, min(len(labels), int(width * _LETTERS_AN_INCH * 1.15 / longest)))
    legend_lines = math.ceil(len(labels) / abreast) + sum(text.count("\n") for text in labels)

    above, notes = 0.1 + 1.2 * _INCHES_A_LINE * len(header), 0.06 + _INCHES_A_LINE * len(footer)
    below = notes + 0.08 + 1.1 * _INCHES_A_LINE * legend_lines
    height = above + panels_height + below
    figure = PaperFigure((width, height))
    place = (0, below / height, 1, panels_height / height)
    figure.set_layout_engine("constrained", rect=place, w_pad=0.07, h_pad=0.06)
    inches = figure.dpi_scale_trans
    for number, (line, colour) in enumerate(header, 1):
        y = height - 1.2 * _INCHES_A_LINE * number
        figure.text(0.06, y, line, transform=inches, color=colour, size=9, weight="bold")
    figure.text(0.06, 0.06, "\n".join(footer), transform=inches, color="#555555", size=7)

    artists: dict[Mark, Artist] = {}
    grid = figure.add_gridspec(rows, plot.columns)
    for number, panel in enumerate(plot.panels):
        axes = figure.add_subplot(grid[number])
        _frame(axes, panel, panel_width, panels_height / rows)
        artists |= {mark: _draw(axes, mark, len(panel.marks)) for mark in panel.marks}
    figure.align_ylabels()
    if labels:
        legend = figure.legend(
            [artists[mark] for mark in plot.legend],
            ["label"] * len(labels),  # set below, since one that starts with _ would be dropped
            loc="lower center",
            bbox_to_anchor=(0.5, notes / height),
            borderaxespad=0,
            ncols=math.ceil(len(labels) / math.ceil(len(labels) / abreast)),
            columnspacing=1.4,
            frameon=False,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
    return figure


def _frame(axes: Axes, panel: Panel, width: float, height: float) -> None:
    axes.set_title("\n".join(_lines(panel.title, width - 0.55)))
    axes.set_xlabel("\n".join(_lines(panel.x.label, width - 0.5)))
    axes.set_ylabel("\n".join(_lines(panel.y.label, height - 0.3)))
    for side, axis, most in ((axes.xaxis, panel.x, int(2 * width)), (axes.yaxis, panel.y, 7)):
        ticks = axis.ticks(most)
        side.set_ticks(list(ticks), [text.replace("-", "−") for text in ticks.values()])
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))


def _draw(axes: Axes, mark: Mark, crowd: int) -> Artist:
    if mark.upper is not None:
        return axes.fill_between(mark.x, mark.y, mark.upper, **_LOOKS[mark.role])
    look: dict[str, Any]
    if mark.role == "series":
        dashes = _DASHES[mark.series % len(_DASHES)]
        look = {"color": _COLOURS[mark.series], "linestyle": dashes, "linewidth": 1.2}
    else:
        look = dict(_LOOKS[mark.role])
    if mark.role in ("curve", "censored curve"):
        look["alpha"] = min(1.0, max(0.25, 4 / math.sqrt(crowd)))
    if "marker" not in look:
        # A value between two gaps has no line to show it.
        known = np.pad(np.isfinite(mark.y), 1)
        if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
            axes.plot(mark.x[alone], mark.y[alone], ".", color=look["color"], markersize=3)
    return axes.plot(mark.x, mark.y, **look)[0]


def _lines(text: str, inches: float, most: int = 3) -> list[str]:
    letters = int(inches * _LETTERS_AN_INCH)
    return textwrap.wrap(rulbench.plain_text(text), letters, max_lines=most, placeholder="…")
