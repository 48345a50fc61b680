"""A board in words, for a reader who has never heard of CRPS. All of it is plain text."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable

from rulbench_leaderboard.ranking.boards import BY_SKILL, Board, BoardRow
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.render.numbers import counted
from rulbench_leaderboard.results import BASELINE, BoardResult

HOW_TO_READ = "Skill: 1 is perfect, 0 is no better than using no sensor, below 0 is worse."
OWN_MARK = "*"
TIE_MARK = "="
MOST_NAMED = 2


def title(board: Board) -> str:
    devices = counted(sum(len(dataset.counts) for dataset in board.counted), "device")
    origins = " and ".join(sorted({dataset.facts.origin for dataset in board.counted}))
    if not board.counted:
        text = "No scores"
    elif len(board.counted) == 1:
        text = f"Skill on {board.counted[0].name} ({origins}, {devices})"
    elif origins == "measured":
        text = f"Overall skill on {len(board.counted)} measured data sets ({devices})"
    else:
        text = f"Overall skill on {len(board.counted)} {origins} data sets, none measured"
    order = "" if board.rank_by in BY_SKILL else f", ranked by {board.rank_by}"
    setting = f"; {board.setting}" if board.setting else ""
    return text + order + setting


def warning(board: Board) -> str:
    return f"These scores are too good ({board.caveat})." if board.caveat else ""


def verdict(board: Board) -> str:
    """Which row leads, and whether that could be chance."""
    if not board.ranked:
        return "Nothing could be ranked."
    leader = board.ranked[0]
    if len(board.ranked) == 1:
        alone = f"the baseline, {BASELINE}," if leader.name == BASELINE else leader.name
        return f"Only {alone} can be ranked."
    if board.rank_by not in BY_SKILL:
        return _by_other_metric(board)
    assert leader.skill is not None
    if leader.name == BASELINE:
        lead = f"No method beats {BASELINE}, the baseline that uses no sensor."
    else:
        verb = "wins" if board.has_ties and not leader.tied else "leads"
        lead = f"{leader.name} {verb}, with {_gain(leader.skill.value)} the no-sensor baseline."
    return f"{lead} {_certainty(board)}"


def _gain(skill: float) -> str:
    if skill <= -1:
        return f"{1 - skill:.3g} times the error of"
    if abs(skill) < 0.005:
        return "about the same error as"
    return f"{abs(skill):.0%} {'less' if skill > 0 else 'more'} error than"


def _by_other_metric(board: Board) -> str:
    if all(
        row.metric(board.rank_by, d.name) is None for row in board.ranked for d in board.counted
    ):
        return f"No row has a score for {board.rank_by}."
    best = [row.name for row in board.ranked if row.rank == 1]
    verb = "ranks" if len(best) == 1 else "rank"
    return f"{listed(best)} {verb} first by {board.rank_by}. Only skill is tested for ties."


def _certainty(board: Board) -> str:
    if not board.has_ties:
        return "With a single tested device, chance cannot be ruled out."
    leader = board.ranked[0]
    rivals = [row.name for row in board.ranked[1:] if row.tied]
    if not rivals:
        return "Its lead over every other row is too large to be chance."
    few = len(rivals) <= MOST_NAMED
    others = (
        listed(rivals, "or") if few else f"the {len(rivals)} other rows with an {TIE_MARK} mark"
    )
    if BASELINE in rivals:
        among = "" if few else ", the baseline among them"
        doubt = f"That may be chance: these data cannot tell it from {others}{among}."
        if leader.skill and leader.skill.low and leader.skill.low > 0:
            doubt += (
                f" Its interval is above 0, but among {len(board.ranked)} rows that can be chance."
            )
        return doubt
    opening = "But" if leader.name == BASELINE else "It clearly beats the baseline, but"
    return f"{opening} these data cannot tell it from {others}."


def own_place(board: Board) -> str:
    """Where the user's best row came among the published ones."""
    own = [row for row in board.ranked if row.own_on(board.counted)]
    if not (board.has_published and own):
        return ""
    best, whose = own[0], "Your best row" if len(own) > 1 else "Your row"
    place = f"{whose}, {best.name}, ranks {best.rank} of {len(board.ranked)}"
    if best.rank == 1 or best.skill is None or board.rank_by not in BY_SKILL:
        return f"{place}."
    tie = " It cannot be told from the leader." if best.tied else ""
    return f"{place}, with {_gain(best.skill.value)} the baseline.{tie}"


def key(board: Board) -> str:
    """What the marks and the headings of the ranked table stand for."""
    parts = []
    if any(row.tied for row in board.ranked):
        parts.append(f"{TIE_MARK} cannot be told from the leader.")
    if any(lower.tied and not upper.tied for upper, lower in itertools.pairwise(board.ranked)):
        parts.append(f"A row that is worse than the leader on most devices has no {TIE_MARK}.")
    if board.has_published and any(row.own for row in board.rows):
        parts.append(f"{OWN_MARK} yours; the other rows are published results.")
    if len(board.counted) == 1:
        unit = board.counted[0].facts.time_unit
        parts.append(
            f"CRPS, MAE: error of the distribution, of the estimate{unit and f' ({unit})'}."
        )
    else:
        parts.append("MAE: error of the estimate, relative to the baseline's.")
        if board.rank_by not in BY_SKILL:
            parts.append(f"Place: mean place by {board.rank_by}.")
    parts.append("Cover: coverage of the 10–90% band; 80% is ideal.")
    parts.append(f"Abst: abstained, so the baseline ({BASELINE}) answered.")
    return " ".join(parts)


def notes(board: Board) -> list[str]:
    """The rows and devices that the ranking leaves out."""
    lacking = defaultdict(list)
    for row in board.apart:
        lacking[row.missing].append(marked(row, board, board.datasets))
    score = "result" if board.rank_by in BY_SKILL else board.rank_by
    lines = [
        f"Not ranked, with no {score} on {listed(missing)}: {'; '.join(names)}."
        for missing, names in lacking.items()
    ]
    for dataset in board.datasets:
        if withdrawn := dataset.facts.withdrawn:
            lines.append(
                f"{dataset.name}: {counted(withdrawn, 'device')} withdrawn before the end of "
                "the test, and used only for training."
            )
    return lines


def failures(board: Board) -> list[str]:
    causes = [(result, result.error or "") for result in board.failures]
    return [f"{rows} failed on {where}: {cause}" for rows, where, cause in by_cause(causes)]


def by_cause(causes: Iterable[tuple[BoardResult, str]]) -> list[tuple[str, str, str]]:
    """Rows, data sets and cause: once for each cause, however many results have it."""
    datasets, rows = defaultdict(list), defaultdict(list)
    for result, cause in causes:
        datasets[result.name, cause].append(result.dataset)
    for (name, cause), where in datasets.items():
        rows[listed(where), cause].append(name)
    return [(listed(names), where, cause) for (where, cause), names in rows.items()]


def marked(row: BoardRow, board: Board, datasets: Iterable[DatasetResults]) -> str:
    """Its name, marked if a score on one of these data sets is the user's."""
    return f"{row.name} {OWN_MARK}" if board.has_published and row.own_on(datasets) else row.name


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    *first, last = names
    return f"{', '.join(first)} {conjunction} {last}" if first else last
