"""MATLAB files: vectors side by side are a table, and so is each matrix and each struct."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy

import rulbench
from rulbench_datasets.readers.formats.parquet import to_double
from rulbench_datasets.readers.formats.rows import table_of
from rulbench_datasets.readers.formats.workbook import chosen_sheets
from rulbench_datasets.readers.tables import cells, limits, names
from rulbench_datasets.readers.tables.table import TEXT, Column, Source, Table, log
from rulbench_datasets.text import quoted

_COMPRESSED = 15


def read_matlab(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    _check_size(path, label)
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        loaded = scipy.io.loadmat(file, squeeze_me=True, struct_as_record=False)
    variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
    wanted = chosen_sheets(list(variables), options, label, "variable")
    tables = list(_tables({name: variables[name] for name in wanted}, label, "", path.stem))
    if not tables and "__function_workspace__" in loaded:
        raise rulbench.InputError(
            f"{label} holds a MATLAB object, such as a table, which only MATLAB can open. "
            "Export it with writetable, or save table2struct(T, 'ToScalar', true)."
        )
    return tables


def _check_size(path: Path, label: str) -> None:
    """Unpack each variable into nothing, and stop at the limit."""
    with path.open("rb") as file:
        header = file.read(128)
        if header.startswith(b"MATLAB 7.3"):
            raise rulbench.InputError(f"{label} is in MATLAB's format 7.3. Save it with -v7.")
        order = "<" if header.endswith(b"IM") else ">"
        total = 0
        while header.startswith(b"MATLAB") and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            packed, unpacker = file.read(size), zlib.decompressobj()
            for start in range(0, len(packed) if kind == _COMPRESSED else 0, 2**14):
                total += len(unpacker.decompress(packed[start : start + 2**14]))
                limits.check(label, total, "bytes when unpacked")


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
        scalars = {n: np.full(rows, a) for n, a in arrays.items() if inside and not a.ndim}
        yield _side_by_side(source, vectors | scalars, matrices, rows)
    curves = {name: value for name, value in fields.items() if _holds_vectors(value)}
    if len(curves) < 2 or len(set(map(len, curves.values()))) > 1:
        curves = {}
    for i, parts in enumerate(zip(*curves.values(), strict=True), 1):  # time{i} and wear{i}
        limits.check(label, i, "devices")
        yield from _tables(dict(zip(curves, parts, strict=True)), label, f"{inside}{{{i}}}", str(i))
    for name, value in fields.items():
        if not any(name in used for used in (vectors, matrices, curves)):
            yield from _nested(value, label, f"{inside}.{name}" if inside else name, name)


def _nested(value: Any, label: str, inside: str, device: str) -> Iterator[Table]:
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
        yield from _cell_array(value, source, label, inside)


def _cell_array(value: np.ndarray, source: Source, label: str, inside: str) -> Iterator[Table]:
    rows = value.tolist() if value.ndim == 2 else []
    if all(hasattr(item, "_fieldnames") for item in value.flat):
        records = [_fields(item) for item in value.flat]  # perhaps a struct for each record
        rows = [list(records[0]), *(list(record.values()) for record in records)]
    if rows and all(_is_single(cell) for row in rows for cell in row):
        if table := table_of(source, enumerate(([*map(_text, row)] for row in rows), 1)):
            yield table
    elif not all(map(_is_single, value.flat)):
        limits.check(source.label, value.size, "devices")
        for i, item in enumerate(value.flat, 1):
            yield from _nested(item, label, f"{inside}({i})", str(i))


def _side_by_side(
    source: Source, vectors: dict[str, np.ndarray], matrices: dict[str, np.ndarray], rows: int
) -> Table:
    for name, matrix in matrices.items():
        upright = matrix if len(matrix) == rows else matrix.T
        limits.check_shape(source.label, *upright.shape)
        vectors |= {f"{name}_{i}": column for i, column in enumerate(upright.T, 1)}
    limits.check_shape(source.label, rows, len(vectors))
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
