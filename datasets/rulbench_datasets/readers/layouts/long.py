"""One long table, a row per record, from tables of any shape."""

from collections import Counter
from dataclasses import dataclass

import rulbench
from rulbench_datasets.readers.columns import devices, roles
from rulbench_datasets.readers.layouts import side_tables, wide
from rulbench_datasets.readers.layouts.stacking import stacked, tables_of_records
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Indices, Table
from rulbench_datasets.text import quoted


@dataclass
class LongTable:
    """Row i is of the device `ids[codes[i]]`. `device` is the column of ids, if there is one."""

    numbers: Numbers
    codes: Indices
    ids: list[str]
    device: Column | None = None
    time: Column | None = None  # where the shape has settled it


def long_table(label: str, tables: list[Table], options: rulbench.ReadOptions) -> LongTable:
    side = {
        table: wanted for table in tables if (wanted := side_tables.wanted_from(table, options))
    }
    if len(side) == len(tables):
        side = {}
    long = _of_records(label, [table for table in tables if table not in side], options)
    for table, wanted in side.items():
        missing = [column for column in wanted if not long.numbers.table.find(column.name)]
        long.numbers.table.columns += side_tables.looked_up(table, missing, long.codes, long.ids)
    return long


def _of_records(label: str, tables: list[Table], options: rulbench.ReadOptions) -> LongTable:
    if len(tables) > 1:
        tables = tables_of_records(tables, options)
    tables = [wide.by_rows(table, options) or table for table in tables]
    if len(tables) == 1:
        return _of_one(Numbers(tables[0], options.decimal), options)
    return _of_several(label, tables, options)


def _of_one(numbers: Numbers, options: rulbench.ReadOptions) -> LongTable:
    table = numbers.table
    if device := devices.find_device(numbers, options):
        return _by_column(numbers, device)
    readings = [c for c in table.columns if c.kind == "number" and not names.is_time(c.name)]
    if not options.like and not names.is_family([c.name for c in readings[-2:] if c.named]):
        device = devices.lone_label(numbers)
    if device:
        return _by_column(numbers, device)
    health = options.like.health_name if options.like else options.health_column
    is_one = (health and len(table.called(health)) == 1) or table.sources[0].file
    if (not is_one or (_is_wide(table) and not health)) and (
        parts := wide.by_columns(numbers, options)
    ):
        return _of_parts(table.label, parts, options)
    if not options.unlabelled and not table.sources[0].file:
        raise table.cannot_tell("names the devices", "--device-column", [])
    return _by_source(table, options)


def _of_several(label: str, tables: list[Table], options: rulbench.ReadOptions) -> LongTable:
    if any(len(table.sources) > 1 for table in tables):
        raise rulbench.InputError(
            f"{label} holds several tables with a row for each device. Choose one with --sheet."
        )
    alone = _have_one_device_each(tables)
    device = devices.find_device(Numbers(tables[0], options.decimal), options, alone)
    is_stated = options.health_column and tables[0].called(options.health_column)
    if not device and not is_stated and all(map(_is_wide, tables)):
        cut = [wide.by_columns(Numbers(table, options.decimal), options) for table in tables]
        if all(cut):
            return _of_parts(label, [part for parts in cut for part in parts or ()], options)
    table = stacked(label, tables)
    if device:
        numbers = Numbers(table, options.decimal)
        column = table.columns[tables[0].columns.index(device)]
        column = roles.stated(table, "device", options) or column
        lacking = any(column.name in source.lacks for source in table.sources)
        # One id throughout is the rig's or the product's, and the files are the devices.
        if not lacking and (len(column.distinct[1]) > 1 or options.device_column or options.like):
            return _by_column(numbers, column)
    return _by_source(table, options)


def _have_one_device_each(tables: list[Table]) -> bool:
    """Do the first two have each moment once, and much the same moments?"""
    time_columns = [found[0] for table in tables[:2] if (found := roles.named_times(table))]
    if len(time_columns) < 2 or any(
        len(column.distinct[1]) < len(column.cells) for column in time_columns
    ):
        return False
    first, second = (set(column.distinct[1]) for column in time_columns)
    return 2 * len(first & second) > min(len(first), len(second)) > 2


def _is_wide(table: Table) -> bool:
    """Do several headings say outright that they are devices, as "Unit 3" does?"""
    count = sum(names.is_one_device(column.name) for column in table.columns)
    return count > 1 and 2 * count > len(table.columns)


def _of_parts(label: str, parts: list[Table], options: rulbench.ReadOptions) -> LongTable:
    table = stacked(label, parts)
    long = _by_source(table, options)
    long.time = table.columns[0]
    table.note(f"read as a wide table, of the devices {quoted(long.ids, 3)}.")
    return long


def _by_column(numbers: Numbers, device: Column) -> LongTable:
    return LongTable(numbers, *devices.ids_by_row(numbers.table, device), device)


def _by_source(table: Table, options: rulbench.ReadOptions) -> LongTable:
    per_file = Counter((s.file, s.label.partition(", ")[0]) for s in table.sources)
    ids: dict[str, str] = {}
    for source in table.sources:
        id = source.file or source.device
        if source.file and per_file[source.file, source.label.partition(", ")[0]] > 1:
            id = f"{source.file}/{source.device}"
        if id in ids:
            both = source.label if ids[id] == source.label else f"{ids[id]} and {source.label}"
            advice = "Rename one" + (
                "." if ids[id] == source.label or source.file else ", or choose a --sheet."
            )
            raise rulbench.InputError(f'{both}: two devices are called "{id}". {advice}')
        ids[id] = source.label
    return LongTable(Numbers(table, options.decimal), table.origins, list(ids))
