"""Which results may be compared, and which data sets share a board."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import rulbench
from rulbench_leaderboard.ranking.jackknife import Stratum
from rulbench_leaderboard.results import BASELINE, Record

log = logging.getLogger("rulbench")


@dataclass(frozen=True, eq=False)
class Contest:
    """The results on one data set that share its content, folds and prediction times."""

    records: Sequence[Record]

    @cached_property
    def facts(self) -> rulbench.Result:
        """Any result tells of the data set. Several flags can give the same folds: the plainest."""
        results = (record.result for record in self.records)
        return min(results, key=lambda r: (r.every or 0, len(r.test), r.protocol != "lodo"))

    @property
    def dataset(self) -> str:
        return self.facts.dataset

    @property
    def caveat(self) -> str:
        return max(record.caveat for record in self.records)

    @property
    def setting(self) -> str:
        """How the evaluation departs from the usual one, if it does."""
        holdout = f"holdout of {', '.join(self.facts.test)}" if self.facts.test else ""
        every = f"--every {self.facts.every}" if self.facts.every else ""
        return "; ".join(filter(None, [holdout, every]))

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many predictions are scored on each tested device."""
        baselines = (r for r in self.records if r.is_baseline and r.result.status == "ok")
        return next((_counts(record) for record in baselines), {})

    @cached_property
    def scored(self) -> dict[str, Record]:
        """By name, the rows that finished and can be set against the baseline."""
        usable = {}
        for record in self.records:
            if record.result.status != "ok":
                continue
            if self.counts and _counts(record) == self.counts:
                usable[record.name] = record
            else:
                log.warning(
                    "%s on %s is left out: no %s result has the same predictions.",
                    *(record.name, self.dataset, BASELINE),
                )
        return usable

    def stratum(self, names: Sequence[str]) -> Stratum:
        devices = (self.scored[name].result.devices for name in (BASELINE, *names))
        crps = np.array([[each[id]["metrics"]["crps"] for id in self.counts] for each in devices])
        losses = crps * np.array(list(self.counts.values()), float)
        return Stratum.of(losses[1:], losses[0])


def contests_by_board(records: Iterable[Record], split_unpublished: bool) -> list[list[Contest]]:
    """Contests of one kind share a board, each data set once. The usual kind comes first."""
    grouped = defaultdict(list)
    for record in records:
        result = record.result
        grouped[result.dataset, result.comparison, record.caveat].append(record)
    contests = [Contest(grouped[key]) for key in sorted(grouped)]
    boards: dict[tuple[str, str, bool, int], dict[str, Contest]] = defaultdict(dict)
    for contest in sorted(contests, key=lambda contest: -len(contest.records)):
        unpublished = all(r.own and not r.replaces_published for r in contest.records)
        kind, version = (contest.caveat, contest.setting, split_unpublished and unpublished), 0
        while contest.dataset in boards[*kind, version]:
            version += 1
        boards[*kind, version][contest.dataset] = contest
    return [[board[name] for name in sorted(board)] for _, board in sorted(boards.items())]


def _counts(record: Record) -> dict[str, int]:
    return {
        id: device["pooled"]
        for id, device in record.result.devices.items()
        if device["pooled"] and device["metrics"].get("crps") is not None
    }
