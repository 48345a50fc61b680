"""A predictor's states over time: the numbers from `Predictor.explain`."""

from collections.abc import Mapping, Sequence

import numpy as np

import rulbench
from rulbench_leaderboard.plots import layout
from rulbench_leaderboard.plots.degradation import FITTED_ON_ALL, degradation_panel, indicator
from rulbench_leaderboard.plots.description import Axis, Mark, Panel, Plot


def states_plot(
    results: Sequence[rulbench.Result],
    fleets: Mapping[str, rulbench.Fleet],
    asked: Sequence[str],
    names: Sequence[str],
) -> Plot:
    """For each data set a row of degradation curves, then a row for each explained value."""
    if any(result.protocol == "official" for result in results):
        raise rulbench.InputError(
            "An official split keeps the states only at its questions, so they make no curve. "
            "Plot them with another protocol."
        )
    panels: list[Panel] = []
    notes, across, offered = [], 0, []
    for dataset, compared in layout.by_dataset(results).items():
        first, every = compared[0], [layout.tracks_by_id(result) for result in compared]
        ids = layout.shown_devices(every[0], asked, 2)
        fleet = indicator(fleets[dataset], first.signal, first.features)
        learned = fleet is not fleets[dataset]
        place = f"{dataset}: " * (len(fleets) > 1)
        titles = [place + layout.device_title(id, every[0][id].end_of_life) for id in ids]
        curves = [
            degradation_panel(title, fleet, [id], named=False, learned=learned)
            for id, title in zip(ids, titles, strict=True)
        ]
        panels += curves
        for result, tracks in zip(compared, every, strict=True):
            shown = [tracks[id] for id in ids]
            titles = [layout.panel_title(result, results, t.device, t.end_of_life) for t in shown]
            if not (own := _state_names(list(tracks.values()))):
                raise rulbench.InputError(
                    f"{result.row} has no states to plot on {dataset}: its explain() gives none."
                )
            offered += own
            for name in (name for name in own if name in names or not names):
                panels += _state_panels(name, shown, titles, [curve.x for curve in curves])
        layout.check_size(len(panels))
        notes += layout.sample_note(dataset, len(ids), len(every[0]))
        across = max(across, len(ids))
    for name in names:
        if name not in offered:
            raise rulbench.InputError.unknown("state", name, dict.fromkeys(offered))
    if results[0].features:
        notes.append(FITTED_ON_ALL)
    return layout.plot_of("States", results, panels, layout.columns_for(2, across), notes)


def _state_names(tracks: Sequence[rulbench.Track]) -> list[str]:
    states = (state for track in tracks for state in track.states.items())
    return list(dict.fromkeys(name for name, values in states if np.isfinite(values).any()))


def _state_panels(
    name: str, tracks: Sequence[rulbench.Track], titles: Sequence[str], times: Sequence[Axis]
) -> list[Panel]:
    """One value on each device, to one scale. Whole numbers, such as a phase, make steps."""
    values = [track.states.get(name, np.full(len(track.time), np.nan)) for track in tracks]
    finite = [each[np.isfinite(each)] for each in values]
    whole = all((each == each.round()).all() for each in finite)
    axis = Axis.around(name, values, whole)
    panels = []
    for track, y, title, time in zip(tracks, values, titles, times, strict=True):
        x, y = (track.time.repeat(2)[1:], y.repeat(2)[:-1]) if whole else (track.time, y)
        panels.append(Panel(title, time, axis, [Mark("curve", "", x, y)]))
    return panels
