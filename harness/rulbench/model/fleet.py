"""A fleet: devices of one kind, and the rule that ends their lives."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rulbench.errors import InputError
from rulbench.model.device import Device, Floats
from rulbench.model.stress import Law, law_of
from rulbench.text import natural_key

if TYPE_CHECKING:
    import pandas as pd


class Fleet:
    """Devices of one kind, in natural order of their ids.

    Args:
        devices: They need different ids, and the same signals and conditions.
        threshold: A life ends at the first record at or past this health, and later records are
            dropped. Without it, each device names its own end of life. In the fleet given to
            `fit`, it is always a number.
        time_unit: The unit of age, such as "hours", for labels.
        confirm: How many records in a row must be past the threshold. The first ends the life.
        rising: Whether health grows towards failure; by default it is found from the devices.
        health_name: What the health indicator is, for labels.
        laws: Acceleration laws by condition, where a name such as "Temp (°C)" does not say enough.
            Each is a `Law`, or text with any of a law, a unit and a parameter: "arrhenius,K,0.7".
            The attribute `laws` has a `Law` for every condition.

    Example:
        >>> worn = rulbench.Device("A", [0, 10, 20], [1.0, 1.5, 2.1])
        >>> sound = rulbench.Device("B", [0, 10, 20], [1.0, 1.2, 1.4])
        >>> fleet = rulbench.Fleet([worn, sound], threshold=2, time_unit="hours")
        >>> [device.end_of_life for device in fleet.devices]
        [20.0, None]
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
        laws: Mapping[str, Law | str] | None = None,
    ) -> None:
        self.devices = _of_one_kind(devices)
        self.threshold = None if threshold is None else float(threshold)
        self.time_unit = time_unit
        self.health_name = health_name
        self.laws = _laws(laws or {}, self.devices[0])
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
        """The same kind of fleet with other devices.

        Args:
            devices: Their ends of life stay as they are: the threshold is not applied again.
        """
        fleet = copy.copy(self)
        fleet.devices = _of_one_kind(devices)
        conditions = fleet.devices[0].conditions
        fleet.laws = {name: law_of(name, self.laws.get(name, "")) for name in conditions}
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
        laws: Mapping[str, Law | str] | None = None,
    ) -> Fleet:
        """Build a fleet from a long table. Give `threshold` or `failed`.

        Args:
            frame: A DataFrame with a line per record, in any order.
            device: The column of device ids.
            time: The column of ages.
            health: The column of the health indicator.
            threshold: The health at which a life ends.
            confirm: How many records in a row must be past the threshold.
            failed: Which devices failed at their last record: `True` for all, their ids, or the
                name of a column that is true or 1 on a line of each.
            signals: Other columns to keep.
            conditions: Columns that are constant for each device.
            time_unit: The unit of age, for labels.
            laws: Acceleration laws by condition, as for `Fleet`.

        Example:
            >>> import pandas as pd
            >>> table = pd.DataFrame({"id": list("aabb"), "day": [0, 5, 0, 7], "wear": [0, 3] * 2})
            >>> rulbench.Fleet.from_frame(table, "id", "day", "wear", failed=["a"])
            <Fleet of 2 devices, 1 failed>
        """
        if threshold is None and failed is None:
            raise InputError("Give threshold=..., or say which devices failed with failed=...")
        signals, conditions = ([n] if isinstance(n, str) else n for n in (signals, conditions))
        devices = _devices_of(frame, device, time, health, failed, signals, conditions)
        return cls(
            devices,
            threshold,
            time_unit,
            confirm=confirm,
            health_name=str(health),
            laws=laws,
        )

    def __repr__(self) -> str:
        return f"<Fleet of {len(self.devices)} devices, {len(self.failed)} failed>"


def _of_one_kind(devices: Iterable[Device]) -> list[Device]:
    ordered = sorted(devices, key=lambda device: natural_key(device.id))
    if not ordered:
        raise InputError("A fleet needs at least one device.")
    [(commonest, count)] = Counter(device.id for device in ordered).most_common(1)
    if count > 1:
        raise InputError(f'{count} devices have the id "{commonest}". Give each its own id.')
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


def _laws(given: Mapping[str, Law | str], device: Device) -> dict[str, Law]:
    if not (isinstance(given, Mapping) and all(isinstance(v, Law | str) for v in given.values())):
        raise InputError(f'laws must be a dict, like {{"temperature": "°C"}}, not {given!r:.80}.')
    for name in given:
        if name not in device.conditions:
            raise InputError.unknown("condition", str(name), device.conditions)
    return {name: law_of(name, given.get(name, "")) for name in device.conditions}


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
            f"threshold {threshold:g}. Check the threshold, or leave the device out."
        )
    return device if crossing is None else device.replace(end_of_life=device.time[crossing])


def _devices_of(
    frame: pd.DataFrame,
    device: str,
    time: str,
    health: str,
    failed: bool | str | Iterable[str | int] | None,
    signals: Sequence[str],
    conditions: Sequence[str],
) -> list[Device]:
    flag = [failed] if isinstance(failed, str) else []
    for name in [device, time, health, *signals, *conditions, *flag]:
        if name not in frame.columns:
            raise InputError.unknown("column", str(name), map(str, frame.columns))
    if frame[device].isna().any():
        raise InputError(f'Column "{device}" is empty in some rows. Fill them in, or drop them.')
    ids = frame[device].astype(str)
    failed_ids = _failed_ids(frame, ids, failed)
    devices = []
    for name, unsorted in frame.groupby(ids.to_numpy(), sort=False):
        rows = unsorted.sort_values(time)
        for column in conditions:
            if rows[column].nunique(dropna=False) > 1:
                raise InputError(
                    f'Device "{name}": condition "{column}" is not constant. '
                    "Pass a column that changes in signals=."
                )
        record = Device(
            name,
            rows[time],
            rows[health],
            signals={column: rows[column] for column in signals},
            conditions={column: rows[column].iloc[0] for column in conditions},
        )
        devices.append(
            record.replace(end_of_life=record.time[-1]) if name in failed_ids else record
        )
    return devices


def _failed_ids(
    frame: pd.DataFrame, ids: pd.Series, failed: bool | str | Iterable[str | int] | None
) -> set[str]:
    if failed is None or isinstance(failed, bool):
        return set(ids) if failed else set()
    if isinstance(failed, str):
        if not frame[failed].isin([0, 1]).all():
            raise InputError(f'Column "{failed}" must hold true and false, or 1 and 0.')
        return set(ids[frame[failed].astype(bool)])
    named = set(map(str, failed))
    if unknown := named - set(ids):
        raise InputError.unknown("device", min(unknown), ids.unique())
    return named
