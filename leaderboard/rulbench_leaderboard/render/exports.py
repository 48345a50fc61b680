"""The board as numbers, in JSON and CSV. docs/leaderboard.md describes the fields."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from typing import Any

import rulbench
from rulbench_leaderboard.ranking.boards import Board, BoardRow
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.ranking.intervals import Skill
from rulbench_leaderboard.render import captions, official
from rulbench_leaderboard.render.tables import View

FORMAT = 1
Records = tuple[list[str], list[dict[str, Any]]]  # the columns, and the lines
_CSV_COLUMNS = (
    *("rank", "name", "skill", "skill_low", "skill_high", "tied", "place", "relative_mae"),
    *("coverage", "abstained", "seconds", "own", "missing", "failures", "caveat", "board"),
    *("wins", "adapted", "outdated", "seeds", "skill_sd"),
)


def as_json(boards: Sequence[Board]) -> dict[str, Any]:
    """It holds every metric, asked for or not."""
    return {"format": FORMAT, "boards": list(map(_board, boards))}


def as_records(boards: Sequence[Board], view: View) -> Records:
    lines = [line for board in boards for line in _csv_lines(board, view.metrics)]
    columns = dict.fromkeys([*_CSV_COLUMNS, *(column for line in lines for column in line)])
    return list(columns), lines


def as_csv(records: Records) -> str:
    columns, lines = records
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(line.get(column)) for column in columns] for line in lines)
    return text.getvalue()


def _board(board: Board) -> dict[str, Any]:
    return {
        "title": captions.title(board),
        "verdict": captions.verdict(board),
        "caveat": board.caveat or None,
        "rank_by": board.rank_by,
        "protocol": board.protocol or None,
        "datasets": {d.name: _dataset(d, d in board.counted) for d in board.datasets},
        "rows": [_row(row, board) for row in board.rows],
        "failures": [
            {"name": result.name, "dataset": result.dataset, "error": result.error}
            for result in board.failures
        ],
    }


def _dataset(dataset: DatasetResults, counted: bool) -> dict[str, Any]:
    fields = ("origin", "protocol", "time_unit", "withdrawn", "end_of_test", "comparison")
    facts = {field: getattr(dataset.facts, field) for field in (*fields, "cap", "point")}
    facts["quoted"] = [vars(each) for each in dataset.quoted]
    return facts | {"tested": len(dataset.counts), "counted": counted, "domain": dataset.domain}


def _row(row: BoardRow, board: Board) -> dict[str, Any]:
    skills = {d.name: d.skills[row.name] for d in board.datasets if d.name in row.results}
    conditions = {d.name: d.condition_skills(row.name) for d in board.datasets if d.name in skills}
    return _overall(row) | {
        **{
            field: getattr(row.facts, field)
            for field in ("predictor", "features", "signal", "seed")
        },
        "missing": row.missing,
        "outdated": _outdated(row),
        "domains": {domain: {"skill": skill} for domain, skill in row.domains.items()},
        "datasets": {
            dataset: _skill(skills[dataset])
            | {"own": result.own, "abstained": result.abstained}
            | {"seconds": result.seconds, "metrics": result.metrics}
            | {"seeds": result.seeds, "spread": result.spread, "conditions": conditions[dataset]}
            for dataset, result in row.results.items()
        },
    }


def _overall(row: BoardRow) -> dict[str, Any]:
    fields = ("tied", "place", "relative_mae", "coverage", "abstained", "seconds", "own", "wins")
    rest = {field: getattr(row, field) for field in fields} | {"adapted": row.facts.is_adapted}
    rest |= {"seeds": min(len(r.seeds) for r in row.results.values()), "skill_sd": row.spread}
    return {"rank": row.rank, "name": row.name} | _skill(row.skill) | rest


def _outdated(row: BoardRow) -> list[str]:
    """The metrics of which it has a score from before a correction."""
    return sorted({metric for result in row.results.values() for metric in result.outdated})


def _skill(skill: Skill | None) -> dict[str, float | None]:
    values = (skill.value, skill.low, skill.high) if skill else (None, None, None)
    return dict(zip(("skill", "skill_low", "skill_high"), values, strict=True))


def _csv_lines(board: Board, metrics: Sequence[str]) -> list[dict[str, Any]]:
    lines = {
        row.name: _overall(row)
        | {"missing": "; ".join(row.missing), "outdated": "; ".join(_outdated(row))}
        for row in board.rows
    }
    usual = official.metrics(board) if board.protocol == "official" else []
    for metric in dict.fromkeys(["skill", "crps", *usual, *metrics]):
        for dataset in board.datasets:
            for row in board.rows:
                lines[row.name][f"{metric}@{dataset.name}"] = row.metric(metric, dataset.name)
            for row in board.rows:
                if (spread := row.metric_spread(metric, dataset.name)) is not None:
                    lines[row.name][f"{metric}_sd@{dataset.name}"] = spread
    for domain in board.domains if len(board.domains) > 1 else ():
        for row in board.rows:
            lines[row.name][f"skill in {domain}"] = row.domains.get(domain)
    for result in board.failures:
        line = lines.setdefault(result.name, {"name": result.name, "own": True})
        failure = f"{result.dataset}: {result.error}"
        line["failures"] = "; ".join(filter(None, [line.get("failures"), failure]))
    about = {"caveat": board.caveat, "board": captions.title(board)}
    return [line | about for line in lines.values()]


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        # A leading apostrophe makes a spreadsheet show `=1+1` rather than work it out.
        text = rulbench.plain_text(value)
        return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) else text
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else str(value).lower()
