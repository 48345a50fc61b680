"""What a reproduction reports, and how it runs a predictor."""

from dataclasses import dataclass
from typing import Any

import rulbench


@dataclass(frozen=True)
class Figure:
    """One figure of merit. `None` stands where there is no such number."""

    label: str
    paper: float | None
    ours: float | None  # under the paper's own protocol
    held_out: float | None = None  # under leave-one-device-out


@dataclass(frozen=True)
class Table:
    title: str
    figures: list[Figure]
    note: str  # the protocol, and a sentence on each gap; any number in it is computed, not typed


def fresh_result(
    predictor: str | rulbench.Predictor, data: str | rulbench.Fleet, **options: Any
) -> rulbench.Result:
    """Computed on the spot, in this process, and kept out of the user's store."""
    result = rulbench.run(predictor, data, jobs=1, verbose=True, store=False, **options)[-1]
    if result.error:
        raise RuntimeError(f"{result.row} failed on {result.dataset}: {result.error}")
    return result
