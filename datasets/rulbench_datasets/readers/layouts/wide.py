"""Wide tables, cut into a table for each device.

Usually a time column is followed by a column for each device. A device may also have a block of
columns, with or without a time of its own, or a row, under headings that are times.
"""

import dataclasses
import re
from collections import Counter

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import roles
from rulbench_datasets.readers.tables import cells, limits, names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import TEXT, Column, Table, log
from rulbench_datasets.text import quoted

Blocks = list[tuple[str, dict[str, Column]]]  # each device's id, and its columns by their new names

_HEADING_TIME = re.compile(r"(\D*?)[ _=]*(\d+(?:[.,]\d+)*)[ _]*(\D*)")


def by_columns(numbers: Numbers, options: rulbench.ReadOptions) -> list[Table] | None:
    """None if the columns look like different quantities of one device."""
    table = numbers.table
    columns = [c for c in table.columns if c.kind != "text" and (c.named or c.kind != "missing")]
    if blocks := _with_own_times(columns, options):
        return _tables(table, blocks)
    if len(columns) < 2:
        return None
    time = roles.find_time(numbers, np.zeros(len(table), np.intp), [], options)
    time_columns = [time, *roles.named_times(table)]
    rest = [c for c in columns if c.kind in ("number", "missing") and c not in time_columns]
    rest = [c for c in rest if not roles.is_index(numbers, c)]
    readings = [c for c in rest if not names.is_summary(c.name) and not names.is_limit(c.name)]
    blocks = _under_headings(table, readings) or _by_quantity(readings)
    if not blocks:
        devices = _device_columns(numbers, readings, options)
        blocks = [(id, {_health(options): c}) for id, c in _with_ids(devices)]
    if not blocks:
        return None
    _warn_of_zeros(numbers, readings)
    used = {column for _, block in blocks for column in block.values()}
    if unused := [column for column in rest if column not in used and column not in readings]:
        table.note(f"these columns were not read as devices: {quoted(unused)}.")
    shared = [time, *(c for c in time_columns[1:] if c.kind == "duration" and time.kind == "date")]
    shared += [column for column in readings if column not in used]
    return _tables(table, [(id, {c.name: c for c in shared} | block) for id, block in blocks])


def _warn_of_zeros(numbers: Numbers, columns: list[Column]) -> None:
    for column in columns:
        if not (values := numbers.peek(column))[-2:].any() and values[:2].all():
            log.warning(
                "%s: the zeros from here on were read as readings. If they are not, delete them.",
                numbers.table.where(np.flatnonzero(values)[-1] + 1, column),
            )
            return


def _health(options: rulbench.ReadOptions) -> str:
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
        new_names[1] = _health(options)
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
        raise rulbench.InputError(f"{table.label} holds times, but no readings.")
    if empty:
        table.note(f"skipped the devices with no readings: {quoted(empty)}.")
    return tables


def by_rows(table: Table, options: rulbench.ReadOptions) -> Table | None:
    """The long table, if each row is a device and the headings are times, such as "250 h"."""
    headings = [column.name for column in table.columns]
    if not any(map(names.is_device, headings[:2])) or options.time_column in headings:
        return None
    times = {
        i: time
        for i, text in enumerate(headings)
        if table.columns[i].named and (time := _as_time(text))
    }
    if len(times) < 3 or len({unit for _, unit in times.values()} - {""}) > 1:
        return None
    if any(names.is_time(text) for i, text in enumerate(headings) if i not in times):
        return None
    count, unit = len(table), max(unit for _, unit in times.values())
    columns = [
        Column(headings[i], np.repeat(column.cells, len(times)))
        for i, column in enumerate(table.columns)
        if i not in times
    ]
    moments = np.array([time for time, _ in times.values()], TEXT)
    columns.append(Column(options.time_column or "time", np.tile(moments, count), unit))
    grid = np.stack([table.columns[i].text() for i in times], axis=1)
    columns.append(Column(_health(options), grid.ravel()))
    kept = np.logical_or.accumulate((grid != "")[:, ::-1], axis=1)[:, ::-1].ravel()
    if not kept.any():
        return None
    for column in columns:
        column.cells = column.cells[kept]
    sources = [
        dataclasses.replace(table.sources[0], headings={_health(options): headings[i]})
        for i in times
    ]
    lines = np.repeat(table.lines, len(times))[kept]
    return Table(table.label, columns, lines, sources, np.tile(np.arange(len(times)), count)[kept])


def _as_time(heading: str) -> tuple[str, str] | None:
    """The number or date in a heading such as "Week 3", and its unit."""
    if cells.kind(heading) == "date":
        return heading, ""
    if not (match := _HEADING_TIME.fullmatch(heading)):
        return None
    words = f"{match[1]} {match[3]}".strip()
    if words and not (names.is_time(words) or names.time_unit(match[3])):
        return None
    return match[2], names.time_unit(match[3], match[1])
