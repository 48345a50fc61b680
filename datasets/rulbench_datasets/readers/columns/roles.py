"""Which column holds the time: as stated, or else by name, or else by its values."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Floats, Indices, Table

UNNAMED_HEALTH = "health"
ROW = "row"  # as the time column: each device's records are numbered
AGREEMENT = 0.8  # the share of rows that must agree, so that a few slips do not upset a guess

Role = Literal["device", "time", "health"]


def stated(table: Table, role: Role, options: rulbench.ReadOptions) -> Column | None:
    """The column that a flag names. Devices in service follow their history where they can."""
    given = getattr(options, f"{role}_column")
    if role == "time" and given == ROW:
        return table.find(ROW)
    if options.like is None:
        return table.column(given, f"--{role}-column") if given else None
    earlier = getattr(options.like, "health_name" if role == "health" else f"{role}_column", None)
    return next(filter(None, (table.find(name) for name in (earlier, given) if name)), None)


def about_lives(options: rulbench.ReadOptions) -> list[str]:
    """The names of the columns that say when lives end."""
    return list(filter(None, (options.failed_column, options.censored_column, options.rul_column)))


def about_devices(options: rulbench.ReadOptions) -> list[str]:
    return [*options.conditions, *about_lives(options)]


def narrow(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """Apply each test in turn while there is a choice, unless it would leave nothing."""
    for test in tests:
        if len(columns) > 1:
            columns = [column for column in columns if test(column)] or columns
    return columns


def codes_of(numbers: Numbers, column: Column) -> Indices:
    """Equal for equal cells, and counted from 0 in order of first appearance."""
    if column.kind != "number":
        return column.distinct[0]
    return pd.factorize(numbers.peek(column), use_na_sentinel=False)[0]


def count_pairs(first: Indices, second: Indices) -> int:
    return len(pd.unique(first * (second.max() + 1) + second))


def is_whole(values: Floats) -> bool:
    return not (values % 1 > 0).any()


def is_index(numbers: Numbers, column: Column) -> bool:
    """Row numbers, as pandas and R write them."""
    table = numbers.table
    unnamed = not column.named and column in table.columns[:2] and table.headed
    if not table.headed and column is table.columns[0] and column.kind == "number":
        return _counts_rows(numbers, column)
    counter = names.is_row_number(column.name) or names.words(column.name) == {"id"}
    counter = counter and not names.is_measure(column.unit)  # "Id (mA)" is a current
    return column.kind == "number" and (unnamed or counter) and is_whole(numbers.peek(column))


def steps_within(values: Floats, devices: Indices, by: Floats | None = None) -> Floats:
    """The changes from each of a device's rows to its next, in the file's order or that of `by`."""
    order = np.argsort(devices, kind="stable") if by is None else np.lexsort((by, devices))
    order = order[~np.isnan(values[order])]
    return np.diff(values[order])[np.diff(devices[order]) == 0]


def increases(values: Floats, devices: Indices) -> bool:
    steps = steps_within(values, devices)
    return bool(steps.size and np.mean(steps > 0) >= AGREEMENT and np.mean(steps < 0) <= 0.02)


def named_times(table: Table) -> list[Column]:
    def is_time(column: Column) -> bool:
        other_unit = names.is_measure(column.unit) and not names.time_unit(column.unit)
        named = names.is_time(column.name) and not other_unit
        dated = column.kind == "date" and not names.is_device(column.name)
        return dated or (named and column.kind in ("number", "duration"))

    def is_spelled_out(column: Column) -> bool:  # "D" and "T2" are more often devices
        return column.kind == "date" or max(map(len, names.words(column.name))) > 1

    found = [column for column in table.columns if is_time(column)]
    if spelled_out := [column for column in found if is_spelled_out(column)]:
        spelled_out = narrow(spelled_out, lambda c: not names.is_numbered(c.name))  # as "HR2"
        return spelled_out + [column for column in found if column.name == "t"]
    return [
        column
        for column in found
        if column is table.columns[0] or column.name in ("t", "h") or names.time_unit(column.unit)
    ]


def restarting_time(numbers: Numbers) -> Column | None:
    """A named time, or else a first column of whole numbers, that rises and restarts."""
    table = numbers.table
    named = named_times(table)
    for column in named or table.columns[:1]:
        values = numbers.peek(column) if column.kind == "number" else np.empty(0)
        steps = np.diff(values[~np.isnan(values)])
        if (steps < 0).any() and np.mean(steps > 0) > 0.7 and (named or is_whole(values)):
            return column
    return None


def find_time(
    numbers: Numbers, devices: Indices, taken: list[Column], options: rulbench.ReadOptions
) -> Column:
    table = numbers.table
    if column := stated(table, "time", options):
        is_target = names.is_target(column.name) and column.kind == "number"
        if is_target and increases(-numbers.peek(column), devices):
            raise rulbench.InputError(
                f'{table.label}, --time-column: "{column.name}" counts down, so it is not an age.'
            )
        return column
    found = [column for column in named_times(table) if column not in taken]
    if len(found) > 1:
        found = _best_named_times(numbers, devices, found)
    if not found and options.split_lives and not devices.any():
        found = list(filter(None, [restarting_time(numbers)]))
    found = found or _times_by_values(numbers, devices, taken)
    if len(found) != 1:
        error = table.cannot_tell("holds the time", "--time-column", found)
        by_row = f" To count the records instead, add --time-column {ROW}."
        raise rulbench.InputError(f"{error}{'' if found or not devices.any() else by_row}")
    return found[0]


def _best_named_times(numbers: Numbers, devices: Indices, found: list[Column]) -> list[Column]:
    dates = [column for column in found if column.kind == "date"]
    rises = [increases(numbers.peek(c), devices) for c in found if c.kind == "number"]

    def changes_each_row(column: Column) -> bool:
        pairs = count_pairs(devices, codes_of(numbers, column))
        return pairs >= AGREEMENT * len(devices) or (column in dates and pairs > devices.max() + 1)

    def is_age(column: Column) -> bool:
        values = numbers.peek(column)
        counts_down = increases(-values, devices) and any(rises)
        return increases(values, devices) or (_is_even(values, devices) and not counts_down)

    # Beside a date, 12:30 is its time of day. An age says more than a date: rigs stand idle.
    found = narrow(found, lambda c: not (dates and c.kind == "duration"), changes_each_row)
    ages = [column for column in found if column.kind == "number" and is_age(column)]
    return narrow(found, lambda c: c in ages or (c.kind != "number" and not (dates and ages)))


def _is_even(values: Floats, devices: Indices) -> bool:
    steps = steps_within(values, devices, by=values)
    usual = np.median(steps) if steps.size else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 1e-3 * usual) >= AGREEMENT)


def _is_from_zero(values: Floats) -> bool:
    return bool(np.fmin.reduce(values) <= 0.1 * np.fmax.reduce(values))


def look_swapped(ages: Floats, health: Floats, devices: Indices) -> bool:
    """As when a pump's "Run time" is measured at every hundredth start."""
    if _is_from_zero(ages) or not _is_from_zero(health):
        return False
    return increases(health, devices) and _is_even(health, devices) and not _is_even(ages, devices)


def _counts_rows(numbers: Numbers, column: Column) -> bool:
    return bool((np.diff(np.sort(numbers.peek(column))) == 1).all())


def _times_by_values(numbers: Numbers, devices: Indices, taken: list[Column]) -> list[Column]:
    table = numbers.table

    def rises(column: Column) -> bool:
        return increases(numbers.peek(column), devices)

    def is_even(column: Column) -> bool:
        return _is_even(numbers.peek(column), devices)

    def is_shared(column: Column) -> bool:
        return codes_of(numbers, column).max() < AGREEMENT * len(devices) - 1

    def is_from_zero(column: Column) -> bool:
        return _is_from_zero(numbers.peek(column))

    def may_be_age(column: Column) -> bool:  # as "Load cycles" and "Life (h)" may
        if names.is_target(column.name):
            return column.kind == "number" and rises(column) and is_even(column)
        return names.mentions_time(column.name) or not names.quantity(column.name)

    def behaves_like_time(column: Column) -> bool:
        values = numbers.peek(column)
        leads = column is free[0] and not table.headed and not is_index(numbers, column)
        if not rises(column):  # the rows may be in any order, but a countdown is no age
            counts_down = increases(-values, devices) and devices.any() and not leads
            once = count_pairs(devices, codes_of(numbers, column)) == len(devices)
            return is_even(column) and (leads or once) and not counts_down
        if names.mentions_time(column.name) or is_whole(values) or is_even(column):
            return True
        return (
            column is free[0] and not column.named and (is_from_zero(column) or is_shared(column))
        )

    free = [c for c in table.columns if c not in taken and c.kind in ("number", "duration")]
    free = list(filter(may_be_age, free))
    if durations := [column for column in free if column.kind == "duration"]:
        return durations
    free = [column for column in free if codes_of(numbers, column).any()]
    if not devices.any():  # one device, or a wide table, whose time is at its left
        numbered = (
            table.headed
            and len(free) > 1
            and is_index(numbers, free[0])
            and _counts_rows(numbers, free[0])
        )
        free = free[: 2 if numbered and not names.is_family([c.name for c in free[1:3]]) else 1]
    readings = sum(c.kind == "number" and c not in taken for c in table.columns)
    return narrow(
        list(filter(behaves_like_time, free)),
        lambda c: np.nanmax(numbers.peek(c)) != 1,  # a share of life
        lambda c: names.mentions_time(c.name) and is_from_zero(c),  # unlike a "Rise time"
        lambda c: not is_index(numbers, c) or (readings == 2 and is_shared(c)),
        lambda c: rises(c) or is_shared(c),
        lambda c: not _counts_rows(numbers, c),
        lambda c: not table.headed and c is free[0],
        lambda c: is_shared(c) and is_even(c),
        lambda c: names.mentions_time(c.name),
        is_shared,
        is_even,
    )
