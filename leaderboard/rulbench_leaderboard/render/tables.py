"""A board as tables of text, which the terminal, Markdown and LaTeX each lay out their own way."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import rulbench
from rulbench_leaderboard.ranking.boards import BY_SKILL, Board, BoardRow, shortfall
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.ranking.seeds import skill_spread
from rulbench_leaderboard.render import captions, numbers
from rulbench_leaderboard.results import BASELINE

FAILED = "failed"
MOST_BESIDE = 5  # columns of data sets that fit beside the ranking
MOST_CONDITIONS = 12
ROWS_AFTER_A_RUN = 10
_STRESS = re.compile(r"(^|, )([^=]*)=")  # in a condition such as "temperature=85, load=2"


@dataclass(frozen=True)
class View:
    """How much of a board is shown."""

    metrics: Sequence[str] = ()  # those asked for, beside the usual ones
    full: bool = False  # every column, every data set, and what they mean
    every_spread: bool = False  # the ± of each score, which a terminal has no room for
    after_run: bool = False  # the user's rows on all that was run, and only the leading others


@dataclass(frozen=True)
class Cell:
    text: str
    spread: str = ""
    is_best: bool = False


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    skills: list[float | None] | None = None  # what the cells stand for, if they are skills
    spreads: Sequence[str] = ()  # for each cell, its standard deviation over seeds, or ""
    best: Collection[int] = ()  # the rows that a document sets in bold

    def with_heading(self) -> list[Cell]:
        spreads = self.spreads or [""] * len(self.cells)
        texts = (" ".join(text.split()) for text in self.cells)
        cells = (Cell(text, spreads[i], i in self.best) for i, text in enumerate(texts))
        return [Cell(self.heading), *cells]


@dataclass(frozen=True)
class Table:
    title: str
    rows: list[BoardRow]
    ranks: list[str]  # this and `rows` are empty unless the lines are a board's rows
    names: list[str]
    own: list[bool]
    columns: list[Column]
    label: str = "Method"  # the heading of the names
    datasets: Collection[str] = ()  # those that its scores come from

    def lines(self) -> list[list[Cell]]:
        """For a document: the headings, then each row."""
        labels = [["Rank", *self.ranks]] * bool(self.ranks) + [[self.label, *self.names]]
        columns = [list(map(Cell, texts)) for texts in labels]
        columns += [column.with_heading() for column in self.columns]
        return list(map(list, zip(*columns, strict=True)))


def tables(board: Board, view: View) -> list[Table]:
    """The ranking if there is one, then the tables by domain and by data set."""
    ranked = leading_and_own(board) if view.after_run else board.ranked
    has_domains = shows_domains(board)
    beside = not view.full and (has_domains or 1 < len(board.counted) <= MOST_BESIDE)
    found = []
    if ranked:
        columns = _overall_columns(board, ranked, view)
        if beside and has_domains:
            columns += _minor(_domain_columns(board, ranked), view)
        elif beside:
            skills = [dataset_column(board, d, "skill", ranked) for d in board.counted]
            columns += _minor(skills, view)
        found.append(table_of(captions.title(board), board, board.counted, ranked, columns))
    if len(board.datasets) == 1:
        return found + by_condition(board, ranked)

    rows = board.rows if view.full else ranked
    if view.full and has_domains:
        columns = _domain_columns(board, rows)
        found.append(table_of("Skill by domain", board, board.counted, rows, columns))
    for metric in dict.fromkeys(["skill", *view.metrics]):
        is_said = metric == "skill" and (beside or len(board.counted) == 1)
        if is_said or (metric == board.rank_by and has_domains and not view.full):
            continue
        label = "Skill" if metric == "skill" else metric
        scopes = {f"in {domain}": members for domain, members in board.domains.items()}
        for scope, datasets in (scopes if has_domains else {"by data set": board.counted}).items():
            found += by_dataset(f"{label} {scope}", board, datasets, metric, rows)

    if not view.full:
        rows = [row for row in board.ranked if row.own and view.after_run]
    for metric in dict.fromkeys(["skill", *view.metrics]):
        title = f"{'Skill' if metric == 'skill' else metric} on data that are not measured"
        found += by_dataset(f"{title} (not in the ranking)", board, board.uncounted, metric, rows)
    if not view.full:
        rows = [row for row in board.apart if row.own or not board.ranked]
        found += by_dataset("Skill of rows without a rank", board, board.datasets, "skill", rows)
    return found


def by_condition(board: Board, rows: Sequence[BoardRow]) -> list[Table]:
    """Under loco on one data set, the skill on each held-out condition, unless they are many."""
    [dataset] = board.datasets
    rows = [row for row in rows if row.name != BASELINE]
    if not (rows and 0 < len(dataset.conditions) <= MOST_CONDITIONS):
        return []
    skills = [dataset.condition_skills(row.name) for row in rows]
    columns = [
        skill_column(_STRESS.sub(r"\1", name), [each[name] for each in skills], [None] * len(rows))
        for name in dataset.conditions
    ]
    stresses = ", ".join(stress for _, stress in _STRESS.findall(next(iter(dataset.conditions))))
    return [table_of(f"Skill by held-out condition: {stresses}", board, [dataset], rows, columns)]


def shows_domains(board: Board) -> bool:
    """Do domains stand in for the data sets, as there are too many of those?"""
    return len(board.domains) > 1 and len(board.counted) > MOST_BESIDE


def key(board: Board, shown: Sequence[Table]) -> list[str]:
    """What the marks in these tables mean, and the headings that do not say it themselves."""
    rows = [row for table in shown for row in table.rows]
    columns = [column for table in shown for column in table.columns]
    headings = {column.heading for column in columns}
    meanings = {
        captions.HOW_TO_READ: bool(rows),
        f"Place: mean place by {board.rank_by}.": "Place" in headings,
        "Wins: data sets on which it beats the baseline.": "Wins" in headings,
        f"{captions.OWN_MARK} yours.": any(any(table.own) for table in shown),
        f"{captions.TIE_MARK} {captions.TIES}.": any(row.tied for row in rows),
        f"{captions.ADAPTED_MARK} {captions.ADAPTED}.": any(row.facts.is_adapted for row in rows),
        f"{captions.OUTDATED_MARK} {captions.OUTDATED}.": any(
            cell.startswith(captions.OUTDATED_MARK) for column in columns for cell in column.cells
        ),
    }
    seeds = captions.seeds(result for row in rows for result in row.results.values())
    return [meaning for meaning, applies in meanings.items() if applies] + seeds


def notes(board: Board, view: View) -> list[str]:
    """The limits of the ranking: too few data sets, and the rows and devices left out."""
    in_detail = view.full or len(board.datasets) <= MOST_BESIDE
    withdrawn = captions.withdrawn(board) if in_detail else []
    limits = captions.few_datasets(board) + captions.about_conditions(board)
    return limits + captions.not_ranked(board) + withdrawn


def leading_and_own(board: Board) -> list[BoardRow]:
    """The user's predictors in all their rows, the baseline, and as many leaders as then fit."""
    methods = {BASELINE} | {row.facts.method for row in board.rows if row.own}
    others = [row.name for row in board.ranked if row.facts.method not in methods]
    room = max(ROWS_AFTER_A_RUN - (len(board.ranked) - len(others)), 3)
    return [row for row in board.ranked if row.name not in others[room:]]


def _overall_columns(board: Board, rows: Sequence[BoardRow], view: View) -> list[Column]:
    def column(heading: str, cell: Callable[[BoardRow], str]) -> Column:
        return Column(heading, [cell(row) for row in rows])

    def scores(heading: str, metric: str) -> Column:
        return replace(dataset_column(board, board.counted[0], metric, rows), heading=heading)

    def interval(row: BoardRow) -> str:
        return "baseline" if row.name == BASELINE else numbers.interval(row.skill, ", ")

    def coverage(row: BoardRow) -> str:
        return _outdated_mark(row, "coverage", board.counted) + numbers.share(row.coverage)

    skills = [row.skill.value if row.skill else None for row in rows]
    columns = [skill_column("Skill", skills, [row.spread for row in rows])]
    columns += [column("95% interval", interval)]
    if len(board.counted) == 1:
        columns += _minor([scores("CRPS", "crps"), scores("MAE", "mae")], view)
    else:
        if board.rank_by not in BY_SKILL:
            columns.insert(0, column("Place", lambda row: f"{row.place:.1f}"))
        columns.append(
            column("Wins", lambda r: numbers.whole(None if r.name == BASELINE else r.wins))
        )
        if not view.full:
            return columns
        columns.append(column("MAE", lambda row: numbers.ratio(row.relative_mae)))
    columns += [
        column("Cover", coverage),
        column("Abst", lambda row: numbers.share(row.abstained)),
        column("Time", lambda row: numbers.duration(row.seconds)),
    ]
    if len(board.datasets) == 1:
        shown = ("skill", "crps", "mae", "coverage")
        for metric in (metric for metric in view.metrics if metric not in shown):
            columns.insert(0 if metric == board.rank_by else len(columns), scores(metric, metric))
    return columns


def _domain_columns(board: Board, rows: Sequence[BoardRow]) -> list[Column]:
    return [
        skill_column(
            domain,
            [row.domains.get(domain) for row in rows],
            [skill_spread(row.name, members) for row in rows],
        )
        for domain, members in board.domains.items()
    ]


def _minor(columns: list[Column], view: View) -> list[Column]:
    return columns if view.every_spread else [replace(column, spreads=()) for column in columns]


def by_dataset(
    title: str,
    board: Board,
    datasets: Sequence[DatasetResults],
    metric: str,
    rows: Sequence[BoardRow],
) -> list[Table]:
    """A table of those of the rows and data sets that have results; none if there are none."""
    ran = {(result.name, dataset.name) for dataset in datasets for result in dataset.results}
    rows = [row for row in rows if any((row.name, d.name) in ran for d in datasets)]
    datasets = [d for d in datasets if any((row.name, d.name) in ran for row in rows)]
    columns = [dataset_column(board, dataset, metric, rows) for dataset in datasets]
    return [table_of(title, board, datasets, rows, columns)] if rows else []


def dataset_column(
    board: Board,
    dataset: DatasetResults,
    metric: str,
    rows: Sequence[BoardRow],
    written: Callable[[float | None], str] = numbers.amount,
) -> Column:
    spreads = [row.metric_spread(metric, dataset.name) for row in rows]
    if metric == "skill":
        skills = [dataset.skills[r.name].value if r.name in dataset.scored else None for r in rows]
        column = skill_column(dataset.name, skills, spreads)
    else:
        scores = [row.metric(metric, dataset.name) for row in rows]
        marks = [_outdated_mark(row, metric, [dataset]) for row in rows]
        cells = [mark + written(score) for mark, score in zip(marks, scores, strict=True)]
        current = [None if mark else score for mark, score in zip(marks, scores, strict=True)]
        column = score_column(dataset.name, cells, current, spreads, _better(metric))
    failed = {result.name for result in board.failures if result.dataset == dataset.name}
    cells = [FAILED if r.name in failed else c for r, c in zip(rows, column.cells, strict=True)]
    return replace(column, cells=cells)


def score_column(
    heading: str,
    cells: list[str],
    scores: Sequence[float | None],
    spreads: Sequence[float | None],
    better: str | float,
) -> Column:
    """The best cell is marked, and with it any that is written the same."""
    known = [i for i, score in enumerate(scores) if score is not None]
    top = min(known, key=lambda i: shortfall(scores[i], better), default=0)
    best = {i for i in known if cells[i] == cells[top] and len(known) > 1}
    return Column(heading, cells, None, list(map(numbers.spread, spreads, cells)), best)


def skill_column(
    heading: str, skills: list[float | None], spreads: Sequence[float | None]
) -> Column:
    column = score_column(heading, list(map(numbers.skill, skills)), skills, spreads, "higher")
    return replace(column, skills=skills)


def _better(metric: str) -> str | float:
    entry = rulbench.registered("metric").get(metric.partition(":")[0])
    return entry.cls.better if entry else "lower"


def _outdated_mark(row: BoardRow, metric: str, datasets: Sequence[DatasetResults]) -> str:
    return captions.OUTDATED_MARK if row.is_outdated(metric, datasets) else ""


def table_of(
    title: str,
    board: Board,
    datasets: Sequence[DatasetResults],
    rows: Sequence[BoardRow],
    columns: list[Column],
) -> Table:
    ranks = [f"{row.rank or numbers.NONE}{captions.TIE_MARK if row.tied else ''}" for row in rows]
    names = [captions.marked(row, board, datasets) for row in rows]
    own = [captions.is_own(row, board, datasets) for row in rows]
    return Table(title, list(rows), ranks, names, own, columns, datasets=[d.name for d in datasets])
