"""What a user says about a file of their own."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from rulbench.model.fleet import Fleet


def _flag(default: Any, name: str, metavar: str | None, help: str) -> Any:
    return field(default=default, metadata={"flag": name, "metavar": metavar, "help": help})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user said about a file. A field with a flag appears on the command line.

    With `unlabelled`, devices are read as they stand, as for units still in service: nobody has to
    say which failed, and one device or one record is enough. `like` is a fleet read earlier, such
    as those units' history, whose health column, signals and time unit the file should have too.
    """

    device_column: str | None = _flag(None, "--device-column", "COLUMN", "Names each device.")
    time_column: str | None = _flag(None, "--time-column", "COLUMN", "Holds the age or the date.")
    health_column: str | None = _flag(None, "--health-column", "COLUMN", "The main indicator.")
    threshold: float | None = _flag(None, "--threshold", "VALUE", "Health at which a life ends.")
    confirm: int = _flag(1, "--confirm", "N", "Records in a row that make a crossing count.")
    conditions: tuple[str, ...] = _flag(
        (), "--condition", "COLUMN", "A constant known at the start. Repeatable."
    )
    all_failed: bool = _flag(False, "--all-failed", None, "Each device failed at its last record.")
    censored: tuple[str, ...] = _flag(
        (), "--censored", "ID,ID", "These had not failed; all others failed at their last record."
    )
    failed_column: str | None = _flag(None, "--failed-column", "COLUMN", "Marks failed devices.")
    sheet: str | None = _flag(None, "--sheet", "NAME", "Read only this sheet or MATLAB variable.")
    decimal: str | None = _flag(None, "--decimal", "point|comma", "How 1,234 or 1.234 is meant.")
    date_order: str | None = _flag(None, "--date-order", "dmy|mdy|ymd", "How 01/02/03 is meant.")
    encoding: str | None = _flag(None, "--encoding", "NAME", "A text file's code page, as cp1251.")
    unlabelled: bool = False
    like: Fleet | None = None

    def __post_init__(self) -> None:
        for name in ("conditions", "censored"):  # from Python, one name may come bare
            given = getattr(self, name)
            values = [given] if isinstance(given, str | int) else given
            object.__setattr__(self, name, tuple(map(str, values)))
