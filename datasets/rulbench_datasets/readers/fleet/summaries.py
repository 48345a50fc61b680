"""Devices that are only a copy or a statistic of others, such as their mean, under any name."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.table import Floats, log
from rulbench_datasets.text import quoted

_AGES = 30  # at which the devices are compared
_MOST_DEVICES = 300  # of a larger fleet, only the first and last few are tested
_FEW = 8
_LARGEST_LOT = 25  # of neighbouring devices whose mean is looked for


class _Summary(NamedTuple):
    device: int
    statistic: str
    is_certain: bool


def without_summaries(records: Records) -> Records:
    """One that could be such a statistic by chance stays, with a warning."""
    grid, ids = _at_common_ages(records), records.ids
    if grid.shape[1] < 3:
        return records
    found: dict[int, bool] = {}
    for order in (range(len(ids)), range(len(ids))[::-1]):
        for device, statistic, is_certain in _summaries(
            grid, ids, [i for i in order if i not in found]
        ):
            found[device] = is_certain
            log.warning(
                '%s: "%s" is the %s of other devices%s',
                *(records.table.label, ids[device], statistic),
                ", and was left out." if is_certain else ". If it is not a device, add --skip.",
            )
    certain = [device for device, is_certain in found.items() if is_certain]
    _warn_of_strangers(records, [i for i in range(len(ids)) if i not in found])
    return records.only(~np.isin(records.devices, records.codes[certain])) if certain else records


def _warn_of_strangers(records: Records, devices: list[int]) -> None:
    """Unlike the rest in both name and size, as a row of oven temperatures is."""
    patterns = np.array([_pattern(records.ids[i]) for i in devices])
    is_usual = patterns == Counter(patterns).most_common(1)[0][0]
    if is_usual.sum() < 3:
        return
    lows, highs = (
        of.reduceat(records.health, records.starts)[devices] for of in (np.minimum, np.maximum)
    )
    low, high = lows[is_usual].min(), highs[is_usual].max()
    if (far := np.flatnonzero(np.maximum(lows - high, low - highs) > high - low)).size:
        log.warning(
            "%s: the readings of %s are far from those of all other devices. If that is not a "
            "device, add --skip.",
            *(records.table.label, quoted([records.ids[devices[i]] for i in far], 3)),
        )


def warn_of_copies(records: Records) -> None:
    """A copy among the training devices gives away the life of the held-out one."""
    seen: dict[int, str] = {}
    for id, curve in zip(records.ids, records.split(records.health), strict=True):
        first = seen.setdefault(hash(curve.tobytes()), id)
        if first != id and _is_noisy(curve, _last_digit(curve)):
            log.warning(
                '%s: "%s" has the same readings as "%s". A copy makes the scores too good: leave '
                "it out with --skip.",
                *(records.table.label, id, first),
            )
            return


def _at_common_ages(records: Records) -> Floats:
    ages, counts = np.unique(records.ages, return_counts=True)
    ages = ages[counts > 2]
    ages = ages[:: max(1, len(ages) // _AGES)]
    grid = np.full((len(records.ids), len(ages)), np.nan)
    chosen = np.flatnonzero(np.isin(records.ages, ages))
    devices = np.searchsorted(records.starts, chosen, "right") - 1
    grid[devices, np.searchsorted(ages, records.ages[chosen])] = records.health[chosen]
    return grid


def _summaries(grid: Floats, ids: list[str], order: list[int]) -> Iterator[_Summary]:
    """A summary follows the devices that it is made of: all of them, or those of its group."""
    devices: list[int] = []
    group: list[int] = []
    after_summary = False
    for place, device in enumerate(order):
        found = None
        if len(order) <= _MOST_DEVICES or place >= len(order) - _FEW:
            blocks = [group] if group == devices else [group, devices]
            found = next(filter(None, (_compare(grid, ids, device, b) for b in blocks)), None)
        if found:
            yield found
        else:
            group = [] if after_summary else group
            group.append(device)
            devices.append(device)
        after_summary = bool(found)


def _pattern(id: str) -> str:
    """Equal for "A1" and "B12", and for "Cell 1" and "Unit 2"."""
    return re.sub(r"[^\W\d_]+", lambda word: "aa"[: len(word[0])], re.sub(r"\d+", "9", id))


def _compare(grid: Floats, ids: list[str], device: int, others: list[int]) -> _Summary | None:
    """The less the name says, the more the values must show."""
    shared = ~np.isnan(grid[device]) & (np.count_nonzero(~np.isnan(grid[others]), axis=0) > 1)
    own, block = grid[device, shared], grid[others][:, shared]
    if len(own) < 3:
        return None
    is_named = any(map(names.is_summary, names.words(ids[device])))  # as "Mean 85 °C"
    is_odd, is_of_other_family = (
        len(kinds := {kind(ids[i]) for i in others[-_FEW:]}) == 1 and kind(ids[device]) not in kinds
        for kind in (_pattern, names.stem)
    )
    rounding = max(_last_digit(own), _last_digit(block)) * 1.001
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tried = islice(_statistics(block), None if is_named or is_odd or is_of_other_family else 1)
        name = next((n for n, each in tried if (abs(each - own).max(-1) <= rounding).any()), None)
    if name is None:
        return None
    spread = (np.nanmax(block, axis=0) - np.nanmin(block, axis=0)).max() / rounding
    stands_out = is_odd and len(others) > 2
    if is_named or (spread > 200 and (stands_out or _is_noisy(own, rounding))):
        return _Summary(device, name, is_certain=True)
    return _Summary(device, name, is_certain=False) if stands_out and spread > 20 else None


def _statistics(block: Floats) -> Iterator[tuple[str, Floats]]:
    """Curves made from the devices' (devices × ages). Each row is one way to compute it."""
    yield "mean", (mean := np.nanmean(block, axis=0))
    yield "median", np.nanmedian(block, axis=0)
    yield "minimum", (low := np.nanmin(block, axis=0))
    yield "maximum", (high := np.nanmax(block, axis=0))
    sd = np.array([np.nanstd(block, axis=0, ddof=ddof) for ddof in (0, 1)])
    yield "standard deviation", sd
    yield "sum", np.nansum(block, axis=0)
    yield "range", high - low
    yield "standard error", sd / np.sqrt(np.isfinite(block).sum(axis=0))
    yield "coefficient of variation", np.array([sd / mean, 100 * sd / mean])
    widths = np.multiply.outer([1, 1.645, 1.96, 2, 3, 6], sd)
    yield "control limit", np.array([mean - widths, mean + widths])
    yield "percentile", np.nanpercentile(block, [1, 5, 10, 25, 75, 90, 95, 99], axis=0)
    for size in range(2, min(len(block), _LARGEST_LOT + 1)):
        yield "mean", np.nanmean(sliding_window_view(block, size, axis=0), axis=-1)


def _is_noisy(values: Floats, rounding: float) -> bool:
    """Among curves with no noise, one may be the mean of others by design."""
    bends = np.diff(values, 3)
    if len(bends) < 5 or np.median(np.abs(bends)) <= 4 * rounding:
        return False
    return bool(np.mean(bends[1:] * bends[:-1] < 0) > 0.4)


def _last_digit(values: Floats) -> float:
    values = values[~np.isnan(values)]
    scale = max(np.abs(values).max(), 1e-30)
    digits = 10.0 ** (np.floor(np.log10(scale)) - np.arange(7))
    exact = (
        digit for digit in digits if np.abs(values / digit - np.round(values / digit)).max() < 1e-4
    )
    return float(next(exact, digits[-1]))
