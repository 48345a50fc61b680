"""Work serialised for another process."""

from __future__ import annotations

import contextlib
import functools
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import cloudpickle

from rulbench.errors import describe_error
from rulbench.evaluation.baseline import FleetLife
from rulbench.execution.jobs import Failed, Job, files_of, run_fold
from rulbench.model.components import Component
from rulbench.plugins.registry import registry


@dataclass(frozen=True)
class SerialisedCall:
    """A function of a fleet. The fleet travels apart from it, and only once."""

    function: bytes
    fleet_key: str
    row_key: tuple[int, ...]  # only calls with the same one share a process; empty for the baseline
    own_files: tuple[str, ...]  # of the plugin classes inside, to name their line in a crash
    own_plugins: tuple[str, ...]  # the modules that offered those classes
    plugin_files: dict[str, str]  # every `--plugin` file, by its module's name
    search_first: tuple[str, ...] = ()  # folders that take precedence for imports


def serialise(
    function: Callable[..., Any], parts: Sequence[Component], fleet_key: str = ""
) -> SerialisedCall | Failed:
    """Classes travel by name where a worker can import them, and otherwise by value."""
    modules = {base.__module__ for part in parts for base in type(part).mro()}
    with contextlib.ExitStack() as stack:
        for name in filter(_is_not_importable, modules):
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            pickled = cloudpickle.dumps(function)
        except Exception as error:
            return Failed(
                f"it cannot be sent to a worker ({describe_error(error)}); keep files, locks and "
                "connections out of its attributes"
            )
    return SerialisedCall(
        pickled,
        fleet_key,
        row_key=tuple(id(part) for part in parts if type(part) is not FleetLife),
        own_files=tuple(files_of(parts)),
        own_plugins=tuple(registry().modules_offering({type(part) for part in parts})),
        plugin_files={name: str(path) for path, name in registry().files.items()},
    )


def serialise_job(job: Job) -> SerialisedCall | Failed:
    function = functools.partial(run_fold, job.row, fold=job.fold, seed=job.seed)
    return serialise(function, job.row.parts, job.fleet_key)


def _is_not_importable(module: str) -> bool:
    if module == "__main__" or module not in sys.modules or module in registry().files.values():
        return False
    return not any(finder.find_spec(module.partition(".")[0], None) for finder in sys.meta_path)
