"""A device, and its history up to now.

Time is a device's age, in the fleet's unit. Every array is one-dimensional with a value per record.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rulbench.errors import InputError

Floats = NDArray[np.float64]


class History:
    """All that is known of one device up to now. It owns its arrays: none is a view.

    Args:
        time: The device's age at each record.
        health: The health indicator at each record.
        signals: Other columns by name, each with a value per record.
        conditions: Constants known at the start, by name.
    """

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
    """One unit's life: its records, and its end of life if that is known.

    Args:
        id: Its name in the fleet. A number becomes text.
        time: Its age at each record, increasing.
        health: The main health indicator at each record.
        end_of_life: The age at which it failed; later records are dropped. `None` means that it
            had not failed at its last record: it is censored.
        signals: Other columns by name, each with a value per record.
        conditions: Constants known at the start, such as a stress level: numbers, or text for a
            category.

    Example:
        >>> pump = rulbench.Device("A", [0, 10, 20, 30], [1.0, 1.2, 1.7, 1.9], end_of_life=25)
        >>> pump.time.tolist()
        [0.0, 10.0, 20.0]
        >>> pump.history(2).health.tolist()
        [1.0, 1.2]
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
        """A copy of the device's past, as a predictor sees it.

        Args:
            records: How many records to take from the start; by default all.
        """
        signals = {name: values[:records] for name, values in self.signals.items()}
        return History(self.time[:records], self.health[:records], signals, self.conditions)

    def replace(self, **changes: Any) -> Device:
        """A changed copy.

        Args:
            **changes: New values for any of the constructor's arguments.
        """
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
