"""Trailing windows of a device's records, as arrays for a learned model."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rulbench.errors import InputError
from rulbench.learning.validation import HeldOutErrors, inner_folds
from rulbench.model.device import Device, Floats, History
from rulbench.model.fleet import Fleet

MOST_VALUES = 500_000_000  # in the windows of one fleet: 4 GB
Records = NDArray[np.intp]


@dataclass(frozen=True)
class _Column:
    kind: Literal["age", "health", "signal", "condition"]
    name: str
    category: str | None = None  # a condition of text has a column of 0 and 1 for each value

    def values(self, source: Device | History, records: Records | slice) -> Floats:
        if self.kind in ("age", "health"):
            return (source.time if self.kind == "age" else source.health)[records]
        known = source.signals if self.kind == "signal" else source.conditions
        if self.name not in known:
            raise InputError.unknown(self.kind, self.name, known)
        if self.kind == "signal":
            return source.signals[self.name][records]
        value = source.conditions[self.name]
        number = value if self.category is None else str(value) == self.category
        return np.full_like(source.time[records], number)


class Windows:
    """Standardised trailing windows, for training and for predicting. It keeps no records.

    A window ends at one record and uses none after it. Where the history is too short, its first
    record is repeated. Each column is standardised over the records of `fleet`; one that is
    constant there is always 0.

    Args:
        fleet: The training devices. The scaling comes from these alone.
        length: How many records a window holds.
        cap: The largest target, such as 125. By default there is none.
        columns: Any of "age", "health", signals and conditions. By default all, in that order. A
            condition of text gives a column for each of its values. The attribute has the names.
        step: For irregular times: the time between a window's entries, each of which is then the
            latest record by that time. By default they are the last records, however far apart.
        stride: Train on the window at every Nth record, where there are too many.
        flat: Give each window as one line of `length` × columns values, as scikit-learn needs.

    Example:
        >>> fleet = rulbench.dataset("sim-mosfet", devices=4)
        >>> windows = rulbench.Windows(fleet, 10, cap=60, columns=["age", "health"])
        >>> x, y = windows.arrays(fleet)
        >>> x.shape[1:], float(y.max())
        ((10, 2), 60.0)
        >>> bool((windows.latest(fleet.devices[0].history(5)) == x[4]).all())
        True
    """

    def __init__(
        self,
        fleet: Fleet,
        length: int = 30,
        *,
        cap: float | None = None,
        columns: Iterable[str] | str | None = None,
        step: float | None = None,
        stride: int = 1,
        flat: bool = False,
    ) -> None:
        self.length, self.stride = _count("length", length), _count("stride", stride)
        self.cap, self.step, self.flat = _amount("cap", cap), _amount("step", step), flat
        self._columns = _chosen_columns(_checked(fleet), columns)
        self.columns = [
            c.name if c.category is None else f"{c.name}={c.category}" for c in self._columns
        ]
        self._fit_scaling(fleet)

    def arrays(self, fleet: Fleet) -> tuple[Floats, Floats]:
        """`x`, of windows × length × columns, and `y`, the RUL at each window's end.

        There is a window at each record before the end of life, device by device. A censored
        device gives only those whose target is known: where it is seen to outlast the cap.

        Args:
            fleet: The training devices, or others to validate on.
        """
        x, rul = self._examples(_checked(fleet).devices)
        return x, rul if self.cap is None else np.minimum(rul, self.cap)

    def latest(self, history: History) -> Floats:
        """The window that ends now, as a batch of one. It is the same as `arrays` would give.

        Args:
            history: One device up to now.
        """
        records = self._records(history.time, np.array([len(history.time) - 1]))
        return self._shaped(self._scaled(history, records))

    def validate(self, estimate: Callable[[Floats], ArrayLike], fleet: Fleet) -> HeldOutErrors:
        """A trained model's errors, against the uncapped RUL of a fleet's failed devices.

        Args:
            estimate: A function from a batch of windows to their RULs, such as `model.predict`.
            fleet: Devices that the model did not learn from; see `validation_split`.
        """
        x, rul = self._examples(_checked(fleet).failed)
        return HeldOutErrors(estimate(x), rul)

    def cross_validate(self, model: Any, fleet: Fleet, folds: int = 5) -> HeldOutErrors:
        """A model's errors on every failed device, each held out in turn. It suits small fleets.

        Args:
            model: It has `fit(x, y)` and `predict(x)`, as in scikit-learn. Each fold trains a copy
                with a scaling of its own, so pass it before it is fitted.
            fleet: The training devices.
            folds: How many times to train, at most.
        """
        estimates, truths = [], []
        for training, validation in inner_folds(_checked(fleet), _count("folds", folds, least=2)):
            windows, trained = copy.copy(self), copy.deepcopy(model)
            windows._fit_scaling(training)
            trained.fit(*windows.arrays(training))
            x, rul = windows._examples(validation.devices)
            estimates.append(np.ravel(trained.predict(x)))
            truths.append(rul)
        return HeldOutErrors(np.concatenate(estimates), np.concatenate(truths))

    def _fit_scaling(self, fleet: Fleet) -> None:
        means, scales = [], []
        for column in self._columns:
            values = np.concatenate([column.values(d, slice(None)) for d in fleet.devices])
            means.append(values.mean())
            # A constant's mean may be rounded, and its deviation then is not 0.
            scales.append((values.std() if np.ptp(values) else 0) or math.inf)
        self._means, self._scales = np.array(means), np.array(scales)

    def _examples(self, devices: list[Device]) -> tuple[Floats, Floats]:
        """Windows, and the life that is known to be left at the end of each."""
        ends = [self._ends(device) for device in devices]
        shape = (sum(map(len, ends)), self.length, len(self._columns))
        if not shape[0]:
            raise InputError("No device of this fleet has failed, so no window has a target.")
        if math.prod(shape) > MOST_VALUES:
            raise InputError(
                f"{shape[0]:,} windows of {shape[1]:,} × {shape[2]} values are over the limit of "
                f"{MOST_VALUES:,} values. Raise stride, or lower length or the number of columns."
            )
        x, rul, start = np.empty(shape), np.empty(shape[0]), 0
        for device, own in zip(devices, ends, strict=True):
            part = slice(start, start := start + len(own))
            x[part] = self._scaled(device, self._records(device.time, own))
            rul[part] = device.last_seen - device.time[own]
        return self._shaped(x), rul

    def _ends(self, device: Device) -> Records:
        left = device.last_seen - device.time
        known = left >= (self.cap or math.inf) if device.end_of_life is None else left > 0
        return np.flatnonzero(known)[:: self.stride]

    def _records(self, time: Floats, ends: Records) -> Records:
        """For each of these last records, the records of its window."""
        back = np.arange(self.length)[::-1]
        if self.step is None:
            return np.maximum(ends[:, None] - back, 0)
        # The margin finds a record that lies on the grid, but for rounding.
        moments = time[ends, None] - (back - 1e-6) * self.step
        return np.clip(np.searchsorted(time, moments, "right") - 1, 0, ends[:, None])

    def _scaled(self, source: Device | History, records: Records) -> Floats:
        values = np.stack([column.values(source, records) for column in self._columns], axis=-1)
        return (values - self._means) / self._scales

    def _shaped(self, windows: Floats) -> Floats:
        return windows.reshape(len(windows), -1) if self.flat else windows


def _chosen_columns(fleet: Fleet, names: Iterable[str] | str | None) -> list[_Column]:
    offered = [_Column("age", "age"), _Column("health", "health")]
    offered += [_Column("signal", name) for name in fleet.devices[0].signals]
    for name in fleet.devices[0].conditions:
        values = {device.conditions[name] for device in fleet.devices}
        is_text = any(isinstance(value, str) for value in values)
        categories = sorted(set(map(str, values))) if is_text else [None]
        offered += [_Column("condition", name, category) for category in categories]
    if names is None:
        return offered
    asked, known = [names] if isinstance(names, str) else list(names), {c.name: 0 for c in offered}
    for name in asked or [""]:
        if name not in known:
            raise InputError.unknown("column", str(name), known)
    return [column for name in asked for column in offered if column.name == name]


def _checked(fleet: Fleet) -> Fleet:
    if not isinstance(fleet, Fleet):
        hint = " For a history, use latest(history)." if isinstance(fleet, History) else ""
        raise InputError(f"Windows needs a Fleet here, not a {type(fleet).__name__}.{hint}")
    return fleet


def _count(name: str, value: int, least: int = 1) -> int:
    if not isinstance(value, numbers.Integral) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(value)


def _amount(name: str, value: float | None) -> float | None:
    if value is not None and not (isinstance(value, numbers.Real) and 0 < value < math.inf):
        raise InputError(f"{name} must be a number above 0, or None, not {value!r}.")
    return value
