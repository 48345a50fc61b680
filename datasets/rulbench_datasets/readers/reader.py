"""From a user's file to a fleet."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import roles, times
from rulbench_datasets.readers.columns.devices import merge_spellings
from rulbench_datasets.readers.columns.failure_flags import FailureFlag
from rulbench_datasets.readers.columns.health import guess_health
from rulbench_datasets.readers.fleet import (
    FileFleet,
    assembly,
    checks,
    conditions,
    lives,
    restarts,
    rul,
    threshold,
)
from rulbench_datasets.readers.fleet.records import COMBINE, Records, ordered
from rulbench_datasets.readers.fleet.summaries import warn_of_copies, without_summaries
from rulbench_datasets.readers.formats.folders import read_tables
from rulbench_datasets.readers.layouts.long import LongTable, long_table
from rulbench_datasets.readers.tables.ids import Skips
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Floats

_CHOICES = {
    "decimal": ("point", "comma", ".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "combine": COMBINE,
}


@dataclass
class _Stated:
    """The columns that options name, other than the device and the time."""

    health: Column | None
    flag: FailureFlag | None
    rul: Column | None
    conditions: dict[str, Column]

    @property
    def columns(self) -> list[Column]:
        named = (self.health, self.flag and self.flag.column, self.rul, *self.conditions.values())
        return [column for column in named if column]


def read_fleet(path: Path, options: rulbench.ReadOptions) -> rulbench.Fleet | None:
    options = _completed(options)
    skips = Skips(path.resolve().name, options.skip)
    if (tables := read_tables(path, options, skips)) is None:
        return None
    lives.check_rule(options)
    long = long_table(path.resolve().name, tables, options, skips)
    del tables
    numbers, table = long.numbers, long.numbers.table
    if len(table) == len(long.ids) > 1 and not options.unlabelled:
        raise table.no_readings()
    stated = _stated_columns(numbers, options)
    time, ages = _ages(long, stated, options, skips)

    taken = [long.device, time, *stated.columns]
    unused = [column for column in table.columns if column not in taken]
    free = [c for c in unused if c.kind == "number" and not roles.is_index(numbers, c)]
    health = stated.health or guess_health(numbers, long.codes, ages.values, free, options)
    _check_roles(long, time, ages.values, health, options)
    free = [column for column in free if column is not health]
    readings = numbers.without_error_codes(health, numbers.read(health))
    records = _records(long, time, ages.values, health, readings, options)

    limit, rising = options.threshold_share or options.threshold, None
    threshold.check_cycles(records, free, options)
    scale = threshold.first_readings(records, options.like) if options.threshold_share else 1.0
    if options.threshold_share:
        records.health = np.round(records.health / scale, 12)
    ends = np.full(len(records.ids), np.nan)
    if options.unlabelled:
        limit = None
        ends = _failures_in_service(records, ages.values, stated.flag, unused, options)
    elif limit is None:
        ends = _stated_lives(records, ages.values, stated, unused, free, options)
    else:
        rising = threshold.direction(records, limit, options)
        threshold.refuse_repeats_that_disagree(
            records, readings, scale, limit, rising, options.confirm
        )
        threshold.check_crossings(records, limit, rising, options.confirm)
        checks.check_renewals(records, free)

    like = options.like
    parts = zip(
        records.ids, records.split(records.ages), records.split(records.health), ends, strict=True
    )
    fleet = FileFleet(
        [rulbench.Device(id, t, h, None if np.isnan(end) else end) for id, t, h, end in parts],
        limit,
        ages.unit,
        confirm=options.confirm,
        rising=like.rising if like else rising,
        health_name=like.health_name if like else health.name,
    )
    assembly.add_other_columns(fleet, records, free, stated.conditions, options)
    fleet.device_column = long.device.name if long.device else None
    fleet.time_column = time.name
    fleet.health_unit = (
        "" if options.threshold_share else assembly.health_unit(numbers, health, options)
    )
    fleet.options, fleet.skipped = dataclasses.replace(options, like=None), frozenset(skips.found)
    assembly.report(table, fleet, options)
    return fleet


def _completed(options: rulbench.ReadOptions) -> rulbench.ReadOptions:
    """Devices in service are read as their history was, where no option says otherwise."""
    for field, choices in _CHOICES.items():
        if (value := getattr(options, field)) not in (None, *choices):
            raise rulbench.InputError.unknown(f"--{field.replace('_', '-')}", value, choices)
    if not isinstance(options.like, FileFleet):
        return options
    earlier = options.like.options
    flags = options if options.failed_column or options.censored_column else earlier
    return dataclasses.replace(
        options,
        failed_column=flags.failed_column,
        censored_column=flags.censored_column,
        combine=options.combine or earlier.combine,
        split_lives=options.split_lives or earlier.split_lives,
        threshold=None if earlier.threshold_share else options.threshold,
        threshold_share=earlier.threshold_share,
    )


def _stated_columns(numbers: Numbers, options: rulbench.ReadOptions) -> _Stated:
    table = numbers.table

    def column(name: str | None, option: str) -> Column | None:
        if name and options.unlabelled:  # a file of devices in service need not have it
            return table.find(name) if options.like else None
        return table.column(name, option) if name else None

    failed = column(options.failed_column, "--failed-column")
    censored = column(options.censored_column, "--censored-column")
    flag = FailureFlag(failed, 1) if failed else FailureFlag(censored, -1) if censored else None
    health, left = (
        roles.stated(table, "health", options),
        column(options.rul_column, "--rul-column"),
    )
    if health and health in (failed, censored, left):
        raise rulbench.InputError(
            f'Column "{health}" is the health, so it cannot also say when a life ends.'
        )
    return _Stated(health, flag, left, conditions.condition_columns(numbers, options))


def _ages(
    long: LongTable, stated: _Stated, options: rulbench.ReadOptions, skips: Skips
) -> tuple[Column, times.Times]:
    """Also settles each row's device, which may depend on its time."""
    table = long.numbers.table
    taken = [column for column in (long.device, *stated.columns) if column]
    by_row = options.time_column == roles.ROW and not table.find(roles.ROW)
    if by_row or (len(table.columns) == 1 and not options.time_column):
        table.note("time is the number of the record, from 0.")
        counts = pd.Series(long.codes).groupby(long.codes).cumcount()
        table.columns.append(Column(roles.ROW, counts.to_numpy(float)))
        long.time = table.columns[-1]
    time = long.time or roles.find_time(long.numbers, long.codes, taken, options)
    if time in taken:
        raise rulbench.InputError(
            f'{table.label}: column "{time.name}" is the time, so it cannot also be the device, '
            "the health, a condition or a failure flag."
        )
    found = times.read_times(long.numbers, time, long.codes, options.date_order)
    if long.device:
        long.codes, long.ids = merge_spellings(table, long.codes, long.ids, found.values)
    if options.split_lives:
        ends = lives.rows_that_end_a_life(table, stated.flag) if stated.flag else None
        if stated.rul and not options.like:
            ends = long.numbers.read(stated.rul) <= 0
        found = restarts.split_lives(long, found, ends, only_latest=options.like is not None)
        skipped = skips.among(long.ids)
        found.values = found.values[~np.isin(long.codes, list(skipped))]
        long.leave_out(skipped)
    return time, times.to_ages(table, found, long.codes, options.like)


def _records(
    long: LongTable,
    time: Column,
    ages: Floats,
    health: Column,
    readings: Floats,
    options: rulbench.ReadOptions,
) -> Records:
    restarts.refuse_restarts(long, time, ages, health, readings, bool(options.combine))
    records = ordered(long, time, ages, health, readings, options.combine)
    if not (options.device_column or options.combine or long.time):
        restarts.refuse_reused_ids(long, time, ages, health, readings)
    records = threshold.without_leading_zeros(without_summaries(records))
    if not options.like:
        checks.check_parts_of_one_life(records)
        if options.split_lives:
            checks.warn_of_resumed_lives(records)
        warn_of_copies(records)
    return records


def _stated_lives(
    records: Records,
    ages: Floats,
    stated: _Stated,
    unused: list[Column],
    free: list[Column],
    options: rulbench.ReadOptions,
) -> Floats:
    if stated.rul:
        ends = rul.rul_lives(records, stated.rul)
        # A time to an event also counts down to the end of a test.
        at_last_record = np.where(ends <= records.last_ages, ends, np.nan)
        checks.check_unused_flags(records, ages, unused, at_last_record, all_failed=True)
    elif stated.flag:
        ends = lives.flagged_lives(records, ages, stated.flag, in_service=False)
        lives.check_sense(records, stated.flag, ends)
    else:
        ends = lives.listed_lives(records, options)
        checks.check_unused_flags(records, ages, unused, ends, not options.censored)
    lives.refuse_failure_at_first_record(records, ends)
    if not stated.rul:
        checks.check_unused_rul(records, free, ends, options.all_failed and not options.censored)
        checks.warn_of_survivors(records, ends)
    checks.check_renewals(records, free)
    return ends


def _failures_in_service(
    records: Records,
    ages: Floats,
    flag: FailureFlag | None,
    unused: list[Column],
    options: rulbench.ReadOptions,
) -> Floats:
    if flag is None:
        if options.like:
            checks.warn_of_unused_flags(records, unused)
        return np.full(len(records.ids), np.nan)
    # A life must end after its first record, which may be the only one here.
    earliest = np.nextafter(records.ages[records.starts], np.inf)
    return np.maximum(lives.flagged_lives(records, ages, flag, in_service=True), earliest)


def _check_roles(
    long: LongTable, time: Column, ages: Floats, health: Column, options: rulbench.ReadOptions
) -> None:
    is_guess = not (options.time_column or options.health_column or options.like or long.time)
    if is_guess and roles.look_swapped(ages, long.numbers.peek(health), long.codes):
        raise long.numbers.table.cannot_tell("holds the time", "--time-column", [time, health])
    if len({long.device, time, health}) < 3:
        raise rulbench.InputError(
            f'Column "{health.name}" is the health, so it cannot also be the device or the time.'
        )
    guesses = [
        f'{role} "{column.name}"' if column.named else f"{role} in column {column.name}"
        for role, column, given in (
            ("device", long.device, options.device_column),
            ("time", time, options.time_column),
            ("health", health, options.health_column),
        )
        if column and not given and not (long.time and column.name == roles.UNNAMED_HEALTH)
    ]
    if guesses:
        long.numbers.table.note(f"guessed {', '.join(guesses)}.")
