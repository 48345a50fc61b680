"""Degradation curves: the health indicator against time."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np

import rulbench
from rulbench_leaderboard.plots import layout
from rulbench_leaderboard.plots.description import (
    MOST_SERIES,
    Axis,
    Mark,
    Panel,
    Plot,
    Role,
    with_unit,
)
from rulbench_leaderboard.results import Floats

MOST_CURVES = 200
FITTED_ON_ALL = "Here the features are fitted on every device. A run fits them on training devices."
_POINTS_IN_A_PANEL = 40_000
_POINTS_IN_A_CURVE = 2_000


def degradation_plot(
    fleets: Mapping[str, rulbench.Fleet],
    asked: Sequence[str],
    signal: str | None,
    features: Sequence[str],
    leaks: Mapping[str, str] | None = None,
) -> Plot:
    panels, notes = [], []
    for name, given in fleets.items():
        fleet = indicator(given, signal, features)
        ids = layout.chosen_devices({d.id: d.last_seen for d in fleet.devices}, asked, MOST_CURVES)
        failed, devices = len(fleet.failed), len(fleet.devices)
        title = f"{failed} failed" if failed == devices else f"{failed} of {devices} failed"
        title = f"{name}: {title}" if len(fleets) > 1 else title
        named = len(fleets) == 1 and len(ids) <= MOST_SERIES
        panels.append(degradation_panel(title, fleet, ids, named=named, learned=fleet is not given))
        notes += layout.sample_note(name, len(ids), len(fleet.devices))
    if features:
        notes.append(FITTED_ON_ALL)
    title = "Degradation" + (f" of {next(iter(fleets))}" if len(fleets) == 1 else "")
    return Plot(
        title, panels, layout.columns_for(1, len(panels)), layout.leak_warnings(leaks or {}), notes
    )


def indicator(fleet: rulbench.Fleet, signal: str | None, features: Sequence[str]) -> rulbench.Fleet:
    """The fleet with `--signal` and `--feature` applied. Features learn from every device."""
    if signal is not None:
        if signal not in fleet.devices[0].signals:
            raise rulbench.InputError.unknown("signal", signal, fleet.devices[0].signals)
        fleet = _showing(fleet, [device.signals[signal] for device in fleet.devices], signal)
    steps = [] if signal is None else [signal]
    for spec in features:
        feature = rulbench.create("feature", spec)
        if fleet.threshold is None:
            fleet = _showing(fleet, [d.health for d in fleet.devices], fleet.health_name)
        feature.fit(copy.deepcopy(fleet))
        healths = [_transformed(feature, device) for device in fleet.devices]
        fleet = fleet.with_devices(
            d.replace(signals=copy.deepcopy(feature).transform_signals(d.history()))
            for d in fleet.devices
        )
        steps.append(feature.spec)
        fleet = _showing(fleet, healths, " > ".join(steps))
    return fleet


def _transformed(feature: rulbench.Feature, device: rulbench.Device) -> Floats:
    values = np.asarray(copy.deepcopy(feature).transform(device.history()), float)
    if values.shape != device.time.shape or not np.isfinite(values).all():
        raise rulbench.InputError(
            f"{feature.spec} must return one finite value per record, and on device "
            f'"{device.id}" it does not. See bench check {feature.name}.'
        )
    return values


def _showing(fleet: rulbench.Fleet, healths: Sequence[Floats], name: str) -> rulbench.Fleet:
    devices = (d.replace(health=health) for d, health in zip(fleet.devices, healths, strict=True))
    shown = rulbench.Fleet(devices, time_unit=fleet.time_unit, health_name=name)
    if shown.failed:
        shown.threshold = float(np.median([device.health[-1] for device in shown.failed]))
    return shown


def degradation_panel(
    title: str, fleet: rulbench.Fleet, ids: Sequence[str], *, named: bool, learned: bool
) -> Panel:
    """With `named`, each device has its own look. `learned` says that no threshold was stated."""
    wanted = set(ids)
    devices = [device for device in fleet.devices if device.id in wanted]
    points = min(_POINTS_IN_A_CURVE, _POINTS_IN_A_PANEL // len(devices))
    mixed = len({device.end_of_life is None for device in devices}) > 1
    labels = {"curve": "failed", "censored curve": "not failed"} if mixed else {}
    marks = []
    for number, device in enumerate(devices):
        time, health = thinned(device.time, device.health, points)
        if named:
            marks.append(Mark("series", f"device {device.id}", time, health, series=number))
        else:
            curve: Role = "censored curve" if device.end_of_life is None else "curve"
            marks.append(Mark(curve, labels.get(curve, ""), time, health))
    start = min(float(device.time[0]) for device in devices)
    span = max(device.last_seen for device in devices) - start or 1.0
    x = Axis(with_unit("Time", fleet.time_unit), start, start + 1.03 * span)
    if fleet.threshold is not None:
        label = "median at failure" if learned else "threshold"
        across = np.array([x.low, x.high])
        marks.insert(0, Mark("threshold", label, across, np.full(2, fleet.threshold)))
    endings: list[tuple[Role, str, list[rulbench.Device]]] = [
        ("censoring", "last seen working", [d for d in devices if d.end_of_life is None]),
        ("failure", "end of life", [d for d in devices if d.end_of_life is not None]),
    ]
    for role, label, ended in endings:
        if ended:
            time, health = np.array([(d.last_seen, d.health[-1]) for d in ended]).T
            marks.append(Mark(role, label, time, health))
    return Panel(title, x, Axis.around(fleet.health_name, (mark.y for mark in marks)), marks)


def thinned(time: Floats, health: Floats, most: int) -> tuple[Floats, Floats]:
    """About `most` records: the lowest and highest of each stretch, so that no spike is lost."""
    if len(time) <= most:
        return time, health
    width = -(-len(time) // max(most // 2, 1))
    stretches = np.pad(health, (0, -len(time) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    extremes = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    kept = np.unique(np.concatenate([[0, len(time) - 1], *extremes]))
    return time[kept], health[kept]
