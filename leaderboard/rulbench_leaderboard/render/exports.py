"""The board as numbers, in JSON and CSV. docs/leaderboard.md describes the fields."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

import rulbench
from rulbench_leaderboard.ranking.boards import Board, Standing
from rulbench_leaderboard.ranking.comparable import Contest
from rulbench_leaderboard.ranking.jackknife import Skill
from rulbench_leaderboard.render import captions

FORMAT = 1
_CSV_COLUMNS = (
    *("rank", "name", "skill", "skill_low", "skill_high", "tied", "place", "relative_mae"),
    *("coverage", "abstained", "seconds", "own", "missing", "failures", "caveat", "board"),
)


def as_json(boards: Sequence[Board], metrics: Sequence[str]) -> str:
    """It holds every metric, asked for or not."""
    document = {"format": FORMAT, "boards": list(map(_board, boards))}
    return json.dumps(document, allow_nan=False) + "\n"


def as_csv(boards: Sequence[Board], metrics: Sequence[str]) -> str:
    lines = [line for board in boards for line in _csv_lines(board, metrics)]
    columns = dict.fromkeys([*_CSV_COLUMNS, *(column for line in lines for column in line)])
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
        "datasets": {c.dataset: _dataset(c, c in board.counted) for c in board.contests},
        "rows": [_row(row) for row in board.rows],
        "failures": [
            {"name": record.name, "dataset": record.result.dataset, "error": record.result.error}
            for record in board.failures
        ],
    }


def _dataset(contest: Contest, counted: bool) -> dict[str, Any]:
    fields = ("origin", "protocol", "time_unit", "withdrawn", "end_of_test", "comparison")
    facts = {field: getattr(contest.facts, field) for field in fields}
    return facts | {"tested": len(contest.counts), "counted": counted}


def _row(row: Standing) -> dict[str, Any]:
    result = next(iter(row.records.values())).result
    return _overall(row) | {
        **{field: getattr(result, field) for field in ("predictor", "features", "signal", "seed")},
        "missing": row.missing,
        "datasets": {
            dataset: _skill(row.skills[dataset])
            | {"own": record.own, "abstained": record.result.abstained}
            | {"seconds": record.result.seconds, "metrics": record.result.metrics}
            for dataset, record in row.records.items()
        },
    }


def _overall(row: Standing) -> dict[str, Any]:
    fields = ("tied", "place", "relative_mae", "coverage", "abstained", "seconds", "own")
    rest = {field: getattr(row, field) for field in fields}
    return {"rank": row.rank, "name": row.name} | _skill(row.skill) | rest


def _skill(skill: Skill | None) -> dict[str, float | None]:
    values = (skill.value, skill.low, skill.high) if skill else (None, None, None)
    return dict(zip(("skill", "skill_low", "skill_high"), values, strict=True))


def _csv_lines(board: Board, metrics: Sequence[str]) -> list[dict[str, Any]]:
    lines = {row.name: _overall(row) | {"missing": "; ".join(row.missing)} for row in board.rows}
    for metric in dict.fromkeys(["skill", "crps", *metrics]):
        for contest in board.contests:
            for row in board.rows:
                lines[row.name][f"{metric}@{contest.dataset}"] = row.metric(metric, contest.dataset)
    for record in board.failures:
        line = lines.setdefault(record.name, {"name": record.name, "own": True})
        failure = f"{record.result.dataset}: {record.result.error}"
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
