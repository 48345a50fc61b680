"""What `bench plot` shows when no data set or predictor is named: if it can, what was run."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import rulbench
from rulbench_leaderboard.plots.description import MOST_SERIES
from rulbench_leaderboard.results import BASELINE

log = logging.getLogger("rulbench")

USUAL_DATASET = "sim-mosfet"
_QUICK_SECONDS = 3


@dataclass(frozen=True)
class Wish:
    """The flags that narrow the choice."""

    kind: str
    predictors: Sequence[str]
    features: Sequence[str]
    signal: str | None

    def dataset(self) -> str:
        """One that has such results in the store, a measured one if possible."""
        installed = {n: e.cls for n, e in rulbench.registered("dataset").items() if not e.cls.leak}
        order = sorted(
            installed, key=lambda n: (installed[n].origin != "measured", n != USUAL_DATASET)
        )
        stored = (name for name in order if self._best(rulbench.stored_results(datasets=[name])))
        name = next(stored, USUAL_DATASET)
        log.info("Showing %s. Choose with --dataset or --data.", name)
        return name

    def predictors_on(self, dataset: str) -> Sequence[str]:
        """Those named or in `--plugin` files; or the store's best; or a quick published one."""
        if wanted := self.predictors or self._in_plugin_files():
            return wanted
        if not (able := self._able()):
            raise rulbench.InputError(
                "No installed predictor has an explain(), so none has states."
            )
        if stored := self._best(rulbench.stored_results(datasets=[dataset])):
            log.info("Showing the best that you have run. Choose with --predictor.")
            return stored[: MOST_SERIES - 1 if self.kind == "calibration" else 1]
        from rulbench_leaderboard.published.gathering import published

        results = (record.result for record in published())
        quick = self._best(
            r for r in results if r.dataset == dataset and r.seconds <= _QUICK_SECONDS
        )
        first = [*quick, able[0] if self.kind == "states" else BASELINE][0]
        log.info("Showing %s, as you have run nothing else on it. Choose with --predictor.", first)
        return [first]

    def _able(self) -> list[str]:
        return [n for n in rulbench.registered("predictor") if self.kind != "states" or explains(n)]

    def _in_plugin_files(self) -> list[str]:
        installed = rulbench.registered("predictor")
        return [name for name in self._able() if not installed[name].version][: MOST_SERIES - 1]

    def _best(self, results: Iterable[rulbench.Result]) -> list[str]:
        """The predictors of those results that fit the flags, by falling skill."""
        wanted = self.predictors or self._in_plugin_files() or set(self._able()) - {BASELINE}
        names = {spec.partition(":")[0] for spec in wanted}
        chain = tuple(rulbench.create("feature", spec).spec for spec in self.features)
        skills = [
            (skill, result.predictor)
            for result in results
            if result.predictor.partition(":")[0] in names
            and (result.features, result.signal) == (chain, self.signal)
            and result.protocol != "in-sample"
            and (skill := result.metrics.get("skill")) is not None
        ]
        return list(dict.fromkeys(spec for _, spec in sorted(skills, reverse=True)))


def explains(spec: str) -> bool:
    cls = rulbench.registered("predictor")[spec.partition(":")[0]].cls
    return cls.explain is not rulbench.Predictor.explain
