"""What a user says about a file of their own."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rulbench.errors import InputError
from rulbench.model.fleet import Fleet
from rulbench.model.stress import Law


def _flag(default: Any, name: str, metavar: str | None, help: str) -> Any:
    return field(default=default, metadata={"flag": name, "metavar": metavar, "help": help})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a user's file. Each field but the last three is also a command-line flag.

    A column is given by its name, or by its number from 1. One that is not given is guessed.

    Args:
        device_column: Names each device. `"Lot+Unit"` joins two columns. `"file"`, `"sheet"` and
            `"folder"` take the id from where a row is.
        time_column: Holds the age or the date. `"row"` counts each device's records.
        health_column: Holds the main indicator.
        threshold: A life ends at the first record at or past this health. Text such as `"85%"`
            sets `threshold_share` instead, so this field is always a number or `None`.
        confirm: How many records in a row must be at or past the threshold.
        conditions: Columns that are constant on each device and known at its start.
        laws: For conditions whose names do not say enough: text such as `"Temp=arrhenius,K,0.7"`,
            with any of a law, a unit and a parameter; or a dict, as `Fleet` takes it.
        all_failed: Every device failed at its last record.
        censored: The ids of the devices that had not failed. All others failed at their last
            record.
        failed_column: Marks the devices that failed.
        censored_column: Marks the devices that did not fail. All others failed at their last
            record.
        rul_column: Holds the life left after each record. It sets the end of life.
        combine: Makes one record of the rows at one time: `"max"`, `"min"`, `"mean"` or `"last"`.
        split_lives: A new life starts where the age restarts, or after a failure flag.
        skip: The ids of devices, files or sheets to leave out.
        sheet: The only sheet or MATLAB variable to read.
        decimal: The decimal mark, `"point"` or `"comma"`.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`.
        encoding: A text file's encoding, such as `"cp1251"`.
        threshold_share: The threshold as a share of each device's first reading, such as 0.85.
            The fleet's health is then divided by that reading.
        unlabelled: No failure rule is needed, and one device or one record is enough, as for
            devices in service.
        like: A fleet read earlier, such as the history of devices in service. The file must have
            its health and conditions. Time is converted to its unit. A device that a failure flag
            marks gets an end of life.

    Example:
        options = ReadOptions(threshold=1.6, conditions=("Temperature",))
        history = read("ageing.csv", options)
        in_service = read("field.csv", options, unlabelled=True, like=history)
    """

    device_column: str | None = _flag(None, "--device-column", "COLUMN", "Names each device.")
    time_column: str | None = _flag(None, "--time-column", "COLUMN", "Holds the age or the date.")
    health_column: str | None = _flag(None, "--health-column", "COLUMN", "The main indicator.")
    threshold: float | None = _flag(
        None, "--threshold", "VALUE", "Health at which a life ends, or 85% of the first reading."
    )
    confirm: int = _flag(1, "--confirm", "N", "Records in a row that must be past the threshold.")
    conditions: tuple[str, ...] = _flag(
        (), "--condition", "COLUMN", "A constant known at the start. Repeatable."
    )
    laws: tuple[str, ...] = _flag(
        (), "--law", "COLUMN=LAW", "A condition's law, unit or parameter: Temp=arrhenius,K,0.7."
    )
    all_failed: bool = _flag(False, "--all-failed", None, "Each device failed at its last record.")
    censored: tuple[str, ...] = _flag(
        (), "--censored", "ID,ID", "These had not failed; all others failed at their last record."
    )
    failed_column: str | None = _flag(None, "--failed-column", "COLUMN", "Marks failed devices.")
    censored_column: str | None = _flag(
        None, "--censored-column", "COLUMN", "Marks devices that did not fail."
    )
    rul_column: str | None = _flag(
        None, "--rul-column", "COLUMN", "The life left after each record."
    )
    combine: str | None = _flag(
        None, "--combine", "HOW", "Join the rows at one time: max, min, mean or last."
    )
    split_lives: bool = _flag(
        False,
        "--split-lives",
        None,
        "Start a new life where the age restarts, or after a failure flag.",
    )
    skip: tuple[str, ...] = _flag((), "--skip", "DEVICE", "Leave this device out. Repeatable.")
    sheet: str | None = _flag(None, "--sheet", "NAME", "Read only this sheet or MATLAB variable.")
    decimal: str | None = _flag(
        None, "--decimal", "point|comma", "The decimal mark in 1,234 or 1.234."
    )
    date_order: str | None = _flag(
        None, "--date-order", "dmy|mdy|ymd", "The order in dates like 01/02/03."
    )
    encoding: str | None = _flag(None, "--encoding", "NAME", "A text file's encoding, e.g. cp1251.")
    threshold_share: float | None = None
    unlabelled: bool = False
    like: Fleet | None = None

    def __post_init__(self) -> None:
        if isinstance(self.laws, Mapping):
            laws = [f"{name}={_law_as_text(law)}" for name, law in self.laws.items()]
            object.__setattr__(self, "laws", laws)
        for name in ("conditions", "laws", "censored", "skip"):  # from Python, one may come bare
            given = getattr(self, name)
            values = [given] if isinstance(given, str | int) else given
            object.__setattr__(self, name, tuple(map(str, values)))
        if self.threshold is not None:
            threshold, share = _parse_threshold(self.threshold)
            object.__setattr__(self, "threshold", threshold)
            object.__setattr__(self, "threshold_share", share)
        if (share := self.threshold_share) is not None and not (
            0 < share < math.inf and share != 1
        ):
            raise InputError(
                f"--threshold {100 * share:g}% is not possible. Give a share of the first reading "
                "that is above 0% and is not 100%, such as 80% or 120%."
            )


def _law_as_text(law: Law | str) -> str:
    if not isinstance(law, Law):
        return law
    return f"{law.name},{law.unit},{'' if law.parameter is None else law.parameter}"


def _parse_threshold(given: float | str) -> tuple[float | None, float | None]:
    """The threshold as a health, or else as a share."""
    if not isinstance(given, str):
        return given, None
    text = given.strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise InputError(
            f'--threshold: "{given}" is not a number such as 1.6 or a share such as 85%.'
        ) from None
    if text.endswith("%") and text.startswith(("+", "-")) and number > -100:
        raise InputError(
            f"--threshold {text} looks like a change, but must be a share of the first reading. "
            f"For a change of {text}, give {100 + number:g}%."
        )
    return (None, round(number / 100, 12)) if text.endswith("%") else (number, None)
