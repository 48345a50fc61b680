"""From the flags of `bench plot` to fleets and results."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import rulbench
from rulbench_leaderboard.plots.defaults import explains
from rulbench_leaderboard.plots.description import MOST_SERIES
from rulbench_leaderboard.plots.devices import named_devices
from rulbench_leaderboard.plots.layout import check_size
from rulbench_leaderboard.results import BASELINE

log = logging.getLogger("rulbench")

Sources = Mapping[str, rulbench.Dataset | rulbench.Fleet]


def sources(names: Sequence[str], files: Sequence[Path], options: rulbench.ReadOptions) -> Sources:
    """By the names that `bench run` gives them, so that its stored predictions are found."""
    specs: list[str] = []
    for name in names:
        installed = rulbench.registered("dataset").items()
        specs += [each for each, e in installed if not e.cls.leak] if name == "all" else [name]
    datasets = [rulbench.create("dataset", spec) for spec in specs]
    found: dict[str, rulbench.Dataset | rulbench.Fleet] = {d.spec: d for d in datasets}
    for place, path in {path.resolve(): path for path in files}.items():
        if place.name in found:
            raise rulbench.InputError(f'Two data sets are both called "{place.name}". Rename one.')
        found[place.name] = rulbench.read(path, options)
    check_size(len(found))
    return found


def fleets(sources: Sources) -> dict[str, rulbench.Fleet]:
    return {name: s if isinstance(s, rulbench.Fleet) else s.load() for name, s in sources.items()}


def results(
    kind: str, predictors: Sequence[str], sources: Sources, devices: Sequence[str], **flags: Any
) -> list[rulbench.Result]:
    """Run whatever the store lacks. A result that failed is reported and left out."""
    specs = list(dict.fromkeys(rulbench.predictor(name).spec for name in predictors))
    if kind == "calibration":
        specs = list(dict.fromkeys([*specs, BASELINE]))
        if len(specs) > MOST_SERIES:
            raise rulbench.InputError(
                f"A calibration plot tells {MOST_SERIES - 1} predictors and the baseline apart. "
                "Name fewer."
            )
    for spec in specs:
        if kind == "states" and not explains(spec):
            others = ", ".join(filter(explains, rulbench.registered("predictor"))) or "none"
            raise rulbench.InputError(
                f"{spec} has no states to plot, as it has no explain(). These have one: {others}."
            )
    for fleet in fleets(sources).values() if devices else ():
        named = _tested_devices(fleet, devices, flags["test"])
        if kind != "calibration":
            check_size(len(named) * len(specs) * len(sources))
    with rulbench.progress_bar(wanted=not (flags["verbose"] and flags["jobs"] == 1)) as progress:
        finished = rulbench.run(specs, sources, progress=progress, **flags)
    wanted = [result for spec in specs for result in finished if result.predictor == spec]
    for result in wanted:
        if result.error:
            log.error("%s failed on %s: %s", result.row, result.dataset, result.error)
    return [result for result in wanted if not result.error]


def _tested_devices(fleet: rulbench.Fleet, asked: Sequence[str], test: Sequence[str]) -> list[str]:
    """Read `--device` ahead of the run, so that a slip of the finger does not cost one."""
    named = named_devices([device.id for device in fleet.devices], asked)
    tested = [id for id in named if id in test or not test]
    if "all" not in asked and (untested := [id for id in named if id not in tested]):
        raise rulbench.InputError(
            f'Device "{untested[0]}" is not among those of --test, so it has no predictions.'
        )
    return tested
