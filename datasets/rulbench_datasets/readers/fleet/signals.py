"""Signals: the other columns of numbers that vary within a device."""

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns.leaks import LeakTest, is_rescaled
from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.table import Column, Floats, log
from rulbench_datasets.text import counted, quoted


def find_signals(
    records: Records, free: list[Column], health: Floats, leak_test: LeakTest
) -> dict[str, Floats]:
    """Each with a value for every record. Says what it leaves out, and why."""
    numbers, signals = records.long.numbers, {}
    leaks, constants, patchy = [], [], []
    for column in free:
        values = records.take(numbers.peek(column))
        low, high = (bound.reduceat(values, records.starts) for bound in (np.fmin, np.fmax))
        if not (high > low).any():
            if len(set(low[~np.isnan(low)])) > 1 and not names.is_target(column.name):
                constants.append(column)
        elif names.is_target(column.name) or (
            leak_test.reveals_end_of_life(values) and not is_rescaled(health, values)
        ):
            leaks.append(column)
        elif (signal := _signal(records, column, None)) is not None:
            name = column.name
            if name in signals:
                name = f"{name} (column {numbers.table.columns.index(column) + 1})"
            signals[name] = signal
            if leak_test.resembles_life_fraction(values):
                log.warning(
                    '%s: "%s" is close to the share of life used. Remove it if not measured.',
                    *(numbers.table.label, name),
                )
        else:
            patchy.append(column)
    if patchy:
        numbers.table.note(f"left out because some devices have no readings: {quoted(patchy, 5)}.")
    if leaks:
        log.warning(
            "%s: left out because computed from the end of life: %s.",
            numbers.table.label,
            quoted(leaks),
        )
    if constants:
        numbers.table.note(
            f"constant on each device, and not used without --condition: {quoted(constants)}."
        )
    return signals


def constant_columns(records: Records, columns: list[Column]) -> dict[str, dict[str, float]]:
    """The columns that hold one number for each device, by name and id."""
    found = {}
    for column in (column for column in columns if column.kind == "number"):
        values = records.take(records.long.numbers.peek(column))
        low, high = (bound.reduceat(values, records.starts) for bound in (np.fmin, np.fmax))
        if (low == high).all():
            found[column.name] = dict(zip(records.ids, low.tolist(), strict=True))
    return found


def same_signals(records: Records, like: rulbench.Fleet) -> dict[str, Floats]:
    """Those of an earlier fleet's signals that this table has too, constant or not."""
    signals = {}
    for name in like.devices[0].signals:
        if column := records.long.numbers.table.find(name):
            usual = float(np.median([device.signals[name][0] for device in like.devices]))
            if (signal := _signal(records, column, usual)) is not None:
                signals[name] = signal
    return signals


def _signal(records: Records, column: Column, usual_start: float | None) -> Floats | None:
    """A gap takes the reading before it, never the one after, which would show the future."""
    numbers = records.long.numbers
    table = numbers.table
    if column.unit_clash:
        log.warning("%s, so the column was left out.", column.unit_clash)
        return None
    for row in numbers.bad_rows(column)[:1]:
        log.warning("%s", table.error(row, column, "is not a number, and was read as missing."))
    everywhere = numbers.without_error_codes(column, numbers.read_skipping_bad_cells(column))
    values = records.take(everywhere)
    if not (gaps := np.isnan(values)).any():
        return values
    firsts = values[records.starts]
    if usual_start is None and not np.isnan(firsts).all():
        usual_start = float(np.nanmedian(firsts))
    if usual_start is None or np.logical_and.reduceat(gaps, records.starts).any():
        return None
    table.note(f'filled {counted(gaps.sum(), "gap")} in "{column.name}" with the reading before.')
    values[records.starts] = np.where(np.isnan(firsts), usual_start, firsts)
    return pd.Series(values).ffill().to_numpy()
