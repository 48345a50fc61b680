"""From the flags of `bench plot` to fleets and results."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rulbench
from rulbench_leaderboard.plots.description import MOST_SERIES
from rulbench_leaderboard.plots.layout import check_size, named_devices
from rulbench_leaderboard.published.gathering import published
from rulbench_leaderboard.results import BASELINE, OWN_BOARD

log = logging.getLogger("rulbench")

KINDS = ("rul", "degradation", "calibration", "states")
USUAL_DATASET = "sim-mosfet"
_QUICK_SECONDS = 3

Sources = Mapping[str, rulbench.Dataset | rulbench.Fleet]


@dataclass(frozen=True)
class Defaults:
    """What is shown when no data set or predictor is named: if possible, what was run."""

    kind: str
    predictors: Sequence[str]
    features: Sequence[str]
    signal: str | None
    protocol: str | None = None

    def dataset(self) -> str:
        """One that has such results in the store, a measured one if possible."""
        installed = {n: e.cls for n, e in rulbench.registered("dataset").items() if not e.cls.leak}
        order = sorted(
            installed, key=lambda n: (installed[n].origin != "measured", n != USUAL_DATASET)
        )
        stored = (name for name in order if self._best(rulbench.stored_results(datasets=[name])))
        name = next(stored, None if self.protocol in OWN_BOARD else USUAL_DATASET)
        if name is None:
            raise rulbench.InputError(
                f"You have no results with --protocol {self.protocol}. Give --dataset or --data."
            )
        log.info("Showing %s. Choose with --dataset or --data.", name)
        return name

    def predictors_on(self, dataset: str) -> Sequence[str]:
        """Those named or in `--plugin` files; or the store's best; or a quick published one."""
        if wanted := self.predictors or self._in_plugin_files():
            return wanted
        if not (candidates := self._candidates()):
            raise rulbench.InputError(
                "No installed predictor has an explain(), so none has states."
            )
        if stored := self._best(rulbench.stored_results(datasets=[dataset])):
            log.info("Showing the best that you have run. Choose with --predictor.")
            return stored[: MOST_SERIES - 1 if self.kind == "calibration" else 1]
        quick = self._best(
            r for r in published() if r.dataset == dataset and r.seconds <= _QUICK_SECONDS
        )
        first = [*quick, candidates[0] if self.kind == "states" else BASELINE][0]
        log.info("Showing %s, as you have run nothing else on it. Choose with --predictor.", first)
        return [first]

    def _candidates(self) -> list[str]:
        return [n for n in rulbench.registered("predictor") if self.kind != "states" or explains(n)]

    def _in_plugin_files(self) -> list[str]:
        installed = rulbench.registered("predictor")
        return [name for name in self._candidates() if not installed[name].version][
            : MOST_SERIES - 1
        ]

    def _best(self, results: Iterable[rulbench.Result]) -> list[str]:
        """The predictors of those results that fit the flags, by falling skill."""
        wanted = self.predictors or self._in_plugin_files() or set(self._candidates()) - {BASELINE}
        names = {spec.partition(":")[0] for spec in wanted}
        chain = tuple(rulbench.create("feature", spec).spec for spec in self.features)
        skills = [
            (skill, result.predictor)
            for result in results
            if result.predictor.partition(":")[0] in names
            and (result.features, result.signal) == (chain, self.signal)
            and result.protocol != "in-sample"
            and OWN_BOARD.get(result.protocol) == OWN_BOARD.get(self.protocol or "")
            and (skill := result.metrics.get("skill")) is not None
        ]
        return list(dict.fromkeys(spec for _, spec in sorted(skills, reverse=True)))


def explains(spec: str) -> bool:
    cls = rulbench.registered("predictor")[spec.partition(":")[0]].cls
    return cls.explain is not rulbench.Predictor.explain


def sources(names: Sequence[str], files: Sequence[Path], options: rulbench.ReadOptions) -> Sources:
    """By the names that `bench run` gives them, so that its stored predictions are found."""
    datasets = [rulbench.create("dataset", spec) for spec in rulbench.dataset_names(names)]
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
    kind: str,
    predictors: Sequence[str],
    names: Sequence[str],
    sources: Sources,
    devices: Sequence[str],
    **flags: Any,
) -> list[rulbench.Result]:
    """Run whatever the store lacks. A result that failed is reported and left out."""
    specs = list(dict.fromkeys(rulbench.create("predictor", name).spec for name in predictors))
    if kind == "calibration":
        specs = list(dict.fromkeys([*specs, BASELINE]))
        check_series(len(specs))
    for spec in specs:
        if kind == "states" and not explains(spec):
            others = ", ".join(filter(explains, rulbench.registered("predictor"))) or "none"
            raise rulbench.InputError(
                f"{spec} has no states to plot, as it has no explain(). These have one: {others}."
            )
    # An official split's test devices are not those of the fleet.
    for fleet in fleets(sources).values() if devices and flags["protocol"] != "official" else ():
        named = _tested_devices(fleet, devices, flags["test"])
        if kind != "calibration":
            check_size(len(named) * len(specs) * len(sources))
    with rulbench.progress_bar(wanted=not (flags["verbose"] and flags["jobs"] == 1)) as progress:
        # By the names given, so that a group leaves out what the protocol does not apply to.
        files = {name: s for name, s in sources.items() if isinstance(s, rulbench.Fleet)}
        finished = rulbench.run(specs, [*names, files], progress=progress, **flags)
    wanted = [result for spec in specs for result in finished if result.predictor == spec]
    for result in wanted:
        if result.error:
            log.error("%s failed on %s: %s", result.row, result.dataset, result.error)
    return [result for result in wanted if not result.error]


def check_series(rows: int) -> None:
    if rows > MOST_SERIES:
        raise rulbench.InputError(
            f"A calibration plot shows at most {MOST_SERIES - 1} predictors and the baseline. "
            "Name fewer."
        )


def _tested_devices(fleet: rulbench.Fleet, asked: Sequence[str], test: Sequence[str]) -> list[str]:
    """Read `--device` ahead of the run, so that a typing error is found at once."""
    named = named_devices([device.id for device in fleet.devices], asked)
    tested = [id for id in named if id in test or not test]
    if "all" not in asked and (untested := [id for id in named if id not in tested]):
        raise rulbench.InputError(
            f'Device "{untested[0]}" is not among those of --test, so it has no predictions.'
        )
    return tested
