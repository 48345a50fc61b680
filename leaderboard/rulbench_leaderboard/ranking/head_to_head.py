"""Two rows against each other, on the data sets that both have."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rulbench_leaderboard.ranking import intervals
from rulbench_leaderboard.ranking.boards import Board, evidence, rank
from rulbench_leaderboard.ranking.intervals import Difference
from rulbench_leaderboard.results import BoardResult

Outcome = Literal["win", "loss", "tie"]


@dataclass(frozen=True, kw_only=True)
class HeadToHead:
    """Differences and outcomes are those of the first row against the second."""

    first: str
    second: str
    board: Board  # of the two and the baseline, on the data sets that both have
    overall: Difference  # over the board's counted data sets
    by_dataset: dict[str, Difference]
    left_out: dict[str, list[str]]  # by row: the data sets that only the other one has

    def count(self, wanted: Outcome) -> int:
        return sum(outcome(self.by_dataset[d.name]) == wanted for d in self.board.counted)


def outcome(difference: Difference) -> Outcome:
    if abs(difference.value) < intervals.NEGLIGIBLE:
        return "tie"
    return "win" if difference.value < 0 else "loss"


def head_to_head(first: str, second: str, results: Sequence[BoardResult]) -> list[HeadToHead]:
    """One for each kind of evaluation that both rows have, the usual kind first."""
    names, pairs = [first, second], []
    for whole in rank(result for result in results if result.name in names or result.is_baseline):
        having = {name: [d for d in whole.datasets if name in d.scored] for name in names}
        shared = [dataset for dataset in having[first] if dataset in having[second]]
        if not shared:
            continue
        board = rank((result for dataset in shared for result in dataset.results), "skill")[0]
        pairs.append(
            HeadToHead(
                first=first,
                second=second,
                board=dataclasses.replace(board, setting=whole.setting),
                overall=intervals.difference(evidence(names, board.counted)),
                by_dataset={d.name: intervals.difference(evidence(names, [d])) for d in shared},
                left_out={
                    name: [dataset.name for dataset in having[other] if dataset not in shared]
                    for name, other in (names, names[::-1])
                },
            )
        )
    return pairs
