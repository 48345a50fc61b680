"""A board as tables of text, which the terminal, Markdown and LaTeX each lay out their own way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rulbench_leaderboard.ranking.boards import BY_SKILL, Board, Standing
from rulbench_leaderboard.ranking.comparable import Contest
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
    rows: list[Standing]
    ranks: list[str]
    names: list[str]
    columns: list[Column]


def ranked_table(board: Board, metrics: Sequence[str]) -> Table:
    rows = board.ranked

    def column(heading: str, cell: Callable[[Standing], str]) -> Column:
        return Column(heading, [cell(row) for row in rows])

    def scores(heading: str, metric: str) -> Column:
        return column(heading, lambda r: numbers.amount(r.metric(metric, board.counted[0].dataset)))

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
    if len(board.contests) == 1:
        shown = ("skill", "crps", "mae", "coverage")
        for metric in (metric for metric in metrics if metric not in shown):
            columns.insert(0 if metric == board.rank_by else len(columns), scores(metric, metric))
    return _table(captions.title(board), board, board.counted, rows, columns)


def dataset_tables(board: Board, metrics: Sequence[str]) -> list[Table]:
    """Skill, then each of `metrics`, with a column per data set: their units differ."""
    if len(board.contests) < 2:
        return []
    uncounted = [contest for contest in board.contests if contest not in board.counted]
    groups = {"by data set": board.counted}
    if uncounted:
        groups = {
            "by measured data set": board.counted,
            "by simulated or reconstructed data set (not in the overall skill)": uncounted,
        }
    failed = {(record.name, record.result.dataset) for record in board.failures}
    tables = []
    for metric in dict.fromkeys(["skill", *metrics]):
        for scope, contests in groups.items():
            if metric == "skill" and contests is board.counted and len(contests) == 1:
                continue  # the ranked table has said it
            rows = [
                row
                for row in board.rows
                if any(
                    c.dataset in row.records or (row.name, c.dataset) in failed for c in contests
                )
            ]
            columns = [_dataset_column(contest, metric, rows, failed) for contest in contests]
            title = f"{'Skill' if metric == 'skill' else metric} {scope}"
            tables.append(_table(title, board, contests, rows, columns))
    return tables


def _dataset_column(
    contest: Contest, metric: str, rows: Sequence[Standing], failed: set[tuple[str, str]]
) -> Column:
    name, skills = contest.dataset, None
    if metric == "skill":
        skills = [row.skills[name].value if name in row.skills else None for row in rows]
        cells = list(map(numbers.skill, skills))
    else:
        cells = [numbers.amount(row.metric(metric, name)) for row in rows]
    cells = [FAILED if (r.name, name) in failed else c for r, c in zip(rows, cells, strict=True)]
    return Column(name, cells, skills)


def _table(
    title: str, board: Board, contests: list[Contest], rows: list[Standing], columns: list[Column]
) -> Table:
    ranks = [f"{row.rank or numbers.NONE}{captions.TIE_MARK if row.tied else ''}" for row in rows]
    names = [captions.marked(row, board, contests) for row in rows]
    return Table(title, rows, ranks, names, columns)
