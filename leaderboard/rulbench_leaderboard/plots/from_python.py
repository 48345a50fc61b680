"""`rulbench.plot`: a figure of results that are at hand. Nothing is run."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from matplotlib.figure import Figure

import rulbench
from rulbench_leaderboard.plots import figure, selection
from rulbench_leaderboard.plots.calibration import calibration_plot
from rulbench_leaderboard.plots.degradation import degradation_plot
from rulbench_leaderboard.plots.rul import rul_plot
from rulbench_leaderboard.plots.states import states_plot
from rulbench_leaderboard.published import choosing, gathering
from rulbench_leaderboard.results import BoardResult, installed

_FIRST_SEED = "Of several seeds, the first is shown."


def plot(
    *,
    runs: Sequence[Sequence[rulbench.Result]] | None,
    kind: str | None,
    fleet: rulbench.Fleet | None,
    predictors: Sequence[str],
    datasets: Sequence[str],
    devices: Sequence[str],
    states: Sequence[str],
    alpha: float,
    bare: bool,
) -> Figure:
    kind = kind or ("degradation" if runs is None and fleet is not None else "rul")
    if kind not in selection.KINDS:
        raise rulbench.InputError.unknown("kind of plot", kind, selection.KINDS)
    if not 0 < alpha <= 1:
        raise rulbench.InputError(f"alpha is a share above 0 and up to 1, not {alpha:g}.")
    if kind == "degradation" and runs is None and fleet is not None:
        described = degradation_plot({"the fleet": fleet}, devices, None, [], {})
    else:
        results = _chosen(runs, predictors, datasets, with_baseline=kind == "calibration")
        if kind == "rul":
            described = rul_plot(results, devices, alpha)
        elif kind == "calibration":
            selection.check_series(len({result.row for result in results}))
            described = calibration_plot(results, devices)
        elif kind == "states":
            described = states_plot(results, _fleets(results, fleet), devices, states)
        else:
            leaks = {result.dataset: result.leak for result in results}
            described = degradation_plot(_fleets(results, fleet), devices, None, [], leaks)
        if kind != "degradation" and any(result.by_seed for result in results):
            described = dataclasses.replace(described, notes=[*described.notes, _FIRST_SEED])
    return figure.drawn(dataclasses.replace(described, title="", notes=()) if bare else described)


def _chosen(
    runs: Sequence[Sequence[rulbench.Result]] | None,
    predictors: Sequence[str],
    datasets: Sequence[str],
    with_baseline: bool,
) -> list[BoardResult]:
    if not runs or not any(runs):
        raise rulbench.InputError("There are no results to plot. Give what rulbench.run returned.")
    results, names = (
        gathering.merged(*map(gathering.current, runs)),
        choosing.dataset_names(datasets),
    )
    choosing.check_datasets(datasets, results)
    results = [
        r for r in choosing.of_predictors(results, predictors) if not names or r.dataset in names
    ]
    baselines = [result for result in results if result.is_baseline]
    methods = [result for result in results if not result.is_baseline]
    if with_baseline or not methods or any(result.predictor in predictors for result in baselines):
        methods += baselines
    for result in methods:
        if result.error:
            raise rulbench.InputError(
                f"{result.row} failed on {result.dataset}: {result.error}. Choose others with "
                "predictors= or datasets=."
            )
    if len({(r.dataset, r.comparison) for r in methods}) > len({r.dataset for r in methods}):
        raise rulbench.InputError("These runs differ in their data or folds. Plot each by itself.")
    return methods


def _fleets(
    results: Sequence[BoardResult], given: rulbench.Fleet | None
) -> dict[str, rulbench.Fleet]:
    by_name = {result.dataset: result for result in results}
    if given is not None and len(by_name) > 1:
        raise rulbench.InputError("fleet= stands for one data set. Choose it with datasets=.")
    for name, result in by_name.items():
        if given is None and not installed("dataset", result):
            raise rulbench.InputError(f"This plot shows the records of {name}: give fleet=.")
    return {name: given or rulbench.dataset(name) for name in by_name}
