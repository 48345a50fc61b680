"""A head-to-head comparison as tables, a verdict, and numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.ranking.head_to_head import HeadToHead, outcome
from rulbench_leaderboard.ranking.intervals import Difference
from rulbench_leaderboard.render import captions, exports, numbers
from rulbench_leaderboard.render.sections import Section
from rulbench_leaderboard.render.tables import Column, Table

OVERALL = "Overall"


def section(pair: HeadToHead) -> Section:
    board, title = pair.board, f"{pair.first} against {pair.second}"
    title += f"; {board.setting}" if board.setting else ""
    shown = [_table(title, pair, board.counted, overall=len(board.counted) > 1)]
    if board.uncounted:
        shown.append(_table("On data that are not measured (not counted)", pair, board.uncounted))
    results = [d.scored[name] for d in board.datasets for name in (pair.first, pair.second)]
    legend = [
        f"Scores are errors (CRPS). Difference: that of {pair.first} relative to {pair.second}'s.",
        "A clear win or loss has an interval without 0.",
        *captions.seeds(results),
    ]
    return Section(
        title=title,
        warning=captions.warning(board),
        verdict=verdict(pair),
        tables=shown,
        legend=legend,
        notes=[*captions.few_datasets(board), *_left_out(pair)],
    )


def verdict(pair: HeadToHead) -> str:
    """One sentence."""
    counted, overall = pair.board.counted, pair.overall
    origins = " and ".join(sorted({dataset.facts.origin for dataset in counted}))
    where = counted[0].name if len(counted) == 1 else f"{len(counted)} {origins} data sets"
    record = [numbers.counted(pair.count("win"), "win")]
    record += [f"{pair.count('loss')} loss{'' if pair.count('loss') == 1 else 'es'}"]
    record += [numbers.counted(pair.count("tie"), "tie")] if pair.count("tie") else []
    tally = f" ({', '.join(record)})" if len(counted) > 1 else ""
    said = f"{pair.first} has {captions.gain(-overall.value)} {pair.second} on {where}{tally}"
    if outcome(overall) == "tie":
        return f"{said}."
    if overall.low is None:
        return f"{said}, but with a single tested device that may be chance."
    if not overall.is_clear:
        return f"{said}, but that may be chance."
    better = pair.first if outcome(overall) == "win" else pair.second
    return f"{said}, which is too much to be chance: {better} is better."


def as_json(pairs: Sequence[HeadToHead]) -> dict[str, Any]:
    return {"format": exports.FORMAT, "comparisons": list(map(_json, pairs))}


def as_records(pairs: Sequence[HeadToHead]) -> exports.Records:
    """A line for each data set, and an overall one."""
    lines = []
    for pair in pairs:
        names = {"first": pair.first, "second": pair.second}
        about = {"setting": pair.board.setting, "caveat": pair.board.caveat}
        own = [{"dataset": d.name} | _on_dataset(pair, d) for d in pair.board.datasets]
        own.append({"dataset": OVERALL.lower()} | _difference(pair.overall))
        lines += [names | line | about for line in own]
    return list(lines[0]), lines


def _json(pair: HeadToHead) -> dict[str, Any]:
    return {
        "first": pair.first,
        "second": pair.second,
        "setting": pair.board.setting or None,
        "caveat": pair.board.caveat or None,
        "verdict": verdict(pair),
        **_difference(pair.overall),
        "wins": pair.count("win"),
        "losses": pair.count("loss"),
        "ties": pair.count("tie"),
        "datasets": {dataset.name: _on_dataset(pair, dataset) for dataset in pair.board.datasets},
        "left_out": pair.left_out,
    }


def _on_dataset(pair: HeadToHead, dataset: DatasetResults) -> dict[str, Any]:
    values: dict[str, Any] = {"counted": dataset in pair.board.counted}
    values["protocol"] = dataset.facts.protocol
    for side, name in (("first", pair.first), ("second", pair.second)):
        result = dataset.scored[name]
        values[f"crps_{side}"] = result.metrics["crps"]
        values[f"crps_{side}_sd"] = result.spread.get("crps")
    return values | _difference(pair.by_dataset[dataset.name])


def _difference(difference: Difference) -> dict[str, Any]:
    return {
        "difference": difference.value,
        "difference_low": difference.low,
        "difference_high": difference.high,
        "outcome": outcome(difference),
        "clear": difference.is_clear,
    }


def _table(
    title: str, pair: HeadToHead, datasets: Sequence[DatasetResults], overall: bool = False
) -> Table:
    names = [dataset.name for dataset in datasets] + [OVERALL] * overall
    differences = [pair.by_dataset[d.name] for d in datasets] + [pair.overall] * overall
    columns = [
        _errors(pair.first, datasets, differences, "win"),
        _errors(pair.second, datasets, differences, "loss"),
        Column("Difference", [numbers.change(each.value) for each in differences]),
        Column("95% interval", list(map(_interval, differences))),
        Column("Outcome", ["clear " * each.is_clear + outcome(each) for each in differences]),
    ]
    return Table(title, [], [], names, [False] * len(names), columns, label="Data set")


def _errors(
    name: str, datasets: Sequence[DatasetResults], differences: Sequence[Difference], good: str
) -> Column:
    """The overall line stays empty, as the data sets' units differ."""
    results, empty = [d.scored[name] for d in datasets], len(differences) - len(datasets)
    cells = [numbers.amount(result.metrics["crps"]) for result in results] + [""] * empty
    spreads = [result.spread.get("crps") for result in results] + [None] * empty
    best = {i for i in range(len(datasets)) if outcome(differences[i]) == good}
    return Column(name, cells, None, list(map(numbers.spread, spreads, cells)), best)


def _interval(difference: Difference) -> str:
    if difference.low is None or difference.high is None:
        return numbers.NONE
    return f"{numbers.change(difference.low):>5}, {numbers.change(difference.high):>5}"


def _left_out(pair: HeadToHead) -> list[str]:
    return [
        f"Left out, as {name} has no scores there: {captions.some_of(datasets)}."
        for name, datasets in pair.left_out.items()
        if datasets
    ]
