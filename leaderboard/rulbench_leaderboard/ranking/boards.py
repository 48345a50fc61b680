"""From results to boards: who leads, by how much, and who cannot be told from the leader."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import rulbench
from rulbench_leaderboard.ranking import intervals
from rulbench_leaderboard.ranking.comparable import DatasetResults, datasets_by_board
from rulbench_leaderboard.ranking.intervals import Skill
from rulbench_leaderboard.results import BASELINE, BoardResult

BY_SKILL = ("skill", "crps")  # one order: skill is CRPS relative to the baseline's


@dataclass(frozen=True, kw_only=True)
class BoardRow:
    """One row of a board. The fields from `rank` on are set only if it is ranked."""

    name: str
    results: dict[str, BoardResult]  # by data set
    skills: dict[str, Skill]  # by data set
    missing: tuple[str, ...]  # the counted data sets on which it has no score to rank by

    rank: int | None = None
    skill: Skill | None = None
    tied: bool = False  # with the leader; so is the leader, if any other row is
    place: float | None = None  # its mean place by the metric, if the board is not ranked by skill
    # Over the counted data sets: two means, a geometric mean and a sum.
    coverage: float | None = None
    abstained: float | None = None
    relative_mae: float | None = None
    seconds: float | None = None

    @property
    def own(self) -> bool:
        """Does any of it come from the user's store? Nobody owns the baseline."""
        return self.name != BASELINE and any(result.own for result in self.results.values())

    def own_on(self, datasets: Iterable[DatasetResults]) -> bool:
        results = (self.results.get(dataset.name) for dataset in datasets)
        return self.own and any(result and result.own for result in results)

    def metric(self, name: str, dataset: str) -> float | None:
        result = self.results.get(dataset)
        return result.metrics.get(name) if result else None


@dataclass(frozen=True, kw_only=True)
class Board:
    datasets: list[DatasetResults]  # one for each data set that has scores
    counted: list[DatasetResults]  # in the overall skill: the measured ones, if there are any
    ranked: list[BoardRow]
    apart: list[BoardRow]  # rows that lack a counted data set
    failures: list[BoardResult]
    rank_by: str
    caveat: str  # why the scores are too good, if they are: always show it
    setting: str  # how the evaluation departs from the usual one, if it does

    @property
    def rows(self) -> list[BoardRow]:
        return self.ranked + self.apart

    @property
    def has_ties(self) -> bool:
        """Were ties looked for? That takes a ranking by skill, and intervals."""
        return self.rank_by in BY_SKILL and all(len(d.counts) > 1 for d in self.counted)

    @property
    def has_published(self) -> bool:
        return any(not r.own for row in self.rows for r in row.results.values())


def rank(
    results: Iterable[BoardResult], rank_by: str = "skill", *, split_unpublished: bool = False
) -> list[Board]:
    """A board for each kind of evaluation among the results, the usual kind first.

    With `split_unpublished`, data sets that only the user has run get a board of their own, so
    that they do not leave every published row incomplete.
    """
    groups = datasets_by_board(results, split_unpublished)
    kinds = Counter((d.name, d.caveat, d.setting) for group in groups for d in group)
    boards = []
    for group in groups:
        repeated = [d.facts for d in group if kinds[d.name, d.caveat, d.setting] > 1]
        versions = [f"{r.dataset}: {r.protocol}, data {r.data_hash[:8]}" for r in repeated]
        setting = "; ".join(filter(None, [group[0].setting, *versions]))
        boards.append(_board(group, rank_by, setting))
    return boards


def _board(group: Sequence[DatasetResults], rank_by: str, setting: str) -> Board:
    datasets = [dataset for dataset in group if dataset.scored]
    counted = [dataset for dataset in datasets if dataset.facts.origin == "measured"] or datasets
    skills = {dataset.name: _skills_on(dataset) for dataset in datasets}
    rows = [
        BoardRow(
            name=name,
            results={d.name: d.scored[name] for d in datasets if name in d.scored},
            skills={dataset: found[name] for dataset, found in skills.items() if name in found},
            missing=tuple(d.name for d in counted if not _is_scored(name, d, rank_by)),
        )
        for name in sorted({name for dataset in datasets for name in dataset.scored})
    ]
    complete = [row for row in rows if not row.missing]
    return Board(
        datasets=datasets,
        counted=counted,
        ranked=_ranked(complete, counted, rank_by) if complete else [],
        apart=[row for row in rows if row.missing],
        failures=[r for dataset in group for r in dataset.results if r.status != "ok"],
        rank_by=rank_by,
        caveat=group[0].caveat,
        setting=setting,
    )


def _is_scored(name: str, dataset: DatasetResults, metric: str) -> bool:
    """A published file holds the metrics of its day, and no others."""
    return name in dataset.scored and metric in dataset.scored[name].metrics


def _skills_on(dataset: DatasetResults) -> dict[str, Skill]:
    """On one data set, the skill itself is not clipped."""
    skills = {}
    found = intervals.skills([dataset.stratum(list(dataset.scored))])
    for (name, result), skill in zip(dataset.scored.items(), found, strict=True):
        exact = result.metrics.get("skill")
        if exact is not None and not -99 <= exact <= 0.99:
            skill = Skill(exact)
        skills[name] = skill
    return skills


def _ranked(
    rows: Sequence[BoardRow], counted: Sequence[DatasetResults], rank_by: str
) -> list[BoardRow]:
    strata = [dataset.stratum([row.name for row in rows]) for dataset in counted]
    skills = intervals.skills(strata)
    tied = intervals.tied_with_leader(strata)
    marks_ties = rank_by in BY_SKILL and skills[0].low is not None and tied.sum() > 1
    places = None if rank_by in BY_SKILL else _mean_places(rows, counted, rank_by)
    order = places or [-round(skill.value, 6) for skill in skills]
    ranked = [
        dataclasses.replace(
            _summed_up(row, counted),
            rank=1 + sum(other < order[i] for other in order),
            skill=skills[i],
            tied=bool(marks_ties and tied[i]),
            place=places[i] if places else None,
        )
        for i, row in enumerate(rows)
    ]
    # A row that only repeats the baseline does not lead it.
    return sorted(ranked, key=lambda row: (row.rank, row.name != BASELINE))


def _summed_up(row: BoardRow, counted: Sequence[DatasetResults]) -> BoardRow:
    results = [dataset.scored[row.name] for dataset in counted]
    baselines = [dataset.scored[BASELINE] for dataset in counted]
    errors = [
        (r.metrics.get("mae"), b.metrics.get("mae"))
        for r, b in zip(results, baselines, strict=True)
    ]
    log_ratio = _mean(
        math.log(min(max(own / base, 0.01), 100)) if own is not None and base else None
        for own, base in errors
    )
    return dataclasses.replace(
        row,
        coverage=_mean(result.metrics.get("coverage") for result in results),
        abstained=_mean(result.abstained for result in results),
        relative_mae=None if log_ratio is None else math.exp(log_ratio),
        seconds=sum(result.seconds for result in results),
    )


def _mean(values: Iterable[float | None]) -> float | None:
    """None if any is: an average must not skip a data set in silence."""
    every = list(values)
    known = [value for value in every if value is not None]
    return fmean(known) if len(known) == len(every) else None


def _mean_places(
    rows: Sequence[BoardRow], counted: Sequence[DatasetResults], metric: str
) -> list[float]:
    """Places can be averaged where scores in different units cannot. No score is last place."""
    better = rulbench.create("metric", metric).better

    def distance_from_best(score: float | None) -> float:
        if score is None:
            return math.inf
        if isinstance(better, str):
            return score if better == "lower" else -score
        return abs(score - better)

    places = []
    for dataset in counted:
        scores = [distance_from_best(row.metric(metric, dataset.name)) for row in rows]
        places.append([sum(o < s for o in scores) + (scores.count(s) + 1) / 2 for s in scores])
    return [fmean(each) for each in zip(*places, strict=True)]
