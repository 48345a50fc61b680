"""One id that holds several lives: the age restarts, a flag marks a failure, or ids are reused."""

from collections.abc import Collection

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import roles
from rulbench_datasets.readers.columns.times import Times
from rulbench_datasets.readers.layouts import sources
from rulbench_datasets.readers.layouts.long import LongTable
from rulbench_datasets.readers.tables import limits
from rulbench_datasets.readers.tables.table import Column, Floats, Indices, Mask
from rulbench_datasets.text import counted

_SHUFFLED = 0.3  # if this share of the steps goes backwards, the order of rows means nothing
_SHORTEST_RUN = 3  # fewer rows out of order are strays, not a life
_MOST_GROUPS = 12  # that one id may be reused in


def _in_file_order(codes: Indices, times: Floats) -> tuple[Indices, Mask, bool]:
    """The timed rows by device, oldest first; where the time restarts; and if order has meaning."""
    rows = np.flatnonzero(~np.isnan(times))
    rows = rows[np.argsort(codes[rows], kind="stable")]
    steps = np.diff(times[rows])[np.diff(codes[rows]) == 0]
    backwards = float(np.mean(steps[steps != 0] < 0)) if steps.any() else 0.0
    if not 0 < backwards < 1:
        return rows, np.zeros(len(rows), bool), True
    if backwards > 1 - _SHUFFLED:  # newest first
        rows, backwards = rows[::-1], 1 - backwards
    own = pd.Series(times[rows]).groupby(codes[rows])
    start, drop = own.transform("min").to_numpy(), -own.diff().to_numpy()
    # A clock that is corrected steps back a little. A new life steps back most of the way.
    is_far = (drop >= times[rows] - start) | (drop > (own.max() - own.min()).median() / 4)
    return rows, (drop > 0) & is_far, backwards < _SHUFFLED


def split_lives(long: LongTable, times: Times, ends: Mask | None, only_latest: bool) -> Times:
    """Makes a device of each life. `ends` marks the rows that a life does not go on after.

    With `only_latest`, as for machines in service, each keeps its id and its earlier lives go.
    """
    table, values = long.numbers.table, times.values
    rows, restarts, is_ordered = _in_file_order(long.codes, values)
    restarts &= is_ordered or ends is None
    runs = np.cumsum(restarts | (np.diff(long.codes[rows], prepend=-1) != 0))
    order = np.lexsort((values[rows], runs, long.codes[rows]))
    rows, runs = rows[order], runs[order]
    is_first = np.diff(runs, prepend=0) != 0
    after_end = (
        np.zeros(len(rows), bool)
        if ends is None
        else _after_ends(ends[rows], is_first, values[rows])
    )
    if not (restarts.any() or after_end.any()):
        table.note("--split-lives found no restart of the age, and no record after a failure.")
        return times
    starts = np.flatnonzero(is_first | after_end)
    limits.check(table.label, len(starts), "devices")
    lives, owners = np.cumsum(is_first | after_end) - 1, long.codes[rows[starts]]
    values = values.copy()
    if not times.calendar:  # a meter that runs on: the new life starts at the age of the first
        ages = values[rows]
        first = ages[np.maximum.accumulate(np.where(is_first, np.arange(len(rows)), 0))]
        age_at_start = np.minimum(first[starts], ages[starts] - ages[starts - 1])
        values[rows] -= np.where(after_end[starts], ages[starts] - age_at_start, 0)[lives]
    codes = pd.Series(np.nan, range(len(values)))
    codes.iloc[rows] = lives
    # A row with no time belongs to the life above it.
    codes = codes.groupby(long.codes).ffill().groupby(long.codes).bfill()
    has_owners = long.device is not None or len(long.ids) > 1
    table.note(f"--split-lives found {len(starts):,} lives of {counted(len(set(owners)), 'id')}.")
    numbers = pd.Series(owners).groupby(owners).cumcount() + 1
    pattern = "{n}" if not has_owners else "{id}" if only_latest else "{id}-{n}"
    long.ids = [pattern.format(id=long.ids[i], n=n) for i, n in zip(owners, numbers, strict=True)]
    long.codes, long.groups = codes.fillna(0).to_numpy(np.intp), None
    if has_owners and only_latest:
        earlier = np.flatnonzero(np.diff(owners) == 0)
        values = values[~np.isin(long.codes, earlier)]
        long.leave_out(earlier.tolist())
        table.note("only the latest life of each device is in service, and was kept.")
    return Times(values, times.unit, times.calendar)


def _after_ends(ends: Mask, is_first: Mask, ages: Floats) -> Mask:
    """A mark from a device's first row on is about the whole device, and starts no new life."""
    runs = np.cumsum(is_first)
    leading = pd.Series(ends).groupby(runs).cummin().to_numpy(bool)
    moments = np.cumsum(is_first | (np.diff(ages, prepend=np.nan) != 0))
    ends = pd.Series(ends & ~leading).groupby(moments).transform("max").to_numpy(bool)
    return np.append(False, ends[:-1]) & ~ends & ~is_first


def refuse_restarts(
    long: LongTable, time: Column, ages: Floats, health: Column, readings: Floats, combine: bool
) -> None:
    """Sorting two lives by age would interleave them into one."""
    rows, restarts, is_ordered = _in_file_order(
        long.codes, np.where(np.isnan(readings), np.nan, ages)
    )
    if not (is_ordered and restarts.any()):
        return
    for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(long.codes[rows])) + 1):
        runs, at = np.cumsum(restarts[own].astype(np.intp)), rows[own]
        if runs[-1] and (run := _interleaved_run(runs, ages[at], readings[at], combine)):
            id = long.ids[long.codes[at[0]]]
            advice = advice_on_reused_ids(long, at, ages, (time, health), runs)
            raise long.numbers.table.error(
                at[np.argmax(runs == run)],
                time,
                f'restarts the time of device "{id}". {advice} If a new life starts here, add '
                "--split-lives. If it is one life, sort its rows by time.",
            )


def _interleaved_run(runs: Indices, ages: Floats, readings: Floats, combine: bool) -> int:
    """A later run of rows that covers the ages of earlier ones, and is no copy of them. Or 0."""
    frame = pd.DataFrame({"run": runs, "age": ages, "reading": readings})
    first = frame.groupby("age")[["run", "reading"]].transform("first")
    is_tied = first["run"] != frame["run"]
    is_close = (first["reading"] - frame["reading"]).abs() <= 0.02 * np.ptp(readings)
    starts_late = frame.groupby("run")["age"].transform("min") > ages.min()
    is_copy = (first["reading"] == frame["reading"]) | (is_close & starts_late) | combine
    frame = frame[~(is_tied & is_copy)]
    frame = frame[frame.groupby("run")["age"].transform("size") >= _SHORTEST_RUN]
    order = frame.sort_values("age", kind="stable")["run"].to_numpy()
    found = np.unique(order)
    # Parts of one life that are joined in the wrong order change places at most twice each.
    return (
        int(found[1])
        if len(found) > 1 and np.count_nonzero(np.diff(order)) > 2 * (len(found) - 1)
        else 0
    )


def _labels(long: LongTable, rows: Indices, used: Collection[Column]) -> dict[Column, Indices]:
    """The columns that divide these rows into a few groups."""
    found = {}
    for column in long.numbers.table.columns[:200]:
        if column not in used and column is not long.device and column.kind in ("number", "text"):
            cells = pd.Series(column.cells[rows].astype(object)).replace("", np.nan).ffill()
            codes = pd.factorize(cells, use_na_sentinel=False)[0]
            if 0 < codes.max() < min(_MOST_GROUPS, len(rows) // 2):
                found[column] = codes
    return found


def advice_on_reused_ids(
    long: LongTable,
    rows: Indices,
    ages: Floats,
    used: Collection[Column],
    runs: Indices | None = None,
) -> str:
    """Names what tells apart the devices among one id's `rows`, if anything does."""
    table, moments = long.numbers.table, pd.factorize(ages[rows])[0]

    def separates(codes: Indices) -> bool:
        if runs is not None and roles.count_pairs(runs, codes) > len(set(runs)):
            return False
        return roles.count_pairs(codes, moments) >= 0.9 * len(rows)

    origins = table.origins[rows]
    if len({table.sources[i].label for i in set(origins)}) > 1 and separates(origins):
        place = sources.FILE if table.sources[0].file else sources.SHEET
        choice = "" if table.sources[0].file else " Or choose one --sheet."
        joined = f"{place}+{long.device}" if long.device else place
        return f'If each {place} has its own devices, add --device-column "{joined}".{choice}'
    for column, codes in _labels(long, rows, used).items():
        if separates(codes):
            return _join_advice(long, column)
    return "If the rows are of different devices, check --device-column and --time-column."


def _join_advice(long: LongTable, column: Column) -> str:
    other = long.device or (sources.FILE if len(long.ids) > 1 else None)
    joined = f"{column}+{other}" if other else column.name
    return f'If each "{column}" has its own devices, add --device-column "{joined}".'


def refuse_reused_ids(
    long: LongTable, time: Column, ages: Floats, health: Column, readings: Floats
) -> None:
    """In rows sorted by time, two devices with one id make a zigzag that a column explains.

    Operating regimes do that too, but their readings differ from the start.
    """
    rows = np.flatnonzero(~np.isnan(ages + readings) & (long.codes < 10))
    rows = rows[np.lexsort((ages[rows], long.codes[rows]))]
    for own in np.split(rows, np.flatnonzero(np.diff(long.codes[rows])) + 1):
        values = readings[own]
        zigzag = np.abs(np.diff(values)).sum()
        if len(own) < 8 or zigzag <= 1.5 * np.ptp(values):
            continue
        for column, codes in _labels(long, own, (time, health)).items():
            groups = pd.Series(values).groupby(codes)
            is_smoother = 2 * groups.diff().abs().sum() < zigzag
            start_alike = (
                np.ptp(groups.first().to_numpy()) < 0.2 * (groups.max() - groups.min()).max()
            )
            start_together = (
                pd.Series(range(len(own))).groupby(codes).first().max() <= 2 * groups.ngroups
            )
            if is_smoother and start_alike and start_together and groups.size().min() > 3:
                raise rulbench.InputError(
                    f'{long.numbers.table.label}: device "{long.ids[long.codes[own[0]]]}" has a '
                    f'separate curve for each "{column}". {_join_advice(long, column)} If not, '
                    "give --device-column the column of ids."
                )
