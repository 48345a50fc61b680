"""The board in a terminal. Colour only repeats what the text says, and nothing is cut short."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Sequence

from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.text import Text

import rulbench
from rulbench_leaderboard.ranking.boards import Board, BoardRow
from rulbench_leaderboard.render import captions, numbers, official, tables
from rulbench_leaderboard.render.sections import Section, content
from rulbench_leaderboard.render.tables import FAILED, Column, Table, View
from rulbench_leaderboard.results import BASELINE

RANK_ON_FEWER = "To rank on fewer data sets: {} --dataset NAME"
NARROWEST_NAME = 16
USUAL_NAME = 24
WIDEST_HEADING = 12
LONGEST_RAISED_HEADING = 24
WIDEST_PROSE = 100
_ASCII = str.maketrans("─┐│", "-+|")


def show(boards: Sequence[Board], view: View, console: Console) -> None:
    """The verdict comes last, where it stays on the screen however long the tables are."""
    for number, board in enumerate(boards):
        if number:
            console.print()
            console.rule(style="dim")
        _print_tables(console, board, view)
        for note in tables.notes(board, view):
            say(console, note)
        if any(row.own for row in board.apart):
            say(console, RANK_ON_FEWER.format(captions.command(board)))
        for failure in captions.failures(board):
            say(console, failure, "red")
        if board.caveat:
            say(console, captions.warning(board), "bold yellow")
        say(console, captions.verdict(board), "bold")
        if own_place := captions.own_place(board):
            say(console, own_place, "cyan")


def show_sections(sections: Sequence[Section], console: Console) -> None:
    for number, section in enumerate(sections):
        if number:
            console.print()
            console.rule(style="dim")
        for table in section.tables:
            _print_table(console, table, section.warning)
            console.print()
        for line in _packed(section.legend, min(console.width, WIDEST_PROSE)):
            say(console, line, "dim")
        for note in section.notes:
            say(console, note)
        say(console, section.verdict, "bold")


def say(console: Console, words: str, style: str = "") -> None:
    text = Text(rulbench.plain_text(words), style)
    for line in text.wrap(console, min(console.width, WIDEST_PROSE)):
        line.rstrip()
        console.print(line)


def _print_tables(console: Console, board: Board, view: View) -> None:
    shown, meanings, explanation = content(board, view)
    if not shown:
        return
    for number, table in enumerate(shown):
        if number:
            console.print()
        _print_table(console, table, captions.warning(board))
    console.print()
    key = _packed(meanings, min(console.width, WIDEST_PROSE))
    for line in key + (explanation if view.full else [_more(board, shown[0])]):
        if line:
            say(console, line, "dim")
    console.print()


def _more(board: Board, first: Table) -> str:
    """What the full board would add."""
    command = f"{captions.command(board)} --full"
    if len(first.rows) < len(board.ranked):
        count = f"{len(first.rows)} of {len(board.ranked)}"
        return f"{count} rows are shown. For all, with explanations: {command}"
    parts = [numbers.counted(len(board.left_out), "variant")] if board.left_out else []
    if official.is_like_literature(board):
        parts += ["all quoted figures and sources"] if official.sources(board) else []
        return f"For {captions.listed(parts)}: {command}" if parts else ""
    parts += ["each data set"] if len(board.datasets) > 1 else []
    return f"For {captions.listed([*parts, 'explanations'])}: {command}"


def _packed(sentences: Sequence[str], width: int) -> list[str]:
    """Sentences share a line where they fit whole."""
    lines: list[str] = []
    for sentence in sentences:
        if lines and cell_len(f"{lines[-1]}  {sentence}") <= width:
            lines[-1] += f"  {sentence}"
        else:
            lines.append(sentence)
    return lines


def _print_table(console: Console, table: Table, warning: str) -> None:
    say(console, table.title, "bold")
    if warning:
        say(console, warning, "yellow")
    # A rank without a tie mark is padded, so that the digits line up.
    ranks = [rank if rank.endswith(captions.TIE_MARK) else f"{rank} " for rank in table.ranks]
    heading, *ranks = ["# ", *ranks] if ranks else [""] * (len(table.names) + 1)
    names = list(map(rulbench.plain_text, table.names))
    rank_width = max(map(len, ranks))
    longest, room = max(map(cell_len, [table.label, *names])), console.width - rank_width - 1
    all_columns = list(map(_with_spreads, table.columns))
    for number, (columns, widths) in enumerate(_fitting(all_columns, room, longest)):
        if number:
            console.print()
        spare = room - sum(widths) - len(widths)
        gap = 2 if spare - len(widths) >= longest else 1
        name_width = max(min(longest, spare), 6)
        start = f"{heading:>{rank_width}} {table.label:<{name_width}}"
        lines = [Text(line, "bold") for line in _header(start, columns, widths, gap)]
        lines.append(Text("─" * lines[-1].cell_len, "dim"))
        for i, name in enumerate(names):
            first, *rest = _folded(name, name_width, indent=1)
            style = _row_style(table.rows[i], table.own[i]) if i < len(table.rows) else ""
            line = Text(
                f"{ranks[i]:>{rank_width}} {first}{' ' * (name_width - cell_len(first))}", style
            )
            for column, width in zip(columns, widths, strict=True):
                line.append(" " * (gap + width - cell_len(column.cells[i]))).append(
                    _cell(column, i)
                )
            lines += [line, *(Text(" " * (rank_width + 2) + more, style) for more in rest)]
        for line in lines:
            line.rstrip()
        block = Text("\n").join(lines)
        if console.options.ascii_only:
            block.plain = block.plain.translate(_ASCII)
        console.print(block, soft_wrap=True)


def _header(start: str, columns: Sequence[Column], widths: Sequence[int], gap: int) -> list[str]:
    """Headings are folded to their columns. One that cannot be stands above, joined by a line."""
    cells = []
    for column, width in zip(columns, widths, strict=True):
        cells.append(_heading(column) if _width(column) <= width else None)
    height = max(len(lines or [""]) for lines in cells)
    above: list[str] = []
    below = [" " * len(start)] * (height - 1) + [start]
    for column, width, lines in zip(columns, widths, cells, strict=True):
        end = cell_len(below[0]) + gap + width
        if lines is None:
            above = [_right("│", end, line) for line in above]
            above.append(_right(f"{rulbench.plain_text(column.heading)} ┐", end))
            lines = ["│"] * height
        lines = [""] * (height - len(lines)) + lines
        below = [_right(text, end, line) for text, line in zip(lines, below, strict=True)]
    return [line.rstrip() for line in [*above[::-1], *below]]


def _right(text: str, end: int, line: str = "") -> str:
    """The line, continued so that `text` ends at the column `end`."""
    return line + " " * (end - cell_len(line) - cell_len(text)) + text


def _with_spreads(column: Column) -> Column:
    """Each is padded, so that the means line up."""
    if not any(column.spreads):
        return column
    spreads = [spread and f" ±{spread}" for spread in column.spreads]
    padded = (spread.ljust(max(map(len, spreads))) for spread in spreads)
    return dataclasses.replace(column, cells=list(map(str.__add__, column.cells, padded)))


def _row_style(row: BoardRow, is_own: bool) -> str:
    styles = {"bold": row.rank == 1, "italic": row.name == BASELINE, "cyan": is_own}
    return " ".join(style for style, applies in styles.items() if applies)


def _cell(column: Column, row: int) -> Text:
    skill = column.skills[row] if column.skills else None
    if column.cells[row].rstrip() == FAILED:
        return Text(column.cells[row], "red")
    if skill is None or abs(skill) < 0.005:
        return Text(column.cells[row])
    return Text(column.cells[row], "green" if skill > 0 else "red")


def _fitting(
    columns: Sequence[Column], room: int, longest_name: int
) -> Iterator[tuple[Sequence[Column], list[int]]]:
    """The columns and their widths, in as few tables as will hold them beside the names.

    Columns of skills are narrowed to their cells, and long names folded, if one table then does.
    """
    wide = [_width(column) for column in columns]
    narrow = [_cell_width(c) if _may_narrow(c) else _width(c) for c in columns]
    usual_room, most_room = (room - min(longest_name, n) for n in (USUAL_NAME, NARROWEST_NAME))
    for widths, limit in [(wide, usual_room), (narrow, most_room)]:
        if sum(widths) + len(widths) <= limit:
            yield columns, widths
            return
    start = 0
    for stop in range(1, len(columns) + 1):
        if stop == len(columns) or sum(wide[start : stop + 1]) + stop + 1 - start > usual_room:
            yield columns[start:stop], wide[start:stop]
            start = stop


def _may_narrow(column: Column) -> bool:
    return (
        column.skills is not None
        and cell_len(rulbench.plain_text(column.heading)) <= LONGEST_RAISED_HEADING
    )


def _cell_width(column: Column) -> int:
    return max(5, *map(cell_len, column.cells))


def _heading(column: Column) -> list[str]:
    heading = rulbench.plain_text(column.heading)
    longest_word = max(map(cell_len, _words(heading)), default=1)
    return _folded(heading, max(*map(cell_len, column.cells), min(longest_word, WIDEST_HEADING), 8))


def _width(column: Column) -> int:
    return max(map(cell_len, [*column.cells, *_heading(column)]))


def _folded(text: str, width: int, indent: int = 0) -> list[str]:
    """Lines of at most `width`, broken after punctuation where possible."""
    lines = [""]
    for word in _words(text):
        for piece in (
            chop_cells(word, width - indent) if cell_len(word) > width - indent else [word]
        ):
            room = width - (indent if len(lines) > 1 else 0)
            if cell_len((lines[-1] + piece).rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"(?<=[ :,-])(?![*†‡])", text) if word]
