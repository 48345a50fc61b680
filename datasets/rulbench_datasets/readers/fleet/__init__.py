"""From the long table to records, lives, signals and conditions.

Workers import this module for `FileFleet`, so it imports nothing heavy.
"""

from collections.abc import Mapping

import rulbench


class FileFleet(rulbench.Fleet):
    """Remembers its file's columns, since devices in service have too few records to guess from."""

    device_column: str | None = None
    time_column: str | None = None
    health_unit: str = ""
    options: rulbench.ReadOptions = rulbench.ReadOptions()  # that it was read with
    skipped: frozenset[str] = frozenset()  # those of `options.skip` that named something
    # By column and id. `bench predict` looks among them for a stress that was not declared.
    unused_constants: Mapping[str, Mapping[str, float]] = {}
