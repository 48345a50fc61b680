"""From rows to records: in order of device and age, and one for each age."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.fleet.restarts import advice_on_reused_ids
from rulbench_datasets.readers.layouts.long import LongTable
from rulbench_datasets.readers.tables import cells
from rulbench_datasets.readers.tables.table import Column, Floats, Indices, Mask, Table, log
from rulbench_datasets.text import counted, quoted

COMBINE = ("max", "min", "mean", "last")


@dataclass
class Records:
    """`members` are the table's rows in order, and `groups` numbers those of one device and age.

    Record i is made of the group `kept[i]`, and stands at row `rows[i]` of the table.
    """

    long: LongTable
    health_column: Column
    members: Indices
    groups: Indices | None  # None if each row is alone
    kept: Indices
    rows: Indices
    ages: Floats
    health: Floats
    combine: str | None

    @property
    def table(self) -> Table:
        return self.long.numbers.table

    @cached_property
    def devices(self) -> Indices:
        """Each record's place in `long.ids`."""
        return self.long.codes[self.rows]

    @cached_property
    def starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.devices, prepend=-1))

    @cached_property
    def counts(self) -> Indices:
        return np.diff(self.starts, append=len(self.rows))

    @property
    def codes(self) -> Indices:
        return self.devices[self.starts]

    @cached_property
    def ids(self) -> list[str]:
        return [self.long.ids[code] for code in self.codes]

    @property
    def last_ages(self) -> Floats:
        return self.ages[self.starts + self.counts - 1]

    def take(self, values: Floats, how: str | None = None) -> Floats:
        """From a value for each of the table's rows to one for each record."""
        return _combined(values[self.members], self.groups, how or self.combine)[self.kept]

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """From a value for each record to an array for each device."""
        return np.split(values, self.starts[1:])

    def only(self, records: Mask) -> "Records":
        arrays = {name: getattr(self, name)[records] for name in ("kept", "rows", "ages", "health")}
        return dataclasses.replace(self, **arrays)

    def error(self, record: int | np.integer, problem: str) -> rulbench.InputError:
        """`problem` finishes a sentence that starts with the record's reading."""
        return self.table.error(self.rows[record], self.health_column, problem)


def _combined(values: np.ndarray, groups: Indices | None, how: str | None) -> np.ndarray:
    if groups is None:
        return values
    return pd.Series(values).groupby(groups, sort=False).agg(how or "first").to_numpy()


def ordered(
    long: LongTable,
    time: Column,
    ages: Floats,
    health: Column,
    readings: Floats,
    combine: str | None,
) -> Records:
    table = long.numbers.table
    _check_columns(table, time, ages, health, readings)
    members = np.flatnonzero(~np.isnan(ages))
    members = members[np.lexsort((ages[members], long.codes[members]))]
    is_new = np.append(True, (np.diff(long.codes[members]) != 0) | (np.diff(ages[members]) != 0))
    groups = None if is_new.all() else np.cumsum(is_new) - 1
    has_reading = ~np.isnan(readings[members])
    rows = _combined(np.where(has_reading, members, np.nan), groups, None)
    kept = np.flatnonzero(~np.isnan(rows))
    without_health = members[is_new][np.isnan(rows)]
    without_time = np.flatnonzero(np.isnan(ages) & ~np.isnan(readings))
    for column, gaps in (health, without_health), (time, without_time):
        if gaps.size:
            log.warning(
                '%s: dropped %s with "%s" missing, the first at %s.',
                *(table.label, counted(len(gaps), "record"), column.name),
                table.where(gaps.min()).removeprefix(f"{table.label}, "),
            )
    rows = rows[kept].astype(np.intp)
    values = _combined(readings[members], groups, combine)[kept]
    records = Records(long, health, members, groups, kept, rows, ages[rows], values, combine)
    if (extra := has_reading.sum() - len(kept)) and combine:
        table.note(f"joined {has_reading.sum():,} rows into {counted(len(kept), 'record')}.")
    elif extra:
        _check_repeats(records, time, ages, readings, extra)
    if lost := sorted(set(long.ids) - set(records.ids)):
        log.warning("%s: left out the devices with no reading: %s.", table.label, quoted(lost))
    return records


def _check_columns(
    table: Table, time: Column, ages: Floats, health: Column, readings: Floats
) -> None:
    for source in table.sources:
        for name in source.lacks & {time.name, health.name}:
            raise rulbench.InputError(
                f'{source.label} has no column "{name}", but the others have. Rename the column. '
                "If this is not a device, leave it out with --skip."
            )
    if (negative := np.flatnonzero(ages < 0)).size:
        raise table.error(negative[0], time, "is negative, but time is a device's age.")
    if (np.isnan(ages) | np.isnan(readings)).all():
        raise rulbench.InputError(f'{table.label}: no row has both a "{time}" and a "{health}".')


def _check_repeats(
    records: Records, time: Column, ages: Floats, readings: Floats, extra: int
) -> None:
    """A reading may be repeated. Rows that often differ are other devices, or parts of a cycle."""
    table = records.table
    low, high, last = (records.take(readings, how) for how in ("min", "max", "last"))
    spans = np.maximum.reduceat(high, records.starts) - np.minimum.reduceat(low, records.starts)
    spans = np.repeat(np.maximum(spans, np.median(spans)), records.counts)
    shares = np.divide(high - low, spans, out=np.zeros(len(spans)), where=spans > 0)
    differing = np.add.reduceat(shares > 0, records.starts, dtype=int)
    is_often = (differing > records.counts / 4) & (
        (differing > 2) | (differing.sum() > len(low) / 4)
    )
    for device in np.flatnonzero(is_often):
        own = np.arange(records.counts[device]) + records.starts[device]
        own = own[shares[own] > 0]
        changes = last[own] - records.health[own]
        is_noise = len(own) > 3 and abs(changes.sum()) < 0.75 * (high - low)[own].sum()
        if np.quantile(shares[own], 0.9) > (0.15 if is_noise else 0.02):
            record = own[np.argmax(shares[own])]
            rows = np.flatnonzero(
                (records.long.codes == records.devices[record]) & ~np.isnan(ages + readings)
            )
            advice = advice_on_reused_ids(records.long, rows, ages, (time, records.health_column))
            raise two_readings(
                records,
                record,
                readings,
                "Many rows are like this. If they are parts of one record, as the rows of a cycle "
                f"are, add --combine max, min, mean or last. {advice}",
            )
    far = np.flatnonzero(shares > 0.1)
    if far.size:
        log.warning(
            "%s", two_readings(records, far[0], readings, "The first was kept. See --combine.")
        )
    table.note(f"dropped {counted(extra, 'repeated row')}, and kept the first at each time.")


def two_readings(
    records: Records, record: int | np.integer, readings: Floats, advice: str
) -> rulbench.InputError:
    table, first = records.table, records.rows[record]
    rows = records.members[records.groups == records.kept[record]]
    row = rows[np.nanargmax(np.abs(readings[rows] - readings[first]))]
    place = table.where(first).removeprefix(f"{table.sources[table.origins[row]].label}, ")
    return table.error(
        row,
        records.health_column,
        f'is a second reading of device "{records.long.ids[records.devices[record]]}" at one time: '
        f"{place} has {cells.shown(cells.stored(float(readings[first])))}. {advice}",
    )
