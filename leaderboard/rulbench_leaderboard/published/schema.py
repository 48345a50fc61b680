"""What a result file must hold. Anyone may have written it, so all of it is checked.

Keys that are not named here are passed over: a later release may add fields.
"""

import contextlib
import json
from typing import Annotated, Any, Literal, NotRequired, TypedDict

import msgspec
from msgspec import Meta

FORMAT = 1

Text = Annotated[str, Meta(max_length=2000)]
Score = Annotated[float, Meta(ge=-1.7e308, le=1.7e308)]
Amount = Annotated[float, Meta(ge=0, le=1e100)]
Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=2**53)]
Positive = Annotated[int, Meta(ge=1, le=2**53)]
Series = Annotated[list[Annotated[float, Meta(ge=-1e100, le=1e100)]], Meta(min_length=1)]


class _Package(TypedDict):
    package: Text
    version: Text


class _Device(TypedDict):
    end_of_life: Amount | None
    pooled: Count
    metrics: dict[str, Score | None]


class _Condition(TypedDict):
    devices: list[Text]
    end_of_test: Amount | None


class _Curve(TypedDict):
    time: Series
    true_rul: Series
    median: Series
    low: Series
    high: Series


class _Result(TypedDict):
    """The fields of `rulbench.Result` that are published, in the file's order."""

    predictor: Text
    features: tuple[Text, ...]
    signal: Text | None
    dataset: Text
    protocol: Literal["lodo", "kfold", "holdout", "loco", "official"]
    test: tuple[Text, ...]
    every: Positive | None
    seed: int
    point: Literal["median"]
    parameters: dict[str, str | int | float | bool | None]
    packages: dict[str, _Package]
    libraries: dict[str, Text]
    origin: Literal["measured", "reconstructed", "simulated"]
    domain: NotRequired[Text]
    time_unit: Text
    data_hash: Text
    comparison: Text
    end_of_test: Amount | None
    withdrawn: Count
    conditions: NotRequired[dict[str, _Condition]]
    cap: NotRequired[Annotated[float, Meta(gt=0, le=1e100)]]
    seconds: Amount
    abstained: Share
    metrics: dict[str, Score | None]
    devices: dict[str, _Device]


class _Format(TypedDict):
    format: Positive


class _File(_Format, _Result):
    processor: NotRequired[Text]
    revisions: NotRequired[dict[str, Positive]]
    with_mean: NotRequired[dict[str, Score | None]]
    calibration: list[tuple[Share, Share]]
    curves: dict[str, _Curve]


class _BoardMetrics(TypedDict):
    crps: Amount
    skill: Score | None
    coverage: Share
    mae: Amount


class _WithBoardMetrics(TypedDict):
    metrics: _BoardMetrics


RESULT_FIELDS = tuple(_Result.__annotations__)
SERIES = tuple(_Curve.__annotations__)
_DECODER = msgspec.json.Decoder(_File)


class MalformedError(ValueError):
    pass


class NewerFormatError(ValueError):
    """Its argument is the file's format."""


def decode(content: bytes, quick: bool = False) -> dict[str, Any]:
    """The checked fields of a file. `quick` is far faster, but lets a key come twice."""
    if quick:
        # What this refuses may still be valid, in another encoding or a newer format.
        with contextlib.suppress(ValueError, RecursionError, msgspec.MsgspecError):
            if (values := _DECODER.decode(content))["format"] <= FORMAT:
                return _checked(values)
    try:
        values = json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        cause = error if isinstance(error, MalformedError) else f"it is not JSON ({error})"
        raise MalformedError(cause) from None
    try:
        if (format := msgspec.convert(values, _Format)["format"]) > FORMAT:
            raise NewerFormatError(format)
        return _checked(msgspec.convert(values, _File))
    except (msgspec.ValidationError, UnicodeError) as error:
        raise MalformedError(str(error).replace("$.", "")) from None


def _checked(values: _File) -> dict[str, Any]:
    """The rules that no type can state."""
    msgspec.convert(values, _WithBoardMetrics)
    for id, device in values["devices"].items():
        crps = device["metrics"].get("crps")
        if device["pooled"] and (crps is None or not 0 <= crps <= 1e100):
            raise MalformedError(f'the crps of device "{id}" must be from 0 to 1e100, not {crps}')
    grouped = sorted(id for each in values.get("conditions", {}).values() for id in each["devices"])
    if grouped != sorted(values["devices"] if values["protocol"] == "loco" else ()):
        raise MalformedError("conditions must name each device once, and only under loco")
    curves: dict[str, Any] = values["curves"]
    for id, curve in curves.items():
        if len(set(map(len, curve.values()))) > 1:
            raise MalformedError(f'the series of the curve "{id}" must have one length')
    return dict(values)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A reviewer would read the first of two equal keys, and a program the last."""
    found = dict(pairs)
    if len(found) < len(pairs):
        raise MalformedError("an object has the same key twice")
    return found
