"""An official split's board as the literature has it: RMSE and PHM08, with quoted figures below."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import rulbench
from rulbench_leaderboard.ranking.boards import Board, BoardRow
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.render import captions, numbers, tables
from rulbench_leaderboard.render.tables import Column, Table, View
from rulbench_leaderboard.results import official_metrics

QUOTED = "Quoted:"
UNCONFIRMED_MARK = "‡"
_SCORES = ("RMSE", "PHM08")


@dataclass(frozen=True)
class _Score:
    """What one column holds."""

    heading: str
    dataset: DatasetResults
    metric: str
    capped: bool | None  # None is for quoted figures whose cap is not known

    def quoted(self) -> dict[str, float | None]:
        field, has_cap = self.metric.partition(":")[0], self.dataset.facts.cap is not None
        return {
            quoted_name(each): getattr(each, field)
            for each in self.dataset.quoted
            if (each.capped if has_cap else each.capped or False) == self.capped
        }


def is_like_literature(board: Board) -> bool:
    """With another metric to rank by, an official split gets the usual tables."""
    return board.protocol == "official" and board.rank_by in metrics(board)


def metrics(board: Board) -> list[str]:
    cap = board.datasets[0].facts.cap if board.datasets else None
    return list(dict.fromkeys([*official_metrics(cap), *official_metrics(None)]))


def tables_of(board: Board, view: View) -> list[Table]:
    rows = (tables.leading_and_own(board) if view.after_run else board.ranked) + board.apart
    if not rows:
        return []
    cap = board.datasets[0].facts.cap
    where, names = _short_names(board.datasets)
    found = []
    if cap and len(board.datasets) == 1:
        both = _scores(board, names, True, " capped") + _scores(board, names, False, " uncapped")
        found.append(_table(f"{where}, with a cap of {cap:g} and without", board, rows, both))
    else:
        if cap:
            title = f"{where}: truth and predictions capped at {cap:g}"
            found.append(_table(title, board, rows, _scores(board, names, True)))
        title = f"{where}: neither truth nor predictions capped"
        found.append(_table(title, board, rows, _scores(board, names, False)))
        if cap and board.rank_by in official_metrics(None):
            found.reverse()
    unknown = _scores(board, names, None)
    if any(score.quoted() for score in unknown) and not view.after_run:
        title = "Quoted figures for which it is not known whether the truth was capped"
        found.append(_table(title, board, [], unknown))
    for metric in (metric for metric in view.metrics if metric not in metrics(board)):
        found += tables.by_dataset(f"{metric} by data set", board, board.datasets, metric, rows)
    return found


def key(board: Board, shown: Sequence[Table]) -> list[str]:
    facts, names = board.datasets[0].facts, [name for table in shown for name in table.names]
    has_both = facts.cap is not None and len(board.datasets) == 1
    meanings = {
        "RMSE is over all questions, and PHM08 is their sum; lower is better.": True,
        "Capped: both truth and predictions. Uncapped: neither.": has_both,
        "Estimates are medians; --point mean takes means.": facts.point == "median",
        "Estimates are means.": facts.point == "mean",
        "A capped one is the mean of the capped percentiles.": facts.point == "mean" and facts.cap,
        f"Rows are ranked by their mean place in {board.rank_by}.": len(board.counted) > 1,
        "Quoted figures are from publications, were not run here, and have no rank.": (
            QUOTED in names or not all(table.rows for table in shown)
        ),
        f"{UNCONFIRMED_MARK} unconfirmed: not checked against the publication.": any(
            name.endswith(f" {UNCONFIRMED_MARK}") for name in names
        ),
    }
    marks = [each for each in tables.key(board, shown) if each != captions.HOW_TO_READ]
    return [meaning for meaning, applies in meanings.items() if applies] + marks


def sources(board: Board) -> list[str]:
    found = {q.method: q.source.rstrip(".") for dataset in board.datasets for q in dataset.quoted}
    return [f"{method}: {source}." for method, source in found.items()]


def _short_names(datasets: Sequence[DatasetResults]) -> tuple[str, dict[str, str]]:
    """A title, and for the headings the data sets' names without the start that they share."""
    names = [dataset.name for dataset in datasets]
    if len(names) == 1:
        return f"Official split of {names[0]}", {names[0]: ""}
    families = {name.rpartition("-")[0] for name in names}
    family = families.pop() if len(families) == 1 else ""
    short = {name: f"{name.removeprefix(f'{family}-')} " for name in names}
    return f"Official splits of {family or f'{len(names)} data sets'}", short


def _scores(
    board: Board, names: Mapping[str, str], capped: bool | None, suffix: str = ""
) -> list[_Score]:
    return [
        _Score(f"{names[dataset.name]}{label}{suffix}", dataset, metric, capped)
        for dataset in board.datasets
        for label, metric in zip(
            _SCORES, official_metrics(dataset.facts.cap if capped else None), strict=True
        )
    ]


def _table(title: str, board: Board, rows: Sequence[BoardRow], scores: Sequence[_Score]) -> Table:
    quoted = list(dict.fromkeys(name for score in scores for name in score.quoted()))
    lines = [QUOTED] * bool(rows and quoted) + quoted
    columns = [_column(score, board, rows, lines) for score in scores]
    table = tables.table_of(title, board, board.datasets, rows, columns)
    return replace(
        table,
        ranks=table.ranks + [""] * len(lines) if rows else [],
        names=table.names + lines,
        own=table.own + [False] * len(lines),
    )


def _column(score: _Score, board: Board, rows: Sequence[BoardRow], lines: Sequence[str]) -> Column:
    written = _to_hundredths if score.metric.startswith("rmse") else numbers.amount
    own = tables.dataset_column(board, score.dataset, score.metric, rows, written)
    figures = score.quoted()
    cells = [
        ""
        if line == QUOTED
        else numbers.NONE
        if figures.get(line) is None
        else f"{figures[line]:g}"
        for line in lines
    ]
    spreads = [*own.spreads, *[""] * len(lines)]
    return replace(own, heading=score.heading, cells=own.cells + cells, spreads=spreads)


def _to_hundredths(value: float | None) -> str:
    """As publications write an RMSE."""
    return f"{value:.2f}" if value is not None and 1 <= value < 1000 else numbers.amount(value)


def quoted_name(quoted: rulbench.Quoted) -> str:
    return quoted.method if quoted.confirmed else f"{quoted.method} {UNCONFIRMED_MARK}"
