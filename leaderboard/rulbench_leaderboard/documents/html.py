"""Sections as a notebook shows them. Fonts and colours are left to its theme."""

from __future__ import annotations

import html
from collections.abc import Sequence

import rulbench
from rulbench_leaderboard.render.sections import Section
from rulbench_leaderboard.render.tables import Cell, Table

_FAINT = 'style="opacity:0.7;font-size:0.9em"'


def as_html(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        for table in section.tables:
            blocks.append(f"<h4>{_escaped(table.title)}</h4>")
            if section.warning:
                blocks.append(f'<p style="color:#d55e00">{_escaped(section.warning)}</p>')
            blocks.append(_table(table))
        if section.tables:
            blocks.append(f"<p {_FAINT}>{_escaped(' '.join(section.legend))}</p>")
        blocks += [f"<p>{_escaped(note)}</p>" for note in section.notes]
        blocks.append(f"<p><b>{_escaped(section.verdict)}</b></p>")
    # The classes keep Jupyter from reading a name such as $x$ as a formula.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *blocks, "</div>"])


def _table(table: Table) -> str:
    def line(cells: Sequence[Cell], tag: str) -> str:
        styles = ["text-align:right;white-space:nowrap"] * len(cells)
        styles[bool(table.ranks)] = "text-align:left"
        parts = zip(styles, map(_cell, cells), strict=True)
        return "<tr>" + "".join(f'<{tag} style="{s}">{text}</{tag}>' for s, text in parts) + "</tr>"

    headings, *rows = table.lines()
    body = "\n".join(line(row, "td") for row in rows)
    head = f"<thead>{line(headings, 'th')}</thead>"
    return f'<table style="margin-left:0;table-layout:auto">{head}<tbody>\n{body}\n</tbody></table>'


def _cell(cell: Cell) -> str:
    text = f"<b>{_escaped(cell.text)}</b>" if cell.is_best else _escaped(cell.text)
    return f"{text} <span {_FAINT}>± {cell.spread}</span>" if cell.spread else text


def _escaped(text: str) -> str:
    return html.escape(rulbench.plain_text(text))
