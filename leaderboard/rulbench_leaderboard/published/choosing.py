"""From the names that a user gives to the results that they stand for."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import rulbench
from rulbench_leaderboard.render.captions import some_of
from rulbench_leaderboard.results import BoardResult

Names = Sequence[str] | None
PROTOCOLS = ("lodo", "kfold", "holdout", "loco", "official", "in-sample")


def of_predictors(results: list[BoardResult], specs: Names) -> list[BoardResult]:
    """Their results, and the baseline's on the same data: a board cannot be ranked without."""
    if not specs:
        return results
    names = [_spelled("predictor", spec) for spec in specs]
    found = {name for result in results for name in _names(result)}
    for name in names:
        if name not in found:
            raise _not_found("predictor", name, found)

    def wanted(result: BoardResult) -> bool:
        return not _names(result).isdisjoint(names)

    needed = {(result.dataset, result.comparison) for result in results if wanted(result)}
    return [
        r for r in results if wanted(r) or (r.is_baseline and (r.dataset, r.comparison) in needed)
    ]


def of_protocol(results: list[BoardResult], protocol: str | None) -> list[BoardResult]:
    if protocol is None:
        return results
    if protocol not in PROTOCOLS:
        raise rulbench.InputError.unknown("protocol", protocol, PROTOCOLS)
    if found := [result for result in results if result.protocol == protocol]:
        return found
    raise rulbench.InputError(
        f"There are no such results with --protocol {protocol}. Make some with: bench run "
        f"--protocol {protocol} --dataset NAME"
    )


def _names(result: BoardResult) -> set[str]:
    return {result.method, result.predictor, result.row, result.name}


def row_named(spec: str, results: Sequence[BoardResult]) -> str:
    """A row's name as the board has it. A shorter name will do where it fits only one row."""
    name = _spelled("predictor", spec)
    matching = [result for result in results if name in _names(result)]
    if not matching:
        raise _not_found("predictor", name, {n for result in results for n in _names(result)})
    whole = [r for r in matching if r.name == name] or [r for r in matching if r.row == name]
    rows = sorted({result.name for result in whole or matching})
    if len(rows) > 1:
        listed = "; ".join(f'"{row}"' for row in rows)
        raise rulbench.InputError(f'"{spec}" fits several rows. Choose one of: {listed}.')
    return rows[0]


def nothing_shared(first: str, second: str, results: Sequence[BoardResult]) -> rulbench.InputError:
    def where(name: str) -> str:
        scored = {f"{r.dataset} ({r.protocol})" for r in results if r.name == name and not r.error}
        return some_of(sorted(scored)) if scored else "none, as it failed"

    return rulbench.InputError(
        f"No data set has scores of both {first} and {second} on the same data and folds. {first} "
        f"has: {where(first)}. {second} has: {where(second)}. Run both with the same flags."
    )


def _spelled(kind: str, spec: str) -> str:
    """The name as results spell it, whatever the order of its parameters."""
    is_known = spec.partition(":")[0] in rulbench.registered(kind)
    is_row = kind == "predictor" and re.search(r" [\[(].*[)\]]$", spec)
    return rulbench.create(kind, spec).spec if is_known and not is_row else spec


def dataset_names(specs: Names) -> set[str] | None:
    """The names that `--dataset` stands for. `None` is all, with the user's own files."""
    if not specs or "all" in specs:
        return None
    return {_spelled("dataset", name) for name in rulbench.dataset_names(specs)}


def check_datasets(specs: Names, results: Sequence[BoardResult]) -> None:
    """Each name must have a result. For a domain, one on any of its data sets will do."""
    found = {result.dataset for result in results}
    for spec in specs or ():
        if (names := dataset_names([spec])) is not None and found.isdisjoint(names):
            raise _not_found("dataset", spec, found, is_group=names != {_spelled("dataset", spec)})


def _not_found(
    kind: str, name: str, found: Collection[str], is_group: bool = False
) -> rulbench.InputError:
    known = rulbench.registered(kind)
    if is_group or name.partition(":")[0] in known:
        return rulbench.InputError(
            f'There are no results for "{name}". Make some with: bench run --{kind} {name}'
        )
    if kind == "predictor":
        return rulbench.InputError.unknown(kind, name, sorted({*found, *known}))
    groups = {"measured", *(entry.cls.domain for entry in known.values())} - {""}
    return rulbench.InputError.unknown("data set", name, sorted({*found, *known, *groups}))
