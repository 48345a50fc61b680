"""Devices that are only a statistic of the others, such as their mean, under any name."""

import functools
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.table import Floats, log

_STATISTICS: list[tuple[str, Callable[..., Any]]] = [
    ("mean", np.nanmean),
    ("median", np.nanmedian),
    ("minimum", np.nanmin),
    ("maximum", np.nanmax),
    ("standard deviation", functools.partial(np.nanstd, ddof=1)),
    ("standard deviation", np.nanstd),
    ("sum", np.nansum),
]
_AGES = 30  # at which the devices are compared
_MOST_DEVICES = 300  # of a larger fleet, only the first and last few are tested
_FEW = 8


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
    return records.only(~np.isin(records.devices, records.codes[certain])) if certain else records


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
    patterns = {_pattern(ids[i]) for i in others[-_FEW:]}
    is_odd = len(patterns) == 1 and _pattern(ids[device]) not in patterns
    rounding = max(_last_digit(own), _last_digit(block)) * 1.001
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tried = _STATISTICS[: None if is_named or is_odd else 1]
        name = next(
            (n for n, of in tried if np.abs(of(block, axis=0) - own).max() <= rounding), None
        )
    if name is None:
        return None
    spread = (np.nanmax(block, axis=0) - np.nanmin(block, axis=0)).max() / rounding
    stands_out = is_odd and len(others) > 2
    if is_named or (spread > 200 and (stands_out or _is_noisy(own, rounding))):
        return _Summary(device, name, is_certain=True)
    return _Summary(device, name, is_certain=False) if stands_out and spread > 20 else None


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
