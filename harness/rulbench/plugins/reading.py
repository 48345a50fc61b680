"""Users' own files: the options that describe one, and the call to the plugins that read it."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rulbench.errors import InputError, describe_error
from rulbench.model.fleet import Fleet
from rulbench.plugins.registry import registry
from rulbench.streams import prints_to_stderr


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


def read(path: str | os.PathLike[str], options: ReadOptions | None = None, **changes: Any) -> Fleet:
    """Read a file or folder as `--data` does: `read("tests.csv", threshold=1.6)`."""
    location = Path(path).expanduser()
    chosen = ReadOptions(**{**vars(options or ReadOptions()), **changes})
    if not location.exists():
        raise InputError(f"{location}: no such file or folder.")
    try:
        with prints_to_stderr():
            fleet = registry().manager.hook.rulbench_read(path=location, options=chosen)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{error.filename or location}: {error.strerror or error}.") from error
    except (Exception, SystemExit) as error:
        raise InputError(f"{location} could not be read: {describe_error(error)}") from error
    if fleet is None:
        raise InputError(
            f"{location}: no installed plugin reads this format. If it is text, name it .txt."
        )
    if not isinstance(fleet, Fleet):
        raise InputError(f"{location}: a reader returned {type(fleet).__name__}, not a Fleet.")
    return fleet
