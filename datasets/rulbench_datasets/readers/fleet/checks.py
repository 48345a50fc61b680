"""Checks on the lives as they were read: are they believable, and does another column deny them?"""

import itertools

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns.failure_flags import unused_flag
from rulbench_datasets.readers.fleet import rul
from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.layouts import sources
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.table import Column, Floats, log
from rulbench_datasets.text import quoted


def _report(message: str, is_certain: bool) -> None:
    if is_certain:
        raise rulbench.InputError(message)
    log.warning("%s", message)


def check_unused_rul(
    records: Records, unused: list[Column], lives: Floats, all_failed: bool
) -> None:
    """A device cannot have failed while a column says that it had life left."""
    each = records.split(records.ages)
    steps = np.array([np.median(np.diff(ages)) if len(ages) > 1 else np.inf for ages in each])
    for column in unused:
        ends, is_rul = _lives_stated_by(records, column)
        if len(lives) > 1 and len(set(ends)) == 1:  # it counts down to the planned end of the test
            continue
        for device in np.flatnonzero(ends - lives > 1.5 * steps)[:1]:
            advice = f'If that column is the life left (RUL), use --rul-column "{column}".'
            _report(
                f'{records.table.label}: device "{records.ids[device]}" would fail at '
                f'{lives[device]:g}, but "{column}" says that it lasted until {ends[device]:g}. '
                + (advice if is_rul else "If its records stop early, list it after --censored."),
                is_certain=is_rul and (all_failed or names.is_target(column.name)),
            )


def _lives_stated_by(records: Records, column: Column) -> tuple[Floats, bool]:
    """The lives that a column implies, or NaN, and whether it holds the life left in time."""
    values = records.long.numbers.peek(column)
    own, said = records.take(values), names.words(column.name)
    nothing = np.full(len(records.ids), np.nan), False
    changes = np.diff(own)[np.diff(records.devices) == 0]
    is_named = names.is_target(column.name)
    if not is_named and ((changes > 0).any() or not (changes < 0).any()):
        return nothing
    rates, ends = rul.countdown(records, values)
    if not is_named:
        return (
            (ends, True)
            if rul.is_steady(rates) and _counts_in_time_units(records, own)
            else nothing
        )
    is_once = column.copied_from or np.count_nonzero(~np.isnan(own)) <= len(rates)
    if rul.is_steady(rates) or ("rul" in said and is_once):
        return ends, True
    if (rates > 0).all():  # a share of the life, which falls at each device's own rate
        return records.last_ages + (ends - records.last_ages) / rates, False
    whole = np.fmax.reduceat(own, records.starts)
    is_in_this_unit = (
        np.isnan(rates).all() and np.median(whole / np.maximum(records.last_ages, 1e-9)) < 5
    )
    return (whole, False) if is_in_this_unit and "rul" not in said else nothing


def _counts_in_time_units(records: Records, values: Floats) -> bool:
    within = (np.diff(records.devices) == 0) & (np.diff(values) < 0)
    rates = np.diff(values)[within] / np.diff(records.ages)[within]
    return bool(abs(np.median(rates) + 1) < 1e-6)


def check_unused_flags(
    records: Records, ages: Floats, unused: list[Column], lives: Floats, all_failed: bool
) -> None:
    """Where the user says that devices failed at their last record, a column may say otherwise."""
    table, codes = records.table, records.long.codes
    order = np.argsort(ages, kind="stable")
    for flag, is_certain in filter(None, map(unused_flag, unused)):
        marks = flag.marks(table)
        own = pd.Series(marks[order]).groupby(codes[order])
        final, ever = (each.to_numpy()[records.codes] for each in (own.last(), own.max()))
        if not (marks == 1).any() and not (flag.sense < 0 and np.isnan(final).any()):
            continue  # "ok" everywhere is about the measurement
        working = (final == 0) | (np.isnan(final) & (flag.sense > 0))
        for device in np.flatnonzero(working & ~np.isnan(lives))[:1]:
            is_repaired = ever[device] == 1 and flag.sense > 0
            said = "failed earlier and then worked" if is_repaired else "did not fail"
            advice = f'{flag.option} "{flag.column}"' + " --split-lives" * bool(is_repaired)
            _report(
                f'{table.label}: device "{records.ids[device]}" would fail at its last record, '
                f'but "{flag.column}" says that it {said}. To follow that column, use {advice}.',
                is_certain=is_certain and all_failed,
            )


def warn_of_unused_flags(records: Records, unused: list[Column]) -> None:
    """For devices in service, whose history had no such column."""
    for flag, is_certain in filter(None, map(unused_flag, unused)):
        if is_certain and flag.sense > 0 and (flag.marks(records.table) == 1).any():
            log.warning(
                '%s: "%s" seems to mark failed devices. To use it, add %s "%s".',
                *(records.table.label, flag.column, flag.option, flag.column),
            )


def warn_of_equal_lives(records: Records, lives: Floats, by_threshold: bool) -> None:
    if len(lives) > 2 and np.ptp(lives) == 0:
        advice = (
            "Check --threshold." if by_threshold else "If the test ended then, use --threshold."
        )
        log.warning(
            "%s: all devices fail at once, at %g. %s", records.table.label, lives[0], advice
        )


def warn_of_survivors(records: Records, lives: Floats) -> None:
    """The devices that lasted longest may have been stopped: many at once, or still as new."""
    longest = lives == np.fmax.reduce(lives)
    others = ~np.isnan(lives) & ~longest
    if others.sum() < 3 or np.median(records.counts) < 5:
        return
    changes = [curve - curve[0] for curve in records.split(records.health)]
    sign = np.sign(np.median([change[-1] for change in itertools.compress(changes, others)]))
    wear = np.array([(sign * change).max() for change in changes])
    is_unworn = wear[longest].max() < 0.4 * wear[others].min() and wear[others].min() > 0
    ties = np.unique(lives[others], return_counts=True)[1]
    are_many = longest.sum() > 2 * ties.max() and wear[longest].mean() < 0.9 * wear[others].mean()
    if is_unworn or are_many:
        log.warning(
            '%s: %s would fail last, at %g, with less change in "%s" than the others. If the test '
            "was stopped then, list the devices that did not fail after --censored.",
            records.table.label,
            quoted([records.ids[i] for i in np.flatnonzero(longest)], 3),
            *(lives[longest][0], records.health_column),
        )


def check_renewals(records: Records, unused: list[Column]) -> None:
    """Health that wears steadily, and then is as new in one step, is of more than one life."""
    found = [
        start + k
        for start, curve in zip(records.starts, records.split(records.health), strict=True)
        if (k := _renewal(curve) or _renewal(-curve))
    ]
    if not found:
        return
    table, before, after = records.table, records.rows[np.array(found) - 1], records.rows[found]
    ids = quoted([records.long.ids[records.devices[record]] for record in found], 3)
    message = (
        f'{table.label}: "{records.health_column}" of {ids} returns to its starting value in one '
        "step, and then wears again."
    )
    for column in unused:
        ages = records.long.numbers.peek(column)
        if names.mentions_time(column.name) and (ages[after] < ages[before] / 4).all():
            raise rulbench.InputError(
                f'{message} "{column}" restarts there. If it is the age of each life, add '
                f'--time-column "{column}" --split-lives.'
            )
    if table.sources[0].file and (table.origins[before] != table.origins[after]).all():
        raise rulbench.InputError(
            f"{message} A new file starts there. If each file is a device, add --device-column "
            f"{sources.FILE}."
        )
    if 3 * len(found) >= len(records.ids):
        log.warning(
            "%s If it was repaired or replaced, mark the failures in a column, and use "
            "--failed-column with --split-lives.",
            message,
        )


def _renewal(curve: Floats) -> int:
    """The record at which a rising curve is as new again, or 0."""
    if len(curve) < 10:
        return 0
    steps, span = np.diff(curve), np.ptp(curve)
    k = int(np.argmin(steps)) + 1
    if (
        not 4 <= k <= len(curve) - 4
        or -steps[k - 1] < 0.6 * span
        or np.median(np.abs(steps)) > span / 6
    ):
        return 0
    level, peak = curve[0] + 0.25 * span, np.median(curve[k - 3 : k])
    is_new = np.abs(curve[k : k + 3] - curve[0]).max() < 0.25 * span
    return k if is_new and peak > level + 0.15 * span and curve[-1] > curve[k] + 0.1 * span else 0


def check_parts_of_one_life(records: Records) -> None:
    """Files that each start where the one before stopped are one device, not several."""
    long = records.long
    if long.device or long.time or len(records.ids) < 2:
        return
    curves = records.split(records.health)
    labels = (
        long.groups.distinct[0][records.rows[records.starts]]
        if long.groups
        else np.zeros(len(curves))
    )
    order = sorted(
        range(len(curves)), key=lambda i: (labels[i], len(records.ids[i]), records.ids[i])
    )
    pairs = [(a, b) for a, b in itertools.pairwise(order) if labels[a] == labels[b]]
    either_way = pairs + [(b, a) for a, b in pairs if long.groups]
    chained = [(a, b) for a, b in either_way if _continues(curves[a], curves[b])]
    if len(chained) >= (max(1, len(pairs) / 2) if long.groups else max(2, 0.4 * len(pairs))):
        first, second = (records.ids[i] for i in chained[0])
        _report(
            f'{records.table.label}: "{records.health_column}" of "{second}" starts where that of '
            f'"{first}" stops. If they are parts of one life, join them, with a time that goes '
            f"on. If they are separate devices, add --device-column {sources.FILE}.",
            is_certain=long.groups is not None,
        )


def warn_of_resumed_lives(records: Records) -> None:
    """A tester that is started again counts from 1, though the device is as worn as before."""
    curves, ids = records.split(records.health), records.ids
    owners = [id.rpartition("-")[0] for id in ids]
    later = [i for i in range(1, len(ids)) if owners[i] == owners[i - 1]]
    resumed = [i for i in later if _continues(curves[i - 1], curves[i])]
    if resumed and 3 * len(resumed) >= len(later):
        log.warning(
            '%s: "%s" of "%s" starts where that of "%s" stops. If they are parts of one life, '
            "remove --split-lives, and use a time that goes on, or --time-column row.",
            *(records.table.label, records.health_column, ids[resumed[0]], ids[resumed[0] - 1]),
        )


def _continues(first: Floats, second: Floats) -> bool:
    if min(len(first), len(second)) < 3:
        return False
    travel, step = first[-1] - first[0], np.median(np.abs(np.diff(first[-10:])))
    is_next = abs(second[0] - first[-1]) < min(0.4 * abs(travel), 3 * step)
    return bool(is_next and abs(travel) > 3 * step and travel * (second[-1] - second[0]) > 0)
