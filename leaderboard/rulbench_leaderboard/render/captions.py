"""A board in words, for a reader who has never heard of CRPS. All of it is plain text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from rulbench_leaderboard.ranking.boards import BY_SKILL, Board, BoardRow
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.render.numbers import counted
from rulbench_leaderboard.results import BASELINE, BoardResult

HOW_TO_READ = "Skill: 1 is perfect, 0 is no better than using no sensor, below 0 is worse."
OWN_MARK = "*"
TIE_MARK = "="
ADAPTED_MARK = "†"
OUTDATED_MARK = "~"
TIES = "runs from the leader down to the last row that cannot be told from it"
ADAPTED = "an adaptation of a paper's method; paper=true is the method as published"
OUTDATED = "from before that metric was corrected, so not comparable with the others"
MOST_NAMED = 3


def title(board: Board) -> str:
    devices = counted(sum(len(dataset.counts) for dataset in board.counted), "device")
    origins = " and ".join(sorted({dataset.facts.origin for dataset in board.counted}))
    if not board.counted:
        text = "No scores"
    elif board.protocol == "official" and board.rank_by not in BY_SKILL:
        where = f"{len(board.counted)} data sets" if board.counted[1:] else board.counted[0].name
        text = f"Scores on {where} ({devices})"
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
        lead = f"{leader.name} {verb}, with {gain(leader.skill.value)} the no-sensor baseline."
    return f"{lead} {_certainty(board)}"


def gain(skill: float) -> str:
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
    leader, *others = board.ranked
    close = [row.name for row in others if not row.behind]
    if not close:
        return "Its lead over every other row is too large to be chance."
    units = f"{_unit(board)}s" if len(board.counted) == 1 else "data sets"
    if BASELINE in close:
        doubt = f"That may be chance: these {units} cannot tell it from the baseline."
        if leader.skill and leader.skill.low and leader.skill.low > 0:
            doubt += f" Its interval is above 0, but it was picked from {len(board.ranked)} rows."
        return doubt
    opening = "But" if leader.name == BASELINE else "It clearly beats the baseline, but"
    rows = listed(close, "or") if len(close) <= MOST_NAMED else f"{len(close)} other rows"
    return f"{opening} these {units} cannot tell it from {rows}."


def _unit(board: Board) -> str:
    """Of evidence, on one data set."""
    return "condition" if board.protocol == "loco" else "device"


def own_place(board: Board) -> str:
    """Where the user's best row came among the published ones."""
    own = [row for row in board.ranked if row.own_on(board.counted)]
    if not (board.has_published and own):
        return ""
    best, whose = own[0], "Your best row" if len(own) > 1 else "Your row"
    place = f"{whose}, {best.name}, ranks {best.rank} of {len(board.ranked)}"
    if best.rank == 1 or best.skill is None or board.rank_by not in BY_SKILL:
        return f"{place}."
    return f"{place}, with {gain(best.skill.value)} the baseline."


def explanation(board: Board) -> list[str]:
    """What the columns mean, and where the intervals come from."""
    if len(board.counted) == 1:
        unit = board.counted[0].facts.time_unit
        errors = f"CRPS, MAE: error of the distribution, of the estimate{unit and f' ({unit})'}."
        interval = f"other {_unit(board)}s of this fleet"
    else:
        errors = "MAE: error of the estimate, relative to the baseline's."
        interval = "other fleets like these"
    return [
        f"Skill is the share of the baseline's error (CRPS) that a row removes. The baseline, "
        f"{BASELINE}, knows only how long the other devices lived.",
        f"95% interval: where the skill could lie on {interval}.",
        errors,
        "Cover: how often the 10–90% band held the truth; 80% is ideal.",
        "Abst: how often the row abstained, so that the baseline answered.",
        "Time: spent fitting and predicting.",
    ]


def not_ranked(board: Board) -> list[str]:
    """The rows without a rank, and what they lack."""
    rows = defaultdict(list)
    for row in board.apart:
        rows[lacking(row)].append(marked(row, board, board.datasets))
    score = "result" if board.rank_by in BY_SKILL else f"current {board.rank_by}"
    return [
        f"Not ranked, with no {score} on {missing}: {'; '.join(names)}."
        for missing, names in rows.items()
    ]


def lacking(row: BoardRow) -> str:
    count = len(row.missing)
    return listed(row.missing) if count <= MOST_NAMED else f"{count} of the data sets"


def seeds(results: Iterable[BoardResult]) -> list[str]:
    """What ± means, and how many seeds each row with several has."""
    found = defaultdict(set)
    for result in results:
        if not result.is_baseline:
            found[result.name].add(result.seeds)
    rows, uneven = defaultdict(list), [name for name in found if len(found[name]) > 1]
    for name, each in found.items():
        if (most := max(map(len, each))) > 1:
            rows[" to ".join(map(str, sorted({min(map(len, each)), most})))].append(name)
    notes, meaning = [], "With ±: the mean and the standard deviation over"
    if len(rows) == 1 and not uneven:
        notes.append(f"{meaning} {next(iter(rows))} seeds.")
    elif rows:
        counts = "; ".join(f"{count} for {listed(names)}" for count, names in rows.items())
        notes.append(f"{meaning} seeds ({counts}).")
    if uneven:
        notes.append(
            f"The seeds of {listed(uneven)} differ between data sets. An overall ± uses the shared "
            "ones."
        )
    return notes


def few_datasets(board: Board) -> list[str]:
    if not (board.has_ties and 1 < len(board.counted) <= 3):
        return []
    return [
        f"Intervals from {len(board.counted)} data sets are very wide. Look at each on its own too."
    ]


def about_conditions(board: Board) -> list[str]:
    """Under loco: too few conditions for a narrow interval, or too many to hold a level out."""
    notes = []
    for dataset in board.datasets:
        sizes = list(map(len, dataset.conditions.values()))
        if len(board.datasets) == 1 and board.has_ties and 0 < len(sizes) <= 3:
            notes.append(f"Intervals from {len(sizes)} conditions are very wide.")
        if sizes.count(1) > sum(sizes) / 2:
            notes.append(
                f"{dataset.name}: {sizes.count(1)} of {sum(sizes)} devices are alone in their "
                "condition, so loco is nearly lodo there."
            )
    return notes


def command(board: Board) -> str:
    return "bench leaderboard" + f" --protocol {board.protocol}" * bool(board.protocol)


def elsewhere(hidden: Sequence[Board]) -> list[str]:
    """The flag for each board that is not shown, and which of the user's rows are on it."""
    own: dict[str, set[str]] = defaultdict(set)
    for board in hidden:
        own[board.protocol] |= {r.name for d in board.datasets for r in d.results if r.own}
        own[board.protocol] |= {result.name for result in board.failures}
    notes = [
        f"For your {protocol} results of {some_of(sorted(names - {BASELINE} or names))}, add "
        f"--protocol {protocol}."
        for protocol, names in own.items()
        if names
    ]
    flags = [f"--protocol {protocol}" for protocol, names in own.items() if not names]
    return notes + [f"For other boards, add {' or '.join(flags)}."] * bool(flags)


def withdrawn(board: Board) -> list[str]:
    return [
        f"{dataset.name}: {counted(dataset.facts.withdrawn, 'device')} withdrawn before the end "
        "of the test, and used only for training."
        for dataset in board.datasets
        if dataset.facts.withdrawn
    ]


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
    """Its name, marked if it is adapted, and if a score on one of these data sets is the user's."""
    adapted = f" {ADAPTED_MARK}" if row.facts.is_adapted else ""
    return row.name + adapted + (f" {OWN_MARK}" if is_own(row, board, datasets) else "")


def is_own(row: BoardRow, board: Board, datasets: Iterable[DatasetResults]) -> bool:
    """Where nothing is published, every row is the user's, and none is marked."""
    return board.has_published and row.own_on(datasets)


def some_of(names: Sequence[str]) -> str:
    if len(names) <= MOST_NAMED + 1:
        return listed(names)
    return listed([*names[:MOST_NAMED], f"{len(names) - MOST_NAMED} more"])


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    *first, last = names
    return f"{', '.join(first)} {conjunction} {last}" if first else last
