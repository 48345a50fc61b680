"""The four kinds of plot: from results and fleets to panels, titles and notes."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import rulbench
from rulbench_leaderboard import results as records
from rulbench_leaderboard.plots.calibration import HOW_TO_READ, calibration_panel
from rulbench_leaderboard.plots.degradation import degradation_panel, indicator
from rulbench_leaderboard.plots.description import MOST_SERIES, Panel, Plot, columns_for
from rulbench_leaderboard.plots.devices import chosen_devices, device_title, last_seen
from rulbench_leaderboard.plots.rul import Forecasts, rul_axes, rul_panel
from rulbench_leaderboard.plots.states import state_names, state_panels

MOST_PANELS = 60
MOST_CURVES = 200
_FITTED_ON_ALL = "The curves' features are fitted on every device; a run's, on the training ones."
Tracks = dict[str, rulbench.Track]


def rul(results: Sequence[rulbench.Result], asked: Sequence[str], alpha: float) -> Plot:
    panels: list[Panel] = []
    notes, across = [], 0
    for rivals in _by_dataset(results).values():
        tracks = [_tracks(result) for result in rivals]
        ids = _devices(tracks[0], asked, 4 if len(results) == 1 else 2)
        check_size(len(panels) + len(ids) * len(rivals))
        table = [{id: Forecasts.of(each[id], rivals[0].point) for id in ids} for each in tracks]
        unit = rivals[0].time_unit
        axes = {id: rul_axes([row[id] for row in table], unit, alpha) for id in ids}
        for result, row in zip(rivals, table, strict=True):
            for id, forecasts in row.items():
                title = _panel_title(result, results, id, forecasts.end_of_life)
                panels.append(rul_panel(title, forecasts, axes[id], alpha))
        notes += _sample_note(rivals[0].dataset, len(ids), len(tracks[0]))
        across = max(across, len(ids))
    return _of_results("Predicted RUL", results, panels, columns_for(len(results), across), notes)


def calibration(results: Sequence[rulbench.Result], asked: Sequence[str]) -> Plot:
    rows = list(dict.fromkeys(result.row for result in results))
    datasets, panels = _by_dataset(results), []
    notes = [HOW_TO_READ]
    for dataset, rivals in datasets.items():
        shares = {}
        for result in rivals:
            tracks = _tracks(result)
            ids = _devices(tracks, asked, len(tracks))
            shares[result.row] = records.calibration([tracks[id] for id in ids], result.end_of_test)
        title = f"{len(ids)} device{'s' * (len(ids) > 1)}"
        title = f"{dataset}: {title}" if len(datasets) > 1 else title
        panels.append(calibration_panel(title, shares, rows))
        if (end := rivals[0].end_of_test) is not None:
            notes.append(f"Percentiles past the end of {dataset}'s test, {end:g}, are left out.")
    return _of_results("Calibration", results, panels, columns_for(1, len(panels)), notes)


def states(
    results: Sequence[rulbench.Result],
    fleets: Mapping[str, rulbench.Fleet],
    asked: Sequence[str],
    names: Sequence[str],
) -> Plot:
    """For each data set a row of degradation curves, then a row for each explained value."""
    panels: list[Panel] = []
    notes, across, offered = [], 0, []
    for dataset, rivals in _by_dataset(results).items():
        first, every = rivals[0], [_tracks(result) for result in rivals]
        ids = _devices(every[0], asked, 2)
        fleet = indicator(fleets[dataset], first.signal, first.features)
        learned = fleet is not fleets[dataset]
        place = f"{dataset}: " * (len(fleets) > 1)
        titles = [place + device_title(id, every[0][id].end_of_life) for id in ids]
        curves = [
            degradation_panel(title, fleet, [id], named=False, learned=learned)
            for id, title in zip(ids, titles, strict=True)
        ]
        panels += curves
        for result, tracks in zip(rivals, every, strict=True):
            shown = [tracks[id] for id in ids]
            titles = [_panel_title(result, results, t.device, t.end_of_life) for t in shown]
            if not (own := state_names(list(tracks.values()))):
                raise rulbench.InputError(
                    f"{result.row} has no states to plot on {dataset}: its explain() gives none."
                )
            offered += own
            for name in (name for name in own if name in names or not names):
                panels += state_panels(name, shown, titles, [curve.x for curve in curves])
        check_size(len(panels))
        notes += _sample_note(dataset, len(ids), len(every[0]))
        across = max(across, len(ids))
    for name in names:
        if name not in offered:
            raise rulbench.InputError.unknown("state", name, dict.fromkeys(offered))
    if results[0].features:
        notes.append(_FITTED_ON_ALL)
    return _of_results("States", results, panels, columns_for(2, across), notes)


def degradation(
    fleets: Mapping[str, rulbench.Fleet],
    asked: Sequence[str],
    signal: str | None,
    features: Sequence[str],
    leaks: Mapping[str, str] | None = None,
) -> Plot:
    panels, notes = [], []
    for name, given in fleets.items():
        fleet = indicator(given, signal, features)
        ids = chosen_devices({d.id: d.last_seen for d in fleet.devices}, asked, MOST_CURVES)
        failed, devices = len(fleet.failed), len(fleet.devices)
        title = f"{failed} failed" if failed == devices else f"{failed} of {devices} failed"
        title = f"{name}: {title}" if len(fleets) > 1 else title
        named = len(fleets) == 1 and len(ids) <= MOST_SERIES
        panels.append(degradation_panel(title, fleet, ids, named=named, learned=fleet is not given))
        notes += _sample_note(name, len(ids), len(fleet.devices))
    if features:
        notes.append(_FITTED_ON_ALL)
    title = "Degradation" + (f" of {next(iter(fleets))}" if len(fleets) == 1 else "")
    return Plot(title, panels, columns_for(1, len(panels)), _leak_warnings(leaks or {}), notes)


def check_size(panels: int) -> None:
    if panels > MOST_PANELS:
        raise rulbench.InputError(
            f"That takes {panels} panels or more, and a plot holds {MOST_PANELS}. "
            "Name fewer devices, predictors or data sets."
        )


def _of_results(
    subject: str,
    results: Sequence[rulbench.Result],
    panels: list[Panel],
    columns: int,
    notes: list[str],
) -> Plot:
    rows, datasets = {result.row for result in results}, _by_dataset(results)
    title = subject + (f" of {results[0].row}" if len(rows) == 1 else "")
    title += f" on {results[0].dataset}" if len(datasets) == 1 else ""
    protocols = dict.fromkeys(result.protocol for result in results)
    warnings = _leak_warnings({result.dataset: result.leak for result in results})
    if "in-sample" in protocols:
        warnings.append("In-sample: the model was fitted on the very devices that it predicts.")
        # On every panel, as one may be cut out of the figure.
        panels = [dataclasses.replace(p, title=f"In-sample. {p.title}") for p in panels]
    else:
        notes = [f"Every device was held out of training ({', '.join(protocols)}).", *notes]
    return Plot(title, panels, columns, warnings, notes)


def _leak_warnings(leaks: Mapping[str, str]) -> list[str]:
    return [f"{dataset} shows the future: {leak}" for dataset, leak in leaks.items() if leak]


def _panel_title(
    result: rulbench.Result, results: Sequence[rulbench.Result], id: str, end: float | None
) -> str:
    """Name only what differs between the panels."""
    parts = [result.row] if any(other.row != result.row for other in results) else []
    parts += [result.dataset] if any(other.dataset != result.dataset for other in results) else []
    return f"{' on '.join(parts)}: " * bool(parts) + device_title(id, end)


def _sample_note(dataset: str, shown: int, devices: int) -> list[str]:
    return [f"{shown} of {devices} devices of {dataset} shown."] if shown < devices else []


def _by_dataset(results: Sequence[rulbench.Result]) -> dict[str, list[rulbench.Result]]:
    return {r.dataset: [other for other in results if other.dataset == r.dataset] for r in results}


def _tracks(result: rulbench.Result) -> Tracks:
    return {track.device: track for track in result.tracks()}


def _devices(tracks: Tracks, asked: Sequence[str], usual: int) -> list[str]:
    return chosen_devices({id: last_seen(track) for id, track in tracks.items()}, asked, usual)
