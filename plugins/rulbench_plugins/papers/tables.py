"""What a reproduction reports."""

from dataclasses import dataclass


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
