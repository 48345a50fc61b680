"""The plan of each result: its description, its folds, and their keys in the store."""

from __future__ import annotations

import dataclasses
import logging
import math
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rulbench.errors import InputError, describe_error
from rulbench.evaluation import official
from rulbench.evaluation.fleet_summary import FleetSummary
from rulbench.evaluation.fold import Row
from rulbench.evaluation.protocols import Fold, NotApplicableError, choose_protocol, folds_of
from rulbench.model.components import Component, Dataset
from rulbench.model.fleet import Fleet
from rulbench.model.parameters import format_value
from rulbench.model.results import Result
from rulbench.model.split import Split
from rulbench.plugins.containment import contained
from rulbench.plugins.registry import registered
from rulbench.running.resolve import BrokenPredictor, LazyDataset
from rulbench.storage.fingerprints import component_digest, digest, harness_digest, library_versions
from rulbench.storage.store import Store

MOST_NAMED = 3

log = logging.getLogger("rulbench")


@dataclass(frozen=True)
class Settings:
    protocol: str | None
    test: tuple[str, ...]
    every: int | None
    seeds: Sequence[int]
    force: bool


class LazySplit(LazyDataset):
    """A data set's official split, in the place of its fleet."""

    @cached_property
    def split(self) -> Split:
        with contained(self.given):
            split = self.given.official_split() if isinstance(self.given, Dataset) else None
        if split is None:
            raise NotApplicableError("It has no official split.")
        if not isinstance(split, Split):
            raise TypeError(f"official_split must return a Split, not {type(split).__name__}")
        return split

    @cached_property
    def fleet(self) -> Fleet:
        return official.blinded(self.split)

    def _summarised(self) -> FleetSummary:
        return official.summary_of(self.split)


@dataclass(eq=False)
class PlannedResult:
    row: Row
    dataset: LazyDataset
    result: Result  # described, not yet scored
    summary: FleetSummary | None = None  # None if the data set could not be loaded
    folds: dict[str, Fold] = field(default_factory=dict)  # by key
    code: str | None = None  # the row's fingerprint
    missing: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)

    @property
    def error(self) -> str | None:
        """That of the first fold to fail, in the folds' order, whatever the number of workers."""
        causes = (self.failures[key] for key in self.folds if key in self.failures)
        return self.result.error or next(causes, None)


def plan(
    rows: Sequence[Row], datasets: Sequence[LazyDataset], settings: Settings, store: Store
) -> list[PlannedResult]:
    codes = [_code_of(row) for row in rows]
    described = [_described(row, settings) for row in rows]
    if settings.protocol == "official":
        datasets = [LazySplit(each.name, each.given, each.named) for each in datasets]
    plans, left_out = [], []
    for dataset in datasets:
        try:
            summary, facts, folds = _prepared(dataset, settings, rows, store)
        except NotApplicableError as error:
            if dataset.named:
                hint = f" {_where_it_applies('official')}" * isinstance(dataset, LazySplit)
                raise InputError(f"{dataset.name}: {error}{hint}") from None
            left_out.append(dataset.name)
            continue
        origin = _packages({"dataset": dataset.given})
        for row, code, result in zip(rows, codes, described, strict=True):
            known: dict[str, Any] = facts | {"packages": result.packages | origin}
            for seed in settings.seeds[: 1 if row is rows[0] else None]:  # the baseline runs once
                seeded = dataclasses.replace(result, seed=seed, **known)
                by_key = {digest(code, key, seed): fold for key, fold in folds.items()}
                plans.append(PlannedResult(row, dataset, seeded, summary, by_key, code))
    if left_out:
        _report_left_out(left_out, str(settings.protocol), is_all=not plans)
    return plans


def _prepared(
    dataset: LazyDataset, settings: Settings, rows: Sequence[Row], store: Store
) -> tuple[FleetSummary | None, dict[str, Any], dict[str, Fold]]:
    """Its summary if it loads, what its results say of it, and its folds by key."""
    card = dataset.given if isinstance(dataset.given, Dataset) else Dataset
    facts: dict[str, Any] = {"dataset": dataset.name, "origin": card.origin, "leak": card.leak}
    facts["domain"] = str(card.domain or "")
    try:
        summary = dataset.summary(store, settings.force)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        log.debug("", exc_info=True)
        return None, facts | {"error": f"the data set failed to load: {describe_error(error)}"}, {}
    found, folds = _split(dataset, summary, settings, rows)
    by_key = {digest(summary.exact_hash, fold.identity): fold for fold in folds}
    return summary, facts | found, by_key


def _report_left_out(names: Sequence[str], protocol: str, is_all: bool) -> None:
    need = "an official split" if protocol == "official" else "failures under two conditions"
    listed = ", ".join(names[:MOST_NAMED] if len(names) > MOST_NAMED + 1 else names)
    listed += f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED + 1 else ""
    if is_all:
        raise InputError(
            f"--protocol {protocol} needs a data set with {need}, and there is none among "
            f"{listed}. {_where_it_applies(protocol)}"
        )
    log.warning("Left out, without %s: %s.", need, ", ".join(names))


def _where_it_applies(protocol: str) -> str:
    if protocol == "loco":
        return "Give --dataset measured (a download), or --data FILE --condition COLUMN."
    entries = registered("dataset").items()
    names = [name for name, e in entries if e.cls.official_split is not Dataset.official_split]
    return f"Give --dataset all (a download), or one of: {', '.join(names)}."


def _split(
    dataset: LazyDataset, summary: FleetSummary, settings: Settings, rows: Sequence[Row]
) -> tuple[dict[str, Any], list[Fold]]:
    protocol = choose_protocol(summary, settings.protocol, settings.test)
    try:
        folds = folds_of(summary, protocol, settings.test, settings.every)
        for signal in {row.signal for row in rows if row.signal is not None}:
            if signal not in summary.signals:
                raise InputError.unknown("signal", signal, summary.signals)
    except NotApplicableError:
        raise
    except InputError as error:
        raise InputError(f"{dataset.name}: {error}") from None
    evaluation = [fold.identity for fold in folds] + [{"cap": summary.cap}] * bool(summary.cap)
    facts: dict[str, Any] = {
        "protocol": protocol,
        "time_unit": summary.time_unit,
        "data_hash": summary.portable_hash,
        "comparison": digest(summary.portable_hash, evaluation),
        "end_of_test": summary.end_of_test,
        "withdrawn": len(summary.withdrawn),
    }
    if protocol == "official":
        facts |= {"end_of_test": None, "withdrawn": 0, "cap": summary.cap}
    if protocol == "loco":
        tests = summary.tests_by_condition
        ends = {test["end_of_test"] for test in tests.values()}
        facts |= {
            "conditions": tests,
            "end_of_test": ends.pop() if len(ends) == 1 else None,
            "withdrawn": len(summary.ends) - sum(len(fold.test) for fold in folds),
        }
    return facts, folds


def _code_of(row: Row) -> str:
    parts = [component_digest(part) for part in row.parts]
    # Code that cannot be read gets a key that no later run will ask for.
    return uuid.uuid4().hex if None in parts else digest(parts, row.signal, harness_digest())


def _described(row: Row, settings: Settings) -> Result:
    """All that does not depend on the data set."""
    parts: dict[str, Any] = {"predictor": row.predictor}
    parts |= {f"feature:{feature.name}": feature for feature in row.features}
    return Result(
        predictor=row.predictor.spec,
        features=tuple(feature.spec for feature in row.features),
        signal=row.signal,
        dataset="",
        protocol=settings.protocol or "lodo",
        error=row.predictor.cause if isinstance(row.predictor, BrokenPredictor) else None,
        test=settings.test,
        every=settings.every,
        parameters={key: _as_json(value) for key, value in row.predictor.parameters.items()},
        packages=_packages(parts),
        libraries=library_versions(),
    )


def _packages(parts: dict[str, Any]) -> dict[str, dict[str, str]]:
    """By role, where each registered part came from."""
    found = {}
    for role, part in parts.items():
        entry = isinstance(part, Component) and registered(role.partition(":")[0]).get(part.name)
        if entry and entry.cls is type(part):
            found[role] = {"package": entry.package, "version": entry.version}
    return found


def _as_json(value: Any) -> Any:
    plain = value is None or isinstance(value, str | int)
    return (
        value
        if plain or (isinstance(value, float) and math.isfinite(value))
        else format_value(value)
    )
