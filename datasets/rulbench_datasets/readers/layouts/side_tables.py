"""A table with a row for each device, beside the records: its conditions, and whether it failed."""

import numpy as np

import rulbench
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.table import Column, Indices, Table


def wanted_from(table: Table, options: rulbench.ReadOptions) -> list[Column]:
    """The columns that flags ask for, if this is such a table."""
    asked = [*options.conditions, *([] if options.unlabelled else [options.failed_column])]
    found = [column for name in asked if name and (column := table.find(name))]
    ids = _id_column(table)
    is_side_table = found and ids and 1 < len(table) == len(ids.distinct[1])
    return found if is_side_table and not any(names.is_time(c.name) for c in table.columns) else []


def _id_column(table: Table) -> Column | None:
    return next(
        (c for c in table.columns if names.is_device(c.name) or c.name.lower() == "file"), None
    )


def looked_up(side: Table, wanted: list[Column], codes: Indices, ids: list[str]) -> list[Column]:
    """The `wanted` columns of `side`, with a cell for each record."""
    column = _id_column(side)
    assert column
    listed = column.distinct[1]
    places = {names.key(id.rpartition(".")[0]): row for row, id in enumerate(listed)}
    places |= {names.key(id): row for row, id in enumerate(listed)}
    places |= {id: row for row, id in enumerate(listed)}
    rows = [places.get(id, places.get(names.key(id))) for id in ids]
    if None in rows:
        raise rulbench.InputError(
            f'{side.label}, column "{column.name}" has no row for device "{ids[rows.index(None)]}".'
        )
    each = np.array(rows)[codes]
    return [Column(c.name, c.cells[each], c.unit, copied_from=(side, each)) for c in wanted]
