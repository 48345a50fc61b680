"""From rows of text, be they a file's lines or a sheet's, to a table."""

import itertools
from collections.abc import Iterator

import numpy as np

import rulbench
from rulbench_datasets.readers.formats.headers import HeaderRows, Row, find_header, rows_above
from rulbench_datasets.readers.tables import cells, limits, names
from rulbench_datasets.readers.tables.table import TEXT, Column, Indices, Source, Table, log
from rulbench_datasets.text import counted

HEAD_ROWS = 200  # rows among which the header is looked for
PREAMBLE_ROWS = 5000  # rows of words that may come before those
_CELLS_AT_ONCE = 100_000

Numbered = tuple[int, Row]


def table_of(source: Source, rows: Iterator[Numbered], expected_rows: int = 0) -> Table | None:
    """None if the rows hold no table. Each row comes with its line number."""
    filled = ((line, row) for line, row in rows if "".join(row).strip())
    head, found = _head(source, filled)
    first_rows = [row for _, row in head]
    if found is None or found.start == len(head):
        return None
    if found.header is not None and _lacks_index_heading(first_rows, found, source):
        first_rows[found.header].insert(0, "")
    width = max(map(len, first_rows[found.start :]))
    if found.header is not None:
        named = len(first_rows[found.header])
        width = named if source.separator else max(width, named)
    limits.check_shape(source.label, expected_rows, width)
    lines, texts = _gather(source, itertools.chain(head[found.start :], filled), width)
    header = [] if found.header is None else first_rows[found.header]
    records = _records(source, lines, texts, header, [i for i in found.measured if i < width])
    if not records.any():
        return None
    if not records.all():
        lines = lines[records]
        for i in range(width):
            texts[i] = texts[i][records]
    return Table.of(source, _columns(texts, first_rows, found), lines)


def _head(source: Source, rows: Iterator[Numbered]) -> tuple[list[Numbered], HeaderRows | None]:
    """The first rows of the table, past any settings that an instrument wrote above it."""
    head: list[Numbered] = []
    for _ in range(PREAMBLE_ROWS // HEAD_ROWS):
        head = head[-10:]
        kept = len(head)
        for line, row in itertools.islice(rows, HEAD_ROWS):
            limits.check(source.label, len(row), "columns")
            head.append((line, [cell.strip() for cell in row]))
        is_last = len(head) < kept + HEAD_ROWS
        if above := rows_above([row for _, row in head]):
            head = head[above:]
            log.info(
                "%s: skipped everything above %s %d.", source.label, source.row_word, head[0][0]
            )
        found = find_header([row for _, row in head])
        if is_last or (found and found.start < len(head)):
            break
    return head, found


def _lacks_index_heading(rows: list[Row], found: HeaderRows, source: Source) -> bool:
    """R writes row numbers with no heading, not even an empty one."""
    header, body = rows[found.header or 0], rows[found.start :]
    numbered = any(all(row[0] == str(i) for i, row in enumerate(body, n)) for n in (0, 1))
    longer = all(len(row) == len(header) + 1 and row[-1] for row in body)
    return bool(source.separator) and numbered and longer and not names.is_time(header[0])


def _gather(source: Source, rows: Iterator[Numbered], width: int) -> tuple[Indices, list]:
    """In blocks, as a Python string for every cell would take five times the memory."""
    line_blocks, count = [], 0
    blocks: list[list[np.ndarray]] = [[] for _ in range(width)]
    while True:
        lines, flat = [], []  # a list kept for each row would keep the garbage collector busy
        for line, row in itertools.islice(rows, max(100, _CELLS_AT_ONCE // width)):
            lines.append(line)
            flat += row if len(row) == width else _fitted(source, line, row, width)
        if not lines:
            break
        limits.check_shape(source.label, count := count + len(lines), width)
        line_blocks.append(np.array(lines, np.intp))
        for i, column in enumerate(blocks):
            column.append(np.array(list(map(str.strip, flat[i::width])), TEXT))
    return np.concatenate(line_blocks), [np.concatenate(blocks.pop(0)) for _ in range(width)]


def _fitted(source: Source, line: int, row: Row, width: int) -> Row:
    place = f"{source.label}, line {line}"
    limits.check(place, len(row), "columns")
    values = [cells.is_value(cell.strip()) for cell in row]
    if source.separator and any(values[width:]) and row[0].strip() != "#":
        raise rulbench.InputError(
            f"{place} has {len(row)} fields, but the table has {width} columns. "
            "Put quotes around any value that holds the separator."
        )
    if (
        source.separator == " "
        and len(row) < width
        and any(values)
        and not _is_comment_or_total(row)
    ):
        raise rulbench.InputError(
            f"{place} has {len(row)} of {width} fields, and spaces do not show which are missing. "
            "Write NaN in the gaps."
        )
    return row[:width] + [""] * (width - len(row))


def _is_comment_or_total(row: Row) -> bool:
    first = next((cell for cell in row if cell), "")
    return names.is_summary(first) or first == "#" or first.startswith("# ")


def _records(
    source: Source, lines: Indices, texts: list[np.ndarray], header: Row, measured: list[int]
) -> np.ndarray:
    """Which rows are records, rather than comments, totals, footnotes or the header again."""
    records = np.ones(len(lines), bool)

    def row_at(i: int | np.integer) -> Row:
        return [column[i] for column in texts]

    def has_values(row: Row) -> bool:
        return any(cells.is_value(row[i]) for i in measured)

    for i in np.flatnonzero(np.strings.startswith(texts[0], "#")):
        row = row_at(i)
        records[i] = has_values(row) and row[0] != "#" and not row[0].startswith("# ")
        records[i] |= row[0][1:].strip().isdecimal() and has_values(row)  # the device "# 1"
    if 0 in measured and len(texts) > 1:  # a remark in the column of times
        alone = np.flatnonzero(texts[1] == "")
        for column in texts[2:]:
            alone = alone[column[alone] == ""]
        records[[i for i in alone if cells.kind(texts[0][i]) == "text"]] = False
    if header:
        again = np.ones(len(lines), bool)
        for column, name in zip(texts[1:], header[1:], strict=False):
            again &= column == name
        again &= np.strings.lstrip(texts[0], "\ufeff") == header[0]
        records &= ~again
    end = _start_of_notes(lines, texts, header, measured)
    records[end:] = False
    for last in range(end - 1, -1, -1):
        row = row_at(last)
        if has_values(row) and not _is_total(row, texts, last):
            break
        records[last] = False
    if records.any() and (skipped := lines[~records]).size:
        log.info(
            "%s: skipped %s of totals, notes or headings, the first at %s %d.",
            *(source.label, counted(len(skipped), "row"), source.row_word, skipped[0]),
        )
    return records


def _start_of_notes(
    lines: Indices, texts: list[np.ndarray], header: Row, measured: list[int]
) -> int:
    """Where side calculations start below the last row that has a time, or else the row count."""
    named = [i for i in measured if i < len(header) and names.mentions_time(header[i])]
    named = [i for i in named if names.is_time(header[i])] or named
    times = named or measured[:1]

    def is_record(row: int) -> bool:
        has_time = any(cells.is_value(texts[i][row]) for i in times)
        return has_time and sum(cells.is_value(texts[i][row]) for i in measured) > 1

    timed = np.flatnonzero(np.any([texts[i] != "" for i in times], axis=0))
    last = next((row for row in timed[: -HEAD_ROWS - 1 : -1] if is_record(row)), len(lines))
    spacing = np.diff(lines[:HEAD_ROWS]).min(initial=lines[-1])
    for start in range(last + 1, min(len(lines), last + HEAD_ROWS)):
        is_after_gap = lines[start] - lines[start - 1] > spacing
        if is_after_gap and named:
            return start
        if is_after_gap or (named and not any(texts[i][start] for i in times)):
            below = (cell for i in measured for cell in texts[i][start : start + HEAD_ROWS])
            return start if any(cells.kind(cell) == "text" for cell in below) else len(lines)
    return len(lines)


def _is_total(row: Row, texts: list[np.ndarray], index: int) -> bool:
    """A device may be called "Max", but then it has more than one row."""
    at = next(i for i, cell in enumerate(row) if cell)
    if at > 1 and sum(map(bool, row)) == 1 and texts[1][0] and texts[0][0]:
        return True  # a bare sum, with neither a device nor a time
    return names.is_summary(row[at]) and not (texts[at][:index] == row[at]).any()


def _columns(texts: list[np.ndarray], rows: list[Row], found: HeaderRows) -> list[Column]:
    def heading(row: int | None, i: int) -> str:
        return cells.shown(rows[row][i]) if row is not None and i < len(rows[row]) else ""

    columns = []
    for i, text in enumerate(texts):
        name, group = heading(found.header, i), heading(found.groups, i)
        unit = heading(found.units, i)
        if not name and (names.is_time(group) or names.is_device(group)):
            name = group  # merged over both rows of the header
        if not name and (names.is_time(unit) or names.is_device(unit)):
            name = unit  # where pandas puts the name of an index
        name = name.removeprefix("# ") if i == 0 else name
        unit = names.unit_in(name) or names.unit_in(unit) or unit
        facts = {heading(row, 0): heading(row, i) for row in found.facts}
        columns.append(Column(name or str(i + 1), text, unit, group, bool(name), facts))
    return columns
