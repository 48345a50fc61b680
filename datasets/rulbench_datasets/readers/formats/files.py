"""The tables in a file or a folder, whatever the format."""

from collections.abc import Callable
from pathlib import Path

import rulbench
from rulbench_datasets.readers.formats.delimited import read_text
from rulbench_datasets.readers.formats.matlab import read_matlab
from rulbench_datasets.readers.formats.parquet import read_parquet
from rulbench_datasets.readers.formats.workbook import read_workbook
from rulbench_datasets.readers.tables import limits, names
from rulbench_datasets.readers.tables.table import Table, log
from rulbench_datasets.text import listed

Reader = Callable[[Path, str, rulbench.ReadOptions], list[Table]]

_TEXT = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".asc", ".prn", ".log", ".out")
_SUFFIXES = {*_TEXT, ".xlsx", ".xlsm", ".xls", ".mat", ".parquet", ".pq"}
_SIGNATURES: dict[bytes, Reader] = {
    b"PK\x03\x04": read_workbook,
    b"PAR1": read_parquet,
    b"MATLAB 5.0 MAT": read_matlab,
    b"MATLAB 7.3 MAT": read_matlab,
}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_PICKLE = "is a pickle. Pickles can run code, so they are never opened. Save the table as CSV."
_ADVICE = {
    **dict.fromkeys((".pkl", ".pickle", ".joblib"), _PICKLE),
    **dict.fromkeys(
        (".ods", ".xlsb", ".numbers"), "has a format that cannot be read. Save it as .xlsx or CSV."
    ),
    **dict.fromkeys((".zip", ".gz", ".7z"), "is an archive. Unpack it first."),
}


def read_tables(path: Path, options: rulbench.ReadOptions) -> list[Table] | None:
    """None if the format is not one of ours."""
    if path.is_dir():
        tables = _read_folder(path, options)
    elif path.suffix.lower() in _ADVICE:
        raise rulbench.InputError(f"{path.name} {_ADVICE[path.suffix.lower()]}")
    elif path.suffix.lower() in _SUFFIXES:
        tables = _read_file(path, path.name, options)
    else:
        return None
    if not tables:
        raise rulbench.InputError(
            f"{path.resolve().name} holds no records: there are no rows with numbers in them."
        )
    return tables


def _read_file(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    """The content decides, as instruments write text and call it .xls."""
    if not path.is_file():
        raise rulbench.InputError(f"{label} is a pipe or a device. Save the data to a file.")
    limits.check(label, path.stat().st_size, "bytes")
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith(_OLD_OFFICE):
        raise rulbench.InputError(
            f"{label} is an old or password-protected workbook. Save it as a plain .xlsx."
        )
    reader = next((r for mark, r in _SIGNATURES.items() if start.startswith(mark)), read_text)
    if reader is read_text and path.suffix.lower() == ".mat" and b"\0" in start:
        reader = read_matlab  # format 4 has no signature
    if options.sheet and reader in (read_text, read_parquet) and not options.like:
        raise rulbench.InputError(f"--sheet: {label} has no sheets.")
    try:
        return reader(path, label, options)
    except (rulbench.InputError, PermissionError, MemoryError):
        raise
    except Exception as error:  # each library has its own errors for a broken file
        if reader is read_text:
            raise
        raise rulbench.InputError(f"{label} is damaged or incomplete: {error}") from error


def _read_folder(folder: Path, options: rulbench.ReadOptions) -> list[Table]:
    name = folder.resolve().name
    entries = sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")))
    files = [path for path in entries if path.is_file() and path.suffix.lower() in _SUFFIXES]
    others = listed(sorted(path.name for path in set(entries) - set(files)))
    if not files:
        raise rulbench.InputError(
            f"{name} holds no CSV, text, .xlsx, .mat or Parquet file"
            + (f", only {others}." if others else ".")
        )
    if others:
        log.info("%s: skipped %s.", name, others)
    limits.check(name, len(files), "files")
    limits.check(name, sum(path.stat().st_size for path in files), "bytes")
    tables, rows, cells = [], 0, 0
    for path in files:
        found = _read_member(path, f"{name}/{path.name}", options)
        for table in found:
            table.sources[0].file = names.tidy(path.stem)
            rows, cells = rows + len(table), cells + len(table) * len(table.columns)
        limits.check(name, rows, "rows")
        limits.check(name, cells, "cells")
        tables += found
    return tables


def _read_member(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    """A README may hold anything. A file such as "metadata" may also hold a table of conditions."""
    if not names.is_about_the_data(path.stem):
        if not (tables := _read_file(path, label, options)):
            log.warning("%s holds no records, and was skipped.", label)
        return tables
    try:
        if tables := _read_file(path, label, options):
            return tables
    except rulbench.InputError as error:
        log.info("%s", error)
    log.info("%s holds no records, and was skipped.", label)
    return []
