"""Columns that hold the life left after each record."""

import numpy as np

import rulbench
from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.table import Column, Floats, log
from rulbench_datasets.text import quoted

# Ratios of two units of time, such as hours to days.
_RATIOS = np.array([1, 7, 24, 60, 168, 1000, 1440, 3600, 86400], float)
_SLACK = 0.1


def _curves(records: Records, values: Floats) -> list[tuple[Floats, Floats]]:
    pairs = zip(
        records.split(records.ages), records.split(records.take(values, "min")), strict=True
    )
    return [(ages[~np.isnan(left)], left[~np.isnan(left)]) for ages, left in pairs]


def _rate(ages: Floats, left: Floats) -> float:
    """How fast it falls, without a cap at the start or zeros at the end. NaN if constant."""
    if len(left) < 2 or not np.ptp(left):
        return np.nan
    inside = np.flatnonzero((left < left.max()) & (left > left.min()))
    first, last = (
        (inside[0], np.argmax(left == left[inside[-1]]))
        if len(set(left[inside])) > 1
        else (len(left) - 1 - np.argmax(left[::-1]), np.argmin(left))
    )
    return (left[first] - left[last]) / (ages[last] - ages[first]) if first < last else -1.0


def countdown(records: Records, values: Floats) -> tuple[Floats, Floats]:
    """For each device, the rate at which the column falls, and the age at which it would be 0."""
    curves = _curves(records, values)
    rates = np.array([_rate(*curve) for curve in curves])
    usual = np.median(rates[rates > 0]) if (rates > 0).any() else 1.0
    ratios = np.append(_RATIOS, 1 / _RATIOS)
    nearest = ratios[np.argmin(np.abs(np.log(ratios / usual)))]
    rate = nearest if abs(nearest / usual - 1) < _SLACK else usual
    ends = np.full(len(curves), np.nan)
    for device, (ages, left) in enumerate(curves):
        if len(left):
            at = np.argmax(left <= 0) if left.min() <= 0 < left.max() else -1
            is_rounded_to_zero = at > 0 and left[at] == 0 and _is_coarse(ages, left, at)
            ends[device] = ages[-1] if is_rounded_to_zero else round(ages[at] + left[at] / rate, 9)
    return rates / rate, ends


def _is_coarse(ages: Floats, left: Floats, zero: int | np.integer) -> bool:
    """In whole days, an hourly RUL is 0 before the end, but for no longer than it was 1."""
    before = int(np.argmax(left == left[zero - 1]))
    return 0 < before < zero - 1 and ages[-1] - ages[zero] <= ages[zero] - ages[before]


def is_steady(rates: Floats) -> bool:
    """Does it fall as fast as the time passes, on nearly all devices on which it changes?"""
    rates = rates[~np.isnan(rates)]
    return bool(rates.size) and bool(
        (rates > 0).all() and np.mean(np.abs(rates - 1) < _SLACK) > 0.8
    )


def rul_lives(records: Records, column: Column) -> Floats:
    table = records.table
    values = records.long.numbers.read(column)
    rates, lives = countdown(records, values)
    if np.isnan(lives).all():
        raise rulbench.InputError(f'{table.label}, --rul-column: "{column}" is empty.')
    curves = _curves(records, values)
    for id, (ages, left) in zip(records.ids, curves, strict=True):
        if len(left) > 1 and (rises := np.diff(left)).max() > np.ptp(left) / 4:
            raise rulbench.InputError(
                f'{table.label}, --rul-column: "{column}" rises at the age of '
                f'{ages[np.argmax(rises) + 1]:g} on device "{id}", but the life left can only '
                "fall. If a new life starts there, add --split-lives."
            )
    lives[[len(left) > 0 and left.max() < 0 for _, left in curves]] = np.nan  # -1 for unknown
    if np.isnan(rates).all() and not np.isnan(lives).all():
        is_whole_life = not names.words(column.name) & {"rul", "remaining", "left"}
        if is_whole_life and np.nanmin(lives - 2 * records.last_ages) >= 0:
            raise rulbench.InputError(
                f'{table.label}, --rul-column: "{column}" does not count down, and could be the '
                'whole life. If it is the life left after the last record, name it "RUL".'
            )
        table.note(f'"{column}" is the life left after each device\'s last record.')
    elif not is_steady(rates):
        raise rulbench.InputError(
            f'{table.label}, --rul-column: "{column}" does not fall in step with the time, so it '
            "is not the life left. Check the column and --time-column."
        )
    else:
        cap = np.nanmax(values)
        lives[[len(x) > 1 and (x.min() == cap or x.max() == 0) for _, x in curves]] = np.nan
    if (unknown := np.flatnonzero(np.isnan(lives))).size:
        log.warning(
            '%s: "%s" is empty, at its cap or never above 0 for %s, so these devices are censored.',
            *(table.label, column, quoted([records.ids[i] for i in unknown], 3)),
        )
    return lives
