"""The tables in one file, whatever its format."""

import re
from collections.abc import Callable
from pathlib import Path

import rulbench
from rulbench_datasets.readers.formats.archives import is_workbook
from rulbench_datasets.readers.formats.delimited import read_text
from rulbench_datasets.readers.formats.matlab import read_matlab
from rulbench_datasets.readers.formats.parquet import read_parquet
from rulbench_datasets.readers.formats.workbook import read_workbook
from rulbench_datasets.readers.tables import limits
from rulbench_datasets.readers.tables.table import Table

Reader = Callable[[Path, str, rulbench.ReadOptions], list[Table]]

_TEXT = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".asc", ".prn", ".log", ".out")
_DATA = {*_TEXT, ".xlsx", ".xlsm", ".xls", ".mat", ".parquet", ".pq"}
_NEVER_DATA = re.compile(
    r"\.(?:md|rst|tex|bib|pdf|docx?|pptx?|rtf|html?|xml|svg|eps|json|ya?ml|toml|ini|cfg|lock"
    r"|py|ipynb|m|r|jl|c|h|sh|bat|bak|old|orig|tmp|asv|part)"
)
_SIGNATURES: dict[bytes, Reader] = {
    b"PK\x03\x04": read_workbook,
    b"PAR1": read_parquet,
    b"MATLAB 5.0 MAT": read_matlab,
    b"MATLAB 7.3 MAT": read_matlab,
}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_PICKLE = "is a pickle. Pickles can run code, so they are never opened. Save the table as CSV."
_ARCHIVES = (".7z", ".rar", ".tar", ".tgz", ".bz2", ".xz", ".zst")
ADVICE = {
    **dict.fromkeys((".pkl", ".pickle", ".joblib"), _PICKLE),
    **dict.fromkeys((".ods", ".xlsb", ".numbers"), "cannot be read. Save it as .xlsx or CSV."),
    **dict.fromkeys(_ARCHIVES, "is an archive, but not .zip or .gz. Unpack it first."),
}


def is_data_name(name: str) -> bool:
    return Path(name).suffix.lower() in _DATA


def may_be_instrument_text(name: str) -> bool:
    """True of any other extension, such as .mpt or .001, that is not known to be something else."""
    suffix = Path(name).suffix.lower()
    return suffix not in _DATA and suffix not in ADVICE and not _NEVER_DATA.fullmatch(suffix)


def read_file(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    """The content decides, as instruments write text and call it .xls."""
    limits.check(label, path.stat().st_size, "bytes")
    with path.open("rb") as file:
        start = file.read(16)
    if start.startswith(_OLD_OFFICE):
        raise rulbench.InputError(
            f"{label} is an old or password-protected workbook. Save it as a plain .xlsx."
        )
    reader = next((r for mark, r in _SIGNATURES.items() if start.startswith(mark)), read_text)
    if (
        reader is read_text
        and path.suffix.lower() == ".mat"
        and (b"\0" in start or b"MAT" in start)
    ):
        reader = read_matlab  # format 4 has no signature
    if reader is read_workbook and not is_workbook(path, label):
        raise rulbench.InputError(f"{label} is an archive, but not a workbook. Name it .zip.")
    if options.sheet and reader in (read_text, read_parquet) and not options.like:
        raise rulbench.InputError(f"--sheet: {label} has no sheets.")
    try:
        return reader(path, label, options)
    except (rulbench.InputError, PermissionError):
        raise
    except Exception as error:  # each library has its own errors for a broken file
        if reader is read_text:
            raise
        raise rulbench.InputError(f"{label} is damaged or incomplete: {error}") from None
