"""Boards, comparisons and plots for Python users. A plugin makes them; see `rulbench_view`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rulbench.errors import InputError
from rulbench.model.components import Component
from rulbench.model.fleet import Fleet
from rulbench.model.results import Result, Results
from rulbench.plugins.registry import registry
from rulbench.running.resolve import as_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Runs = Result | Iterable[Result] | Iterable[Results]


def board(
    results: Runs | None = None,
    *,
    predictors: Any = None,
    datasets: Any = None,
    metrics: Any = None,
    protocol: str | None = None,
    rank_by: str | None = None,
    full: bool = False,
    point: str = "median",
    store: str | os.PathLike[str] | None = None,
) -> Any:
    """Rank results among the published ones, as `bench leaderboard` does.

    Args:
        results: What `run` returned, or a list of such; a later run's row replaces an earlier
            one's. By default all that the store holds.
        predictors: Only these, and the baseline: names, classes or instances.
        datasets: Only these data sets or domains.
        metrics: Metrics to show besides the usual ones, and those that the runs asked for.
        protocol: Only this one. From the store, "loco" and "official" are shown when named.
        rank_by: The metric that orders the rows. By default skill, or RMSE on an official split.
        full: Add the variants, each data set and explanations.
        point: The point estimate, "median" or "mean", if no results are given.
        store: The store's folder, if no results are given.

    Returns:
        An object that a notebook shows as a table, with `verdict`, `to_frame()`, `to_latex()`,
        `to_markdown()`, `to_bibtex()` and `to_json()`.

    Example:
        >>> results = rulbench.run("wiener", "sim-mosfet:devices=4")
        >>> rulbench.board(results, predictors="wiener").to_frame()["name"].tolist()
        ['wiener', 'fleet-life']
    """
    runs = _runs(results)
    asked = [name for run in runs or () for name in run.asked_metrics]
    return view("board")(
        runs=runs,
        predictors=_names(predictors),
        datasets=_names(datasets),
        metrics=asked + _names(metrics),
        protocol=protocol,
        rank_by=rank_by,
        full=full,
        point=point,
        store=store,
    )


def compare(
    first: Any,
    second: Any,
    results: Runs | None = None,
    *,
    datasets: Any = None,
    protocol: str | None = None,
    store: str | os.PathLike[str] | None = None,
) -> Any:
    """Compare two rows on every data set that both have, as `bench compare` does.

    Args:
        first: A predictor, as a name, a class or an instance; or a row's name on the board.
        second: The one to compare it with.
        results: As for `board`. Either row may also be a published one.
        datasets: Only these data sets or domains.
        protocol: As for `board`.
        store: The store's folder, if no results are given.

    Returns:
        An object like that of `board`.

    Example:
        >>> results = rulbench.run("wiener", "sim-mosfet:devices=4")
        >>> rulbench.compare("wiener", "fleet-life", results).to_frame()["outcome"].tolist()
        ['win', 'win']
    """
    return view("compare")(
        first=_name(first),
        second=_name(second),
        runs=_runs(results),
        datasets=_names(datasets),
        protocol=protocol,
        store=store,
    )


def plot(
    results: Runs | None = None,
    kind: str | None = None,
    *,
    fleet: Fleet | None = None,
    predictors: Any = None,
    datasets: Any = None,
    devices: Any = None,
    states: Any = None,
    alpha: float = 0.3,
    bare: bool = False,
) -> Figure:
    """Draw what `bench plot` does, as a matplotlib figure. Of several seeds, it shows the first.

    Args:
        results: As for `board`; or give only `fleet`, for its degradation curves.
        kind: "rul" (the default), "calibration", "states" or "degradation".
        fleet: For "states" and "degradation", if the results are not on a registered data set.
        predictors: Only these. By default all but the baseline.
        datasets: Only these data sets or domains.
        devices: Their ids, or "all". By default a few, from short lives to long.
        states: For "states", the names of those to show.
        alpha: The half-width of the α-λ cone.
        bare: Leave out the title and the notes.

    Example:
        >>> results = rulbench.run("wiener", "sim-mosfet:devices=4")
        >>> len(rulbench.plot(results, devices=[1, 2]).axes)
        2
    """
    if isinstance(results, Fleet):
        results, fleet = None, results
    figure: Figure = view("plot")(
        runs=_runs(results),
        kind=kind,
        fleet=fleet,
        predictors=_names(predictors),
        datasets=_names(datasets),
        devices=list(map(str, as_list(devices))),
        states=as_list(states),
        alpha=alpha,
        bare=bare,
    )
    return figure


def view(name: str) -> Any:
    function = registry().manager.hook.rulbench_view(name=name)
    if function is None:
        raise InputError(f"No plugin provides rulbench.{name}. Install rulbench again.")
    return function


def _runs(results: Runs | None) -> list[Results] | None:
    if results is None:
        return None
    items = [results] if isinstance(results, Results) else as_list(results)
    for item in items:
        if not isinstance(item, Result | Results):
            raise InputError(
                f"results must come from rulbench.run, not {item!r:.60}. Give names by keyword, "
                "as in predictors=... or datasets=..."
            )
    loose = [item for item in items if isinstance(item, Result)]
    runs: Sequence[Results] = [item for item in items if isinstance(item, Results)]
    return [*runs, *[Results(loose)] * bool(loose)]


def _names(items: Any) -> list[str]:
    return list(map(_name, as_list(items)))


def _name(item: Any) -> str:
    if isinstance(item, type) and issubclass(item, Component):
        return item.name or item.__name__
    if isinstance(item, Component):
        return item.spec
    if not isinstance(item, str):
        raise InputError(f"A name, a class or an instance is needed here, not {item!r:.60}.")
    return item
