"""The board in a terminal. Colour only repeats what the text says, and nothing is cut short."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import rich.table
from rich import box
from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.text import Text

import rulbench
from rulbench_leaderboard.ranking.boards import Board
from rulbench_leaderboard.render import captions
from rulbench_leaderboard.render.tables import FAILED, Column, Table, dataset_tables, ranked_table
from rulbench_leaderboard.results import BASELINE

RANK_ON_FEWER = "To rank on fewer data sets: bench leaderboard --dataset NAME"
NARROWEST_NAME = 16
WIDEST_HEADING = 12
WIDEST_PROSE = 100


def show(
    boards: Sequence[Board], metrics: Sequence[str], console: Console, by_dataset: bool = True
) -> None:
    """The verdict comes last, where it stays on the screen however long the tables are."""
    for number, board in enumerate(boards):
        if number:
            console.print()
            console.rule(style="dim")
        if board.ranked:
            _print_table(console, ranked_table(board, metrics), captions.warning(board))
            say(console, captions.key(board), "dim")
            console.print()
        for table in dataset_tables(board, metrics) if by_dataset else ():
            _print_table(console, table, captions.warning(board))
        notes, failures = captions.notes(board), captions.failures(board)
        if any(row.own for row in board.apart):
            notes.append(RANK_ON_FEWER)
        for note in notes:
            say(console, note)
        for failure in failures:
            say(console, failure, "red")
        if notes or failures:
            console.print()
        if board.caveat:
            say(console, captions.warning(board), "bold yellow")
        say(console, captions.verdict(board), "bold")
        if own_place := captions.own_place(board):
            say(console, own_place, "cyan")
    if any(board.ranked for board in boards):
        say(console, captions.HOW_TO_READ)


def say(console: Console, words: str, style: str = "") -> None:
    for line in _text(words, style).wrap(console, min(console.width, WIDEST_PROSE)):
        line.rstrip()
        console.print(line)


def _print_table(console: Console, table: Table, warning: str) -> None:
    say(console, table.title, "bold")
    if warning:
        say(console, warning, "yellow")
    # A rank without a tie mark is padded, so that the digits line up.
    ranks = [rank if rank.endswith(captions.TIE_MARK) else f"{rank} " for rank in table.ranks]
    names = list(map(rulbench.plain_text, table.names))
    rank_width, longest = max(map(len, ranks)), max(map(cell_len, ["Method", *names]))
    # The few longest names are folded if that leaves space between the columns.
    usual = sorted(map(cell_len, ["Method", *names]))[len(names) * 5 // 6]
    room = console.width - rank_width - 1
    for columns in _fitting(table.columns, room - min(longest, NARROWEST_NAME)):
        spare = room - sum(_width(column) + 1 for column in columns)
        gap = 2 if spare - len(columns) >= usual else 1
        name_width = max(min(longest, spare - (gap - 1) * len(columns)), 6)
        grid = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0, border_style="dim")
        grid.add_column("# ".rjust(rank_width), no_wrap=True)
        grid.add_column("Method", width=name_width, overflow="fold")
        for column in columns:
            heading = Text("\n".join(_heading(column)))
            grid.add_column(
                heading, justify="right", width=_width(column) + gap - 1, overflow="fold"
            )
        for i, row in enumerate(table.rows):
            grid.add_row(
                Text(ranks[i].rjust(rank_width)),
                Text("\n ".join(_folded(names[i], name_width, indent=1))),
                *(_cell(column, i) for column in columns),
                style=_row_style(row.name, row.rank, names[i] != rulbench.plain_text(row.name)),
            )
        for line in console.render_lines(grid, pad=False):
            text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
            text.rstrip()
            console.print(text)
        console.print()


def _row_style(name: str, rank: int | None, is_marked: bool) -> str:
    styles = {"bold": rank == 1, "italic": name == BASELINE, "cyan": is_marked}
    return " ".join(style for style, applies in styles.items() if applies)


def _cell(column: Column, row: int) -> Text:
    skill = column.skills[row] if column.skills else None
    if column.cells[row] == FAILED:
        return Text(FAILED, "red")
    if skill is None or abs(skill) < 0.005:
        return Text(column.cells[row])
    return Text(column.cells[row], "green" if skill > 0 else "red")


def _fitting(columns: Sequence[Column], room: int) -> Iterator[list[Column]]:
    """The columns in order, in as few tables as will hold them."""
    taken: list[Column] = []
    for column in columns:
        if taken and sum(_width(each) + 1 for each in [*taken, column]) > room:
            yield taken
            taken = []
        taken.append(column)
    yield taken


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
    return [word for word in re.split(r"(?<=[ :,-])(?![*])", text) if word]


def _text(words: str, style: str) -> Text:
    return Text(rulbench.plain_text(words), style)
