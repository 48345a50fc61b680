"""From what the user asked for, by name or as objects, to rows, data sets and metrics."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from rulbench.errors import InputError, describe_error
from rulbench.evaluation.baseline import FleetLife
from rulbench.evaluation.fleet_summary import FleetSummary
from rulbench.evaluation.fold import Row
from rulbench.model.components import Component, Dataset, Metric, Predictor
from rulbench.model.fleet import Fleet
from rulbench.plugins.containment import contained, warn_on_error
from rulbench.plugins.lookup import create, dataset_names
from rulbench.plugins.registry import KINDS, registered
from rulbench.storage.fingerprints import component_digest, digest, harness_digest
from rulbench.storage.store import Store

_BOARD_METRICS = ("crps", "skill", "coverage", "mae")


class BrokenPredictor(Predictor):
    """Stands in for a predictor whose constructor raised, so that only its own results fail."""

    def __init__(self, spec: str, cause: str) -> None:
        self._spec, self.cause = spec, cause

    @property
    def spec(self) -> str:
        return self._spec


@dataclass(eq=False)
class LazyDataset:
    """A data set or a named fleet, loaded only if it must be."""

    name: str
    given: Dataset | Fleet
    named: bool = True  # if not, it came with a group, or by default

    @cached_property
    def fleet(self) -> Fleet:
        with contained(self.given):
            fleet = self.given.load() if isinstance(self.given, Dataset) else self.given
        if not isinstance(fleet, Fleet):
            raise TypeError(f"load must return a Fleet, not {type(fleet).__name__}")
        return fleet

    def summary(self, store: Store, force: bool) -> FleetSummary:
        if isinstance(self.given, Fleet):
            return self._summarised()
        with contained(self.given):
            content = self.given.fingerprint()
        code = component_digest(self.given)
        if content is None or code is None:
            return self._summarised()
        key = digest(content, code, type(self).__name__, harness_digest())
        if not force and (stored := store.load_json("fleets", key)):
            return FleetSummary(**stored)
        summary = self._summarised()
        store.save_json("fleets", key, asdict(summary))
        return summary

    def _summarised(self) -> FleetSummary:
        return FleetSummary.of(self.fleet)


def choose_rows(predictors: Any, features: Any, signal: str | None) -> list[Row]:
    """The baseline first. It uses no sensor, so it has no features and no signal."""
    chain = tuple(_component("feature", item) for item in as_list(features))
    chosen: dict[str, Predictor] = {FleetLife.name: FleetLife()}
    for item in as_list(predictors) or registered("predictor"):
        try:
            predictor = _component("predictor", item)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            predictor = BrokenPredictor(getattr(item, "name", item), describe_error(error))
        _add_once(chosen, predictor.spec, predictor, "predictors")
    baseline, *others = chosen.values()
    return [Row(baseline), *(Row(predictor, chain, signal) for predictor in others)]


def choose_datasets(datasets: Any) -> list[LazyDataset]:
    chosen: dict[str, Dataset | Fleet] = {}
    named: set[str] = set()
    given_names = as_list(datasets)
    asked = given_names or [n for n, e in registered("dataset").items() if e.cls.embedded]
    for item in asked:
        if isinstance(item, Fleet):
            names = itertools.chain(["fleet"], (f"fleet-{n}" for n in itertools.count(2)))
            name = next(name for name in names if name not in chosen)
            chosen[name] = item
            named.add(name)
        elif isinstance(item, Mapping):
            for name, fleet in item.items():
                given = fleet if isinstance(fleet, Fleet) else _component("dataset", fleet)
                _add_once(chosen, str(name), given, "data sets")
                named.add(str(name))
        else:
            for each in dataset_names(item) if isinstance(item, str) else [item]:
                dataset = _component("dataset", each)
                _add_once(chosen, dataset.spec, dataset, "data sets")
                named |= {dataset.spec} if given_names and each == item else set()
    return [LazyDataset(name, given, name in named) for name, given in chosen.items()]


def choose_metrics(metrics: Any) -> tuple[list[Metric], list[str]]:
    """Every registered metric and those asked for, and the names of the latter."""
    asked = [_component("metric", item) for item in as_list(metrics)]
    usual = []
    for name in sorted(registered("metric"), key=lambda name: name not in _BOARD_METRICS):
        with warn_on_error(f"Metric {name} was left out"):
            usual.append(create("metric", name))
    return [*usual, *asked], list(dict.fromkeys(metric.spec for metric in asked))


def as_list(items: Any) -> list[Any]:
    """One thing, several, or none."""
    if items is None:
        return []
    is_table = hasattr(items, "columns")  # it would pass for a list of its columns' names
    several = isinstance(items, Iterable) and not isinstance(items, str | Mapping) and not is_table
    return list(items) if several else [items]


def _component(kind: str, item: Any) -> Any:
    if isinstance(item, str):
        return create(kind, item)
    if isinstance(item, type) and issubclass(item, KINDS[kind]):
        with contained(item):
            return item()
    if isinstance(item, KINDS[kind]):
        return item
    if kind == "dataset":
        raise InputError(
            f"A data set is a name, a rulbench.Dataset or a rulbench.Fleet, not a "
            f"{type(item).__name__}. Fleet(devices), Fleet.from_frame(table) and "
            "rulbench.read(path) each make a fleet."
        )
    raise InputError(f"A {kind} is a name or a rulbench.{KINDS[kind].__name__}, not {item!r:.80}.")


def _add_once(chosen: dict[str, Any], name: str, item: Component | Fleet, kinds: str) -> None:
    first = chosen.setdefault(name, item)
    if first is item or isinstance(item, BrokenPredictor):
        return
    if type(first) is not type(item) or not all(map(_is_all_parameters, (first, item))):
        raise InputError(f'Two different {kinds} are both called "{name}". Rename one.')


def _is_all_parameters(item: Component | Fleet) -> bool:
    """If so, its class and its name say all there is to say about it."""
    return isinstance(item, Component) and vars(item).keys() <= {"rng", *item.parameters}
