"""Which column names the devices, and which device each row belongs to."""

import re

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import roles
from rulbench_datasets.readers.tables import cells, limits, names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import TEXT, Column, Floats, Indices, Table, log
from rulbench_datasets.text import listed

_AS_FLOAT = re.compile(r"\d{1,15}\.0+|\d\.\d+[eE]\+\d\d")  # how pandas and numpy write whole ids


def find_device(
    numbers: Numbers, options: rulbench.ReadOptions, alone: bool = False
) -> Column | None:
    """None if the rows do not seem to be of several devices, or of one that is named.

    A table known to hold one device `alone` has no id in a column that changes.
    """
    table = numbers.table
    if column := _joined(table, options) or roles.stated(table, "device", options):
        return column
    time = roles.stated(table, "time", options)
    time_columns = [time] if time else roles.named_times(table)
    claimed = (options.health_column, *roles.about_devices(options))
    taken = [*time_columns, *(column for name in claimed if name for column in table.called(name))]
    free = [c for c in table.columns if c not in taken and not names.is_phase(c.name)]
    if options.combine:  # the rows at one time are of one device, whatever tells them apart
        free = [c for c in free if names.is_device(c.name) or _is_in_blocks(c)]
    found = [c for c in free if names.is_device(c.name) and _may_be_ids(numbers, c, options)]
    if alone:
        return next((c for c in found if not filled_down(c).any()), None)
    if not found and not time_columns:
        return _beside_restarting_time(numbers, free[:4], free[:4])
    if time_columns and len(found) != 1:
        times = max(
            (roles.codes_of(numbers, time_column) for time_column in time_columns), key=np.max
        )
        found = _best_at_separating(found, times) if found else _by_values(numbers, free, times)
    return _one_of(table, found) or _beside_restarting_time(numbers, free[:4], time_columns)


def lone_label(numbers: Numbers, options: rulbench.ReadOptions) -> Column | None:
    """The only column of labels that recur, for devices that share no moment of measurement."""
    table = numbers.table
    time_columns = roles.named_times(table)
    flags = [c for name in roles.about_lives(options) for c in table.called(name)]
    found = [c for c in table.columns if c.kind == "text" or c is table.columns[0]]
    found = [c for c in found if c not in flags and not names.is_phase(c.name)]
    found = [
        c for c in found if c not in time_columns and _is_label(numbers, c) and c.filled().all()
    ]
    found = [column for column in found if time_columns and 1 < _count(column) <= len(table) / 2]
    for age in (time_column for time_column in time_columns if time_column.kind == "number"):
        found = [c for c in found if _overlap(numbers.peek(age), c.distinct[0])]  # not phases
    return _one_of(table, roles.narrow(found, lambda c: names.mentions_device(c.name)))


def _joined(table: Table, options: rulbench.ReadOptions) -> Column | None:
    """ "Lot+Unit", for units that are numbered afresh in each lot."""
    given = options.device_column
    if not given or "+" not in given or table.find(given):
        return None
    if options.like and not all(map(table.find, given.split("+"))):
        return None
    parts = [ids_by_row(table, table.column(n, "--device-column")) for n in given.split("+")]
    first, *others = (np.array(ids, TEXT)[codes] for codes, ids in parts)
    for texts in others:
        first = first + "-" + texts
    table.columns.append(Column(given, first))
    return table.columns[-1]


def _count(column: Column) -> int:
    return len(set(column.distinct[1]) - {""})


def _is_in_blocks(column: Column) -> bool:
    return bool(np.count_nonzero(np.diff(filled_down(column))) < _count(column))


def _may_be_ids(numbers: Numbers, column: Column, options: rulbench.ReadOptions) -> bool:
    """Not so a column "ID" that numbers the rows, or a column "Unit" that says "V"."""
    ids, table = column.distinct[1], numbers.table
    if ids == [""] or (
        len(ids) == 1 and names.is_measure(ids[0]) and column is not table.columns[0]
    ):
        return False
    if column.kind != "number":
        return True
    if not roles.is_whole(numbers.peek(column)):
        return 3 * len(ids) <= len(table)
    if len(ids) < len(table) or len(table) == 1:
        return True
    # Devices in service may have a row each. The history's own column would have been found.
    return options.like is not None and not names.words(column.name) <= {"id", "sample"}


def _best_at_separating(columns: list[Column], times: Indices) -> list[Column]:
    """Those that leave the fewest rows with the same device and time, and are not row numbers."""
    columns = roles.narrow(columns, lambda c: _count(c) < len(times))
    pairs = {column: roles.count_pairs(filled_down(column), times) for column in columns}
    return [column for column in columns if pairs[column] == max(pairs.values())]


def _by_values(numbers: Numbers, free: list[Column], times: Indices) -> list[Column]:
    rows = len(times)
    if times.max() + 1 > roles.AGREEMENT * rows:
        return []
    first = numbers.table.columns[0]  # where even 1.2 or 2021-03 may be an id
    found = [c for c in free if (c is first or _is_label(numbers, c)) and 1 < _count(c) <= rows / 2]
    found = [c for c in found if roles.count_pairs(filled_down(c), times) >= roles.AGREEMENT * rows]
    found = roles.narrow(_best_at_separating(found, times), lambda c: names.mentions_device(c.name))
    fewest = min(map(_count, found), default=0)
    return roles.narrow(found, lambda c: c.kind == "text", lambda c: _count(c) == fewest)


def _is_label(numbers: Numbers, column: Column) -> bool:
    if column.kind != "number":
        return column.kind == "text"
    return not names.quantity(column.name) and roles.is_whole(numbers.peek(column))


def _beside_restarting_time(
    numbers: Numbers, first: list[Column], time_columns: list[Column]
) -> Column | None:
    """With no names to go by, the ids are among the first columns, as in C-MAPSS."""
    table = numbers.table
    together = np.zeros(len(table), np.intp)
    time_columns = [c for c in time_columns if c.kind == "number"]
    time_columns = [
        c for c in time_columns if (roles.steps_within(numbers.peek(c), together) <= 0).any()
    ]
    labels = [
        c
        for c in first
        if time_columns and _is_label(numbers, c) and 1 < _count(c) <= len(table) / 2
    ]
    pairs = [
        (label, time_column)
        for label in labels
        for time_column in time_columns
        if time_column is not label and _restarts(numbers, time_column, label)
    ]
    found = list(dict.fromkeys(label for label, _ in pairs))
    fewest = min(map(_count, found), default=0)
    found = roles.narrow(
        found,
        lambda c: c.kind == "text",
        lambda c: names.mentions_device(c.name),
        lambda c: c is found[0] and (_count(c) == fewest or numbers.peek(c).min() == 1),
    )
    return _one_of(table, found)


def _restarts(numbers: Numbers, time_column: Column, label: Column) -> bool:
    """Does the time run through each device's rows, over much the same span for all?"""
    values, devices = numbers.peek(time_column), filled_down(label)
    once = roles.count_pairs(devices, roles.codes_of(numbers, time_column)) == len(values)
    shared = roles.codes_of(numbers, time_column).max() < roles.AGREEMENT * len(values)
    if not (roles.increases(values, devices) or (once and shared and roles.is_whole(values))):
        return False
    return _overlap(values, devices)


def _overlap(ages: Floats, devices: Indices) -> bool:
    spans = pd.Series(ages).groupby(devices)
    return bool(spans.min().quantile(0.75, "higher") < spans.max().quantile(0.25, "lower"))


def _one_of(table: Table, found: list[Column]) -> Column | None:
    """Columns that group the rows alike, as a number and a serial number do, are as good as one."""
    if any(not np.array_equal(filled_down(c), filled_down(found[0])) for c in found[1:]):
        raise table.cannot_tell("names the devices", "--device-column", found)
    return found[0] if found else None


def filled_down(column: Column) -> Indices:
    """Merged cells, and many typists, give the id on a device's first row alone."""
    codes, ids = column.distinct
    if "" not in ids:
        return codes
    filled = codes != ids.index("")
    return codes[np.maximum.accumulate(np.where(filled, np.arange(len(codes)), 0))]


def ids_by_row(table: Table, column: Column) -> tuple[Indices, list[str]]:
    """Each row's place in a list of ids. An id is text: 007 is not 7, and NA is not missing."""
    codes, ids = column.distinct
    if "" in ids:
        blank = codes == ids.index("")
        measured = [c.filled() for c in table.columns if c.kind != "text" and c is not column]
        unowned = blank & np.any(measured, axis=0)
        repeated = ~blank[1:] & (codes[1:] == codes[:-1])
        if unowned[0] or (unowned.any() and repeated.any()):
            raise rulbench.InputError(
                f"{table.where(np.argmax(unowned), column)}: the device is missing."
            )
        if unowned.any():
            table.note(f'an empty cell in "{column.name}" continues the device above it.')
        codes, used = pd.factorize(filled_down(column))
        ids = [ids[i] for i in used]
    limits.check(table.label, len(ids), "devices")
    if all(_AS_FLOAT.fullmatch(id) and float(id).is_integer() for id in ids):
        whole = [f"{float(id):.0f}" for id in ids]
        ids = whole if len(set(whole)) == len(ids) else ids
    return codes, ids


def merge_spellings(
    table: Table, codes: Indices, ids: list[str], times: Floats
) -> tuple[Indices, list[str]]:
    """ "a1" is "A1" and 7 is 007, unless both have a record at the same time."""
    alike: dict[str, list[int]] = {}
    for code, id in enumerate(ids):
        plain = re.sub(r"^0+(?=\d)|(?<=\d)\.0$", "", id) if cells.kind(id) == "number" else id
        alike.setdefault(plain.casefold().replace(" ", ""), []).append(code)
    groups = [group for group in alike.values() if len(group) > 1]
    if not groups:
        return codes, ids
    rows = pd.Series(codes).groupby(codes).indices
    target, merged = np.arange(len(ids)), []
    for group in groups:
        moments = np.concatenate([np.unique(times[rows[code]]) for code in group])
        if len(np.unique(moments)) == len(moments):
            target[group] = usual = max(group, key=lambda code: len(rows[code]))
            merged += [f'"{ids[code]}" as "{ids[usual]}"' for code in group if code != usual]
    if merged:
        log.warning("%s: read the device %s.", table.label, listed(merged, 3))
    codes, used = pd.factorize(target[codes])
    return codes, [ids[i] for i in used]
