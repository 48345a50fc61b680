"""Excel workbooks: a table for each sheet that holds one."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import rulbench
from rulbench_datasets.readers.formats.rows import Numbered, table_of
from rulbench_datasets.readers.tables import cells, limits, names
from rulbench_datasets.readers.tables.table import Source, Table, log

_FAR_CELL = re.compile(rb'<c r="[A-Z]{3}')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>')
_UNREAD = re.compile(
    r"xl/(?:calcChain|charts/|drawings/|media/|embeddings/|pivotCache/|externalLinks/).*|.*\.bin"
)
_CELL = re.compile(rb"<(?:\w+:)?c[ />]")
_END_OF_PIECE = re.compile(rb"</(?:\w+:)?(?:row|si)>")
_LONGEST_CELL = 500  # characters; more is a remark, not an id or a value
_LAST_ROW = 1_048_576  # of a sheet, by the format
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def read_workbook(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    lacks_results, width = _survey(path, label)
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        sheets = _sheets(path, stack, results=True)
        formulas = _sheets(path, stack, results=False) if lacks_results else {}
        tables = []
        for title in chosen_sheets(list(sheets), options, label, "sheet"):
            source = Source(f'{label}, sheet "{title}"', names.tidy(title))
            if sheets[title].sheet_state != "visible" and not options.sheet:
                log.info("%s is hidden, and was skipped.", source.label)
                continue
            rows = _rows(sheets[title], formulas.get(title), width, source.label)
            if table := table_of(source, rows):
                tables.append(table)
            elif len(sheets) > 1:
                log.info("%s holds no records, and was skipped.", source.label)
    return tables


def _sheets(path: Path, stack: ExitStack, results: bool) -> dict[str, Any]:
    import openpyxl

    file = stack.enter_context(path.open("rb"))
    book = openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
    stack.callback(book.close)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly, and so cut the table short
    return {sheet.title: sheet for sheet in book.worksheets}


def _survey(path: Path, label: str) -> tuple[bool, int | None]:
    """Whether any formula lacks its result, and the last column to read, if it needs stating.

    Scripts write formulas without working them out, and those would pass for empty cells. And
    openpyxl pads a row out to its last cell, though that be an empty one in column XFD.
    """
    from openpyxl.utils import column_index_from_string

    lacks_results = far = False
    shapes = []
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if _UNREAD.fullmatch(member.filename):
                continue
            rows, letters = 0, set()
            for piece in _pieces(archive, member, label):
                lacks_results = lacks_results or bool(_NO_RESULT.search(piece))
                far = far or bool(_FAR_CELL.search(piece))
                letters |= set(_FILLED_CELL.findall(piece))
                _check_row(label, rows := rows + piece.count(b"</row>"))
            if rows:
                shapes.append(
                    (
                        rows,
                        max(map(column_index_from_string, map(bytes.decode, letters)), default=1),
                    )
                )
    for shape in shapes if far else ():
        limits.check_shape(label, *shape)
    widest = max((width for _, width in shapes), default=0)
    # A width holds for every sheet, so a large one would pad the narrow sheets.
    return lacks_results, widest if far and 0 < widest <= 26**2 else None


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo, label: str) -> Iterator[bytes]:
    """One of a workbook's XML files, cut at the ends of rows and of shared texts.

    openpyxl holds a whole row in memory, and the whole of any file that has no rows.
    """
    rest = b""
    with archive.open(member) as file:
        while chunk := file.read(2**20):
            rest += chunk
            if b"<!ENTITY" in rest:
                raise rulbench.InputError(f"{label} defines XML entities, as no workbook does.")
            *pieces, last = _END_OF_PIECE.split(rest)
            for piece in (*pieces, last):
                if len(piece) > limits.LIMITS["columns"]:
                    limits.check(label, len(_CELL.findall(piece)), "columns")
                    limits.check(label, len(piece), "bytes in a row or in the styles")
            yield rest[: len(rest) - len(last)]
            rest = last
    yield rest


def chosen_sheets(
    titles: list[str], options: rulbench.ReadOptions, label: str, what: str
) -> list[str]:
    wanted = options.sheet
    if wanted is None or (options.like and len(titles) == 1):
        return titles
    found = [title for title in titles if title == wanted]
    found = found or [title for title in titles if names.key(title) == names.key(wanted)]
    if not found:
        raise rulbench.InputError(f"{label}: {rulbench.InputError.unknown(what, wanted, titles)}")
    return found


def _check_row(label: str, number: int) -> None:
    if number > _LAST_ROW:
        raise limits.TooLargeError(f"{label} is too large: a sheet ends at row {_LAST_ROW:,}.")


def _rows(sheet: Any, formulas: Any, width: int | None, label: str) -> Iterator[Numbered]:
    seen, characters, written = 0, 0, formulas and formulas.iter_rows(max_col=width)
    for number, row in enumerate(sheet.iter_rows(max_col=width), 1):
        seen += len(row)
        _check_row(label, number)
        limits.check(label, seen, "cells")
        texts = ["" if cell.value is None else _text(cell) for cell in row]
        for i, cell in enumerate(next(written) if written else ()):
            if cell.data_type == "f" and row[i].value is None and row[i].data_type == "n":
                texts[i] = cells.UNCALCULATED
        # Any number of cells can share one long text.
        if (length := sum(map(len, texts))) > _LONGEST_CELL:
            texts = [text[:_LONGEST_CELL] for text in texts]
        limits.check(label, characters := characters + length, "bytes when unpacked")
        while texts and not texts[-1]:
            texts.pop()
        yield number, texts


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool | str):
        return str(value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id shown as 007
    if isinstance(value, int | float):
        return cells.stored(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value)
