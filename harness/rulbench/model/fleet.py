"""The data model: a fleet of devices, and the history of one device up to now.

Time is a device's age, in the fleet's unit. Every array is one-dimensional with a value per record.
"""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rulbench.errors import InputError
from rulbench.text import natural_key

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]


class History:
    """All that is known of one device up to now. It owns its arrays: none is a view."""

    __slots__ = ("conditions", "health", "signals", "time")

    def __init__(
        self,
        time: ArrayLike,
        health: ArrayLike,
        signals: Mapping[str, ArrayLike] | None = None,
        conditions: Mapping[str, float | str] | None = None,
    ) -> None:
        self.time: Floats = np.array(time, float)
        self.health: Floats = np.array(health, float)
        self.signals = {name: np.array(values, float) for name, values in (signals or {}).items()}
        self.conditions = dict(conditions or {})

    def __repr__(self) -> str:
        return f"<History of {len(self.time)} records>"


class Device:
    """One unit's record.

    `health` is the main indicator and `signals` the other columns. `conditions` are constants
    known at the start, such as a stress level: numbers, or text for a category. With
    `end_of_life=None` the device had not failed when its record stopped: it is censored.
    Records after the end of life are dropped.
    """

    def __init__(
        self,
        id: str | int,
        time: ArrayLike,
        health: ArrayLike,
        end_of_life: float | None = None,
        signals: Mapping[str, ArrayLike] | None = None,
        conditions: Mapping[str, float | str] | None = None,
    ) -> None:
        self.id = str(id)
        ages = self._column("time", time)
        if (backwards := np.flatnonzero(np.diff(ages) <= 0)).size:
            before, after = ages[backwards[0] : backwards[0] + 2]
            raise self._error(f"time must increase, but {after:g} follows {before:g}")
        self.end_of_life = None if end_of_life is None else float(end_of_life)
        kept = len(ages)
        if self.end_of_life is not None:
            if not max(ages[0], 0) < self.end_of_life < math.inf:
                raise self._error(
                    f"its end of life, {end_of_life}, must come after time 0 and its first record"
                )
            kept = int(np.searchsorted(ages, self.end_of_life, side="right"))
        self.time: Floats = ages[:kept].copy()
        self.health: Floats = self._column("health", health, len(ages))[:kept].copy()
        self.signals: dict[str, Floats] = {
            str(name): self._column(f'signal "{name}"', values, len(ages))[:kept].copy()
            for name, values in (signals or {}).items()
        }
        self.conditions: dict[str, float | str] = {
            str(name): self._condition(name, value) for name, value in (conditions or {}).items()
        }

    @property
    def last_seen(self) -> float:
        """The end of life, or the age at which a censored device's record stops."""
        return float(self.time[-1]) if self.end_of_life is None else self.end_of_life

    def history(self, records: int | None = None) -> History:
        """A copy of the first `records` records (by default all), as a predictor sees them."""
        signals = {name: values[:records] for name, values in self.signals.items()}
        return History(self.time[:records], self.health[:records], signals, self.conditions)

    def replace(self, **changes: Any) -> Device:
        """A copy with some of the constructor's arguments changed."""
        return Device(**{**vars(self), **changes})

    def __repr__(self) -> str:
        return f"<Device {self.id!r}: {len(self.time)} records, end of life {self.end_of_life}>"

    def _column(self, what: str, values: ArrayLike, records: int | None = None) -> Floats:
        try:
            column = np.asarray(values)
            if column.dtype.kind in "mMc":
                raise TypeError(f"it holds {column.dtype}")
            column = column.astype(float, copy=False)
        except (TypeError, ValueError) as error:
            raise self._error(f"{what} must be real numbers: {error}") from None
        if column.ndim != 1 or not column.size:
            raise self._error(f"{what} needs one value per record, but has shape {column.shape}")
        if records is not None and len(column) != records:
            raise self._error(f"{what} has {len(column)} values, but time has {records}")
        if (bad := np.flatnonzero(~np.isfinite(column))).size:
            raise self._error(f"{what} is {column[bad[0]]} at record {bad[0]}")
        return column

    def _condition(self, name: str, value: float | str) -> float | str:
        if isinstance(value, str):
            return str(value)
        if not isinstance(value, int | float | np.number | np.bool_) or not np.isfinite(value):
            raise self._error(f'condition "{name}" must be a number or text, not {value!r}')
        return float(value)

    def _error(self, problem: str) -> InputError:
        return InputError(f'Device "{self.id}": {problem}.')


class Fleet:
    """Devices of one kind, in natural order of their ids.

    With a `threshold`, a life ends at the first record at or past it (the first of `confirm` in a
    row), and later records are dropped. Without one, each device names its own end of life.
    `rising` says whether health grows towards failure; unless given, it is read off the devices.
    In the fleet given to `fit`, `threshold` is always a number.
    """

    def __init__(
        self,
        devices: Iterable[Device],
        threshold: float | None = None,
        time_unit: str = "",
        *,
        confirm: int = 1,
        rising: bool | None = None,
        health_name: str = "health",
    ) -> None:
        self.devices = _of_one_kind(devices)
        self.threshold = None if threshold is None else float(threshold)
        self.time_unit = time_unit
        self.health_name = health_name
        if self.threshold is not None and not math.isfinite(self.threshold):
            raise InputError(f"The threshold must be a finite number, not {threshold}.")
        if confirm < 1:
            raise InputError(f"confirm must be at least 1, not {confirm}.")
        self.rising = _rises(self.devices, self.threshold) if rising is None else rising
        if self.threshold is not None:
            self.devices = [_ended(d, self.threshold, self.rising, confirm) for d in self.devices]

    @property
    def failed(self) -> list[Device]:
        """The devices whose end of life is known."""
        return [device for device in self.devices if device.end_of_life is not None]

    @property
    def end_of_test(self) -> float | None:
        """The age up to which the fleet can be scored, or `None` if there is no such limit.

        It is the earliest stop among the censored devices that lasted at least the median life of
        the failed ones. Devices that were censored before it count as withdrawn.
        """
        stops = [device.last_seen for device in self.devices if device.end_of_life is None]
        return end_of_test([device.last_seen for device in self.failed], stops)

    def with_devices(self, devices: Iterable[Device]) -> Fleet:
        """The same kind of fleet with other devices, whose ends of life stay as they are."""
        fleet = copy.copy(self)
        fleet.devices = _of_one_kind(devices)
        return fleet

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        device: str = "device",
        time: str = "time",
        health: str = "health",
        *,
        threshold: float | None = None,
        confirm: int = 1,
        failed: bool | str | Iterable[str | int] | None = None,
        signals: Sequence[str] = (),
        conditions: Sequence[str] = (),
        time_unit: str = "",
    ) -> Fleet:
        """Build a fleet from a long table, a row per record, in any order.

        Without a `threshold`, `failed` says which devices failed at their last record: `True`
        for all, their ids, or the name of a column that is true or 1 on a row of each.
        """
        from rulbench.model.frames import devices_of

        if threshold is None and failed is None:
            raise InputError("Give threshold=..., or say which devices failed with failed=...")
        signals, conditions = ([n] if isinstance(n, str) else n for n in (signals, conditions))
        devices = devices_of(frame, device, time, health, failed, signals, conditions)
        return cls(devices, threshold, time_unit, confirm=confirm, health_name=str(health))

    def __repr__(self) -> str:
        return f"<Fleet of {len(self.devices)} devices, {len(self.failed)} failed>"


def _of_one_kind(devices: Iterable[Device]) -> list[Device]:
    ordered = sorted(devices, key=lambda device: natural_key(device.id))
    if not ordered:
        raise InputError("A fleet needs at least one device.")
    [(commonest, count)] = Counter(device.id for device in ordered).most_common(1)
    if count > 1:
        raise InputError(f'{count} devices have the id "{commonest}".')
    first = ordered[0]
    for device in ordered[1:]:
        odd = device.signals.keys() ^ first.signals.keys()
        odd |= device.conditions.keys() ^ first.conditions.keys()
        if odd:
            raise InputError(
                f'Only one of the devices "{first.id}" and "{device.id}" has "{min(odd)}". '
                "All devices need the same signals and conditions."
            )
    return ordered


def _rises(devices: list[Device], threshold: float | None) -> bool:
    if threshold is not None:
        return bool(threshold >= np.median([device.health[0] for device in devices]))
    changes = []
    for device in [d for d in devices if d.end_of_life is not None] or devices:
        tenth = max(1, len(device.health) // 10)
        changes.append(np.mean(device.health[-tenth:]) - np.mean(device.health[:tenth]))
    return bool((np.median(changes) or np.mean(changes)) >= 0)


def end_of_test(lives: Sequence[float], stops: Sequence[float]) -> float | None:
    """`Fleet.end_of_test`, from the failed devices' lives and the censored devices' last ages."""
    median = np.median(lives) if lives else 0.0
    return min((stop for stop in stops if stop >= median), default=None)


def first_crossing(health: Floats, threshold: float, rising: bool, confirm: int) -> int | None:
    """The first of `confirm` records in a row that are at or past the threshold."""
    so_far = np.concatenate(
        [[0], np.cumsum(health >= threshold if rising else health <= threshold)]
    )
    crossings = np.flatnonzero(so_far[confirm:] - so_far[:-confirm] == confirm)
    return int(crossings[0]) if crossings.size else None


def _ended(device: Device, threshold: float, rising: bool, confirm: int) -> Device:
    crossing = first_crossing(device.health, threshold, rising, confirm)
    if crossing == 0:
        raise InputError(
            f'Device "{device.id}" starts at {device.health[0]:g}, already at or past the '
            f"threshold {threshold:g}."
        )
    return device if crossing is None else device.replace(end_of_life=device.time[crossing])
