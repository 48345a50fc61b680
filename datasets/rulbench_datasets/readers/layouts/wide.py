"""Wide tables, cut into a table for each device.

Usually a time column is followed by a column for each device. A device may also have a block of
columns, with or without a time of its own. Or the table may hold the times at which each device
reached fixed levels of health.
"""

import dataclasses
import itertools
import re
from collections import Counter

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import roles
from rulbench_datasets.readers.tables import limits, names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import TEXT, Column, Table, log
from rulbench_datasets.text import quoted

Blocks = list[tuple[str, dict[str, Column]]]  # each device's id, and its columns by their new names


def by_columns(numbers: Numbers, options: rulbench.ReadOptions) -> list[Table] | None:
    """None if the columns look like different quantities of one device."""
    table = numbers.table
    columns = _with_values(table)
    if blocks := _with_own_times(columns, options):
        return _tables(table, blocks)
    if len(columns) < 2:
        return None
    time = roles.find_time(numbers, np.zeros(len(table), np.intp), [], options)
    time_columns = [time, *roles.named_times(table)]
    rest = [c for c in columns if c.kind in ("number", "missing") and c not in time_columns]
    stated = [c for name in roles.about_lives(options) for c in table.called(name)]
    rest = [c for c in rest if not roles.is_index(numbers, c) and c not in stated]
    readings = [c for c in rest if not names.is_summary(c.name) and not names.is_limit(c.name)]
    blocks = _under_headings(table, readings) or _by_quantity(readings)
    if not blocks:
        devices = _device_columns(numbers, readings, options)
        blocks = [(id, {health_name(options): c}) for id, c in _with_ids(devices)]
    if not blocks:
        return None
    if not options.time_column and not options.like:
        _check_time(numbers, time, readings)
    _warn_of_zeros(numbers, readings)
    used = {column for _, block in blocks for column in block.values()}
    if unused := sorted(set(rest) - used - set(readings), key=table.columns.index):
        table.note(f"these columns were not read as devices: {quoted(unused)}.")
    shared = [time, *(c for c in time_columns[1:] if c.kind == "duration" and time.kind == "date")]
    shared += [column for column in readings if column not in used]
    return _tables(table, [(id, {c.name: c for c in shared} | block) for id, block in blocks])


def _only_rises(numbers: Numbers, column: Column, sign: int = 1) -> bool:
    values = numbers.peek(column) if column.kind == "number" else np.empty(0)
    steps = sign * np.diff(values[~np.isnan(values)])
    return len(steps) > 1 and bool((steps > 0).all())


def by_levels(numbers: Numbers, options: rulbench.ReadOptions) -> list[Table] | None:
    blocks = _at_fixed_levels(numbers, _with_values(numbers.table), options)
    return _tables(numbers.table, blocks) if blocks else None


def _with_values(table: Table) -> list[Column]:
    return [c for c in table.columns if c.kind != "text" and (c.named or c.kind != "missing")]


def _at_fixed_levels(
    numbers: Numbers, columns: list[Column], options: rulbench.ReadOptions
) -> Blocks:
    """As in a crack test: a column of lengths, then the cycles at which each was reached."""
    columns = [
        c for c in columns if not names.is_summary(c.name) and not roles.is_index(numbers, c)
    ]
    if len(columns) < 3 or options.time_column or options.device_column:
        return []
    levels, *others = columns
    is_stated = options.health_column and levels in numbers.table.called(options.health_column)
    has_unit = names.is_measure(levels.unit) and not names.time_unit(levels.unit)
    is_measured = (names.quantity(levels.name) or has_unit) and not names.mentions_time(levels.name)
    if not (is_stated or is_measured):
        return []
    headings = [column.name for column in others]
    are_alike = names.is_family(headings) or not any(map(names.mentions_time, headings))
    if not are_alike or any(map(names.quantity, headings)):
        return []
    is_ordered = _only_rises(numbers, levels) or _only_rises(numbers, levels, -1)
    if not is_ordered or not all(_only_rises(numbers, column) for column in others):
        return []
    if not is_stated and not _look_like_levels(numbers, levels, others, clearly=True):
        return []
    numbers.table.note(f'the cells are the times at which each device reached each "{levels}".')
    return [(id, {"time": column, levels.name: levels}) for id, column in _with_ids(others)]


def _look_like_levels(numbers: Numbers, first: Column, others: list[Column], clearly: bool) -> bool:
    """An age or a distance starts near 0. Times are large numbers, or start at 0."""
    if not all(_only_rises(numbers, column) for column in others):
        return False
    levels = numbers.peek(first)
    times = np.array([numbers.peek(column) for column in others])
    are_large = np.nanmax(times, axis=1).min() > 3 * np.nanmax(levels)
    starts_late = np.nanmin(levels) > min(1, 0.1 * np.nanmax(levels))
    if clearly:
        return bool(are_large and starts_late)
    return bool(
        (are_large and (first.named or starts_late)) or (starts_late and not times[:, 0].any())
    )


def _check_time(numbers: Numbers, time: Column, readings: list[Column]) -> None:
    """A time that was guessed from its values may be a device, or levels of health."""
    table = numbers.table
    first = next(c for c in _with_values(table) if c is time or not roles.is_index(numbers, c))
    namesakes = sum(names.stem(column.name) == names.stem(time.name) for column in readings)
    if time.named and time is not first and namesakes > 1 and not names.mentions_time(time.name):
        raise table.cannot_tell("holds the time", "--time-column", [first, time])
    if time.kind != "number" or names.mentions_time(time.name) or time in roles.named_times(table):
        return
    if _look_like_levels(numbers, time, readings, clearly=False):
        raise rulbench.InputError(
            f'{table.label}: "{time}" could be the time, or levels of health that each device '
            f'reached at the times in the other columns. Add --time-column "{time}" or '
            f'--health-column "{time}".'
        )


def _warn_of_zeros(numbers: Numbers, columns: list[Column]) -> None:
    for column in columns:
        if not (values := numbers.peek(column))[-2:].any() and values[:2].all():
            log.warning(
                "%s: the zeros from here on were read as readings. If they are not, delete them.",
                numbers.table.where(np.flatnonzero(values)[-1] + 1, column),
            )
            return


def health_name(options: rulbench.ReadOptions) -> str:
    earlier = options.like.health_name if options.like else None
    return earlier or options.health_column or roles.UNNAMED_HEALTH


def _with_ids(columns: list[Column]) -> list[tuple[str, Column]]:
    """Brackets hold a unit, as in "D1 (V)", or else part of the id, as in "DUT (1)"."""
    units = {column.unit for column in columns if names.unit_in(column.name)}
    if len(units) < 2 or all(map(names.is_measure, units)):
        return [(names.without_unit(c.name) or c.name, c) for c in columns]
    for column in columns:
        column.unit = ""
    return [(column.name, column) for column in columns]


def _device_columns(
    numbers: Numbers, columns: list[Column], options: rulbench.ReadOptions
) -> list[Column]:
    """The columns of the commonest quantity. Any other, such as the ambient, is shared by all."""
    if not columns or (len(columns) == 1 and not options.like):
        return []
    varying = (c for c in columns if len(numbers.table) < 10 or len(set(c.distinct[1]) - {""}) > 1)
    if not options.like and len(list(itertools.islice(varying, 2))) < 2:
        return []  # one device, and constants such as its first reading
    [(quantity, _)] = Counter(names.quantity(column.name) for column in columns).most_common(1)
    found = [column for column in columns if names.quantity(column.name) == quantity]
    [(stem, count)] = Counter(names.stem(column.name) for column in found).most_common(1)
    if count > 1:  # a column in another unit is no device, unless it is named like one
        unit = next(column.unit for column in found if names.stem(column.name) == stem)
        found = [c for c in found if names.stem(c.name) == stem or not c.unit or c.unit == unit]
        found = _with_similar(numbers, found, [c for c in columns if c.unit in ("", unit)])
    elif len({column.unit for column in found}) > 1 or quantity:
        return []
    elif not any(map(_ends_early, found)):
        wholes = {roles.is_whole(numbers.peek(c)) for c in found if c.kind == "number"}
        if len(wholes) > 1:
            return []  # more likely ids beside readings
    if options.health_column and count == 1 and not options.like:
        numbers.table.column(options.health_column, "--health-column")
    return found if 2 * len(found) > len(columns) or count > 1 else []


def _with_similar(numbers: Numbers, devices: list[Column], columns: list[Column]) -> list[Column]:
    """Despite its name, "Low load 1" is a device if it reads as they do and has its own end."""
    known = set(devices)
    others = [c for c in columns if c not in known and c.kind == "number" and _ends_early(c)]
    if not others:
        return devices
    readings = pd.Series(np.concatenate([numbers.peek(column) for column in devices]))
    low, high = readings.min(), readings.max()
    stems = {names.stem(c.name) for c in others if low <= np.nanmedian(numbers.peek(c)) <= high}
    known |= {column for column in columns if names.stem(column.name) in stems}
    return [column for column in numbers.table.columns if column in known]


def _ends_early(column: Column) -> bool:
    return not column.filled()[-1]


def _with_own_times(columns: list[Column], options: rulbench.ReadOptions) -> Blocks:
    starts = [i for i, column in enumerate(columns) if _may_be_time(column)]
    width = len(columns) // max(1, len(starts))
    if len(starts) < 2 or width < 2 or starts != list(range(0, len(columns), width)):
        return []
    runs = [columns[start : start + width] for start in starts]
    if len({names.words(run[0].name) - names.words(run[1].name) for run in runs}) > 1 and not (
        names.is_family([run[0].name for run in runs])
    ):
        return []
    headings = [next((c.group for c in run if c.group), "") for run in runs]
    own = [_own_id(*run[:2]) for run in runs]
    numbered = [str(i) for i in range(1, len(runs) + 1)]
    ids = next(ids for ids in (headings, own, numbered) if all(ids) and len(set(ids)) == len(ids))
    new_names = [column.name for column in runs[0]]
    if ids is own and width == 2:
        new_names[1] = health_name(options)
    blocks = [dict(zip(new_names, run, strict=True)) for run in runs]
    return list(zip(ids, blocks, strict=True))


def _may_be_time(column: Column) -> bool:
    said = names.words(column.name)
    if column.kind == "date" or said == {"t"}:
        return True
    return any(len(word) > 1 and names.is_time(word) for word in said)


def _own_id(time: Column, reading: Column) -> str:
    """What "Hours A1" and "Vce A1" share, or else the reading's heading."""
    first, second = (re.split(r"[\s_]+", names.without_unit(c.name)) for c in (time, reading))
    return " ".join(part for part in second if part in first) or names.without_unit(reading.name)


def _under_headings(table: Table, columns: list[Column]) -> Blocks:
    """Two rows of headings: devices above and quantities below, or the other way round."""
    if len({column.name for column in columns}) == len(columns) or not columns[0].group:
        return []
    pairs, group = [], ""
    for column in columns:
        group = column.group or group
        pairs.append((group, column.name))
    if len(set(pairs)) < len(pairs):
        return []
    if any(names.quantity(above) for above, _ in pairs) > any(names.quantity(n) for _, n in pairs):
        pairs = [(name, above) for above, name in pairs]
    return _grouped(pairs, columns)


def _by_quantity(columns: list[Column]) -> Blocks:
    """Headings such as "D1 Vce", "D1 Temp", "D2 Vce" and "D2 Temp"."""
    pairs = []
    for column in columns:
        parts = re.split(r"[\s_]+", names.without_unit(column.name))
        if len(parts) == 1:
            parts = re.split(r"(?<=[A-Za-z])(?=\d+$)", parts[0])  # as in "Vce1"
        quantity = [part for part in parts if names.quantity(part) and part.isalpha()]
        pairs.append((" ".join(p for p in parts if p not in quantity), " ".join(quantity)))
    ids, quantities = {id for id, _ in pairs}, {quantity for _, quantity in pairs}
    complete = len(set(pairs)) == len(pairs) == len(ids) * len(quantities)
    if not complete or min(len(ids), len(quantities)) < 2 or "" in ids | quantities:
        return []
    return _grouped(pairs, columns)


def _grouped(pairs: list[tuple[str, str]], columns: list[Column]) -> Blocks:
    blocks: dict[str, dict[str, Column]] = {}
    for (id, name), column in zip(pairs, columns, strict=True):
        blocks.setdefault(id, {})[name] = column
    return list(blocks.items())


def _tables(table: Table, blocks: Blocks) -> list[Table]:
    """The empty cells below a device's last reading, or dated before its first, are no gaps."""
    limits.check(table.label, len(blocks), "devices")
    uses = Counter(column for _, block in blocks for column in block.values())
    tables, empty = [], []
    for id, block in blocks:
        time, *readings = block.values()
        own = [column for column in readings if uses[column] == 1]
        own = own or [time]  # with fixed levels
        filled = np.flatnonzero(np.any([column.filled() for column in own], axis=0))
        if not filled.size:
            empty.append(id)
            continue
        starts_late = uses[time] == 1 or time.kind == "date" or names.is_date(time.name)
        rows = slice(filled[0] if starts_late else 0, filled[-1] + 1)
        headings = {name: column.name for name, column in block.items()}
        source = dataclasses.replace(
            table.sources[0], device=id, file="", headings=headings, lacks=set()
        )
        columns = [Column(name, c.cells[rows], c.unit) for name, c in block.items()]
        for name, text in own[0].facts.items():
            columns.append(Column(name, np.full(len(columns[0].cells), text, TEXT)))
        tables.append(Table.of(source, columns, table.lines[rows]))
    if not tables:
        raise table.no_readings()
    if empty:
        table.note(f"skipped the devices with no readings: {quoted(empty)}.")
    return tables
