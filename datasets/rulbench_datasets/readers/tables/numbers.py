"""Columns of numbers, however they are spelled.

Most cells show their own decimal mark. "1,234" and "1.234" do not, so they follow the rest of
their column, or else the rest of the table.
"""

import contextlib
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.tables import cells, names
from rulbench_datasets.readers.tables.table import Column, Floats, Indices, Mask, Table
from rulbench_datasets.text import counted

_LARGEST = 1e100  # beyond any reading, and safe to square
_NO_READING = (-999.0, -9999.0, -99999.0, -999.9, -999.25, 9.9e37, 9.91e37, -9.9e37)


@dataclass
class _Parsed:
    """`values` take the one mark in each of the `ambiguous` rows as the decimal mark."""

    values: Floats
    bad: Mask
    ambiguous: Mask
    marks: set[str] = field(default_factory=set)  # decimal marks that other cells prove
    unit: str = ""


class Numbers:
    """The numbers of one table, each column parsed once. NaN stands for a missing reading."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table = table
        self._given = {"point": ".", "comma": ","}.get(decimal or "", decimal)
        self._parsed: dict[Column, _Parsed] = {}

    def keep(self, rows: Mask) -> None:
        """Drops the table's other rows."""
        self.table.keep(rows)
        self._parsed.clear()
        vars(self).pop("_marks_elsewhere", None)

    def peek(self, column: Column) -> Floats:
        """For guessing what a column is: nothing is refused and nothing said."""
        parsed = self._parse(column)
        if not parsed.ambiguous.any():
            return parsed.values
        written = np.where(np.strings.find(column.cells, ",") >= 0, ",", ".")
        thousands = parsed.ambiguous & (written != (self._mark(column) or written))
        return np.where(thousands, np.round(parsed.values * 1000), parsed.values)

    def read(self, column: Column) -> Floats:
        if column.unit_clash:
            raise rulbench.InputError(f"{column.unit_clash}. Use one unit throughout.")
        if (bad := self.bad_rows(column)).size:
            problem = "is not a number. Correct it, or empty the cell."
            if column.cells[bad[0]] == cells.UNCALCULATED:
                problem = "has no saved result. Open the workbook in a spreadsheet, and save it."
            raise self.table.error(bad[0], column, problem)
        return self.read_skipping_bad_cells(column)

    def read_skipping_bad_cells(self, column: Column) -> Floats:
        parsed, values = self._parse(column), self.peek(column)
        for row in np.flatnonzero(parsed.ambiguous)[:1]:
            if not self._mark(column) and not _is_decimal_by_size(parsed):
                raise self.table.error(
                    row,
                    column,
                    f"could be {parsed.values[row]:g} or {parsed.values[row] * 1000:g}. "
                    "Say which mark is the decimal one: add --decimal point or --decimal comma.",
                )
            usual = self._mark(column) == self._usual_mark == "."
            if not (self._given or parsed.marks or (usual and "," not in column.cells[row])):
                self.table.note(
                    f'read "{column.cells[row]}" in "{column.name}" as {values[row]:g}. '
                    "If that is wrong, add --decimal."
                )
        return values

    def without_error_codes(self, column: Column, values: Floats) -> Floats:
        """Loggers write -999 or 9.9e37 for no reading, which would pass for a failure."""
        codes = np.isin(values, _NO_READING)
        others = values[~codes & ~np.isnan(values)]
        codes &= (np.abs(values) > 1e37) | (others.min(initial=0) > -500)
        if codes.any():
            self.table.note(
                f'read {values[codes][0]:g} in "{column.name}" as a missing reading '
                f"({counted(codes.sum(), 'cell')})."
            )
        return np.where(codes, np.nan, values) if codes.any() else values

    def bad_rows(self, column: Column) -> Indices:
        return np.flatnonzero(self._parse(column).bad)

    def unit(self, column: Column) -> str:
        return column.unit or self._parse(column).unit

    def _parse(self, column: Column) -> _Parsed:
        if column not in self._parsed:
            parsed = _parse_at_once(column) or _parse_each_cell(column)
            if (infinite := np.abs(parsed.values) > _LARGEST).any():
                parsed.bad = parsed.bad | infinite
                parsed.values = np.where(infinite, np.nan, parsed.values)
            self._parsed[column] = parsed
        return self._parsed[column]

    def _mark(self, column: Column) -> str | None:
        parsed = self._parse(column)
        if self._given:
            return self._given
        marks = parsed.marks or self._marks_elsewhere
        if marks:
            return min(marks) if len(marks) == 1 else None
        if not (np.strings.find(column.cells[parsed.ambiguous], ",") >= 0).any():
            return "."
        beside_hundreds = (np.abs(parsed.values[~parsed.ambiguous]) >= 100).any()
        if self._usual_mark == ",":
            return None if beside_hundreds else ","
        return "." if beside_hundreds else None

    @property
    def _usual_mark(self) -> str:
        return "," if self.table.sources[0].separator == ";" else "."

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        measured = [c for c in self.table.columns if c.kind == "number"]
        measured = [column for column in measured if not names.is_device(column.name)]
        proved = {mark for column in measured for mark in self._parse(column).marks}
        return proved or {mark for column in measured if (mark := self._implied_mark(column))}

    def _implied_mark(self, column: Column) -> str | None:
        """Whoever writes 500 beside 1.500 is grouping thousands, not padding with zeros."""
        parsed = self._parse(column)
        ambiguous = column.cells[parsed.ambiguous]
        if not ambiguous.size or not np.strings.endswith(ambiguous, "0").any():
            return None
        other = "." if (np.strings.find(ambiguous, ",") >= 0).any() else ","
        smallest = 0 if other == self._usual_mark else 100
        return other if (np.abs(parsed.values[~parsed.ambiguous]) >= smallest).any() else None


def _is_decimal_by_size(parsed: _Parsed) -> bool:
    """Where files with either mark were joined, 1.875 among 1,75 and 2.5 is no thousand."""
    sure = np.abs(parsed.values[~parsed.ambiguous])
    return len(parsed.marks) > 1 and bool(np.nanmax(sure, initial=0) < 100)


def _parse_at_once(column: Column) -> _Parsed | None:
    """The fast way, for a column of bare numbers with one kind of mark."""
    nowhere = np.zeros(len(column.cells), bool)
    if not column.is_text:
        return _Parsed(column.cells, nowhere, nowhere)
    text = column.cells
    mark = "," if (np.strings.find(text, ",") >= 0).any() else "."
    if mark == ",":
        if (np.strings.find(text, ".") >= 0).any():
            return None
        text = np.strings.replace(text, ",", ".")
    if (np.strings.find(text, "_") >= 0).any():  # Python would read 1_2 as 12
        return None
    with contextlib.suppress(ValueError), np.errstate(over="ignore"):
        filled = text != ""
        values = np.full(len(text), np.nan)
        values[filled] = (text if filled.all() else text[filled]).astype(float)
        position = np.strings.find(text, ".")
        marked = (position >= 0) & (np.strings.find(text, "e") < 0)
        three = np.strings.str_len(text) - position == 4
        ambiguous = marked & three & (np.abs(values) >= 1) & (np.abs(values) < 1000)
        return _Parsed(values, nowhere, ambiguous, {mark} if (marked & ~ambiguous).any() else set())
    return None


def _parse_each_cell(column: Column) -> _Parsed:
    codes, texts = pd.factorize(column.cells.astype(object))
    values = np.full(len(texts), np.nan)
    bad, ambiguous = np.zeros((2, len(texts)), bool)
    marks, units = set(), [""] * len(texts)
    for i, text in enumerate(texts):
        if (number := cells.number(text)) is None:
            bad[i] = not cells.is_missing(text)
            continue
        point, comma, units[i] = number
        if point is None or comma is None:
            values[i] = point if comma is None else comma
            marks.add("." if comma is None else ",")
        else:
            values[i], ambiguous[i] = min(point, comma, key=abs), point != comma
    # One unit on most cells is the column's. Any other, as mV among V, changes the scale.
    usual = Counter(u for u, v in zip(units, values, strict=True) if not np.isnan(v)).most_common(1)
    unit = usual[0][0] if usual else ""
    bad |= np.array([each not in ("", unit or column.unit) for each in units])
    values[bad] = np.nan
    return _Parsed(values[codes], bad[codes], (ambiguous & ~bad)[codes], marks, unit)
