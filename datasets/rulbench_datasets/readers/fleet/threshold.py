"""Lives that end at a threshold: its direction, and whether each crossing is a real one."""

import numpy as np

import rulbench
from rulbench_datasets.readers.fleet.records import Records, two_readings
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.table import Column, Floats, Mask, log
from rulbench_datasets.text import counted, quoted

_START = 5  # records that may be of a rest, a formation or a warm-up
_DEVICES_SAMPLED = 20
SHARE_ADVICE = "--threshold 120% is a rise of 20% from the first reading, and 80% is a fall of 20%."


def without_leading_zeros(records: Records) -> Records:
    """A tester writes 0 for a first cycle in which it measured nothing, and then the full value."""
    curves = records.split(np.abs(records.health))
    kept = np.ones(len(records.rows), bool)
    for start, curve in zip(records.starts, curves, strict=True):
        zeros = int(np.argmax(curve > 0))
        if 0 < zeros <= len(curve) / 2 and len(rest := curve[zeros:]) >= _START:
            is_full = rest[:2].min() > 0.9 * rest.max() and np.median(rest) > rest[0] / 2
            kept[start : start + zeros] = not is_full
    if kept.all() or np.mean([_trend(np.trim_zeros(c, "f")) < 0 for c in curves if c.any()]) <= 0.5:
        return records
    dropped = counted((~kept).sum(), "such record")
    log.warning(
        "%s",
        records.error(
            np.argmin(kept),
            f"comes before the device's first real reading. Dropped {dropped}.",
        ),
    )
    return records.only(kept)


def _trend(curve: Floats) -> float:
    """From the first third to the last, whatever the first record or a lone dip says."""
    curve = curve[1:] if len(curve) > 2 else curve
    third = max(1, len(curve) // 3)
    return float(np.median(curve[-third:]) - np.median(curve[:third]))


def first_readings(records: Records, like: rulbench.Fleet | None) -> Floats:
    """For each record, the reading that a threshold such as 85% is a share of."""
    firsts, ages = records.health[records.starts], records.ages[records.starts]
    for device in np.flatnonzero(firsts * (np.sign(np.median(firsts)) or 1) <= 0)[:1]:
        raise records.error(
            records.starts[device],
            f'is the first reading of device "{records.ids[device]}", so a share of it has no '
            "meaning. Give --threshold as a value, without %.",
        )
    for start, curve in zip(records.starts, records.split(records.health), strict=True):
        jump = abs(curve[1] - curve[0]) if len(curve) > 4 else 0
        if jump > 0.05 * abs(curve[0]) and jump > 10 * np.abs(np.diff(curve[1:5])).max():
            problem = (
                "is far from the next readings, but --threshold is a share of it. "
                "If it is not a full reading, delete it."
            )
            log.warning("%s", records.error(start, problem))
            break
    starts = [device.time[0] for device in like.devices] if like else ages
    lengths = [device.last_seen for device in like.devices] if like else records.last_ages
    late = np.flatnonzero(ages > np.median(starts) + 0.1 * np.median(lengths))
    if late.size:
        message = (
            f"{records.table.label}: --threshold is a share of the reading when new, but "
            f"{quoted([records.ids[i] for i in late], 3)} has no record before the age of "
            f"{ages[late[0]]:g}. Add its first reading, give --threshold as a value, or use --skip."
        )
        if like:
            raise rulbench.InputError(message)
        log.warning("%s", message)
    health = records.health_column
    is_in_per_cent = "%" in records.long.numbers.unit(health) + health.name
    if is_in_per_cent and not like and np.abs(firsts - 100).max() > 0.5:
        log.warning(
            '%s: "%s" is in %%, but --threshold is read as a share of each first reading, such as '
            "%g. If you mean a value of that column, give --threshold without %%.",
            *(records.table.label, health, firsts[np.argmax(np.abs(firsts - 100))]),
        )
    records.table.note(f'"{health}" is divided by each device\'s first reading.')
    return np.repeat(firsts, records.counts)


def _past(values: Floats, limit: float, rising: bool) -> Mask:
    return values >= limit if rising else values <= limit


def _crossing(past: Mask, confirm: int) -> int | None:
    so_far = np.append(0, np.cumsum(past))
    found = np.flatnonzero(so_far[confirm:] - so_far[:-confirm] == confirm)
    return int(found[0]) if found.size else None


def direction(records: Records, limit: float, options: rulbench.ReadOptions) -> bool:
    """Does health rise to the threshold? Refuses a device that starts beyond it."""
    curves, confirm = records.split(records.health), options.confirm
    rising = bool(limit >= np.median([curve[0] for curve in curves]))
    sign = 1 if rising else -1
    crossings = [_crossing(_past(curve, limit, rising), 1) for curve in curves]
    # Curves that lead away from the threshold, and never cross it, began beyond it.
    receding = np.mean([sign * (curve[-1] - curve[0]) < 0 for curve in curves]) > 0.5
    # Curves that jump over it at once, and then come back, have an odd first reading.
    returning = [
        k is not None and k <= min(_START, len(curve) / 4) and sign * _trend(curve[k:]) < 0
        for curve, k in zip(curves, crossings, strict=True)
    ]
    if (receding and not any(crossings)) or np.mean(returning) > 0.5:
        rising = not rising
    for device, curve in enumerate(curves):
        past = _past(curve, limit, rising)
        if past[:confirm].sum() == confirm:
            run = int(np.argmin(past))
            advice = "Check --threshold, or leave the device out with --skip."
            if options.threshold_share:
                advice = SHARE_ADVICE
            if 0 < run <= _START:
                advice = f"Later readings are not. To pass over the first, add --confirm {run + 1}."
            raise records.error(
                records.starts[device],
                f'is the first reading of device "{records.ids[device]}", and already at or past '
                f"the threshold {limit:g}. {advice}",
            )
    return rising


def refuse_repeats_that_disagree(
    records: Records,
    readings: Floats,
    scale: Floats | float,
    limit: float,
    rising: bool,
    confirm: int,
) -> None:
    if records.groups is None or records.combine:
        return
    low, high = (
        _past(np.round(records.take(readings, how) / scale, 12), limit, rising)
        for how in ("min", "max")
    )
    for start, one, other in zip(
        records.starts, records.split(low), records.split(high), strict=True
    ):
        if (one != other).any() and len(found := {_crossing(p, confirm) for p in (one, other)}) > 1:
            first = min(k for k in found if k is not None)
            raise two_readings(
                records,
                start + first + np.argmax((one != other)[first:]),
                readings,
                "Only one is past the threshold. Choose with --combine max, min, mean or last.",
            )


def check_cycles(records: Records, others: list[Column], options: rulbench.ReadOptions) -> None:
    """Rows within a cycle show the cycle, not the wear: a capacity counter restarts in each."""
    sample = slice(int(np.append(records.starts, len(records.rows))[: _DEVICES_SAMPLED + 1][-1]))
    starts = records.starts[1:_DEVICES_SAMPLED]
    curves = np.split(records.health[sample], starts)
    for column in others:
        counters = np.split(records.long.numbers.peek(column)[records.rows[sample]], starts)
        found = [_cycles(*pair, options) for pair in zip(counters, curves, strict=True)]
        swings, is_early = np.mean(found, axis=0) > 0.5
        is_named = names.time_unit(column.name) == "cycles"
        is_wrong = is_early and (swings or is_named)
        message = (
            f'{records.table.label}: each "{column}" has several rows, and '
            f'"{records.health_column}" changes within it'
            f"{', so lives would end in the first cycles' if is_wrong else ''}. "
            "To make one record of each, add "
            f'--time-column "{column}" and --combine max, min, mean or last.'
        )
        if is_wrong:
            raise rulbench.InputError(message)
        if swings and is_named:
            log.warning("%s", message)


def _cycles(counter: Floats, curve: Floats, options: rulbench.ReadOptions) -> tuple[bool, bool]:
    """Does the curve swing within each value of the counter? Is the limit met in the first few?"""
    steps = np.diff(counter)
    starts = np.append(0, np.flatnonzero(steps > 0) + 1)
    if not (steps >= 0).all() or not 4 <= len(starts) <= 0.6 * len(curve):
        return False, False
    low, high = np.minimum.reduceat(curve, starts), np.maximum.reduceat(curve, starts)
    swings = np.median(high - low) > np.ptp(np.quantile(curve, [0.02, 0.98])) / 3
    early = 3 if swings else 1 + len(starts) // 50
    limit = curve[0] * options.threshold_share if options.threshold_share else options.threshold
    is_early = (
        limit is not None
        and not options.unlabelled
        and low[:early].min() <= limit <= high[:early].max()
    )
    return bool(swings), bool(is_early)


def check_crossings(records: Records, limit: float, rising: bool, confirm: int) -> None:
    """Refuses a health that swings across the threshold all the time, and warns of false ends."""
    doubts: dict[str, list[str]] = {"swing": [], "dip": [], "last": [], "early": []}
    needed = confirm + 1
    for id, curve in zip(records.ids, records.split(records.health), strict=True):
        past = _past(curve, limit, rising)
        if not (k := _crossing(past, confirm)):
            continue
        run = int(np.argmin(np.append(past[k:], False)))
        if _swings(curve, past, k, limit):
            doubts["swing"].append(id)
        if k + run < len(curve) and _is_dip(curve, past, k, run, confirm):
            doubts["dip"].append(id)
            needed = max(needed, run + 1)
        elif k >= len(curve) - 2 and _is_unfinished(curve[: k + 1], limit):
            doubts["last"].append(id)
            needed = max(needed, run + 1)
        elif k <= 2 and len(curve) >= 10 * (k + 1):
            doubts["early"].append(id)
    label, health = records.table.label, records.health_column
    if 2 * len(doubts["swing"]) > len(records.ids):
        raise rulbench.InputError(
            f'{label}: "{health}" crosses the threshold and returns again and again, so the first '
            "crossing is not an end of life. If the rows are within cycles, give the cycle to "
            "--time-column and add --combine max. If it is noise, add --confirm N."
        )
    for kind, what in (
        ("dip", "a short dip, and later readings recover"),
        ("last", "a sudden drop at the end of its records, as from an unfinished cycle"),
    ):
        if doubts[kind]:
            log.warning(
                "%s: for %s, the life ends at %s. If that is not a failure, add --confirm %d.",
                *(label, quoted(doubts[kind], 3), what, needed),
            )
    if 2 * len(doubts["early"]) > len(records.ids):
        log.warning(
            "%s: most lives end in the first three records, though the records go on much longer. "
            "Check --threshold and --health-column.",
            label,
        )


def _swings(curve: Floats, past: Mask, k: int, limit: float) -> bool:
    """Between lone dips, early readings stay near the first. In a cycle they do not."""
    progress = (curve - curve[0]) / ((limit - curve[0]) or 1)
    returns = np.count_nonzero(np.diff(past[past | (progress < 0.25)].astype(int)) < 0)
    early = progress[: len(curve) // 5]
    return bool(returns >= 5 and k <= len(early) and np.mean(np.abs(early) > 0.4) >= 0.15)


def _usual_step(curve: Floats, k: int) -> float:
    return float(np.quantile(np.abs(np.diff(curve[max(0, k - 20) : k])), 0.75)) if k > 1 else 0.0


def _is_dip(curve: Floats, past: Mask, k: int, run: int, confirm: int) -> bool:
    """Noise near the threshold moves the end of life a little. A dip moves it far."""
    later = _crossing(past[k + run :], max(2, confirm))
    gain = len(curve) - k if later is None else run + later
    depth = min(abs(curve[k : k + run].mean() - curve[i]) for i in (k - 1, k + run))
    is_deep = confirm == 1 or depth > abs(curve[k - 1] - curve[0]) / 2
    if is_deep and depth > 5 * _usual_step(curve, k):
        return run <= max(_START, len(curve) / 20) and gain > max(run + 1, k / 50) - (later is None)
    return confirm == 1 and run <= 2 and gain > max(_START, k / 4)


def _is_unfinished(curve: Floats, limit: float) -> bool:
    step = _usual_step(curve, len(curve) - 1)
    is_sudden = abs(curve[-1] - curve[-2]) > 8 * step and abs(curve[-2] - limit) > 2 * step
    return len(curve) > 3 and is_sudden and abs(curve[-1]) < abs(curve[-2])
