"""Making one row of a row's seeds, and how much its skill owes to them."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Sequence
from statistics import fmean, stdev

import numpy as np

from rulbench_leaderboard.ranking import intervals
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.results import BASELINE, BoardResult


def as_one(seeds: Collection[BoardResult]) -> BoardResult:
    """Their mean. A score that is outdated in one of them is outdated in the mean."""
    if len(seeds) == 1:
        return next(iter(seeds))
    mean = BoardResult.over_seeds(seeds)
    revisions = {name: min(each.revision(name) for each in seeds) for name in mean.metrics}
    return dataclasses.replace(mean, revisions=revisions)


def skill_spread(name: str, datasets: Sequence[DatasetResults]) -> float | None:
    """The standard deviation of a row's skill over the seeds that it has on every data set."""
    results = [dataset.scored.get(name) for dataset in datasets]
    runs = [{one.seed: one for one in result.by_seed} if result else {} for result in results]
    shared = set.intersection(*map(set, runs)) if runs else set()
    if len(shared) < 2:
        return None
    baseline = np.array([dataset.scored[BASELINE].metrics["crps"] for dataset in datasets], float)
    crps = np.array([[each[seed].metrics["crps"] for each in runs] for seed in shared], float)
    return stdev(intervals.skill_of(fmean(line)) for line in intervals.log_ratio(crps, baseline))
