"""One long table, a row per record, from tables of any layout."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import devices, roles
from rulbench_datasets.readers.layouts import side_tables, sources, transposed, wide
from rulbench_datasets.readers.layouts.stacking import stacked, tables_of_records
from rulbench_datasets.readers.tables import limits, names
from rulbench_datasets.readers.tables.ids import Skips
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Indices, Table
from rulbench_datasets.text import quoted

_MOST_STEPS = 10  # a column with few values in every file may number the steps of a cycle


class OneDeviceError(rulbench.InputError):
    """The file seems to hold one device, which is enough to inspect but not to score."""


@dataclass
class LongTable:
    """Row i is of the device `ids[codes[i]]`. `device` is the column of ids, if there is one."""

    numbers: Numbers
    codes: Indices
    ids: list[str]
    device: Column | None = None
    time: Column | None = None  # where the layout has settled it
    groups: Column | None = None  # a label that several files share, each read as a device

    def leave_out(self, devices: Collection[int]) -> None:
        if not devices:
            return
        if len(devices) == len(self.ids):
            raise rulbench.InputError(f"{self.numbers.table.label}: --skip leaves no device.")
        kept = ~np.isin(self.codes, list(devices))
        if self.groups and self.groups not in self.numbers.table.columns:
            self.groups.keep(kept)
        self.numbers.keep(kept)
        self.codes, used = pd.factorize(self.codes[kept], sort=True)
        self.ids = [self.ids[code] for code in used]


def long_table(
    label: str, tables: list[Table], options: rulbench.ReadOptions, skips: Skips
) -> LongTable:
    side = side_tables.side_tables(tables, options)
    long = _of_records(label, [table for table in tables if table not in side], options, skips)
    long.leave_out(skips.among(long.ids))
    long.leave_out(_named_as_summaries(long))
    table = long.numbers.table
    for each in side:
        table.columns += side_tables.looked_up(each, table, long.codes, long.ids, options)
    return long


def _named_as_summaries(long: LongTable) -> list[int]:
    """A device may be called "Max" or "Med", but not beside one that is called "Average"."""
    named = [i for i, id in enumerate(long.ids) if names.is_summary(id) or names.key(id) == "med"]
    is_clear = any(names.key(long.ids[i]) not in ("min", "max", "med", "sd") for i in named)
    [(usual, _)] = Counter(map(names.stem, long.ids)).most_common(1)
    derived = [
        i
        for i, id in enumerate(long.ids)
        if names.is_derived(id) and (names.stem(id) != usual or len(id) == 1)
    ]
    named = sorted({*(named if is_clear else []), *derived})
    if not 0 < len(named) < len(long.ids) - 1:
        return []
    long.numbers.table.note(
        f"left out as summaries, not devices: {quoted(long.ids[i] for i in named)}."
    )
    return named


def _of_records(
    label: str, tables: list[Table], options: rulbench.ReadOptions, skips: Skips
) -> LongTable:
    if len(tables) > 1:
        tables = _not_skipped(tables_of_records(tables, options), skips)
    tables = [transposed.by_rows(table, options) or table for table in tables]
    if (places := sources.stated_places(tables[0], options)) and not (
        options.like and len(tables) == 1
    ):
        return _by_place(label, tables, places, options)
    if len(tables) == 1:
        return _of_one(Numbers(tables[0], options.decimal), options, skips)
    return _of_several(label, tables, options, skips)


def _not_skipped(tables: list[Table], skips: Skips) -> list[Table]:
    """Before they are stacked, so that a skipped sheet or column may be in another unit."""
    return [t for t in tables if t.sources[0].file or not skips.has(t.sources[0].device)] or tables


def _by_place(
    label: str, tables: list[Table], places: list[str], options: rulbench.ReadOptions
) -> LongTable:
    table = _stacked(label, tables) if len(tables) > 1 else tables[0]
    sources.add_place_columns(table, places)
    numbers = Numbers(table, options.decimal)
    return _by_column(numbers, devices.find_device(numbers, options) or table.columns[-1])


def _of_one(numbers: Numbers, options: rulbench.ReadOptions, skips: Skips) -> LongTable:
    table = numbers.table
    if len(table.columns) > limits.LIMITS["devices"] and not options.device_column:
        headings = [column.name for column in table.columns]
        if not any(map(names.is_device, headings[:10])):  # refuse a wide table before any guess
            limits.check(table.label, max(Counter(map(names.stem, headings)).values()), "devices")
    if device := devices.find_device(numbers, options):
        return _by_column(numbers, device)
    readings = [c for c in table.columns if c.kind == "number" and not names.is_time(c.name)]
    is_family = names.is_family([c.name for c in readings[-2:] if c.named])
    if not options.like and not is_family and (device := devices.lone_label(numbers, options)):
        return _by_column(numbers, device)
    health = options.like.health_name if options.like else options.health_column
    is_one = (health and len(table.called(health)) == 1) or (options.split_lives and not is_family)
    is_one = is_one or (not table.headed and roles.restarting_time(numbers) is not None)
    parts = wide.by_levels(numbers, options) or (not is_one and wide.by_columns(numbers, options))
    if parts:
        return _of_parts(table.label, _not_skipped(parts, skips), options)
    if not (options.unlabelled or options.split_lives or table.sources[0].file):
        raise _no_device_column(numbers, options)
    return _by_source(table, options)


def _no_device_column(numbers: Numbers, options: rulbench.ReadOptions) -> rulbench.InputError:
    table = numbers.table
    flags = [column for name in roles.about_lives(options) for column in table.called(name)]
    values = [c for c in table.columns if c.kind in ("number", "duration") and c not in flags]
    values = [c for c in values if not roles.is_index(numbers, c) and not names.is_status(c.name)]
    readings = [c for c in values if not (names.mentions_time(c.name) or names.is_target(c.name))]
    are_stresses = all(
        names.is_fact(c.name) and 3 * len(c.distinct[1]) <= len(table) for c in readings
    )
    ids = [c for c in table.columns if names.is_device(c.name) and not roles.is_index(numbers, c)]
    ids = [c for c in ids if not names.words(c.name) & {"sample"} or not roles.named_times(table)]
    if (table.headed and are_stresses) or any(len(c.distinct[1]) == len(table) for c in ids):
        return table.no_readings()
    error = table.cannot_tell("names the devices", "--device-column", [])
    if roles.restarting_time(numbers):
        return rulbench.InputError(
            f"{error} If a new device starts where the time restarts, add --split-lives."
        )
    return OneDeviceError(f"{error} If each file holds one device, name the folder of files.")


def _of_several(
    label: str, tables: list[Table], options: rulbench.ReadOptions, skips: Skips
) -> LongTable:
    if "+" in (options.device_column or "") and not options.like:
        return _by_place(label, tables, [], options)
    alone = _have_one_device_each(tables)
    device = devices.find_device(Numbers(tables[0], options.decimal), options, alone)
    is_stated = options.health_column and tables[0].called(options.health_column)
    if not device and not is_stated and all(map(_is_wide, tables)):
        cut = [wide.by_columns(Numbers(table, options.decimal), options) for table in tables]
        if all(cut):
            return _of_parts(
                label, _not_skipped([part for parts in cut for part in parts or ()], skips), options
            )
    numbers = Numbers(table := _stacked(label, tables), options.decimal)
    _refuse_unlike_sheets(table)
    column = None
    if device:
        column = table.columns[tables[0].columns.index(device)]
        column = roles.stated(table, "device", options) or column
        if any(column.name in source.lacks for source in table.sources):
            column = None
        elif options.device_column or _names_the_devices(numbers, column, options):
            return _by_column(numbers, column)
    folders = sources.folder_column(table)
    if sources.are_folders_devices(numbers, folders, options):
        table.note("joined the files of each subfolder into one device.")
        return LongTable(numbers, *folders.distinct)
    return _by_source(table, options, column or (folders if len(folders.distinct[1]) > 1 else None))


def _refuse_unlike_sheets(table: Table) -> None:
    """As when one sheet holds the records, and the others fits and charts of them."""
    if table.sources[0].file or len(table.sources) < 3:
        return
    lacking = Counter(name for source in table.sources for name in source.lacks)
    shared = [c for c in table.columns if c.named and lacking[c.name] <= len(table.sources) / 2]
    if table.headed and len(lacking) > 2 * len(shared) and len(lacking) > len(table.sources):
        raise rulbench.InputError(
            f"{table.label}: the sheets have different columns, so they are not one device each. "
            f"Choose one with --sheet: {quoted(source.device for source in table.sources)}."
        )


def _stacked(label: str, tables: list[Table]) -> Table:
    if any(len(table.sources) > 1 for table in tables):
        raise rulbench.InputError(
            f"{label} holds several tables with a row for each device. Choose one with --sheet."
        )
    return stacked(label, tables)


def _names_the_devices(numbers: Numbers, column: Column, options: rulbench.ReadOptions) -> bool:
    """Not if it names the material or the rig: files with one label then cover the same ages."""
    table, labels = numbers.table, devices.filled_down(column)
    if not labels.any() and not options.like:
        return False
    if not sources.overlap_in_time(numbers, labels, options):
        return True
    has_one_label_each = roles.count_pairs(table.origins, labels) == len(table.sources)
    if has_one_label_each:
        table.note(f'each file or sheet is a device, since several have the same "{column}".')
    return not has_one_label_each and (names.is_device(column.name) or labels.max() > _MOST_STEPS)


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


def _by_source(
    table: Table, options: rulbench.ReadOptions, groups: Column | None = None
) -> LongTable:
    numbers = Numbers(table, options.decimal)
    return LongTable(numbers, table.origins, sources.source_ids(table), groups=groups)
