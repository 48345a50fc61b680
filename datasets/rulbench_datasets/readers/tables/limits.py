"""How much input is too much. Each limit is checked before the memory for it is spent."""

import rulbench

LIMITS = {
    "bytes": 1_000_000_000,
    "bytes when unpacked": 500_000_000,
    "bytes in a line": 2_000_000,
    "bytes in a row or in the styles": 20_000_000,
    "rows": 20_000_000,
    "cells": 100_000_000,
    "columns": 25_000,
    "devices": 20_000,
    "files": 20_000,
    "levels of nesting": 30,
}
# Measurements pack 3 to 30 times. Little but one repeated value packs much further.
MOST_PACKING = 100
ANY_PACKING_UP_TO = 50_000_000


class TooLargeError(rulbench.InputError):
    """Input past a limit. The file is never skipped as one that holds no records."""


def check(where: object, count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise TooLargeError(
            f"{where} is too large: {count:,} {what}, and the limit is {LIMITS[what]:,}. "
            "Reading stopped there."
        )


def check_shape(where: object, rows: int, columns: int) -> None:
    check(where, rows, "rows")
    check(where, columns, "columns")
    check(where, rows * columns, "cells")


def check_packing(where: object, unpacked: int, packed: int) -> None:
    if unpacked > max(ANY_PACKING_UP_TO, MOST_PACKING * packed):
        raise TooLargeError(
            f"{where} is too large: its {packed:,} bytes unpack to {unpacked:,} or more, and the "
            f"limit is {MOST_PACKING} times its size."
        )


def check_unpacked(where: object, unpacked: int, packed: int) -> None:
    check(where, unpacked, "bytes when unpacked")
    check_packing(where, unpacked, packed)
