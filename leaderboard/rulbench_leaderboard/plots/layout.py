"""What the kinds of plot share: which devices they show, their titles, notes and columns."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

import rulbench
from rulbench_leaderboard.plots.description import Panel, Plot

MOST_PANELS = 60
Tracks = dict[str, rulbench.Track]


def chosen_devices(lives: Mapping[str, float], asked: Sequence[str], usual: int) -> list[str]:
    """Those asked for, or else `usual` of them, evenly spread from short lives to long."""
    if not asked:
        if len(lives) <= usual:
            return list(lives)
        by_life = sorted(lives, key=lives.__getitem__)
        middles = (np.arange(usual) + 0.5) * len(by_life) / usual
        return [by_life[int(middle)] for middle in middles]
    return named_devices(list(lives), asked)


def named_devices(known: Sequence[str], asked: Sequence[str]) -> list[str]:
    """Read `--device`. A device whose id is "all", or holds a comma, is still found by it."""
    named: list[str] = []
    for text in asked:
        if text in known:
            named.append(text)
        else:
            named += known if text == "all" else [id.strip() for id in text.split(",")]
    for id in named:
        if id not in known:
            raise rulbench.InputError.unknown("device to plot", id, known)
    return list(dict.fromkeys(named))


def _last_seen(track: rulbench.Track) -> float:
    """The end of life, or the last prediction for a device that did not fail."""
    return float(track.time[-1]) if track.end_of_life is None else track.end_of_life


def device_title(id: str, end_of_life: float | None) -> str:
    return f"Device {id}" + (", not failed" if end_of_life is None else "")


def columns_for(rows: int, across: int) -> int:
    """Keep a table of panels as it is where it fits a page, and wrap a single row evenly."""
    if across <= (3 if rows > 1 else 2) or across == 3:
        return across
    return 4 if rows > 1 and across % 4 == 0 else 2 if across == 4 else 3


def check_size(panels: int) -> None:
    if panels > MOST_PANELS:
        raise rulbench.InputError(
            f"This needs at least {panels} panels, and a plot holds {MOST_PANELS}. "
            "Name fewer devices, predictors or data sets."
        )


def plot_of(
    subject: str,
    results: Sequence[rulbench.Result],
    panels: list[Panel],
    columns: int,
    notes: list[str],
) -> Plot:
    rows, datasets = {result.row for result in results}, by_dataset(results)
    title = subject + (f" of {results[0].row}" if len(rows) == 1 else "")
    title += f" on {results[0].dataset}" if len(datasets) == 1 else ""
    protocols = dict.fromkeys(result.protocol for result in results)
    warnings = leak_warnings({result.dataset: result.leak for result in results})
    if "in-sample" in protocols:
        warnings.append("In-sample: the model was fitted on the same devices that it predicts.")
        # On every panel, as one may be cut out of the figure.
        panels = [dataclasses.replace(p, title=f"In-sample. {p.title}") for p in panels]
    elif list(protocols) == ["loco"]:
        notes = ["Every device was held out of training with its whole condition (loco).", *notes]
    else:
        notes = [f"Every device was held out of training ({', '.join(protocols)}).", *notes]
    return Plot(title, panels, columns, warnings, notes)


def leak_warnings(leaks: Mapping[str, str]) -> list[str]:
    return [f"{dataset} shows the future: {leak}" for dataset, leak in leaks.items() if leak]


def panel_title(
    result: rulbench.Result, results: Sequence[rulbench.Result], id: str, end: float | None
) -> str:
    held_out = [name for name, test in result.conditions.items() if id in test["devices"]]
    return ", ".join([subject(result, results) + device_title(id, end), *held_out])


def subject(result: rulbench.Result, results: Sequence[rulbench.Result]) -> str:
    """The start of a panel's title: only what differs between the panels."""
    parts = [result.row] if any(other.row != result.row for other in results) else []
    parts += [result.dataset] if any(other.dataset != result.dataset for other in results) else []
    return f"{' on '.join(parts)}: " * bool(parts)


def sample_note(dataset: str, shown: int, devices: int) -> list[str]:
    return [f"{shown} of {devices} devices of {dataset} shown."] if shown < devices else []


def by_dataset(results: Sequence[rulbench.Result]) -> dict[str, list[rulbench.Result]]:
    return {r.dataset: [other for other in results if other.dataset == r.dataset] for r in results}


def tracks_by_id(result: rulbench.Result) -> Tracks:
    return {track.device: track for track in result.tracks()}


def shown_devices(tracks: Tracks, asked: Sequence[str], usual: int) -> list[str]:
    return chosen_devices({id: _last_seen(track) for id, track in tracks.items()}, asked, usual)
