"""Several tables as one: a folder's files, a workbook's sheets, or a wide table's blocks."""

import logging
from collections import Counter
from itertools import dropwhile

import numpy as np

import rulbench
from rulbench_datasets.readers.columns import roles
from rulbench_datasets.readers.tables import limits, names
from rulbench_datasets.readers.tables.table import TEXT, Column, Table, log
from rulbench_datasets.text import counted


def tables_of_records(tables: list[Table], options: rulbench.ReadOptions) -> list[Table]:
    """Without the summaries and settings that often lie beside the records. The model is first."""
    ids = {id for table in tables for id in _ids(table)}
    tables = _without(tables, list(filter(_is_about_the_data, tables)), logging.INFO)
    tables = _without(tables, [table for table in tables if _repeats(table, ids)])
    for table in tables:  # with no header, columns are matched by place, wherever the first is
        if not table.headed:
            table.columns = list(dropwhile(lambda c: c.kind == "missing", table.columns))
    rows: Counter[frozenset[str]] = Counter()
    for table in tables:
        rows[_keys(table)] += len(table)

    def score(table: Table) -> tuple[bool, bool, int, int]:
        wanted = filter(None, (options.time_column, options.health_column, options.device_column))
        has_wanted = all(table.find(name) for name in wanted)
        return has_wanted, bool(roles.named_times(table)), rows[_keys(table)], len(table)

    model = max(tables, key=score)
    others = [table for table in tables if table is not model]
    # A device's subfolder may hold its summary and its raw records.
    complete = {_folder(table) for table in tables if _keys(table) == _keys(model)} - {""}
    extra = {t for t in others if _folder(t) in complete and _keys(t) != _keys(model)}
    return _without([model, *others], [t for t in others if t in extra or not _is_like(t, model)])


def _folder(table: Table) -> str:
    return table.sources[0].file.rpartition("/")[0]


def _without(
    tables: list[Table], unwanted: list[Table], level: int = logging.WARNING
) -> list[Table]:
    if len(unwanted) == len(tables):
        return tables
    if unwanted:
        labels = [table.label for table in unwanted]
        more = f" and {counted(len(labels) - 3, 'other table')}" if labels[3:] else ""
        log.log(
            level, "Skipped, because not like the other records: %s%s.", "; ".join(labels[:3]), more
        )
    skipped = set(unwanted)
    return [table for table in tables if table not in skipped]


def _is_about_the_data(table: Table) -> bool:
    source = table.sources[0]
    if _folder(table) and roles.named_times(table):  # as in cell_1/summary.csv
        return False
    return names.is_about_the_data(source.file) or names.is_about_the_data(source.device)


def _ids(table: Table) -> list[str]:
    columns = [column for column in table.columns[:3] if names.is_device(column.name)]
    source = table.sources[0]
    return [source.file or source.device, *(id for c in columns for id in c.distinct[1])]


def _repeats(table: Table, ids: set[str]) -> bool:
    """As does a sheet that sets the other sheets' devices side by side, for a chart."""
    others = ids.intersection(c.name for c in table.columns if c.named) - set(_ids(table))
    return len(others) > 1 and 2 * len(others) > len(table.columns)


def _key(column: Column) -> str:
    return names.key(names.without_unit(column.name)) or column.name


def _keys(table: Table) -> frozenset[str]:
    return frozenset(_key(column) for column in table.columns if column.named)


def _kinds(table: Table) -> list[str]:
    return [column.kind for column in table.columns if column.kind != "missing"]


def _is_like(table: Table, model: Table) -> bool:
    if not table.headed or not model.headed:
        if table.headed == model.headed:
            return _kinds(table)[:2] == _kinds(model)[:2]
        return _kinds(table) == _kinds(model)
    if _keys(table) == _keys(model):
        return True
    ids = [column for column in table.columns if names.is_device(column.name)]
    if ids and 1 < len(table) == len(ids[0].distinct[1]) and ids[0].kind == "text":
        return False  # a row for each device
    shared = _keys(table) & _keys(model) - set(map(_key, ids))
    return bool(shared or roles.named_times(table))


def stacked(label: str, tables: list[Table]) -> Table:
    """Columns are matched to those of the first table, and keep its names."""
    limits.check(label, len(tables), "devices")
    model, by_place = tables[0], _named_after_their_device(tables)
    matches = [_matched(table, model, by_place) for table in tables]
    leaders: dict[tuple[str, int], Column] = {}
    for match in matches:
        leaders |= {key: column for key, column in match.items() if key not in leaders}
    limits.check_shape(label, sum(map(len, tables)), len(leaders))
    columns = []
    for key, leader in leaders.items():
        parts = [match.get(key) for match in matches]
        name = roles.UNNAMED_HEALTH if by_place and leader is model.columns[-1] else leader.name
        for table, part in zip(tables, parts, strict=True):
            source = table.sources[0]
            if part is None:
                source.lacks.add(name)
            else:
                source.headings.setdefault(name, part.name)
        column = Column(name, _joined(tables, parts), leader.unit, named=leader.named)
        column.unit_clash = _unit_clash(tables, parts)
        columns.append(column)
    origins = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    lines = np.concatenate([table.lines for table in tables])
    return Table(label, columns, lines, [table.sources[0] for table in tables], origins)


def _named_after_their_device(tables: list[Table]) -> bool:
    """As with "Hours, DUT1" in one file and "Hours, DUT2" in the next."""
    if len(tables) < 2 or any(len(table.columns) != 2 for table in tables):
        return False
    last = [table.columns[1] for table in tables]
    one_quantity = len({names.quantity(column.name) for column in last}) == 1
    return one_quantity and len(set(map(_key, last))) == len(tables)


def _matched(table: Table, model: Table, by_place: bool) -> dict[tuple[str, int], Column]:
    """A table's columns, each under its name in the model and its count among its namesakes."""
    if by_place or not table.headed or not model.headed:
        if _kinds(table) != _kinds(model) and len(table.columns) != len(model.columns):
            raise rulbench.InputError(
                f"{table.label} has {len(table.columns)} columns, but {model.label} has "
                f"{len(model.columns)}. Without a header in each, they cannot be matched."
            )
        keys = [*map(_key, model.columns), *map(_key, table.columns[len(model.columns) :])]
    else:
        keys = list(map(_key, table.columns))
        if _keys(table) != _keys(model):
            own, theirs = roles.named_times(table), roles.named_times(model)
            if len(own) == len(theirs) == 1:  # "Time" here and "Hours" there
                keys[table.columns.index(own[0])] = _key(theirs[0])
    seen: Counter[str] = Counter()
    match = {}
    for key, column in zip(keys, table.columns, strict=False):
        match[key, seen[key]] = column
        seen[key] += 1
    return match


def _joined(tables: list[Table], parts: list[Column | None]) -> np.ndarray:
    pairs = zip(tables, parts, strict=True)
    if any(part and part.is_text for part in parts):
        return np.concatenate([p.text() if p else np.full(len(t), "", TEXT) for t, p in pairs])
    return np.concatenate([p.cells if p else np.full(len(t), np.nan) for t, p in pairs])


def _unit_clash(tables: list[Table], parts: list[Column | None]) -> str:
    units: dict[str, str] = {}
    for table, part in zip(tables, parts, strict=True):
        if part is None:
            continue
        unit = part.unit if names.is_measure(part.unit) else ""
        if names.is_time(part.name):
            unit = names.time_unit(part.unit, part.name) or unit
        if unit:
            heading = table.sources[0].headings.get(part.name, part.name)
            units.setdefault(names.key(unit), f'{table.label}, column "{heading}" is in {unit}')
    return ", but ".join(list(units.values())[:2]) if len(units) > 1 else ""
