"""What a document says of one board or comparison, whatever its format."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rulbench_leaderboard.ranking.boards import Board
from rulbench_leaderboard.render import captions, official, tables
from rulbench_leaderboard.render.tables import Table, View


@dataclass(frozen=True, kw_only=True)
class Section:
    title: str
    warning: str  # to go with every table
    verdict: str
    tables: Sequence[Table]
    legend: Sequence[str]  # for the first table
    notes: Sequence[str]  # what is left out, and what failed


def content(board: Board, view: View) -> tuple[list[Table], list[str], list[str]]:
    """A board's tables, the key to their marks, and a longer explanation."""
    if official.is_like_literature(board) and (shown := official.tables_of(board, view)):
        return shown, official.key(board, shown), official.sources(board)
    shown = tables.tables(board, view)
    return shown, tables.key(board, shown), captions.explanation(board)


def of_board(board: Board, view: View) -> Section:
    """A document is read without the command, so it explains any columns beyond the fewest."""
    shown, key, explanation = content(board, dataclasses.replace(view, every_spread=True))
    if any(0 < len(table.rows) < len(table.names) for table in shown):
        key.append("Bold marks the best of the rows that were run, whatever is quoted.")
    explains = view.full or len(board.counted) == 1
    return Section(
        title=captions.title(board),
        warning=captions.warning(board),
        verdict=captions.verdict(board),
        tables=shown,
        legend=key + (explanation if explains else []),
        notes=tables.notes(board, view) + captions.failures(board),
    )


def for_a_paper(section: Section) -> Section:
    """Without the mark on the user's own rows, which means nothing to a paper's reader."""
    mark = f" {captions.OWN_MARK}"

    def unmarked(table: Table) -> Table:
        pairs = zip(table.names, table.own, strict=True)
        names = [name.removesuffix(mark) if own else name for name, own in pairs]
        return dataclasses.replace(table, names=names)

    legend = [sentence for sentence in section.legend if sentence != f"{captions.OWN_MARK} yours."]
    notes = [re.sub(rf"{re.escape(mark)}(?=[.;])", "", note) for note in section.notes]
    shown = list(map(unmarked, section.tables))
    return dataclasses.replace(section, tables=shown, legend=legend, notes=notes)
