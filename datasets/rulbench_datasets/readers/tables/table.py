"""A table as it stands in a file, which remembers where each of its rows came from."""

from __future__ import annotations

import logging
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import rulbench
from rulbench_datasets.readers.tables import cells, names
from rulbench_datasets.readers.tables.cells import Kind
from rulbench_datasets.text import listed, quoted

log = logging.getLogger("rulbench")

TEXT = np.dtypes.StringDType()
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(eq=False)
class Column:
    """`cells` holds text, or floats where the format stores them.

    A column with no heading is named by its number. `group` is the heading above its heading.
    """

    name: str
    cells: np.ndarray
    unit: str = ""
    group: str = ""
    named: bool = True
    facts: dict[str, str] = field(default_factory=dict)  # from labelled rows below the heading
    unit_clash: str = ""  # says where, if the files that it joins state different units
    copied_from: tuple[Table, Indices] | None = None  # another table, and each cell's row there

    def __str__(self) -> str:
        return self.name

    @property
    def is_text(self) -> bool:
        return self.cells.dtype == TEXT

    @cached_property
    def kind(self) -> Kind:
        """Judged from a sample. A column of numbers with many bad cells is still one of numbers."""
        if not self.is_text:
            return "missing" if np.isnan(self.cells).all() else "number"
        filled = np.flatnonzero(self.cells != "")
        sample = self.cells[filled[:: max(1, len(filled) // 100)]].tolist()
        counts = Counter(map(cells.kind, sample))
        del counts["missing"]
        if not counts:
            counts = Counter(map(cells.kind, set(self.cells[filled].tolist())))
            del counts["missing"]
        return max(counts, key=lambda k: counts[k] * (1 if k == "text" else 2), default="missing")

    @cached_property
    def distinct(self) -> tuple[Indices, list[str]]:
        """Each row's place in a list of the different texts, in order of first appearance."""
        codes, found = pd.factorize(self.text().astype(object))
        merged, texts = pd.factorize(np.array([cells.shown(text) for text in found], object))
        return merged[codes], list(texts)

    def filled(self) -> Mask:
        """False for empty cells, and for the likes of NA that pad either end."""
        if not self.is_text:
            return ~np.isnan(self.cells)
        filled = self.cells != ""
        for ends in (np.flatnonzero(filled), np.flatnonzero(filled)[::-1]):
            for row in ends:
                if not cells.is_missing(self.cells[row]):
                    break
                filled[row] = False
        return filled

    def keep(self, rows: Mask) -> None:
        self.cells = self.cells[rows]
        if self.copied_from:
            self.copied_from = self.copied_from[0], self.copied_from[1][rows]
        for cached in ("kind", "distinct"):
            vars(self).pop(cached, None)

    def text(self) -> np.ndarray:
        if self.is_text:
            return self.cells
        codes, values = pd.factorize(self.cells)
        return np.array([*map(cells.stored, values.tolist()), ""], TEXT)[codes]


@dataclass
class Source:
    """A file, a sheet or a variable, and the id that it gives a device of its own."""

    label: str
    device: str
    row_word: str = "row"
    separator: str = ""
    file: str = ""  # for one of a folder's files: its path there, without the suffix
    headings: dict[str, str] = field(default_factory=dict)  # of columns since renamed
    lacks: set[str] = field(default_factory=set)  # columns that only other sources have


@dataclass(eq=False)
class Table:
    """Row i is line `lines[i]` of `sources[origins[i]]`."""

    label: str
    columns: list[Column]
    lines: Indices
    sources: list[Source]
    origins: Indices

    @classmethod
    def of(cls, source: Source, columns: list[Column], lines: Indices | None = None) -> Table:
        rows = len(columns[0].cells)
        lines = np.arange(1, rows + 1) if lines is None else lines
        return cls(source.label, columns, lines, [source], np.zeros(rows, np.intp))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def headed(self) -> bool:
        return any(column.named for column in self.columns)

    def keep(self, rows: Mask) -> None:
        for column in self.columns:
            column.keep(rows)
        self.lines, self.origins = self.lines[rows], self.origins[rows]

    def where(self, row: int | np.integer, column: Column | None = None) -> str:
        if column and column.copied_from:
            other, rows = column.copied_from
            return f'{other.where(rows[row])}, column "{column.name}"'
        source = self.sources[self.origins[row]]
        place = f"{source.label}, {source.row_word} {self.lines[row]}"
        if column is None:
            return place
        return f'{place}, column "{source.headings.get(column.name, column.name)}"'

    def error(self, row: int | np.integer, column: Column, problem: str) -> rulbench.InputError:
        """`problem` finishes a sentence that starts with the cell's text."""
        cell = column.cells[row]
        text = cells.shown(cell)[:60] if column.is_text else f"{cell:g}"
        return rulbench.InputError(f'{self.where(row, column)}: "{text}" {problem}')

    def note(self, message: str) -> None:
        log.info("%s: %s", self.label, message)

    def called(self, name: str) -> list[Column]:
        """The columns of this name, give or take letter case, spaces and a unit in brackets."""
        for spelling in (names.tidy, names.key):
            if found := [c for c in self.columns if spelling(c.name) == spelling(name)]:
                return found
        bare, unit = names.key(names.without_unit(name)), names.unit_in(name)
        found = [c for c in self.columns if names.key(names.without_unit(c.name)) == bare]
        return [column for column in found if not unit or column.unit in ("", unit)]

    def find(self, name: str) -> Column | None:
        if len(found := self.called(name)) > 1:
            raise rulbench.InputError(
                f'{self.label}: {len(found)} columns are called "{name}". Give the number of '
                f"the one you mean: {listed(self.columns.index(c) + 1 for c in found)}."
            )
        return found[0] if found else None

    def column(self, name: str, flag: str) -> Column:
        """The column that the user means by a name, or by a number from 1."""
        if found := self.find(name):
            return found
        number = names.key(name).removeprefix("column")
        if number.isdecimal() and 1 <= int(number) <= len(self.columns):
            return self.columns[int(number) - 1]
        unknown = rulbench.InputError.unknown("column", name, [c.name for c in self.columns])
        raise rulbench.InputError(f"{self.label}, {flag}: {unknown}")

    def no_readings(self) -> rulbench.InputError:
        return rulbench.InputError(
            f"{self.label} holds times, but no readings. Failure times alone cannot be used: each "
            "device needs readings of its health at several ages."
        )

    def cannot_tell(self, what: str, flag: str, among: list[Column]) -> rulbench.InputError:
        choice = f": it could be {quoted(among)}" if among else ""
        columns = f"The columns are {quoted(self.columns, 40)}"
        if not self.headed:
            columns = f"With no header, the columns are named 1 to {len(self.columns)}"
        return rulbench.InputError(
            f"{self.label}: cannot tell which column {what}{choice}. {columns}. Add {flag} COLUMN."
        )
