"""Tables with a row for each device, under headings that are times or levels of health."""

import dataclasses
import re

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import roles
from rulbench_datasets.readers.layouts.wide import health_name
from rulbench_datasets.readers.tables import cells, limits, names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import TEXT, Column, Table

_HEADING = re.compile(r"(\D*?)[ _=]*(\d+(?:[.,]\d+)*)[ _]*(\D*)")
_ID = "device"  # the name given to a column of ids that has none of its own


def by_rows(table: Table, options: rulbench.ReadOptions) -> Table | None:
    """The long table, if each row is a device and the headings are times, such as "250 h"."""
    if not any(names.is_device(column.name) for column in table.columns[:2]):
        if options.device_column or not (with_ids := _with_ids(table, options)):
            return None
        table = with_ids
    headings = [column.name for column in table.columns]
    if options.time_column in headings:
        return None
    parsed = {i: p for i, c in enumerate(table.columns) if c.named and (p := _parse(c.name))}
    found = {i: p for i, p in parsed.items() if not names.is_measure(p[1]) or names.time_unit(p[1])}
    are_levels = len(found) < 3
    found = {i: p for i, p in parsed.items() if i not in found} if are_levels else found
    if len(found) < 3 or len({unit for _, unit in found.values()} - {""}) > 1:
        return None
    if any(names.is_time(text) for i, text in enumerate(headings) if i not in found):
        return None
    if are_levels and not _rows_rise(table, list(found), options):
        return None
    return _lengthened(table, found, are_levels, options)


def _lengthened(
    table: Table, found: dict[int, tuple[str, str]], are_levels: bool, options: rulbench.ReadOptions
) -> Table | None:
    count, unit = len(table), max(unit for _, unit in found.values())
    limits.check_shape(table.label, count * len(found), len(table.columns) - len(found) + 2)
    columns = [
        Column(column.name, np.repeat(column.cells, len(found)), column.unit)
        for i, column in enumerate(table.columns)
        if i not in found
    ]
    in_headings, in_cells = (options.time_column or "time", health_name(options))[
        :: -1 if are_levels else 1
    ]
    values = np.array([value for value, _ in found.values()], TEXT)
    grid = np.stack([table.columns[i].text() for i in found], axis=1)
    columns += [Column(in_headings, np.tile(values, count), unit), Column(in_cells, grid.ravel())]
    kept = np.logical_or.accumulate((grid != "")[:, ::-1], axis=1)[:, ::-1].ravel()
    if not kept.any():
        return None
    if are_levels:
        table.note("the cells are the times at which each device reached the level in the heading.")
    source = table.sources[0]
    sources = [
        dataclasses.replace(source, headings={in_cells: table.columns[i].name}) for i in found
    ]
    origins = np.tile(np.arange(len(found)), count)
    long = Table(table.label, columns, np.repeat(table.lines, len(found)), sources, origins)
    long.keep(kept)
    return long


def _rows_rise(table: Table, places: list[int], options: rulbench.ReadOptions) -> bool:
    numbers = Numbers(table, options.decimal)
    steps = np.diff([numbers.peek(table.columns[i]) for i in places], axis=0)
    return bool((steps > 0).any() and not (steps <= 0).any())


def _parse(heading: str) -> tuple[str, str] | None:
    """The number or date in a heading such as "Week 3" or "20 mm", and its unit."""
    if cells.kind(heading) == "date":
        return heading, ""
    if not (match := _HEADING.fullmatch(heading)):
        number = cells.number(heading)  # as in 2.5E+02
        return (heading, "") if number and not number.unit else None
    words = f"{match[1]} {match[3]}".strip()
    if not words or names.is_time(words) or names.time_unit(match[3]):
        return match[2], names.time_unit(match[3], match[1])
    return (match[2], match[3]) if names.is_measure(match[3]) else None


def _are_times(headings: list[str]) -> bool:
    """Numbers that rise, as 0, 250, 500 do. S1 and D1 are devices, not seconds and days."""
    if any(
        re.fullmatch(r"[^\W\d]{1,3}[ _]?\d+", heading) and heading[:3].lower() != "day"
        for heading in headings
    ):
        return False
    parsed = [_parse(heading) for heading in headings]
    numbers = [cells.number(each[0]) for each in parsed if each]
    by_mark = np.array([number[:2] for number in numbers if number], float).reshape(-1, 2)
    return len(by_mark) == len(headings) > 3 and bool(
        (np.diff(by_mark, axis=0) > 0).all(axis=0).any()
    )


def _with_ids(table: Table, options: rulbench.ReadOptions) -> Table | None:
    """The table with times as headings and a column of ids, where it lacks either."""
    if len(table.columns) < 4 or len(table) < 2 - table.headed:
        return None
    start = 0 if table.headed else 1
    columns = [column for column in table.columns if column.named or column.kind != "missing"]
    texts = [c.name if table.headed else cells.shown(c.text()[0]) for c in columns]
    count = next(
        (i for i, text in enumerate(texts[:10]) if _parse(text) and (columns[i].named or start)), 0
    )
    leading, readings, headings = columns[:count], columns[count:], texts[count:]
    if not _are_times(headings):
        return None
    has_unit = any(not cells.is_value(text) or text[-1].isalpha() for text in headings)
    ids = [
        c
        for c in leading
        if c.kind == "text" or names.is_row_number(c.name) or names.is_test(c.name)
    ]
    ids = [column for column in ids if len(column.distinct[1]) == len(table)][:1]
    others = [column for column in leading if column not in ids]
    # "Hours, 1, 2, 3" is a wide table whose devices are numbered.
    are_stresses = (
        names.is_fact(c.name) and len(c.distinct[1]) < len(table)
        for c in others
        if c.kind != "text"
    )
    if not all(has_unit and is_stress for is_stress in are_stresses):
        return None
    if not (ids or has_unit) and (
        others or _has_a_column_of_times(table, readings, start, options)
    ):
        return None
    if ids and not has_unit and not _changes_along_rows(table, readings, start, options):
        return None
    corner = texts[0] if ids else ""
    unit = "" if has_unit else names.time_unit(names.unit_in(corner), corner)
    columns = [
        Column(_ID, ids[0].cells[start:] if ids else np.arange(1.0, len(table) - start + 1)),
        *(Column(c.name, c.cells[start:], c.unit) for c in others),
        *(
            Column(f"{text} {unit}".strip(), c.cells[start:])
            for text, c in zip(headings, readings, strict=True)
        ),
    ]
    table.note("read the first row as the times, and each other row as a device.")
    return Table.of(table.sources[0], columns, table.lines[start:])


def _grid(
    table: Table, columns: list[Column], start: int, options: rulbench.ReadOptions
) -> pd.DataFrame:
    numbers = Numbers(table, options.decimal)
    return pd.DataFrame(
        {i: numbers.peek(c)[start : start + 200] for i, c in enumerate(columns[:200])}
    )


def _changes_along_rows(
    table: Table, columns: list[Column], start: int, options: rulbench.ReadOptions
) -> bool:
    """Otherwise the numbers in the headings may be ids, and the labels may name inspections."""
    grid = _grid(table, columns, start, options)
    along, down = (abs(np.sign(grid.diff(axis=axis)).stack().mean()) for axis in (1, 0))
    return bool(along > 0.3 and not along < down - 0.2)


def _has_a_column_of_times(
    table: Table, columns: list[Column], start: int, options: rulbench.ReadOptions
) -> bool:
    """A first row may rise by chance, in a table with no header and a row for each record."""
    grid = _grid(table, columns, start, options)
    along, down = grid.diff(axis=1).abs().max(), grid.diff().abs()
    # Times and ids are far from the readings beside them, and different quantities from each other.
    if len(grid) > 1 and roles.increases(grid[0].to_numpy(), np.zeros(len(grid), np.intp)):
        return bool(len(grid) > 4 or along[1] > 5 * along[2:].max())
    is_uneven = grid.diff(axis=1).abs().median().max() > 5 * down.median().max()
    return bool(len(grid) > len(columns) and (is_uneven or along[1] > 5 * along[2:].max()))
