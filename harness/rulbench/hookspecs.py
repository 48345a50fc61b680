"""Every way to extend rulbench.

A plugin is a module with functions of these names, each decorated with `@rulbench.hookimpl`.
Pass its file with `--plugin`, or name it in the entry-point group `rulbench` of a package.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from pathlib import Path
    from typing import Any

    from rich.console import Console
    from typer import Typer

    from rulbench.model.components import Dataset, Feature, Metric, Predictor
    from rulbench.model.fleet import Fleet
    from rulbench.model.read_options import ReadOptions
    from rulbench.model.results import Results

hookspec = pluggy.HookspecMarker("rulbench")
hookimpl = pluggy.HookimplMarker("rulbench")


@hookspec
def rulbench_datasets() -> Iterable[type[Dataset]] | None:
    """Called once, when data sets are first looked up. Return your `Dataset` subclasses."""


@hookspec
def rulbench_features() -> Iterable[type[Feature]] | None:
    """Called once, when features are first looked up. Return your `Feature` subclasses."""


@hookspec
def rulbench_predictors() -> Iterable[type[Predictor]] | None:
    """Called once, when predictors are first looked up. Return your `Predictor` subclasses."""


@hookspec
def rulbench_metrics() -> Iterable[type[Metric]] | None:
    """Called once, when metrics are first looked up. Return your `Metric` subclasses."""


@hookspec(firstresult=True)
def rulbench_read(path: Path, options: ReadOptions) -> Fleet | None:
    """Called for each `--data` path, the built-in reader last, until one returns a `Fleet`.

    Return `None` if the format is not yours. Raise `InputError` if it is, but the file is bad.

    Args:
        path: A file or folder that exists.
        options: What the user said about it.
    """


@hookspec
def rulbench_commands(app: Typer) -> None:
    """Called as the command line starts. Import heavy libraries inside your commands.

    Every command gains `--plugin` and `--verbose`, and prints an `InputError` as a message. A
    parameter annotated `ReadOptions` becomes the flags that describe a user's file.

    Args:
        app: The application to add commands to.
    """


@hookspec
def rulbench_report(results: Results, console: Console) -> None:
    """Called after `bench run`, unless it prints JSON.

    Args:
        results: Those of the run, failed ones included.
        console: Standard output, to show them on.
    """


@hookspec(firstresult=True)
def rulbench_view(name: str) -> Callable[..., Any] | None:
    """Called by `rulbench.board`, `compare` and `plot`, for the function that does their work.

    It gets their arguments, with each choice of names as a list, and the results as `runs`: a list
    of `Results`, or `None`. For `advise(report=...)`, it gets the `Advice` and returns HTML.

    Args:
        name: "board", "compare", "plot" or "advice".
    """
