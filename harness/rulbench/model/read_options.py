"""What a user says about a file of their own."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from rulbench.model.fleet import Fleet


def _flag(default: Any, name: str, metavar: str | None, help: str) -> Any:
    return field(default=default, metadata={"flag": name, "metavar": metavar, "help": help})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a user's file. Each field but the last two is also a command-line flag.

    A column is given by its name, or by its number from 1. One that is not given is guessed.

    Args:
        device_column: Names each device. `"Lot+Unit"` joins two columns.
        time_column: Holds the age or the date. `"row"` counts each device's records.
        health_column: Holds the main indicator.
        threshold: A life ends at the first record at or past this health.
        confirm: How many records in a row must be at or past the threshold.
        conditions: Columns that are constant on each device and known at its start.
        all_failed: Every device failed at its last record.
        censored: The ids of the devices that had not failed. All others failed at their last
            record.
        failed_column: Marks the devices that failed.
        sheet: The only sheet or MATLAB variable to read.
        decimal: The decimal mark, `"point"` or `"comma"`.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`.
        encoding: A text file's encoding, such as `"cp1251"`.
        unlabelled: No failure rule is needed, and one device or one record is enough, as for
            devices in service.
        like: A fleet read earlier, such as the history of devices in service. The file must have
            its health and conditions. Time is converted to its unit.

    Example:
        options = ReadOptions(threshold=1.6, conditions=("Temperature",))
        history = read("ageing.csv", options)
        in_service = read("field.csv", options, unlabelled=True, like=history)
    """

    device_column: str | None = _flag(None, "--device-column", "COLUMN", "Names each device.")
    time_column: str | None = _flag(None, "--time-column", "COLUMN", "Holds the age or the date.")
    health_column: str | None = _flag(None, "--health-column", "COLUMN", "The main indicator.")
    threshold: float | None = _flag(None, "--threshold", "VALUE", "Health at which a life ends.")
    confirm: int = _flag(1, "--confirm", "N", "Records in a row that must be past the threshold.")
    conditions: tuple[str, ...] = _flag(
        (), "--condition", "COLUMN", "A constant known at the start. Repeatable."
    )
    all_failed: bool = _flag(False, "--all-failed", None, "Each device failed at its last record.")
    censored: tuple[str, ...] = _flag(
        (), "--censored", "ID,ID", "These had not failed; all others failed at their last record."
    )
    failed_column: str | None = _flag(None, "--failed-column", "COLUMN", "Marks failed devices.")
    sheet: str | None = _flag(None, "--sheet", "NAME", "Read only this sheet or MATLAB variable.")
    decimal: str | None = _flag(
        None, "--decimal", "point|comma", "The decimal mark in 1,234 or 1.234."
    )
    date_order: str | None = _flag(
        None, "--date-order", "dmy|mdy|ymd", "The order in dates like 01/02/03."
    )
    encoding: str | None = _flag(None, "--encoding", "NAME", "A text file's encoding, e.g. cp1251.")
    unlabelled: bool = False
    like: Fleet | None = None

    def __post_init__(self) -> None:
        for name in ("conditions", "censored"):  # from Python, one name may come bare
            given = getattr(self, name)
            values = [given] if isinstance(given, str | int) else given
            object.__setattr__(self, name, tuple(map(str, values)))
