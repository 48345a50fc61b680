"""The board in Markdown and LaTeX, ready to paste. Names stay text in both."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import rulbench
from rulbench_leaderboard.ranking.boards import Board
from rulbench_leaderboard.render import captions, tables
from rulbench_leaderboard.render.tables import Table, View

_MARKDOWN = str.maketrans(
    {character: f"\\{character}" for character in "\\`*_[]|~$#"}
    | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]`"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"×": r"$\times$", "–": "--", "†": r"\dag{}"}
)


def as_markdown(boards: Sequence[Board], view: View) -> str:
    blocks = []
    for board in boards:
        warning = [f"**{_markdown(captions.warning(board))}**"] if board.caveat else []
        blocks += [f"## {_markdown(captions.title(board))}", *warning]
        blocks.append(_markdown(captions.verdict(board)))
        shown = tables.tables(board, view)
        for number, table in enumerate(shown):
            if number or not board.ranked:
                blocks += [f"### {_markdown(table.title)}", *warning]
            blocks.append(_markdown_table(table))
            if not number:
                blocks.append(_markdown(" ".join(_legend(board, view, shown))))
        blocks += map(_markdown, tables.notes(board, view) + captions.failures(board))
    return "\n\n".join(blocks) + "\n"


def as_latex(boards: Sequence[Board], view: View) -> str:
    """Plain `tabular`s, which need no package."""
    blocks: list[str] = []
    for board in boards:
        warning, shown = captions.warning(board), tables.tables(board, view)
        left_out = tables.notes(board, view) + captions.failures(board)
        if shown:
            blocks.append(
                _latex_table(shown[0], [warning, *_legend(board, view, shown), *left_out])
            )
        else:
            blocks += map(_latex, left_out)
        blocks += [_latex_table(table, [warning]) for table in shown[1:]]
    return "\n\n".join(blocks) + "\n"


def _legend(board: Board, view: View, shown: Sequence[Table]) -> list[str]:
    """A document is read without the command, so it explains any columns beyond the fewest."""
    explains = view.full or len(board.counted) == 1
    return tables.key(board, shown) + (captions.explanation(board) if explains else [])


def _lines(table: Table) -> Iterator[list[str]]:
    yield ["Rank", "Method", *(column.heading for column in table.columns)]
    for i, (rank, name) in enumerate(zip(table.ranks, table.names, strict=True)):
        yield [rank, name, *(" ".join(column.cells[i].split()) for column in table.columns)]


def _markdown_table(table: Table) -> str:
    headings, *rows = ([_markdown_cell(cell) for cell in line] for line in _lines(table))
    alignment = ["--:", ":--", *["--:"] * len(table.columns)]
    return "\n".join(f"| {' | '.join(line)} |" for line in [headings, alignment, *rows])


def _markdown_cell(text: str) -> str:
    return rulbench.plain_text(text).translate(_MARKDOWN)


def _markdown(text: str) -> str:
    """A paragraph, whose first characters must not start a list either."""
    return re.sub(r"^(\d*)([-+.)])", r"\1\\\2", _markdown_cell(text).strip())


def _latex_table(table: Table, legend: Sequence[str]) -> str:
    headings, *rows = _lines(table)
    body = [[*map(_latex, row[:2]), *map(_latex_number, row[2:])] for row in rows]
    caption = " ".join(filter(None, [f"{table.title}.", *legend]))
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{_latex(caption)}}}\smallskip",
            rf"\begin{{tabular}}{{rl{'r' * len(table.columns)}}}",
            r"\hline",
            " & ".join(map(_latex_heading, headings)) + r" \\",
            r"\hline",
            *(" & ".join(row) + r" \\" for row in body),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _latex(text: str) -> str:
    return re.sub(r"-(?=-)", "-\0", rulbench.plain_text(text)).translate(_LATEX).replace("\0", "{}")


def _latex_heading(text: str) -> str:
    """A box narrow enough to break at the hyphens, so that six data sets fit a page."""
    if "-" not in text:
        return _latex(text)
    ems = 0.52 * max(map(len, re.split("(?<=-)", text)))
    return rf"\parbox[b]{{{ems:.1f}em}}{{\raggedleft\strut {_latex(text)}\strut}}"


def _latex_number(text: str) -> str:
    return re.sub(r"-(?=\d)", "$-$", _latex(text))
