"""From results to boards: who leads, by how much, and who cannot be told from the leader."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

import numpy as np

import rulbench
from rulbench_leaderboard.ranking import intervals
from rulbench_leaderboard.ranking.comparable import DatasetResults, datasets_by_board
from rulbench_leaderboard.ranking.intervals import Evidence, OverFleets, Skill
from rulbench_leaderboard.ranking.seeds import skill_spread
from rulbench_leaderboard.results import BASELINE, OWN_BOARD, BoardResult, Floats, official_metrics

BY_SKILL = ("skill", "crps")  # one order: skill is CRPS relative to the baseline's
NO_DOMAIN = "other"


@dataclass(frozen=True, kw_only=True)
class BoardRow:
    """One row of a board. The fields from `rank` on are set only if it is ranked."""

    name: str
    results: dict[str, BoardResult]  # by data set
    missing: tuple[str, ...]  # the counted data sets on which it has no score to rank by
    domains: dict[str, float]  # its skill in each domain of which it has every data set

    rank: int | None = None
    skill: Skill | None = None
    spread: float | None = None  # of its skill over seeds
    behind: bool = False  # its gap to the leader is too large to be chance
    tied: bool = False  # it, or a row below it, is not behind; never the leader alone
    place: float | None = None  # its mean place by the metric, if the board is not ranked by skill
    # Over the counted data sets: a count, two means, a geometric mean and a sum.
    wins: int | None = None  # against the baseline
    coverage: float | None = None
    abstained: float | None = None
    relative_mae: float | None = None
    seconds: float | None = None

    @property
    def facts(self) -> BoardResult:
        """Any of its results tells what was run."""
        return next(iter(self.results.values()))

    @property
    def own(self) -> bool:
        """Does any of it come from the user's store? Nobody owns the baseline."""
        return self.name != BASELINE and any(result.own for result in self.results.values())

    def own_on(self, datasets: Iterable[DatasetResults]) -> bool:
        return self.own and any(result.own for result in self._on(datasets))

    def is_outdated(self, metric: str, datasets: Iterable[DatasetResults]) -> bool:
        """Is one of these scores from before the metric was corrected?"""
        return any(result.is_outdated(metric) for result in self._on(datasets))

    def metric(self, name: str, dataset: str) -> float | None:
        result = self.results.get(dataset)
        return result.metrics.get(name) if result else None

    def metric_spread(self, name: str, dataset: str) -> float | None:
        result = self.results.get(dataset)
        return result.spread.get(name) if result and name in result.metrics else None

    def _on(self, datasets: Iterable[DatasetResults]) -> list[BoardResult]:
        return [self.results[d.name] for d in datasets if d.name in self.results]


@dataclass(frozen=True, kw_only=True)
class Board:
    datasets: list[DatasetResults]  # one for each data set that has scores
    counted: list[DatasetResults]  # in the overall skill: the measured ones, if there are any
    domains: dict[str, list[DatasetResults]]  # the counted ones again
    ranked: list[BoardRow]
    apart: list[BoardRow]  # rows that lack a counted data set
    left_out: list[str]  # the names of variants that were not wanted
    failures: list[BoardResult]
    rank_by: str
    caveat: str  # why the scores are too good, if they are: always show it
    setting: str  # how the evaluation departs from the usual one, if it does
    protocol: str  # "loco" or "official"; empty for the usual ones

    @property
    def rows(self) -> list[BoardRow]:
        return self.ranked + self.apart

    @property
    def uncounted(self) -> list[DatasetResults]:
        return [dataset for dataset in self.datasets if dataset not in self.counted]

    @property
    def has_ties(self) -> bool:
        """Were ties looked for? That takes a ranking by skill, and intervals."""
        skill = self.ranked[0].skill if self.ranked else None
        return self.rank_by in BY_SKILL and skill is not None and skill.low is not None

    @cached_property
    def has_published(self) -> bool:
        return any(not r.own for row in self.rows for r in row.results.values())


def rank(
    results: Iterable[BoardResult],
    rank_by: str | None = None,
    *,
    variants: bool = True,
    split_unpublished: bool = False,
) -> list[Board]:
    """A board for each kind of evaluation among the results, the usual kind first.

    Args:
        results: Each row once on each data set, and the baseline's results on the same data.
        rank_by: The metric that orders the rows. By default skill; on an official split, RMSE.
        variants: If false, a published variant is left out where its predictor's own row is there.
        split_unpublished: Give data sets that only the user has run a board of their own, so that
            they do not leave every published row incomplete.
    """
    groups = datasets_by_board(results, split_unpublished)
    kinds = Counter((d.name, d.caveat, d.setting) for group in groups for d in group)
    boards = []
    for group in groups:
        repeated = [d.facts for d in group if kinds[d.name, d.caveat, d.setting] > 1]
        versions = [f"{r.dataset}: {r.protocol}, data {r.data_hash[:8]}" for r in repeated]
        setting = "; ".join(filter(None, [group[0].setting, *versions]))
        facts = group[0].facts
        usual = official_metrics(facts.cap)[0] if facts.protocol == "official" else "skill"
        boards.append(_board(group, rank_by or usual, setting, variants))
    return boards


def evidence(names: Sequence[str], datasets: Sequence[DatasetResults]) -> Evidence:
    """What the named rows' intervals and ties come from. Each must have every data set."""
    if len(datasets) == 1:
        return datasets[0].over_devices(names)
    return OverFleets(_log_ratios(names, datasets))


def shortfall(score: float | None, better: str | float) -> float:
    """The less the better. `better` is a metric's: "lower", "higher" or the ideal score."""
    if score is None:
        return math.inf
    if isinstance(better, str):
        return score if better == "lower" else -score
    return abs(score - better)


def _log_ratios(names: Sequence[str], datasets: Sequence[DatasetResults]) -> Floats:
    return np.column_stack([dataset.log_ratios(names) for dataset in datasets])


def _board(group: Sequence[DatasetResults], rank_by: str, setting: str, variants: bool) -> Board:
    datasets = [dataset for dataset in group if dataset.scored]
    counted = [dataset for dataset in datasets if dataset.facts.origin == "measured"] or datasets
    domains: dict[str, list[DatasetResults]] = {}
    for dataset in sorted(counted, key=lambda dataset: (not dataset.domain, dataset.domain)):
        domains.setdefault(dataset.domain or NO_DOMAIN, []).append(dataset)
    rankable = {dataset.name: _with_score(rank_by, dataset) for dataset in counted}
    rows = [
        BoardRow(
            name=name,
            results={d.name: d.scored[name] for d in datasets if name in d.scored},
            missing=tuple(dataset for dataset, names in rankable.items() if name not in names),
            domains={
                domain: intervals.skill_of(_log_ratios([name], members).mean())
                for domain, members in domains.items()
                if all(name in member.scored for member in members)
            },
        )
        for name in sorted({name for dataset in datasets for name in dataset.scored})
    ]
    left_out = [] if variants else _published_variants(rows)
    rows = [row for row in rows if row.name not in left_out]
    complete = [row for row in rows if not row.missing]
    return Board(
        datasets=datasets,
        counted=counted,
        domains=domains,
        ranked=_ranked(complete, counted, rank_by) if complete else [],
        apart=[row for row in rows if row.missing],
        left_out=left_out,
        failures=[r for dataset in group for r in dataset.results if r.status != "ok"],
        rank_by=rank_by,
        caveat=group[0].caveat,
        setting=setting,
        protocol=group[0].facts.protocol * (group[0].facts.protocol in OWN_BOARD),
    )


def _with_score(metric: str, dataset: DatasetResults) -> set[str]:
    """The rows with the metric's latest revision. A file holds the metrics of its day."""
    scored = dataset.scored.items()
    revisions = {name: r.revision(metric) for name, r in scored if metric in r.metrics}
    latest = max(revisions.values(), default=0)
    return {name for name, revision in revisions.items() if revision == latest}


def _published_variants(rows: Sequence[BoardRow]) -> list[str]:
    """A variant stays if it is the user's, or if its predictor has no ranked row without it."""
    methods = {row.facts.method for row in rows if not (row.facts.is_variant or row.missing)}
    return [r.name for r in rows if r.facts.is_variant and r.facts.method in methods and not r.own]


def _ranked(
    rows: Sequence[BoardRow], counted: Sequence[DatasetResults], rank_by: str
) -> list[BoardRow]:
    names = [row.name for row in rows]
    found = evidence(names, counted)
    skills, behind = intervals.skills(found), intervals.behind_leader(found)
    wins = (_log_ratios(names, counted) < -intervals.NEGLIGIBLE).sum(axis=1)
    places = None if rank_by in BY_SKILL else _mean_places(rows, counted, rank_by)
    order = places or [-round(skill.value, 6) for skill in skills]
    ranks = np.array([1 + sum(other < each for other in order) for each in order])
    tied = intervals.tied_with_leader(ranks, behind)
    marks_ties = rank_by in BY_SKILL and skills[0].low is not None and tied.sum() > 1
    ranked = [
        dataclasses.replace(
            _summed_up(row, counted),
            rank=int(ranks[i]),
            skill=skills[i],
            behind=bool(behind[i]),
            tied=bool(marks_ties and tied[i]),
            wins=int(wins[i]),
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
        spread=skill_spread(row.name, counted),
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
    places = []
    for dataset in counted:
        scores = [shortfall(row.metric(metric, dataset.name), better) for row in rows]
        places.append([sum(o < s for o in scores) + (scores.count(s) + 1) / 2 for s in scores])
    return [fmean(each) for each in zip(*places, strict=True)]
