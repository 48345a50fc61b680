"""A fold to compute, and what comes back."""

from __future__ import annotations

import inspect
import sys
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from rulbench.errors import InvalidOutputError, describe_error, plugin_line
from rulbench.evaluation.fold import FoldPredictions, Row, evaluate
from rulbench.evaluation.protocols import Fold
from rulbench.model.components import Component
from rulbench.model.fleet import Fleet
from rulbench.plugins.containment import own_settings
from rulbench.plugins.lookup import recording_lookups


@dataclass(frozen=True, eq=False)
class Job:
    key: str
    row: Row
    fleet: Fleet
    fleet_key: str
    fold: Fold
    seed: int


@dataclass(frozen=True)
class Done:
    predictions: FoldPredictions
    looked_up: frozenset[tuple[str, str]]  # kind and name of each component made by name


@dataclass(frozen=True)
class Failed:
    cause: str
    traceback: str = ""


Value = TypeVar("Value")
Outcome = Done | Failed
Rows = Sequence[Iterator[Job]]  # each row's jobs, which the caller may withdraw until taken
Outcomes = Generator[tuple[Job, Outcome], None, None]


def run_fold(row: Row, fleet: Fleet, fold: Fold, seed: int) -> Outcome:
    """Compute a fold here and now."""
    with recording_lookups() as looked_up:
        return catch_failure(
            lambda: Done(evaluate(row, fleet, fold, seed), frozenset(looked_up)), row.parts
        )


def catch_failure(work: Callable[[], Value], parts: Sequence[Component]) -> Value | Failed:
    """Run code of `parts`, and undo its settings. An error becomes a `Failed` naming its line."""
    try:
        with own_settings(*parts):
            return work()
    except InvalidOutputError as error:
        code = getattr(inspect.unwrap(error.method), "__code__", None)
        place = [(code.co_filename, code.co_firstlineno)] if code else []
        return Failed(f"{error}{plugin_line(place, files_of(parts))}")
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return Failed(describe_error(error, files_of(parts)), traceback.format_exc())


def files_of(parts: Sequence[Component]) -> list[str]:
    modules = [sys.modules.get(type(part).__module__) for part in parts]
    return [file for module in modules if (file := getattr(module, "__file__", None))]
