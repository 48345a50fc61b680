"""A board as tables of text, which the terminal, Markdown and LaTeX each lay out their own way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rulbench_leaderboard.ranking.boards import BY_SKILL, Board, BoardRow
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.render import captions, numbers
from rulbench_leaderboard.results import BASELINE

FAILED = "failed"


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    skills: list[float | None] | None = None  # what the cells stand for, if they are skills


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[BoardRow]
    ranks: list[str]
    names: list[str]
    columns: list[Column]


def ranked_table(board: Board, metrics: Sequence[str]) -> Table:
    rows = board.ranked

    def column(heading: str, cell: Callable[[BoardRow], str]) -> Column:
        return Column(heading, [cell(row) for row in rows])

    def scores(heading: str, metric: str) -> Column:
        return column(heading, lambda r: numbers.amount(r.metric(metric, board.counted[0].name)))

    skills = [row.skill.value if row.skill else None for row in rows]
    columns = [
        Column("Skill", list(map(numbers.skill, skills)), skills),
        column(
            "95% interval",
            lambda r: "baseline" if r.name == BASELINE else numbers.interval(r.skill),
        ),
    ]
    if len(board.counted) == 1:
        columns += [scores("CRPS", "crps"), scores("MAE", "mae")]
    else:
        if board.rank_by not in BY_SKILL:
            columns.insert(0, column("Place", lambda row: f"{row.place:.1f}"))
        columns.append(column("MAE", lambda row: numbers.ratio(row.relative_mae)))
    columns += [
        column("Cover", lambda row: numbers.share(row.coverage)),
        column("Abst", lambda row: numbers.share(row.abstained)),
        column("Time", lambda row: numbers.duration(row.seconds)),
    ]
    if len(board.datasets) == 1:
        shown = ("skill", "crps", "mae", "coverage")
        for metric in (metric for metric in metrics if metric not in shown):
            columns.insert(0 if metric == board.rank_by else len(columns), scores(metric, metric))
    return _table(captions.title(board), board, board.counted, rows, columns)


def dataset_tables(board: Board, metrics: Sequence[str]) -> list[Table]:
    """Skill, then each of `metrics`, with a column per data set: their units differ."""
    if len(board.datasets) < 2:
        return []
    uncounted = [dataset for dataset in board.datasets if dataset not in board.counted]
    groups = {"by data set": board.counted}
    if uncounted:
        groups = {
            "by measured data set": board.counted,
            "by simulated or reconstructed data set (not in the overall skill)": uncounted,
        }
    failed = {(result.name, result.dataset) for result in board.failures}
    tables = []
    for metric in dict.fromkeys(["skill", *metrics]):
        for scope, datasets in groups.items():
            if metric == "skill" and datasets is board.counted and len(datasets) == 1:
                continue  # the ranked table has said it
            rows = [
                row
                for row in board.rows
                if any(d.name in row.results or (row.name, d.name) in failed for d in datasets)
            ]
            columns = [_dataset_column(dataset, metric, rows, failed) for dataset in datasets]
            title = f"{'Skill' if metric == 'skill' else metric} {scope}"
            tables.append(_table(title, board, datasets, rows, columns))
    return tables


def _dataset_column(
    dataset: DatasetResults, metric: str, rows: Sequence[BoardRow], failed: set[tuple[str, str]]
) -> Column:
    name, skills = dataset.name, None
    if metric == "skill":
        skills = [row.skills[name].value if name in row.skills else None for row in rows]
        cells = list(map(numbers.skill, skills))
    else:
        cells = [numbers.amount(row.metric(metric, name)) for row in rows]
    cells = [FAILED if (r.name, name) in failed else c for r, c in zip(rows, cells, strict=True)]
    return Column(name, cells, skills)


def _table(
    title: str,
    board: Board,
    datasets: list[DatasetResults],
    rows: list[BoardRow],
    columns: list[Column],
) -> Table:
    ranks = [f"{row.rank or numbers.NONE}{captions.TIE_MARK if row.tied else ''}" for row in rows]
    names = [captions.marked(row, board, datasets) for row in rows]
    return Table(title, rows, ranks, names, columns)
