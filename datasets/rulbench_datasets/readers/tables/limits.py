"""How much input is too much. Each limit is checked before the memory for it is spent."""

import rulbench

LIMITS = {
    "bytes": 1_000_000_000,
    "bytes when unpacked": 500_000_000,
    "bytes in a line": 2_000_000,
    "rows": 20_000_000,
    "cells": 100_000_000,
    "columns": 25_000,
    "devices": 20_000,
    "files": 20_000,
}


def check(where: object, count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise rulbench.InputError(
            f"{where} is too large: {count:,} {what}, and the limit is {LIMITS[what]:,}."
        )


def check_shape(where: object, rows: int, columns: int) -> None:
    check(where, rows, "rows")
    check(where, columns, "columns")
    check(where, rows * columns, "cells")
