"""From records to boards: who leads, by how much, and who cannot be told from the leader."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import rulbench
from rulbench_leaderboard.ranking import jackknife
from rulbench_leaderboard.ranking.comparable import Contest, contests_by_board
from rulbench_leaderboard.ranking.jackknife import Skill
from rulbench_leaderboard.results import BASELINE, Record

BY_SKILL = ("skill", "crps")  # one order: skill is CRPS relative to the baseline's


@dataclass(frozen=True, kw_only=True)
class Standing:
    """One row of a board. The fields from `rank` on are set only if it is ranked."""

    name: str
    records: dict[str, Record]  # by data set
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
        return self.name != BASELINE and any(record.own for record in self.records.values())

    def own_on(self, contests: Iterable[Contest]) -> bool:
        records = (self.records.get(contest.dataset) for contest in contests)
        return self.own and any(record and record.own for record in records)

    def metric(self, name: str, dataset: str) -> float | None:
        record = self.records.get(dataset)
        return record.result.metrics.get(name) if record else None


@dataclass(frozen=True, kw_only=True)
class Board:
    contests: list[Contest]  # one for each data set that has scores
    counted: list[Contest]  # those behind the overall skill: the measured ones, if there are any
    ranked: list[Standing]
    apart: list[Standing]  # rows that lack a counted data set
    failures: list[Record]
    rank_by: str
    caveat: str  # why the scores flatter, if they do: always show it
    setting: str  # how the evaluation departs from the usual one, if it does

    @property
    def rows(self) -> list[Standing]:
        return self.ranked + self.apart

    @property
    def has_ties(self) -> bool:
        """Were ties looked for? That takes a ranking by skill, and intervals."""
        return self.rank_by in BY_SKILL and all(len(c.counts) > 1 for c in self.counted)

    @property
    def has_published(self) -> bool:
        return any(not r.own for row in self.rows for r in row.records.values())


def rank(
    records: Iterable[Record], rank_by: str = "skill", *, split_unpublished: bool = False
) -> list[Board]:
    """A board for each kind of evaluation among the records, the usual kind first.

    With `split_unpublished`, data sets that only the user has run get a board of their own, so
    that they do not leave every published row incomplete.
    """
    groups = contests_by_board(records, split_unpublished)
    kinds = Counter((c.dataset, c.caveat, c.setting) for group in groups for c in group)
    boards = []
    for group in groups:
        twins = [c.facts for c in group if kinds[c.dataset, c.caveat, c.setting] > 1]
        versions = [f"{r.dataset}: {r.protocol}, data {r.data_hash[:8]}" for r in twins]
        setting = "; ".join(filter(None, [group[0].setting, *versions]))
        boards.append(_board(group, rank_by, setting))
    return boards


def _board(group: Sequence[Contest], rank_by: str, setting: str) -> Board:
    contests = [contest for contest in group if contest.scored]
    counted = [contest for contest in contests if contest.facts.origin == "measured"] or contests
    skills = {contest.dataset: _skills_on(contest) for contest in contests}
    rows = [
        Standing(
            name=name,
            records={c.dataset: c.scored[name] for c in contests if name in c.scored},
            skills={dataset: found[name] for dataset, found in skills.items() if name in found},
            missing=tuple(c.dataset for c in counted if not _is_scored(name, c, rank_by)),
        )
        for name in sorted({name for contest in contests for name in contest.scored})
    ]
    complete = [row for row in rows if not row.missing]
    return Board(
        contests=contests,
        counted=counted,
        ranked=_ranked(complete, counted, rank_by) if complete else [],
        apart=[row for row in rows if row.missing],
        failures=[r for contest in group for r in contest.records if r.result.status != "ok"],
        rank_by=rank_by,
        caveat=group[0].caveat,
        setting=setting,
    )


def _is_scored(name: str, contest: Contest, metric: str) -> bool:
    """A published file holds the metrics of its day, and no others."""
    return name in contest.scored and metric in contest.scored[name].result.metrics


def _skills_on(contest: Contest) -> dict[str, Skill]:
    """On one data set, the skill itself is not clipped."""
    skills = {}
    found = jackknife.skills([contest.stratum(list(contest.scored))])
    for (name, record), skill in zip(contest.scored.items(), found, strict=True):
        exact = record.result.metrics.get("skill")
        if exact is not None and not -99 <= exact <= 0.99:
            skill = Skill(exact)
        skills[name] = skill
    return skills


def _ranked(rows: Sequence[Standing], counted: Sequence[Contest], rank_by: str) -> list[Standing]:
    strata = [contest.stratum([row.name for row in rows]) for contest in counted]
    skills = jackknife.skills(strata)
    tied = jackknife.tied_with_leader(strata)
    marks_ties = rank_by in BY_SKILL and skills[0].low is not None and tied.sum() > 1
    places = None if rank_by in BY_SKILL else _mean_places(rows, counted, rank_by)
    order = places or [-round(skill.value, 6) for skill in skills]
    standings = [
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
    return sorted(standings, key=lambda row: (row.rank, row.name != BASELINE))


def _summed_up(row: Standing, counted: Sequence[Contest]) -> Standing:
    results = [contest.scored[row.name].result for contest in counted]
    baselines = [contest.scored[BASELINE].result for contest in counted]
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


def _mean_places(rows: Sequence[Standing], counted: Sequence[Contest], metric: str) -> list[float]:
    """Places can be averaged where scores in different units cannot. No score is last place."""
    better = rulbench.create("metric", metric).better

    def badness(score: float | None) -> float:
        if score is None:
            return math.inf
        if isinstance(better, str):
            return score if better == "lower" else -score
        return abs(score - better)

    places = []
    for contest in counted:
        scores = [badness(row.metric(metric, contest.dataset)) for row in rows]
        places.append([sum(o < s for o in scores) + (scores.count(s) + 1) / 2 for s in scores])
    return [fmean(each) for each in zip(*places, strict=True)]
