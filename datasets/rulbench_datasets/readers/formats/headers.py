"""Finding the header among a file's first rows: below any titles, above any row of units."""

import itertools
from collections import Counter
from dataclasses import dataclass

from rulbench_datasets.readers.tables import cells, names

Row = list[str]


@dataclass
class HeaderRows:
    """Places in the list of first rows. `measured` are the columns that hold numbers or dates."""

    measured: list[int]
    start: int
    header: int | None = None
    units: int | None = None
    groups: int | None = None
    facts: tuple[int, ...] = ()


def find_header(rows: list[Row]) -> HeaderRows | None:
    """None if the rows hold no table of values."""
    measured = _measured_columns(rows)
    if not measured:
        return None
    is_data = [_is_data(row, measured) for row in rows]
    body = next((i for i in range(len(rows)) if all(is_data[i : i + 3])), len(rows))
    headings = [i for i in range(body) if _is_heading(rows[i], measured)]
    is_named = any(_header_score(rows[i])[1] >= len(measured) - 1 > 1 for i in headings)
    if not is_named and _numbers_its_columns(rows[body:]):
        return HeaderRows(measured, body + 1, body)
    headings = [i for i in headings if not (i - 1 in headings and _is_units(rows[i], rows[i - 1]))]
    headings = [i for i in headings if not _is_fact(rows, i)]
    headings = [i for i in headings if any(is_data[i:])] or headings
    fullest = max((_header_score(rows[i])[0] for i in headings), default=0)
    for i, row in enumerate(rows[: body + 1]):
        if _heads_with_times(row) and _header_score(row)[0] > fullest:
            return HeaderRows(measured, i + 1, i)
    if not headings:
        first = next((i for i, row in enumerate(rows) if _count(row, measured)[0]), body)
        # Above a table with no header, "Rig, 4" is a title, but a row with a gap is a record.
        while first < body and _count(rows[first], measured)[1] and _is_label(rows[first]):
            first += 1
        return HeaderRows(measured, first) if first < len(rows) else None
    # A line of settings may have more fields than the table. Those beyond it do not count.
    width = max(map(len, rows[body:]), default=None)
    header = max(headings, key=lambda i: (*_header_score(rows[i][:width]), i))
    has_groups = header and not _is_setting(rows[header - 1])
    found = HeaderRows(measured, header + 1, header, groups=header - 1 if has_groups else None)
    for i, row in enumerate(rows[found.start :], found.start):
        if _is_fact(rows, i):
            found.facts += (i,)
        elif _is_subheading(row, measured):
            found.units = found.units or (None if row[0].startswith("#") else i)
        else:
            break
        found.start += 1
    return found


def rows_above(rows: list[Row]) -> int:
    """How many rows are of a smaller table, such as settings, above a header that names a time."""
    last_values, count = -1, 0
    for i, row in enumerate(rows):
        values = sum(map(cells.is_value, row))
        if not values and any(map(names.is_time, row)) and sum(map(bool, row)) > 1:
            below = sum(sum(map(cells.is_value, each)) > 1 for each in rows[i:]) if count > 2 else 0
            return last_values + 1 if below > count else 0
        if values > 1:
            last_values, count = i, count + 1
    return 0


def _measured_columns(rows: list[Row]) -> list[int]:
    values = [[i for i, cell in enumerate(row) if cells.is_value(cell)] for row in rows]
    # A long line of settings may stand above the header.
    header = next((i for i in range(len(rows) - 3) if _starts_a_table(rows[i : i + 4])), 0)
    most = max(map(len, values[header:]), default=0)
    votes: Counter[int] = Counter()
    for row, found in zip(rows, values, strict=True):
        if most >= len(found) > most / 2:
            votes.update(found * 2)
            votes.subtract(i for i, cell in enumerate(row) if cells.kind(cell) == "text")
    return sorted(column for column, count in votes.items() if count > 0)


def _starts_a_table(rows: list[Row]) -> bool:
    """A row of words that names a time, with rows of values below it that are no wider."""
    heading, *below = rows
    if any(map(cells.is_value, heading)) or not any(map(names.is_time, heading)):
        return False
    return all(sum(map(cells.is_value, row)) > 1 and len(row) <= len(heading) for row in below)


def _count(row: Row, measured: list[int]) -> tuple[int, int]:
    """How many values, and how many words, the row has where values belong."""
    kinds = Counter(cells.kind(row[i]) for i in measured if i < len(row))
    return kinds.total() - kinds["missing"] - kinds["text"], kinds["text"]


def _is_data(row: Row, measured: list[int]) -> bool:
    values, words = _count(row, measured)
    return not words and values >= min(2, len(measured))


def _is_label(row: Row) -> bool:
    return cells.kind(next(filter(None, row))) == "text"


def _is_heading(row: Row, measured: list[int]) -> bool:
    values, words = _count(row, measured)
    filled = list(filter(None, row))
    if words > values:
        return len(filled) > 1 or len(measured) == 1 or (not row[0] and len(measured) == 2)
    if not words or not _is_label(row):
        return False
    # A wide table's devices may be numbered: "Hours, 1, 2, 3".
    first, *ids = filled
    if row.index(first) not in measured:
        return False
    whole = len(ids) > 1 and not any("." in id or "," in id for id in ids)
    return len(set(ids)) == len(ids) > 0 and (whole or names.is_time(first))


def _is_fact(rows: list[Row], i: int) -> bool:
    """As is "Temperature, 85, 125" below "Hours, D1, D2"."""
    return names.is_fact(rows[i][0]) and any(
        names.is_time(row[0]) and sum(map(bool, row)) > 2 for row in rows[max(0, i - 3) : i]
    )


def _is_setting(row: Row) -> bool:
    """As is "Date, 2021-03-04" among the titles."""
    return [cells.is_value(cell) for cell in row if cell] == [False, True]


def _is_units(row: Row, above: Row) -> bool:
    filled = list(filter(None, row))
    known = sum(map(names.is_unit, filled))
    return 2 * known > len(filled) and len(filled) <= len(set(filter(None, above)))


def _is_subheading(row: Row, measured: list[int]) -> bool:
    values, words = _count(row, measured)
    return not values and (words > 0 or all(not cell.strip("-=:") for cell in row))


def _heads_with_times(row: Row) -> bool:
    """As in "Unit, 0 h, 250 h, 500 h", above a row for each device."""
    first, *rest = filter(None, row)
    return names.is_device(first) and sum(map(cells.is_value, rest)) > 2


def _header_score(row: Row) -> tuple[int, int, int]:
    """A merged cell counts once, though its text may be repeated in each of its columns."""
    distinct = [cell for cell, _ in itertools.groupby(filter(None, row))]
    words = sum(cells.kind(cell) == "text" for cell in distinct)
    return len(distinct), words, sum(names.is_time(cell) or names.is_device(cell) for cell in row)


def _numbers_its_columns(rows: list[Row]) -> bool:
    """As pandas heads a frame with no names: "0,1,2", or ",1,2,3" over an index."""
    if len(rows) < 2 or len(rows[0]) < 3:
        return False
    corner, *rest = rows[0]
    if not corner and rows[1][0]:
        return all(cell.isalnum() for cell in rest) and len(set(rest)) == len(rest)
    return rows[0] == [str(i) for i in range(len(rows[0]))]
