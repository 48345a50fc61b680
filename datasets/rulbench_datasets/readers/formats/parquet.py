"""Parquet files, which need the extra `parquet`."""

from pathlib import Path
from typing import Any

import numpy as np

import rulbench
from rulbench_datasets.readers.tables import limits, names
from rulbench_datasets.readers.tables.table import TEXT, Column, Source, Table


def read_parquet(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise rulbench.InputError(
            f'{label}: reading Parquet needs pyarrow. Run: pip install "rulbench[parquet]".'
        ) from None
    with pyarrow.parquet.ParquetFile(path) as file:
        about = file.metadata
        limits.check_shape(label, about.num_rows, about.num_columns)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        limits.check(label, sum(group.total_byte_size for group in groups), "bytes")
        flat = [field.name for field in file.schema_arrow if not field.type.num_fields]
        stored = file.read(flat)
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


def _column(name: str, values: Any) -> Column:
    import pyarrow as pa

    if pa.types.is_floating(values.type):
        cells = to_double(values.to_numpy())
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
