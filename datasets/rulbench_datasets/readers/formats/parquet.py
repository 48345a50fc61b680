"""Parquet files, which need the extra `parquet`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import rulbench
from rulbench_datasets.readers.tables import limits, names
from rulbench_datasets.readers.tables.table import TEXT, Column, Source, Table

_BATCH_ROWS = 65_536
_BATCH_BYTES = 100_000_000


def read_parquet(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise rulbench.InputError(
            f'{label}: reading Parquet needs pyarrow. Run: pip install "rulbench[parquet]".'
        ) from None
    with pyarrow.parquet.ParquetFile(path) as file:
        _check_size(path, label, file.metadata)
        flat = [field.name for field in file.schema_arrow if not field.type.num_fields]
        stored = file.read(flat, use_threads=False)
        indices = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    # pandas puts an index last, or, if it is evenly spaced, only describes it.
    columns = [
        Column(names.tidy(i["name"]), i["start"] + i["step"] * np.arange(float(stored.num_rows)))
        for i in indices
        if isinstance(i, dict) and isinstance(i["name"], str)
    ]
    pairs = zip(stored.column_names, stored.columns, strict=True)
    columns += [_column(*pair) for pair in sorted(pairs, key=lambda pair: pair[0] not in indices)]
    return [Table.of(Source(label, path.stem), columns)] if columns and stored.num_rows else []


def _check_size(path: Path, label: str, about: Any) -> None:
    """The sizes in the footer count a repeated value once, so the decoded size is measured."""
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    rows = max(about.num_rows, sum(group.num_rows for group in groups))
    limits.check_shape(label, rows, about.num_columns)
    packed = path.stat().st_size
    flat = [i for i in range(about.num_columns) if about.schema[i].path == about.schema[i].name]
    chunks = {i: [group.column(i) for group in groups] for i in flat}
    stored = sum(chunk.total_uncompressed_size for own in chunks.values() for chunk in own)
    limits.check_unpacked(label, stored, packed)
    decoded = sum(rows * max(8, about.schema[i].length or 0) for i in flat)
    limits.check_unpacked(label, decoded, packed)
    for i in flat:
        if about.schema[i].physical_type == "BYTE_ARRAY" and groups:
            for size in _text_bytes(path, about, about.schema[i].name, chunks[i]):
                limits.check_unpacked(label, decoded := decoded + size, packed)


def _text_bytes(path: Path, about: Any, name: str, chunks: list[Any]) -> Iterator[int]:
    """The bytes in each batch of a column of text, without holding many long values at once."""
    import pyarrow.compute as pc
    import pyarrow.parquet

    # pyarrow reads delta encodings only in full. No value is longer than the chunk that holds it.
    in_full = any(kind.startswith("DELTA") for chunk in chunks for kind in chunk.encodings)
    longest = max(1, *(chunk.total_uncompressed_size for chunk in chunks))
    rows = min(_BATCH_ROWS, max(1, _BATCH_BYTES // longest)) if in_full else _BATCH_ROWS
    as_dictionary = None if in_full else [name]
    with pyarrow.parquet.ParquetFile(path, metadata=about, read_dictionary=as_dictionary) as file:
        for batch in file.iter_batches(rows, columns=[name], use_threads=False):
            for values in batch.columns:
                if hasattr(values, "dictionary"):
                    lengths = pc.binary_length(values.dictionary).take(values.indices)
                    yield pc.sum(lengths).as_py() or 0
                else:
                    yield values.nbytes


def _column(name: str, values: Any) -> Column:
    import pyarrow as pa

    if pa.types.is_floating(values.type):
        cells = to_double(values.to_numpy())
    elif pa.types.is_integer(values.type) and not (np.abs(values.to_numpy()) > 2**52).any():
        cells = values.to_numpy().astype(float)
    elif pa.types.is_duration(values.type):
        cells = np.array(values.to_pandas().astype(str).fillna("").tolist(), TEXT)
    else:
        texts = values.cast(pa.string()).fill_null("").to_numpy()
        cells = np.strings.strip(texts.astype(TEXT))
    unnamed = name.startswith("__index_level_")
    return Column(names.tidy(name), cells, names.unit_in(name), named=not unnamed)


def to_double(values: np.ndarray) -> np.ndarray:
    """In single precision 1.4 is 1.39999998, which would not reach a threshold of 1.4."""
    short = values.dtype.kind == "f" and values.dtype.itemsize < 8
    return (values.astype(str) if short else values).astype(float)
