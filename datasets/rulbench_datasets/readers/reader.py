"""From a user's file to a fleet."""

from pathlib import Path

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import roles, times
from rulbench_datasets.readers.columns.devices import merge_spellings
from rulbench_datasets.readers.columns.health import guess_health
from rulbench_datasets.readers.columns.leaks import LeakTest, is_life
from rulbench_datasets.readers.fleet import FileFleet, lives, signals
from rulbench_datasets.readers.fleet.records import Records, ordered
from rulbench_datasets.readers.formats.files import read_tables
from rulbench_datasets.readers.layouts.long import LongTable, long_table
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Floats, Table, log
from rulbench_datasets.text import counted, quoted

_CHOICES = {"decimal": ("point", "comma", ".", ","), "date_order": ("dmy", "mdy", "ymd")}


def read_fleet(path: Path, options: rulbench.ReadOptions) -> rulbench.Fleet | None:
    if (tables := read_tables(path, _checked(options))) is None:
        return None
    lives.check_rule(options)
    long = long_table(path.resolve().name, tables, options)
    del tables
    numbers, table = long.numbers, long.numbers.table
    flag = None
    if options.failed_column and not options.unlabelled:
        flag = table.column(options.failed_column, "--failed-column")
    conditions = _condition_columns(table, options)
    health = roles.stated(table, "health", options)
    taken = [column for column in (long.device, flag, health, *conditions.values()) if column]

    time, ages = _time(long, taken, options)
    free = [c for c in table.columns if c.kind == "number" and c is not time and c not in taken]
    free = [column for column in free if not roles.is_index(numbers, column)]
    health = health or guess_health(numbers, long.codes, ages.values, free, options)
    is_guess = not (options.time_column or options.health_column or options.like or long.time)
    if is_guess and roles.look_swapped(ages.values, numbers.peek(health), long.codes):
        raise table.cannot_tell("holds the time", "--time-column", [time, health])
    _report_roles(long, time, health, options)
    readings = numbers.without_error_codes(health, numbers.read(health))
    records = ordered(long, time, ages.values, health, readings)

    fleet = _fleet(records, ages, health, readings, flag, options)
    ends = {device.id: device.end_of_life for device in fleet.devices}
    known_lives = np.array([ends[id] for id in records.ids], float)
    leak_test = LeakTest(long.codes[records.rows], ages.values[records.rows], known_lives)
    if not options.unlabelled:
        _check_health(table, health, readings[records.rows], leak_test)
    if options.like:
        found = signals.same_signals(records, options.like)
    else:
        others = [column for column in free if column is not health]
        found = signals.find_signals(records, others, readings[records.rows], leak_test)
    constants = {
        name: _condition(records, name, column, known_lives, options)
        for name, column in conditions.items()
    }
    fleet.device_column = long.device.name if long.device else None
    fleet.time_column = time.name
    fleet.health_unit = _health_unit(numbers, health, options)
    fleet.devices = _completed(fleet.devices, records, found, constants)
    _report_fleet(table, fleet, options)
    return fleet


def _checked(options: rulbench.ReadOptions) -> rulbench.ReadOptions:
    for field, choices in _CHOICES.items():
        if (value := getattr(options, field)) not in (None, *choices):
            raise rulbench.InputError.unknown(f"--{field.replace('_', '-')}", value, choices)
    return options


def _condition_columns(table: Table, options: rulbench.ReadOptions) -> dict[str, Column]:
    wanted = options.like.devices[0].conditions if options.like else options.conditions
    columns = {name: table.column(name, "--condition") for name in wanted}
    return columns if options.like else {column.name: column for column in columns.values()}


def _time(
    long: LongTable, taken: list[Column], options: rulbench.ReadOptions
) -> tuple[Column, times.Times]:
    table = long.numbers.table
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
    ages = times.read_times(long.numbers, time, long.codes, options.date_order)
    if long.device:
        long.codes, long.ids = merge_spellings(table, long.codes, long.ids, ages.values)
    return time, times.to_ages(table, ages, long.codes, options.like)


def _fleet(
    records: Records,
    ages: times.Times,
    health: Column,
    readings: Floats,
    flag: Column | None,
    options: rulbench.ReadOptions,
) -> FileFleet:
    """Without signals, because the test for leaks needs the lives."""
    ends = lives.stated_lives(records, ages.values, flag, options)
    parts = zip(records.ids, records.split(ages.values), records.split(readings), ends, strict=True)
    like = options.like
    return FileFleet(
        [rulbench.Device(id, t, h, None if np.isnan(end) else end) for id, t, h, end in parts],
        None if options.unlabelled else options.threshold,
        ages.unit,
        confirm=options.confirm,
        rising=like.rising if like else lives.direction(records, health, readings, options),
        health_name=like.health_name if like else health.name,
    )


def _health_unit(numbers: Numbers, health: Column, options: rulbench.ReadOptions) -> str:
    unit = numbers.unit(health) if names.is_measure(numbers.unit(health)) else ""
    earlier = getattr(options.like, "health_unit", "")
    if unit and earlier and names.key(unit) != names.key(earlier):
        raise rulbench.InputError(
            f"{numbers.table.where(0, health)} is in {unit}, but the history is in {earlier}. "
            "Use one unit in both."
        )
    return unit


def _check_health(table: Table, health: Column, values: Floats, leak_test: LeakTest) -> None:
    if names.is_target(health.name) and leak_test.reveals_end_of_life(values):
        raise rulbench.InputError(
            f'{table.label}: column "{health.name}" is computed from the end of life, so it cannot '
            "be the health. Give a measured column to --health-column."
        )
    if leak_test.counts_down(values):
        log.warning(
            '%s: "%s" seems to be computed from the end of life. If so, the scores are too good.',
            *(table.label, health.name),
        )


def _condition(
    records: Records, name: str, column: Column, ends: Floats, options: rulbench.ReadOptions
) -> list[float] | list[str]:
    as_text = column.kind != "number"
    if options.like:
        as_text = isinstance(options.like.devices[0].conditions[name], str)
    values = signals.condition(records, column, as_text)
    if options.like and as_text:
        known = [str(device.conditions[name]) for device in options.like.devices]
        spellings = {text.casefold(): text for text in known}
        return [spellings.get(str(value).casefold(), str(value)) for value in values]
    if names.is_target(name) or (not as_text and is_life(np.array(values), ends)):
        raise rulbench.InputError(
            f'--condition: "{name}" is computed from the end of life. A condition must be known '
            "before the test starts."
        )
    return values


def _completed(
    devices: list[rulbench.Device],
    records: Records,
    found: dict[str, Floats],
    constants: dict[str, list[float] | list[str]],
) -> list[rulbench.Device]:
    places = {id: place for place, id in enumerate(records.ids)}
    completed = []
    for device in devices:
        start = records.starts[place := places[device.id]]
        own = {name: values[start : start + len(device.time)] for name, values in found.items()}
        conditions = {name: values[place] for name, values in constants.items()}
        completed.append(device.replace(signals=own, conditions=conditions))
    return completed


def _report_roles(
    long: LongTable, time: Column, health: Column, options: rulbench.ReadOptions
) -> None:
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


def _report_fleet(table: Table, fleet: rulbench.Fleet, options: rulbench.ReadOptions) -> None:
    count = sum(len(device.time) for device in fleet.devices)
    facts = [counted(len(fleet.devices), "device"), counted(count, "record")]
    if not options.unlabelled:
        facts += [
            f"{len(fleet.failed):,} failed",
            f"{len(fleet.devices) - len(fleet.failed):,} censored",
        ]
    table.note(f"{', '.join(facts)}.")
    lone = [device.id for device in fleet.devices if len(device.time) == 1]
    if lone and not options.unlabelled:
        log.warning(
            "%s: only one record for %s. Check the spelling of the id.",
            table.label,
            quoted(lone, 3),
        )
    if fleet.devices[0].signals:
        table.note(f"signals {quoted(fleet.devices[0].signals, 5)}.")
    if fleet.threshold is not None and not fleet.failed:
        low = min(device.health.min() for device in fleet.devices)
        high = max(device.health.max() for device in fleet.devices)
        log.warning(
            '%s: no device reaches the threshold %g. "%s" is between %g and %g.',
            *(table.label, fleet.threshold, fleet.health_name, low, high),
        )
