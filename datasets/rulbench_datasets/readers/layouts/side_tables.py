"""A table with a row for each device, beside the records: its conditions, and whether it failed."""

import numpy as np

import rulbench
from rulbench_datasets.readers.columns import failure_flags, roles
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.ids import shortened
from rulbench_datasets.readers.tables.table import Column, Indices, Table


def asked_of(table: Table, options: rulbench.ReadOptions) -> list[Column]:
    return [column for name in roles.about_devices(options) if (column := table.find(name))]


def side_tables(tables: list[Table], options: rulbench.ReadOptions) -> list[Table]:
    """Those with a column that an option names, or one that says which devices failed."""

    def is_side_table(table: Table) -> bool:
        if len(tables) < 2 or not _id_columns(table):
            return False
        wanted = asked_of(table, options) or _about_lives(table)
        if not any(names.is_time(column.name) for column in table.columns):
            return bool(wanted)
        largest = max(tables, key=len)  # beside a time, as in "Unit, Hours, Failed"
        return any(not largest.find(column.name) for column in wanted)

    found = list(filter(is_side_table, tables))
    return found if len(found) < len(tables) else []


def _about_lives(table: Table) -> list[Column]:
    """Even if no option names them, these columns may deny the lives."""
    return [
        c for c in table.columns if failure_flags.unused_flag(c) or "rul" in names.words(c.name)
    ]


def _id_columns(table: Table) -> list[Column]:
    def may_name_devices(column: Column) -> bool:
        is_first = column is table.columns[0] and (
            column.kind == "text" or names.is_row_number(column.name)
        )
        return is_first or names.is_device(column.name) or names.is_test(column.name)

    found = [
        c for c in table.columns if c.named and may_name_devices(c) and not names.is_time(c.name)
    ]
    found = [column for column in found if 1 < len(table) == len(column.distinct[1])]
    return sorted(found, key=lambda column: not names.is_device(column.name))


def looked_up(
    side: Table, records: Table, codes: Indices, ids: list[str], options: rulbench.ReadOptions
) -> list[Column]:
    """The columns of `side` that the records need, with a cell for each record."""
    asked = [column for column in asked_of(side, options) if not records.find(column.name)]
    flags = [c for c in _about_lives(side) if c not in asked and not records.called(c.name)]
    column, rows = min(
        ((column, _rows(column.distinct[1], ids)) for column in _id_columns(side)),
        key=lambda pair: pair[1].count(None),
    )
    if None in rows and asked:
        lacking = ids[rows.index(None)]
        raise rulbench.InputError(
            f'{side.label}, column "{column}" has no row for device "{lacking}". Add one, or '
            f"leave the device out with --skip."
        )
    if None in rows:
        side.note("skipped, because it does not hold records.")
        return []
    if (first := column.distinct[1][rows[0] or 0]) != ids[0]:
        side.note(f'matched "{column}" with the devices, such as "{first}" with "{ids[0]}".')
    each = np.array(rows)[codes]
    return [Column(c.name, c.cells[each], c.unit, copied_from=(side, each)) for c in asked + flags]


def _rows(listed: list[str], ids: list[str]) -> list[int | None]:
    """By the id itself, as a file name, or else by the part that differs from device to device."""
    places = {
        names.key(id.rpartition(".")[0]): row
        for row, id in enumerate(listed)
        if not id[-1:].isdecimal()
    }
    places |= {names.key(id): row for row, id in enumerate(listed)}
    places |= {id: row for row, id in enumerate(listed)}
    rows = [places.get(id, places.get(names.key(id))) for id in ids]
    if any(row is not None for row in rows):
        return rows
    theirs, ours = shortened(listed), shortened(ids)
    # "A1" is not "B1", though "3" and "Specimen 3" may be "measure_003".
    letters = [names.stem(id) for id in (listed[0], ids[0])]
    are_lots = letters[0] != letters[1] and all(0 < len(stem) <= 2 for stem in letters)
    if are_lots or len(set(theirs)) < len(theirs) or len(set(ours)) < len(ours):
        return rows
    places = {id: row for row, id in enumerate(theirs)}
    return [places.get(id) for id in ours]
