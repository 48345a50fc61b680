"""The rows that count, in order of device and age."""

from dataclasses import dataclass

import numpy as np

import rulbench
from rulbench_datasets.readers.layouts.long import LongTable
from rulbench_datasets.readers.tables import cells
from rulbench_datasets.readers.tables.table import Column, Floats, Indices, log
from rulbench_datasets.text import counted, quoted


@dataclass
class Records:
    """Record i is row `rows[i]` of the table. Device d has those from `starts[d]` on.

    `repeats` are rows that were dropped as copies of the rows `originals`.
    """

    long: LongTable
    rows: Indices
    starts: Indices
    repeats: Indices
    originals: Indices

    @property
    def codes(self) -> Indices:
        return self.long.codes[self.rows[self.starts]]

    @property
    def ids(self) -> list[str]:
        return [self.long.ids[code] for code in self.codes]

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """From a value for each of the table's rows to an array for each device."""
        return np.split(values[self.rows], self.starts[1:])

    def refuse_two_readings(self, column: Column, values: Floats) -> None:
        differing = np.flatnonzero(np.abs(values[self.repeats] - values[self.originals]) > 0)
        if not differing.size:
            return
        table = self.long.numbers.table
        row, first = self.repeats[differing[0]], self.originals[differing[0]]
        place = table.where(first).removeprefix(f"{table.sources[table.origins[row]].label}, ")
        advice = "Remove one, or correct its time."
        if len(differing) > len(self.rows) / 4:
            advice = "Many rows are like this. Check --time-column and --device-column"
            advice += ", which can join two columns: Lot+Unit." if self.long.device else "."
            if table.origins[row] != table.origins[first]:
                advice = "Many rows are like this. Choose one file or one --sheet."
        raise table.error(
            row,
            column,
            f'is a second reading of device "{self.long.ids[self.long.codes[row]]}" at one time: '
            f"{place} has {cells.shown(cells.stored(float(values[first])))}. {advice}",
        )


def ordered(
    long: LongTable, time: Column, ages: Floats, health: Column, readings: Floats
) -> Records:
    table = long.numbers.table
    for source in table.sources:
        for name in source.lacks & {time.name, health.name}:
            raise rulbench.InputError(
                f'{source.label} has no column "{name}", but the others have. Rename the column. '
                "If this is not a device, move the file or hide the sheet."
            )
    if (negative := np.flatnonzero(ages < 0)).size:
        raise table.error(negative[0], time, "is negative, but time is a device's age.")
    usable = ~np.isnan(ages) & ~np.isnan(readings)
    if not usable.any():
        raise rulbench.InputError(
            f'{table.label}: no row has both a "{time.name}" and a "{health.name}".'
        )
    for column, gaps in (health, np.isnan(readings)), (time, np.isnan(ages) & ~np.isnan(readings)):
        if gaps.any():
            log.warning(
                '%s: dropped %s with "%s" missing, the first at %s.',
                *(table.label, counted(gaps.sum(), "record"), column.name),
                table.where(np.argmax(gaps)).removeprefix(f"{table.label}, "),
            )
    rows = np.flatnonzero(usable)
    rows = rows[np.lexsort((ages[rows], long.codes[rows]))]
    again = np.flatnonzero((np.diff(long.codes[rows]) == 0) & (np.diff(ages[rows]) == 0)) + 1
    kept = np.delete(rows, again)
    starts = np.flatnonzero(np.diff(long.codes[kept], prepend=-1))
    records = Records(long, kept, starts, rows[again], rows[again - 1])
    records.refuse_two_readings(health, readings)
    if again.size:
        table.note(f"dropped {counted(len(again), 'repeated row')}.")
    if lost := sorted(set(long.ids) - set(records.ids)):
        log.warning("%s: left out the devices with no reading: %s.", table.label, quoted(lost))
    return records
