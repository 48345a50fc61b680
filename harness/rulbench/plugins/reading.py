"""Asking the plugins to read a user's own file."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from rulbench.errors import InputError, describe_error
from rulbench.model.fleet import Fleet
from rulbench.model.read_options import ReadOptions
from rulbench.plugins.containment import contained
from rulbench.plugins.registry import registry


def read(path: str | os.PathLike[str], options: ReadOptions | None = None, **changes: Any) -> Fleet:
    """Read a file or folder as a fleet, as `--data` does.

    Args:
        path: A table, a workbook or a folder of files.
        options: What is known about it.
        **changes: Fields of `ReadOptions`, such as `threshold`. They override `options`.

    Example:
        >>> import pandas as pd
        >>> table = {"device": list("aaabbb"), "hours": [0, 5, 9] * 2, "wear": [0, 1, 3, 0, 2, 4]}
        >>> pd.DataFrame(table).to_csv("tests.csv", index=False)
        >>> rulbench.read("tests.csv", threshold=2.5)
        <Fleet of 2 devices, 2 failed>
    """
    location = Path(path).expanduser()
    chosen = ReadOptions(**{**vars(options or ReadOptions()), **changes})
    if not location.exists():
        raise InputError(f"{location}: no such file or folder.")
    readers = registry().manager.hook.rulbench_read
    try:
        with contained(*(reader.function for reader in readers.get_hookimpls())):
            fleet = readers(path=location, options=chosen)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{error.filename or location}: {error.strerror or error}.") from error
    except (Exception, SystemExit) as error:
        raise InputError(f"{location} could not be read: {describe_error(error)}") from error
    if fleet is None:
        raise InputError(
            f"{location}: no installed plugin reads this format. If it is text, rename it to .txt."
        )
    if not isinstance(fleet, Fleet):
        raise InputError(f"{location}: a reader returned {type(fleet).__name__}, not a Fleet.")
    return fleet
