"""Which results may be compared, and which data sets share a board."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import rulbench
from rulbench_leaderboard.ranking import intervals
from rulbench_leaderboard.ranking.intervals import OverDevices, Skill
from rulbench_leaderboard.results import BASELINE, OWN_BOARD, BoardResult, Floats, installed

log = logging.getLogger("rulbench")


@dataclass(frozen=True, eq=False)
class DatasetResults:
    """The results on one data set that share its content, folds and prediction times."""

    results: Sequence[BoardResult]

    @cached_property
    def facts(self) -> BoardResult:
        """A result that describes the data set: the one that was run with the fewest flags."""
        return min(self.results, key=lambda r: (r.every or 0, len(r.test), r.protocol != "lodo"))

    @property
    def name(self) -> str:
        return self.facts.dataset

    @cached_property
    def domain(self) -> str:
        """The installed data set's, since older results name none; else the results'."""
        source = installed("dataset", self.facts)
        return source.domain if source else max(result.domain for result in self.results)

    @cached_property
    def quoted(self) -> Sequence[rulbench.Quoted]:
        """What publications report on its official split. Other parameters make other data."""
        source = installed("dataset", self.facts)
        applies = source and self.facts.protocol == "official" and source.name == self.name
        return source.quoted_scores if applies else ()

    @property
    def caveat(self) -> str:
        return max(result.caveat for result in self.results)

    @property
    def setting(self) -> str:
        """How the evaluation departs from the usual one, if it does."""
        holdout = f"holdout of {', '.join(self.facts.test)}" if self.facts.test else ""
        every = f"--every {self.facts.every}" if self.facts.every else ""
        cap = f", cap {self.facts.cap:g}" if self.facts.cap else ""
        return "; ".join(
            filter(None, [OWN_BOARD.get(self.facts.protocol, "") + cap, holdout, every])
        )

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many predictions are scored on each tested device."""
        baselines = (r for r in self.results if r.is_baseline and r.status == "ok")
        return next((_counts(result) for result in baselines), {})

    @cached_property
    def scored(self) -> dict[str, BoardResult]:
        """By name, the rows that finished and can be set against the baseline."""
        usable = {}
        for result in self.results:
            if result.status != "ok":
                continue
            if self.counts and _counts(result) == self.counts:
                usable[result.name] = result
            else:
                log.warning(
                    "%s on %s is left out: %s has no result for the same prediction times.",
                    *(result.name, self.name, BASELINE),
                )
        return usable

    @cached_property
    def skills(self) -> dict[str, Skill]:
        """By row. A skill beyond the clipped ratios is given as it is, with no interval."""
        skills = {}
        found = intervals.skills(self.over_devices(list(self.scored)))
        for (name, result), skill in zip(self.scored.items(), found, strict=True):
            exact = result.metrics.get("skill")
            skills[name] = skill if exact is None or -99 <= exact <= 0.99 else Skill(exact)
        return skills

    def log_ratios(self, names: Sequence[str]) -> Floats:
        """Of each named row's CRPS to the baseline's."""
        crps = np.array([self.scored[name].metrics["crps"] for name in (BASELINE, *names)], float)
        return intervals.log_ratio(crps[1:], crps[0])

    def over_devices(self, names: Sequence[str]) -> OverDevices:
        losses = self._losses([BASELINE, *names])
        if self.conditions:  # the devices of a held-out condition share their error
            losses = self._by_condition(losses)
        return OverDevices(losses[1:], losses[0])

    @cached_property
    def conditions(self) -> dict[str, list[str]]:
        """Under loco, the scored devices of each condition that has any."""
        tests = self.scored[BASELINE].conditions.items() if self.counts else ()
        found = {name: [id for id in test["devices"] if id in self.counts] for name, test in tests}
        return {name: ids for name, ids in found.items() if ids}

    def condition_skills(self, name: str) -> dict[str, float]:
        """Under loco, a row's skill on each condition when that was held out."""
        if not self.conditions:
            return {}
        own, baseline = self._by_condition(self._losses([name, BASELINE]))
        skills = map(intervals.skill_of, intervals.log_ratio(own, baseline))
        return dict(zip(self.conditions, skills, strict=True))

    def _losses(self, names: Sequence[str]) -> Floats:
        """Each device's CRPS, summed over its predictions: rows × devices."""
        devices = (self.scored[name].devices for name in names)
        crps = np.array([[each[id]["metrics"]["crps"] for id in self.counts] for each in devices])
        return crps * np.array(list(self.counts.values()), float)

    def _by_condition(self, losses: Floats) -> Floats:
        numbers = {id: n for n, ids in enumerate(self.conditions.values()) for id in ids}
        return np.array([np.bincount([numbers[id] for id in self.counts], row) for row in losses])


def datasets_by_board(
    results: Iterable[BoardResult], split_unpublished: bool
) -> list[list[DatasetResults]]:
    """Data sets evaluated in one way share a board, each once. The usual kind comes first."""
    grouped = defaultdict(list)
    for result in results:
        grouped[result.dataset, result.comparison, result.caveat].append(result)
    datasets = [DatasetResults(grouped[key]) for key in sorted(grouped)]
    boards: dict[tuple[str, str, bool, int], dict[str, DatasetResults]] = defaultdict(dict)
    for dataset in sorted(datasets, key=lambda dataset: -len(dataset.results)):
        unpublished = all(r.own and not r.replaces_published for r in dataset.results)
        kind, version = (dataset.caveat, dataset.setting, split_unpublished and unpublished), 0
        while dataset.name in boards[*kind, version]:
            version += 1
        boards[*kind, version][dataset.name] = dataset
    return [[board[name] for name in sorted(board)] for _, board in sorted(boards.items())]


def _counts(result: BoardResult) -> dict[str, int]:
    return {
        id: device["pooled"]
        for id, device in result.devices.items()
        if device["pooled"] and device["metrics"].get("crps") is not None
    }
