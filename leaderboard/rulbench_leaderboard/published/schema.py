"""What a result file must hold. Anyone may have written it, so all of it is checked.

A shape is a `Value`; a list of one shape; a dict of shapes by key; or `{str: shape}`, for any
keys. Keys that a shape does not name are let through: a later release may add fields.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

_LARGEST = 1.7e308


class MalformedError(ValueError):
    pass


@dataclass(frozen=True)
class Value:
    description: str
    types: frozenset[type]
    holds: Callable[[Any], bool] | None = None

    def fits(self, values: Collection[Any]) -> bool:
        """A whole list at once, as the board reads some 300,000 numbers."""
        return self.types.issuperset(map(type, values)) and (
            self.holds is None or all(map(self.holds, values))
        )

    def or_null(self) -> Value:
        holds = self.holds
        return Value(
            f"{self.description} or null",
            self.types | {type(None)},
            holds and (lambda value: value is None or holds(value)),
        )


def _one_of(*words: str) -> Value:
    return Value(" or ".join(f'"{word}"' for word in words), frozenset([str]), words.__contains__)


def _number(description: str, low: float, high: float, *types: type) -> Value:
    return Value(description, frozenset(types or (int, float)), lambda x: low <= x <= high)


TEXT = Value("text of at most 2,000 characters", frozenset([str]), lambda text: len(text) <= 2000)
NUMBER = _number("a finite number", -_LARGEST, _LARGEST)
AMOUNT = _number("a number from 0 to 1e100", 0, 1e100)
SHARE = _number("a number from 0 to 1", 0, 1)
COUNT = _number("a whole number from 1", 1, 2**53, int)
COUNT_FROM_0 = _number("a whole number from 0", 0, 2**53, int)
SCORES = {str: NUMBER.or_null()}

# The fields of `rulbench.Result` that are published, in the file's order.
RESULT: dict[str, Any] = {
    "predictor": TEXT,
    "features": [TEXT],
    "signal": TEXT.or_null(),
    "dataset": TEXT,
    "protocol": _one_of("lodo", "kfold", "holdout"),
    "test": [TEXT],
    "every": COUNT.or_null(),
    "seed": _number("a whole number", -1e100, 1e100, int),
    "point": _one_of("median"),
    "parameters": {str: Value("a plain value", frozenset([str, int, float, bool])).or_null()},
    "packages": {str: {"package": TEXT, "version": TEXT}},
    "libraries": {str: TEXT},
    "origin": _one_of("measured", "reconstructed", "simulated"),
    "time_unit": TEXT,
    "data_hash": TEXT,
    "comparison": TEXT,
    "end_of_test": AMOUNT.or_null(),
    "withdrawn": COUNT_FROM_0,
    "seconds": AMOUNT,
    "abstained": SHARE,
    "metrics": SCORES,
    "devices": {str: {"end_of_life": AMOUNT.or_null(), "pooled": COUNT_FROM_0, "metrics": SCORES}},
}
# Those that the first files of format 1 lack.
OPTIONAL: dict[str, Any] = {"domain": TEXT, "processor": TEXT, "revisions": {str: COUNT}}
_BOARD_METRICS = {"crps": AMOUNT, "skill": NUMBER.or_null(), "coverage": SHARE, "mae": AMOUNT}
SERIES = ("time", "true_rul", "median", "low", "high")
_PLOTTED = _number("a number from -1e100 to 1e100", -1e100, 1e100)
_SAMPLE = {
    "calibration": [[SHARE]],
    "curves": {str: {name: [_PLOTTED] for name in SERIES}},
}


def check_result(values: dict[str, Any]) -> None:
    check(RESULT | _SAMPLE | {key: OPTIONAL[key] for key in OPTIONAL if key in values}, values)
    check(_BOARD_METRICS, values["metrics"], "metrics")
    for id, device in values["devices"].items():
        if device["pooled"]:
            check({"crps": AMOUNT}, device["metrics"], f"devices.{id}.metrics")
    if any(len(pair) != 2 for pair in values["calibration"]):
        raise MalformedError("calibration must hold pairs")
    for id, curve in values["curves"].items():
        lengths = {len(curve[name]) for name in SERIES}
        if len(lengths) > 1 or 0 in lengths:
            raise MalformedError(f"the series of curves.{id} must have one length, above 0")


def check(shape: Any, value: Any, where: str = "") -> None:
    if isinstance(shape, Value):
        if not shape.fits([value]):
            raise MalformedError(f"{where} must be {shape.description}, not {value!r:.40}")
        return
    if type(value) is not type(shape):
        kind = "a list" if isinstance(shape, list) else "an object"
        raise MalformedError(f"{where or 'it'} must be {kind}")
    prefix = f"{where}." if where else ""
    if isinstance(shape, list):
        _check_each(shape[0], range(len(value)), value, prefix)
    elif str in shape:
        _check_each(shape[str], value, value.values(), prefix)
    else:
        for key, part in shape.items():
            if key not in value:
                raise MalformedError(f"{prefix}{key} is missing")
            check(part, value[key], prefix + key)


def _check_each(shape: Any, keys: Collection[Any], values: Collection[Any], prefix: str) -> None:
    if not (isinstance(shape, Value) and shape.fits(values)):
        for key, value in zip(keys, values, strict=True):
            check(shape, value, f"{prefix}{key}")
