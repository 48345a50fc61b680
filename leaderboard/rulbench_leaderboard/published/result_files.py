"""The published form of a result: one small JSON file. docs/publishing.md describes the fields."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
import math
import platform
import re
from pathlib import Path
from typing import Any

import numpy as np

import rulbench
from rulbench_leaderboard.published import schema
from rulbench_leaderboard.results import BoardResult, Curve, Floats, PlotSample, official_metrics

LARGEST_FILE = 20_000_000
DIGITS = 6
PLOTTED_DIGITS = 5
MOST_DETAILED_DEVICES = 50  # in a larger fleet, a file keeps only the CRPS of each device
HIDDEN_PATH = "(a local path)"

# An absolute path, alone or within a parameter's value. A web address is none.
_LOCAL_PATH = re.compile(
    r"""(^|(?<!http)(?<!https):|[=+'",;(\[\s])(file:|~[\w.-]*[/\\]|[/\\]+\.?\w|[A-Za-z]:[/\\])"""
)


def is_local_path(text: object) -> bool:
    return isinstance(text, str) and bool(_LOCAL_PATH.search(text))


def file_name(result: BoardResult) -> str:
    """Readable, safe on any file system, and different for results that may stand side by side."""
    identity = [result.dataset, result.comparison, result.predictor, result.features]
    identity += [result.signal or "", result.package, str(0 if result.is_baseline else result.seed)]
    tag = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]
    return f"{_slug(result.dataset)}_{_slug(result.name)}_{tag}.json"


@functools.cache
def this_processor() -> str:
    """What decides the last digits, apart from the libraries' versions."""
    import scipy.linalg  # noqa: F401  (it loads a BLAS of its own)
    import threadpoolctl

    instructions = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    kernels = {each.get("architecture") for each in threadpoolctl.threadpool_info()} - {None}
    words = [platform.system(), *platform.libc_ver(), platform.machine(), *instructions]
    return " ".join(filter(None, [*words, *sorted(kernels)]))


def to_json(result: BoardResult, every_score: bool = False) -> dict[str, Any]:
    """Only the fields of the schema: whatever `Result` gains later stays unpublished."""
    fields = result.to_json()
    values = {"format": schema.FORMAT} | {key: fields[key] for key in schema.RESULT_FIELDS}
    values = {key: v for key, v in values.items() if v or key not in ("conditions", "cap")}
    detailed = every_score or len(result.devices) <= MOST_DETAILED_DEVICES

    def device_scores(scores: dict[str, float | None]) -> dict[str, float | None]:
        return _rounded_scores({k: v for k, v in scores.items() if detailed or k == "crps"})

    if result.protocol == "official":
        values["with_mean"] = _rounded_scores(dict(result.with_mean or _with_mean(result)))
    return values | {
        "parameters": {
            key: HIDDEN_PATH if is_local_path(value) else value
            for key, value in result.parameters.items()
        },
        "seconds": _rounded(result.seconds, 3),
        "abstained": _rounded(result.abstained),
        "metrics": _rounded_scores(result.metrics),
        "devices": {
            id: device | {"metrics": device_scores(device["metrics"])}
            for id, device in result.devices.items()
        },
        "processor": result.processor or this_processor(),
        "revisions": {name: n for name in result.metrics if (n := result.revision(name)) > 1},
        "calibration": [[at, _rounded(share)] for at, share in result.sample.calibration.items()],
        "curves": {curve.device: _curve_as_json(curve) for curve in result.sample.curves},
    }


def _with_mean(result: BoardResult) -> dict[str, float | None]:
    """So that `--point mean` can rank a published row, whose predictions are not kept."""
    tracks = [dataclasses.replace(t, estimate=t.mean, point="mean") for t in result.tracks()]
    scores: dict[str, float | None] = {}
    for spec in [*official_metrics(result.cap), *official_metrics(None)] if tracks else ():
        metric = rulbench.create("metric", spec)
        with np.errstate(over="ignore"):
            scores[spec] = metric.combine([metric.score(track) or 0 for track in tracks], tracks)
    return scores


def as_published(result: rulbench.Result) -> BoardResult:
    """The result rounded as in a file, for comparing with one."""
    return from_json(to_json(BoardResult.of(result), every_score=True))


def text_of(values: dict[str, Any]) -> str:
    """A line for each score, device and plotted series, so that a diff shows what changed."""
    depths = {"metrics": 1, "devices": 1, "curves": 2}
    lines = [
        f" {json.dumps(key)}: {_unfolded(value, depths.get(key, 0), ' ')}"
        for key, value in values.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise rulbench.InputError(f"{path} is not a file.")
    if path.stat().st_size > LARGEST_FILE:
        raise rulbench.InputError(
            f"{path} is over {LARGEST_FILE // 10**6} MB, the limit for a result."
        )
    try:
        return path.read_bytes()
    except OSError as error:
        raise rulbench.InputError(f"{path} cannot be read: {error.strerror}.") from error


def read(path: Path) -> BoardResult:
    return parse(read_bytes(path), path)


def parse(content: bytes, path: Path, quick: bool = False) -> BoardResult:
    """The result in a file, checked against the schema. `quick` is as for `schema.decode`."""
    try:
        return from_json(schema.decode(content, quick), path)
    except schema.MalformedError as error:
        raise rulbench.InputError(f"{path} is not a valid result file: {error}.") from None
    except schema.NewerFormatError as error:
        raise rulbench.InputError(
            f"{path} has format {error}, written by a newer rulbench; this one reads "
            f"format {schema.FORMAT}. Upgrade rulbench."
        ) from None


def from_json(values: dict[str, Any], path: Path | None = None) -> BoardResult:
    fields = {key: values[key] for key in (*schema.RESULT_FIELDS, "processor") if key in values}
    fields |= {"features": tuple(fields["features"]), "test": tuple(fields["test"])}
    fields["revisions"] = values.get("revisions", {})
    fields["with_mean"] = values.get("with_mean")

    def sample() -> PlotSample:
        curves = [_curve(id, series) for id, series in values["curves"].items()]
        return PlotSample(curves, dict(values["calibration"]))

    return BoardResult(**fields, path=path, load_sample=sample)


def _curve(device: str, series: dict[str, Any]) -> Curve:
    return Curve(device, **{name: np.array(series[name], float) for name in schema.SERIES})


def _curve_as_json(curve: Curve) -> dict[str, Any]:
    """The predictor's states are left out: a filter's level would reveal the measured signal."""
    series = {name: _rounded_series(getattr(curve, name)) for name in schema.SERIES}
    return series | {"time": [_rounded(time, 12) for time in curve.time.tolist()]}


def _rounded_series(values: Floats) -> list[float | None]:
    return [_rounded(value, PLOTTED_DIGITS) for value in values.tolist()]


def _rounded_scores(scores: dict[str, float | None]) -> dict[str, float | None]:
    rounded = {name: _rounded(scores[name]) for name in sorted(scores)}
    if skill := rounded.get("skill"):
        rounded["skill"] = _rounded(round(skill, 12))  # or the baseline's would be 2e-16
    return rounded


def _rounded(value: float | None, digits: int = DIGITS) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    rounded = float(f"{value:.{digits}g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 1e15 else rounded


def _unfolded(value: Any, depth: int, indent: str) -> str:
    if not (depth and value):
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    inner = indent + " "
    lines = [f"{inner}{json.dumps(k)}: {_unfolded(v, depth - 1, inner)}" for k, v in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:40].strip("-") or "x"
