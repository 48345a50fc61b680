"""MATLAB files: vectors side by side are a table, and so is each matrix and each struct."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import rulbench
from rulbench_datasets.readers.formats.mat_structure import load_checked
from rulbench_datasets.readers.formats.parquet import to_double
from rulbench_datasets.readers.formats.rows import table_of
from rulbench_datasets.readers.formats.workbook import chosen_sheets
from rulbench_datasets.readers.tables import cells, limits, names
from rulbench_datasets.readers.tables.table import TEXT, Column, Source, Table, log
from rulbench_datasets.text import quoted


def read_matlab(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    loaded = load_checked(path, label, squeeze_me=True, struct_as_record=False)
    variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
    wanted = chosen_sheets(list(variables), options, label, "variable")
    tables = list(_tables({name: variables[name] for name in wanted}, label, "", path.stem))
    if not tables and "__function_workspace__" in loaded:
        raise rulbench.InputError(
            f"{label} holds a MATLAB object, such as a table, which only MATLAB can open. "
            "Export it with writetable, or save table2struct(T, 'ToScalar', true)."
        )
    return tables


def _tables(fields: dict[str, Any], label: str, inside: str, device: str) -> Iterator[Table]:
    """The tables among a file's variables, or among the fields of the struct named `inside`."""
    arrays = {name: np.asarray(value) for name, value in fields.items() if _is_plain(value)}
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1 and array.size}
    for name, array in list(vectors.items()):
        if array.dtype.kind in "OU" and not any(
            len(v) == len(array) for v in vectors.values() if v.dtype.kind not in "OU"
        ):
            del vectors[name]  # a list of names, not a column
    rows = max(map(len, vectors.values()), default=0)
    matrices = {n: a for n, a in arrays.items() if a.ndim == 2 and rows in a.shape}
    if vectors:
        source = Source(f'{label}, "{inside}"' if inside else label, device)
        scalars = {n: np.broadcast_to(a, rows) for n, a in arrays.items() if inside and not a.ndim}
        yield _side_by_side(source, vectors | scalars, matrices, rows)
    curves = {name: value for name, value in fields.items() if _holds_vectors(value)}
    are_devices = names.is_family(list(curves)) and all(map(_is_one_device, curves.values()))
    if len(curves) < 2 or len(set(map(len, curves.values()))) > 1 or are_devices:
        curves = {}
    for i, parts in enumerate(zip(*curves.values(), strict=True), 1):  # time{i} and wear{i}
        limits.check(label, i, "devices")
        yield from _tables(dict(zip(curves, parts, strict=True)), label, f"{inside}{{{i}}}", str(i))
    for name, value in fields.items():
        if not any(name in used for used in (vectors, matrices, curves)):
            yield from _nested(value, label, f"{inside}.{name}" if inside else name, name)


def _nested(
    value: Any, label: str, inside: str, device: str, in_cell: bool = False
) -> Iterator[Table]:
    source = Source(f'{label}, "{inside}"', device)
    if hasattr(value, "_fieldnames"):
        yield from _tables(_fields(value), label, inside, device)
    elif not isinstance(value, np.ndarray) or value.dtype.names or not value.size:
        return
    elif value.dtype.kind in "biuf" and value.ndim <= 2:
        matrix = value.reshape(len(value), -1)
        limits.check_shape(source.label, *matrix.shape)
        columns = [Column(str(i), to_double(c), named=False) for i, c in enumerate(matrix.T, 1)]
        yield Table.of(source, columns)
    elif value.dtype.kind == "O":
        yield from _cell_array(value, source, label, inside, in_cell)


def _cell_array(
    value: np.ndarray, source: Source, label: str, inside: str, in_cell: bool
) -> Iterator[Table]:
    rows = value.tolist() if value.ndim == 2 else []
    if all(hasattr(item, "_fieldnames") for item in value.flat):
        records = [_fields(item) for item in value.flat]  # perhaps a struct for each record
        rows = [list(records[0]), *(list(record.values()) for record in records)]
    if rows and all(_is_single(cell) for row in rows for cell in row):
        if table := table_of(source, enumerate(([*map(_text, row)] for row in rows), 1)):
            yield table
    elif _is_one_device(value) and (in_cell or _starts_with_inspection_times(value)):
        yield _of_one_device(value, source)
    elif not all(map(_is_single, value.flat)):
        items = _devices_in(value)
        limits.check(source.label, len(items), "devices")
        for i, item in enumerate(items, 1):
            device = f"{source.device}.{i}" if in_cell else str(i)
            yield from _nested(item, label, f"{inside}({i})", device, in_cell=True)


def _is_vector(value: Any) -> bool:
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    return is_numeric and value.ndim == 1 and len(value) > 1


def _is_one_device(value: np.ndarray) -> bool:
    """As is {times, readings}, or {id, stress, times, readings}."""
    vectors = [item for item in value.flat if _is_vector(item)]
    if value.ndim != 1 or len(vectors) < 2 or len(set(map(len, vectors))) > 1:
        return False
    rising = sum(bool((vector[1:] > vector[:-1]).all()) for vector in vectors)
    all_alike = rising == len(vectors) > 3  # several devices that wear with no noise
    return rising > 0 and not all_alike and all(_is_vector(v) or _is_single(v) for v in value)


def _starts_with_inspection_times(value: np.ndarray) -> bool:
    """Outside another cell array, equal vectors are more often the readings of several devices."""
    first, *others = (vector % 1 == 0 for vector in value if _is_vector(vector))
    return len(others) < 3 and bool(first.all()) and not any(whole.all() for whole in others)


def _of_one_device(value: np.ndarray, source: Source) -> Table:
    source.device = next((item for item in value if isinstance(item, str)), source.device)
    rows = len(next(filter(_is_vector, value)))
    limits.check_shape(source.label, rows, len(value))
    numeric = [item for item in value if not isinstance(item, str) and np.size(item)]
    vectors = [to_double(np.broadcast_to(item, rows)) for item in numeric]
    return Table.of(source, [Column(str(i), v, named=False) for i, v in enumerate(vectors, 1)])


def _devices_in(value: np.ndarray) -> list[Any]:
    """In a cell array with two dimensions, each row or each column may be one device."""
    ways = sorted([value, value.T], key=len, reverse=True) if value.ndim == 2 else []
    return next((list(way) for way in ways if all(map(_is_one_device, way))), list(value.flat))


def _side_by_side(
    source: Source, vectors: dict[str, np.ndarray], matrices: dict[str, np.ndarray], rows: int
) -> Table:
    for name, matrix in matrices.items():
        upright = matrix if len(matrix) == rows else matrix.T
        limits.check_shape(source.label, *upright.shape)
        vectors |= {f"{name}_{i}": column for i, column in enumerate(upright.T, 1)}
    limits.check_shape(source.label, rows, len(vectors))
    repeated = [v for v in vectors.values() if v.dtype.kind == "U"]
    limits.check(source.label, sum(v.nbytes for v in repeated), "bytes when unpacked")
    short = [name for name, vector in vectors.items() if len(vector) < rows]
    if short and any(map(names.is_device, vectors)):
        log.warning(
            "%s: left out %s: too few values to give one for each row.", source.label, quoted(short)
        )
        vectors = {name: vector for name, vector in vectors.items() if name not in short}
    columns = []
    for name, vector in vectors.items():
        if vector.dtype.kind in "OU":
            values = np.array([*map(_text, vector), *[""] * (rows - len(vector))], TEXT)
        else:
            values = np.pad(to_double(vector), (0, rows - len(vector)), constant_values=np.nan)
        columns.append(Column(name, values))
    return Table.of(source, columns)


def _fields(record: Any) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record._fieldnames}


def _is_single(value: Any) -> bool:
    empty = isinstance(value, np.ndarray) and not value.size
    return empty or isinstance(value, str | int | float | np.integer | np.floating)


def _holds_vectors(value: Any) -> bool:
    is_cells = isinstance(value, np.ndarray) and value.dtype.kind == "O" and value.ndim == 1
    return (
        is_cells and not _is_plain(value) and all(_is_plain(v) and np.ndim(v) == 1 for v in value)
    )


def _is_plain(value: Any) -> bool:
    if not isinstance(value, np.ndarray):
        return _is_single(value)
    if value.dtype.kind == "O":
        return value.ndim == 1 and all(map(_is_single, value))
    return value.dtype.kind in "biufU"


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return cells.stored(float(value)) if np.size(value) else ""
