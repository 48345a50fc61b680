"""Sections in Markdown, ready to paste."""

from __future__ import annotations

import re
from collections.abc import Sequence

import rulbench
from rulbench_leaderboard.render.sections import Section
from rulbench_leaderboard.render.tables import Cell, Table

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "\\`*_[]|~$#"}
    | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


def as_markdown(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        warning = [f"**{_paragraph(section.warning)}**"] if section.warning else []
        blocks += [f"## {_paragraph(section.title)}", *warning, _paragraph(section.verdict)]
        for number, table in enumerate(section.tables):
            if table.title != section.title:
                blocks += [f"### {_paragraph(table.title)}", *warning]
            blocks.append(_table(table))
            if not number:
                blocks.append(_paragraph(" ".join(section.legend)))
        blocks += map(_paragraph, section.notes)
    return "\n\n".join(blocks) + "\n"


def _table(table: Table) -> str:
    headings, *rows = ([_cell(cell) for cell in line] for line in table.lines())
    alignment = [*["--:"] * bool(table.ranks), ":--", *["--:"] * len(table.columns)]
    return "\n".join(f"| {' | '.join(line)} |" for line in [headings, alignment, *rows])


def _cell(cell: Cell) -> str:
    text = f"**{_escaped(cell.text)}**" if cell.is_best else _escaped(cell.text)
    return f"{text} ± {cell.spread}" if cell.spread else text


def _escaped(text: str) -> str:
    return rulbench.plain_text(text).translate(_ESCAPES)


def _paragraph(text: str) -> str:
    """Its first characters must not start a list."""
    return re.sub(r"^(\d*)([-+.)])", r"\1\\\2", _escaped(text).strip())
