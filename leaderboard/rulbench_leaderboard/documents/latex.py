"""Sections as booktabs tables that fit the page of the class `article`.

TeX does not break a table, so one that is too wide or too long is cut into parts here.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from rulbench_leaderboard.documents.latex_text import escaped, width
from rulbench_leaderboard.render.sections import Section
from rulbench_leaderboard.render.tables import Cell, Table

# In ems of \footnotesize. With 10-point type, the text of a page is 345 by 550 points.
PAGE_WIDTH, PAGE_LINES = 42.5, 54
GAP, WIDEST_NAME, WIDEST_WORD = 0.75, 14.0, 7.0
BOLD, SMALL = 1.16, 0.92
_WITHOUT_BOOKTABS = "".join(rf"\providecommand\{r}rule{{\hline}}" for r in ("top", "mid", "bottom"))

Lines = list[list[Cell]]  # the headings first


def as_latex(sections: Sequence[Section]) -> str:
    blocks: list[str] = []
    for section in sections:
        for number, table in enumerate(section.tables):
            key = [*section.legend, *section.notes] if not number else _spread_key(table, section)
            blocks += _floats(table, section.warning, " ".join(key))
        if not section.tables:
            blocks += map(escaped, section.notes)
    return "\n\n".join(blocks) + "\n"


def _spread_key(table: Table, section: Section) -> list[str]:
    """A paper may take one table alone."""
    has_spreads = any(spread for column in table.columns for spread in column.spreads)
    return [sentence for sentence in section.legend if has_spreads and "±" in sentence]


def _floats(table: Table, warning: str, key: str) -> Iterator[str]:
    fixed = 1 + bool(table.ranks)  # the columns that every part repeats
    key_lines = math.ceil(width(key) / (0.9 * PAGE_WIDTH))
    room = (
        PAGE_LINES - 2 - math.ceil(1.3 * width(f"Table 00: {table.title} {warning}") / PAGE_WIDTH)
    )
    pages: list[list[Lines]] = [[]]
    for narrow in _narrow_parts(table.lines(), fixed):
        for part in _short_parts(narrow, fixed, max(room - key_lines, room // 2)):
            if pages[-1] and sum(_height(p, fixed) for p in [*pages[-1], part]) > room - key_lines:
                pages.append([])
            pages[-1].append(part)
    for number, page in enumerate(pages):
        caption = f"{table.title}{' (continued)' * bool(number)}. {warning}".strip()
        body = [_tabular(part, fixed) for part in page]
        if key and not number:
            body.append(rf"\parbox{{\linewidth}}{{\raggedright {escaped(key)}}}")
        yield "\n".join(
            [
                r"\begin{table}[htbp]",
                _WITHOUT_BOOKTABS,
                rf"\caption{{{escaped(caption)}}}\smallskip",
                r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
                "\n\\par\\medskip\n".join(body),
                r"\end{table}",
            ]
        )


def _narrow_parts(lines: Lines, fixed: int) -> list[Lines]:
    """As few as fit, with about as many columns in each."""
    widths = [
        _column_width(column, i == fixed - 1) for i, column in enumerate(zip(*lines, strict=True))
    ]
    room, free = PAGE_WIDTH - sum(widths[:fixed]), range(fixed, len(widths))
    for count in range(1, len(free) + 1):
        groups = np.array_split(free, count)
        if all(sum(widths[i] for i in group) <= room for group in groups):
            break
    return [[[*line[:fixed], *(line[i] for i in group)] for line in lines] for group in groups]


def _short_parts(lines: Lines, fixed: int, room: int) -> list[Lines]:
    headings, *rows = lines
    parts = [[headings]]
    for row in rows:
        if len(parts[-1]) > 1 and _height([*parts[-1], row], fixed) > room:
            parts.append([headings])
        parts[-1].append(row)
    return parts


def _height(lines: Lines, fixed: int) -> int:
    """In lines, with the rules."""
    headings = max(len(_heading_lines(column)) for column in zip(*lines, strict=True))
    return 2 + headings + sum(len(_folded(row[fixed - 1].text, WIDEST_NAME)) for row in lines[1:])


def _column_width(column: Sequence[Cell], is_names: bool) -> float:
    if is_names:
        return GAP + max(width(part) for c in column for part in _folded(c.text, WIDEST_NAME))
    return GAP + max(_numbers_width(column), *map(width, _heading_lines(column)))


def _numbers_width(column: Sequence[Cell]) -> float:
    means = [width(_minus(c.text)) * (BOLD if c.is_best else 1) for c in column[1:]]
    return max(means) + _spreads_width(column)


def _spreads_width(column: Sequence[Cell]) -> float:
    return max(SMALL * (1 + width(_minus(cell.spread))) if cell.spread else 0 for cell in column)


def _heading_lines(column: Sequence[Cell]) -> list[str]:
    heading = column[0].text
    longest_word = max(map(width, _words(heading)), default=0)
    room = max(_numbers_width(column), min(longest_word, WIDEST_WORD))
    return _folded(heading, min(room, WIDEST_NAME))


def _folded(text: str, room: float) -> list[str]:
    """Broken after punctuation where that is enough."""
    lines = [""]
    for word in _words(text):
        for piece in word if width(word.rstrip()) > room else [word]:
            if lines[-1] and width((lines[-1] + piece).rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"(?<=[ :,_-])(?![*†‡])", text) if word]


def _tabular(lines: Lines, fixed: int) -> str:
    columns = []
    for i, column in enumerate(zip(*lines, strict=True)):
        if i == fixed - 1:
            columns.append([_stacked(_folded(c.text, WIDEST_NAME), "t", "l") for c in column])
        else:
            room = _spreads_width(column)
            heading = _stacked(_heading_lines(column), "b", "r")
            columns.append([heading, *(_number(cell, room) for cell in column[1:])])
    headings, *rows = map(_line, zip(*columns, strict=True))
    alignment = "r" * (fixed - 1) + "l" + "r" * (len(columns) - fixed)
    begin, end = rf"\begin{{tabular}}{{{alignment}}}", r"\end{tabular}"
    return "\n".join([begin, r"\toprule", headings, r"\midrule", *rows, r"\bottomrule", end])


def _line(cells: Sequence[str]) -> str:
    return _after_line_break(" & ".join(cells)) + r" \\"


def _after_line_break(latex: str) -> str:
    r"""\\ takes a star that follows it, and a rule of booktabs may take a parenthesis."""
    return "{}" * latex.lstrip().startswith(("*", "(")) + latex


def _stacked(lines: Sequence[str], anchor: str, side: str) -> str:
    if len(lines) == 1:
        return escaped(lines[0])
    stack = r"\\".join(_after_line_break(escaped(line)) for line in lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}"


def _number(cell: Cell, room_for_spread: float) -> str:
    """Each spread has the same room, which keeps the means in line."""
    text = escaped(_minus(cell.text))
    if cell.is_best:
        text = rf"\textbf{{\boldmath {text}}}" if "$" in text else rf"\textbf{{{text}}}"
    spread = cell.spread and rf"\scriptsize\,$\pm${escaped(_minus(cell.spread))}"
    return text + (rf"\makebox[{room_for_spread:.1f}em][l]{{{spread}}}" if room_for_spread else "")


def _minus(text: str) -> str:
    return re.sub(r"-(?=\d)", "−", text)
