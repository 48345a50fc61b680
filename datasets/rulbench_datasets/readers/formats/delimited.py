"""Text files: separated by commas, semicolons, tabs, bars or spaces."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import rulbench
from rulbench_datasets.readers.formats.decoding import STRAY_BYTES, encoding_of
from rulbench_datasets.readers.formats.rows import HEAD_ROWS, PREAMBLE_ROWS, Numbered, table_of
from rulbench_datasets.readers.tables import cells, limits
from rulbench_datasets.readers.tables.table import Source, Table

# Between spaces, a date keeps its time of day and a name keeps its unit.
_FIELD = re.compile(
    r'"[^"]*"|\d+d \d+:\d\d\S*|'
    r"\d+[-/.]\d+[-/.]\d+ \d+:\d\d\S*(?: [AP]M)?|[^\s(\[]\S*(?: [(\[][^\d)\]][^)\]]*[)\]])?"
    r"|\S+"
)
_ONE_FIELD = re.compile(r'"(?:[^",;\t]*[,;\t]){2}(?:[^"]|"")*"\n?')
_BREAKS = (b"\n", b"\r")
_BREAK = re.compile(rb"[\r\n]")
_CHUNK = 2**20
_NOT_PLAIN = re.compile(r'[":(\[]')


def read_text(path: Path, label: str, options: rulbench.ReadOptions) -> list[Table]:
    encoding, line_count = _survey(path, label, options.encoding)
    with path.open(encoding=encoding, errors=STRAY_BYTES) as file:
        head = _first_lines(file)
        lines: Iterator[str] = itertools.chain(head, file)
        if declared := re.fullmatch(r'"?sep=(.)"?\n?', head[0] if head else "", re.IGNORECASE):
            separator, head[0] = declared[1], "\n"
        elif all(map(_ONE_FIELD.fullmatch, head[-20:])):  # opened in one column, and saved again
            lines, separator = map(_unquoted, lines), _separator([*map(_unquoted, head)]) or ","
        else:
            separator = _separator(head) or ","
        source = Source(label, path.stem, "line", separator)
        table = table_of(source, _rows(lines, separator, label), line_count)
    return [table] if table else []


def _first_lines(file: Iterator[str]) -> list[str]:
    """Enough of them to show the separator, though an instrument's settings come first."""
    head: list[str] = []
    size = 0
    for line in file:
        head.append(line)
        size += len(line)
        is_enough = len(head) % HEAD_ROWS == 0 and (len(head) >= PREAMBLE_ROWS or _separator(head))
        if is_enough or size > 10 * limits.LIMITS["bytes in a line"]:
            break
    return head


def _survey(path: Path, label: str, given: str | None) -> tuple[str, int]:
    """The encoding and the number of rows. The limits are checked in chunks, on the way."""
    breaks, rest = dict.fromkeys(_BREAKS, 0), b""
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            _check_lines(rest + chunk, label, max(breaks.values()))
            rest = (rest + chunk)[max(map((rest + chunk).rfind, _BREAKS)) + 1 :]
            breaks = {mark: count + chunk.count(mark) for mark, count in breaks.items()}
            limits.check(label, max(breaks.values()) - 1, "rows")
    return encoding_of(path, label, given), max(breaks.values()) - 1


def _check_lines(data: bytes, label: str, lines_before: int) -> None:
    """Leaps from a line break to the last one nearby, and so looks only at long lines."""
    start, leap = 0, min(limits.LIMITS["bytes in a line"], limits.LIMITS["columns"])
    while start + leap < len(data):
        end = max(data.rfind(mark, start, start + leap + 1) for mark in _BREAKS)
        if end < 0:
            found = _BREAK.search(data, start)
            end = found.start() if found else len(data)
            line = lines_before + max(data.count(mark, 0, start) for mark in _BREAKS) + 1
            where = f"{label}, line {line}"
            limits.check(where, end - start, "bytes in a line")
            fields = 1 + max(data.count(mark, start, end) for mark in (b"\t", b";", b"|", b","))
            # In quotes, commas may also group thousands.
            limits.check(where, fields if b'"' not in data[start:end] else fields // 3, "columns")
        start = end + 1


def _unquoted(line: str) -> str:
    return line.strip()[1:-1].replace('""', '"') if _ONE_FIELD.fullmatch(line) else line


def _separator(head: list[str]) -> str | None:
    """The one that leaves the most cells as values. Commas and spaces also occur inside them."""
    lines = [line[:2000] for line in head if line.strip()][-20:]
    splitting, purity = {}, {}
    for separator in "\t;|, ":
        rows = [row for line in lines for _, row in _rows([line], separator, "") if len(row) > 1]
        values = [[cells.is_value(c.strip()) for c in row if c.strip()] for row in rows]
        splitting[separator] = sum(map(any, values))
        purity[separator] = sum(map(sum, values)) / max(1, sum(map(len, values)))
    lone = sum(cells.is_value(line.strip()) and "," not in line for line in lines)
    most = max(lone, *splitting.values())
    usable = [separator for separator, count in splitting.items() if 2 * count > most]
    plain_commas = sum(bool(re.search(r"\D,|,\D", line)) for line in lines) > len(lines) / 2
    if set(usable) & set("\t;|") or (plain_commas and "," in usable):
        usable = [separator for separator in usable if separator != " "]
    if set(usable) & set("\t;|") and not any(",\t" in line for line in lines):
        purity[","] -= 0.25  # it makes three good values of 1,000,000
    return max(usable, key=purity.__getitem__, default="," if lone else None)


def _rows(lines: Iterable[str], separator: str, label: str) -> Iterator[Numbered]:
    return _spaced(lines) if separator == " " else _separated(lines, separator, label)


def _separated(lines: Iterable[str], separator: str, label: str) -> Iterator[Numbered]:
    line, length = 1, 0
    longest, widest = limits.LIMITS["bytes in a line"], limits.LIMITS["columns"]

    def measured() -> Iterator[str]:  # line breaks in quotes let a row go on without end
        nonlocal length
        for text in lines:
            if (length := length + len(text)) > longest + 1:
                limits.check(f"{label}, line {line}", length, "bytes in a line")
            yield text

    reader = csv.reader(measured(), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if len(row) > widest:
                limits.check(f"{label}, line {line}", len(row), "columns")
            if reader.line_num > line and _has_records_inside(row, separator):
                raise rulbench.InputError(
                    f"{label}, line {line}: a quote is never closed. Add or remove a quote."
                )
            yield line, row
            line, length = reader.line_num + 1, 0
    except csv.Error as error:
        raise rulbench.InputError(
            f"{label}, line {line}: {error}. Check for a quote that is never closed."
        ) from None


def _has_records_inside(row: list[str], separator: str) -> bool:
    inner_lines = [line for cell in row for line in cell.split("\n")[1:]]
    return any(sum(map(cells.is_value, line.split(separator))) > 1 for line in inner_lines)


def _spaced(lines: Iterable[str]) -> Iterator[Numbered]:
    full, width = "", 0  # the latest line with every field, which shows where the columns are
    for number, line in enumerate(lines, 1):
        text = line.removeprefix("# ") if not width else line
        if _NOT_PLAIN.search(text):
            row = [field.strip('"') for field in _FIELD.findall(text)]
        else:
            row = text.split()
        if not any(map(cells.is_value, row)):
            # Names with spaces in them are set apart by wider gaps.
            wide = re.split(r"\s{2,}|\t", text.strip())
            row = wide if 1 < len(wide) < len(row) and '"' not in text else row
        elif len(row) >= width or not (aligned := _aligned(text, full)):
            if row[0] != "#":
                full, width = text, len(row)
        else:
            row = aligned
        yield number, row


def _aligned(line: str, full: str) -> list[str] | None:
    """The fields of a line with gaps, if they stand under those of a full line, in columns."""
    if "  " not in full.strip() + line.strip() or "\t" in full + line:
        return None
    spans = [match.span() for match in _FIELD.finditer(full)]
    row = [""] * len(spans)
    for match in _FIELD.finditer(line):
        under = [i for i, (a, b) in enumerate(spans) if a < match.end() and match.start() < b]
        if len(under) != 1 or row[under[0]]:
            return None
        if match.start() != spans[under[0]][0] and match.end() != spans[under[0]][1]:
            return None
        row[under[0]] = match[0]
    return row
