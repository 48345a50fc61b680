"""Does a published result say what a fresh run says?

On one kind of machine, every number agrees to its rounding. Other processors and library builds
change the last digits, and a forest's splits or a particle filter's resampling can magnify that
into per cent. A tolerance above the rounding allows for such drift. Even then the scores must add
up as the fresh ones do, which drift never spoils and an edit does.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from statistics import median
from typing import Any

import numpy as np

from rulbench_leaderboard.published.result_files import MOST_DETAILED_DEVICES
from rulbench_leaderboard.published.schema import SERIES
from rulbench_leaderboard.results import BoardResult, Curve

DEVICE_FACTOR = 10  # nothing averages out the drift of a single device
ROUNDING = 2e-5  # twice the most that the file's six digits can lose in a sum
_PLOTTED_ROUNDING = 1e-4
_NOTHING = 1e-9  # what is left of an error that is zero in exact arithmetic

_PHM08_SCALE = 10
_SHARES = ("coverage", "alpha-lambda", "horizon")
_OUT_OF_ONE = ("skill", "ra", "saving", *_SHARES)
_EXACT = (
    *("predictor", "features", "signal", "protocol"),
    *("origin", "time_unit", "withdrawn", "end_of_test", "conditions", "cap"),
)

Scores = Mapping[str, float | None]


def differences(
    published: BoardResult, fresh: BoardResult, tolerance: float = ROUNDING
) -> list[str]:
    """Everything is compared, apart from timing, versions and the scores of corrected metrics."""
    if unlike := next(_other_evaluation(published, fresh), None):
        return [unlike]
    found = list(_facts(published, fresh))
    for name in sorted(published.metrics, key=lambda name: name not in ("skill", "crps")):
        comparable = published.revision(name) == fresh.revision(name)
        unequal = list(_scores(name, published, fresh, tolerance)) if comparable else []
        found += unequal or _sums(name, published, fresh)
    return [*found, *_with_mean(published, fresh, tolerance), *_sample(published, fresh, tolerance)]


def _other_evaluation(published: BoardResult, fresh: BoardResult) -> Iterator[str]:
    if published.data_hash != fresh.data_hash:
        yield "the data are not the same: data_hash differs"
    if published.comparison != fresh.comparison:
        yield "the folds or the prediction times are not the same: comparison differs"
    ids = {
        "devices": published.devices.keys() ^ fresh.devices.keys(),
        "curves": _curves(published).keys() ^ _curves(fresh).keys(),
    }
    for key, odd in ids.items():
        if odd:
            yield f'{key}: only one of the file and the run has "{min(odd)}"'


def _facts(published: BoardResult, fresh: BoardResult) -> Iterator[str]:
    pairs = [(key, getattr(published, key), getattr(fresh, key)) for key in _EXACT]
    pairs += [("domain", published.domain, fresh.domain)] if published.domain else []
    # A parameter that the predictor has gained since does not make the file untrue.
    for key, value in published.parameters.items():
        pairs.append((f"parameter {key}", value, fresh.parameters.get(key)))
    for id, device in published.devices.items():
        for key in ("end_of_life", "pooled"):
            pairs.append((f'{key} of device "{id}"', device[key], fresh.devices[id][key]))
        for name in sorted(device["metrics"].keys() - published.metrics.keys()):
            yield f'device "{id}" has a score for {name}, which the result lacks'
    yield from (_differs(what, given, ran) for what, given, ran in pairs if given != ran)


def _scores(
    name: str, published: BoardResult, fresh: BoardResult, tolerance: float
) -> Iterator[str]:
    drifts, loose = tolerance > ROUNDING, _for_one_device(tolerance)
    typical = _typical_size(name, fresh)
    life = max((device["end_of_life"] or 0 for device in fresh.devices.values()), default=0)

    def compared(what: str, file: Scores, run: Scores, within: float, n: int) -> list[str]:
        given, ran = file.get(name), run.get(name)
        if name.partition(":")[0] == "phm08":  # its logarithm drifts in step with life
            slack = max(loose, drifts * tolerance * life / _PHM08_SCALE)
            agree = _near(_logarithm(given), _logarithm(ran), loose, slack)
        else:
            size = max(1, 1 - (ran or 0)) if name in _OUT_OF_ONE else typical
            # Drift can carry one prediction across the edge of a band.
            slack = max(within * size, _one_of(n) if drifts and name in _SHARES else _NOTHING)
            agree = _near(given, ran, within, slack)
        return [] if agree else [_differs(what, given, ran)]

    by_device = []
    for id, run in fresh.devices.items() if _is_by_device(name, published) else ():
        what, given = f'{name} of device "{id}"', published.devices[id]["metrics"]
        by_device += compared(what, given, run["metrics"], loose, run["pooled"])
    counts = [device["pooled"] for device in fresh.devices.values() if device["pooled"]]
    # In a mean over devices, a prediction of the shortest-lived one weighs most.
    predictions = min(counts) * len(counts)
    # One prediction can move a device's horizon by most of a life, or decide whether it fails.
    if drifts and name.partition(":")[0] in ("horizon", "saving"):
        tolerance, predictions = loose, len(counts)
        is_whole = len(_by_device(name, published)) == len(_by_device(name, fresh))
        if is_whole and len(by_device) <= math.ceil(len(counts) / 10):
            if by_device and name != "horizon":
                return  # one more failure moves the fleet's saving without bound
            by_device = []
    yield from compared(name, published.metrics, fresh.metrics, tolerance, predictions)
    yield from by_device


def _with_mean(published: BoardResult, fresh: BoardResult, tolerance: float) -> Iterator[str]:
    file, run, loose = published.with_mean or {}, fresh.with_mean or {}, _for_one_device(tolerance)
    for name in sorted(file.keys() | run.keys()):
        given, ran = file.get(name), run.get(name)
        if name.partition(":")[0] == "phm08":
            agree = _near(_logarithm(given), _logarithm(ran), loose, loose)
        else:
            agree = _near(given, ran, tolerance, _NOTHING)
        if not agree and published.revision(name) == fresh.revision(name):
            yield _differs(f"{name} with the mean", given, ran)


def _for_one_device(tolerance: float) -> float:
    return tolerance * DEVICE_FACTOR if tolerance > ROUNDING else tolerance


def _is_by_device(name: str, published: BoardResult) -> bool:
    """Should the file have this score for each device?"""
    return len(published.devices) <= MOST_DETAILED_DEVICES or bool(_by_device(name, published))


def _typical_size(name: str, fresh: BoardResult) -> float:
    """A score may fall near zero by chance, so its own size is no measure of drift."""
    scores = _by_device("mae" if name == "bias" else name, fresh)
    return median([abs(score) for score, _ in scores] or [0])


def _sums(name: str, published: BoardResult, fresh: BoardResult) -> list[str]:
    """Where a score follows from others in the fresh run, it must in the file."""
    if name == "skill":
        return list(_skills(published, fresh))
    if not _is_by_device(name, published):
        return []
    ways = [pooled for pooled in (True, False) if _adds_up(name, fresh, pooled)]
    if ways and not any(_adds_up(name, published, pooled) for pooled in ways):
        return [f"{name} is {published.metrics[name]!r}, which is not the mean over the devices"]
    return []


def _adds_up(name: str, result: BoardResult, pooled: bool) -> bool:
    scores = _by_device(name, result)
    total = sum(count if pooled else 1 for _, count in scores)
    if not total:
        return False
    parts = [score * ((count if pooled else 1) / total) for score, count in scores]
    slack = max(ROUNDING * sum(map(abs, parts)), _NOTHING)
    return _near(result.metrics.get(name), sum(parts), 0, slack)


def _skills(published: BoardResult, fresh: BoardResult) -> Iterator[str]:
    """The baseline does not drift, so a skill follows from the CRPS beside it."""
    places = [("skill", published.metrics, fresh.metrics)]
    for id, device in fresh.devices.items() if _is_by_device("skill", published) else ():
        scores = published.devices[id]["metrics"]
        places.append((f'skill of device "{id}"', scores, device["metrics"]))
    for what, given, ran in places:
        skill, crps, given_crps = ran.get("skill"), ran.get("crps"), given.get("crps")
        if crps and skill is not None and given_crps is not None:
            implied = 1 - (1 - skill) * given_crps / crps
            if not _near(given.get("skill"), implied, 0, 2 * ROUNDING * max(1, 1 - implied)):
                yield f"{what} is {given.get('skill')!r}, but its crps makes it {implied:.6g}"


def _sample(published: BoardResult, fresh: BoardResult, tolerance: float) -> Iterator[str]:
    predictions = sum(device["pooled"] for device in fresh.devices.values())
    one, loose = _one_of(predictions) if tolerance > ROUNDING else 0, _for_one_device(tolerance)
    if not _near(published.abstained, fresh.abstained, 0, max(tolerance, one)):
        yield _differs("abstained", published.abstained, fresh.abstained)
    given, ran = published.sample.calibration, fresh.sample.calibration
    for level in sorted(given | ran):
        if not _near(given.get(level), ran.get(level), 0, max(loose, one)):
            yield _differs(f"calibration at {level}", given.get(level), ran.get(level))
    for id, curve in _curves(fresh).items():
        for name in _moved_series(_curves(published)[id], curve, loose):
            yield f'the plotted {name} of device "{id}" is not what the run gives'


def _moved_series(published: Curve, fresh: Curve, tolerance: float) -> Iterator[str]:
    """Single predictions drift most of all, so the mean gap counts, against error and band."""
    size = np.mean(np.abs(fresh.median - fresh.true_rul) + fresh.high - fresh.low)
    for name in SERIES:
        given, values = getattr(published, name), getattr(fresh, name)
        drift = 0 if name in ("time", "true_rul") else tolerance * size
        slack = max(drift, _PLOTTED_ROUNDING * np.abs(values).mean(), _NOTHING)
        if len(given) != len(values) or np.abs(given - values).mean() > slack:
            yield name


def _curves(result: BoardResult) -> dict[str, Curve]:
    return {curve.device: curve for curve in result.sample.curves}


def _by_device(name: str, result: BoardResult) -> list[tuple[float, int]]:
    """Each score that there is, and the number of predictions behind it."""
    pairs = [(d["metrics"].get(name), d["pooled"]) for d in result.devices.values()]
    return [pair for pair in pairs if pair[0] is not None]


def _near(published: float | None, fresh: float | None, relative: float, absolute: float) -> bool:
    if published is None or fresh is None:
        return published is fresh
    return abs(published - fresh) <= max(relative * abs(fresh), absolute)


def _logarithm(score: float | None) -> float:
    """No value means that it overflowed."""
    return math.asinh(sys.float_info.max if score is None else score)


def _one_of(predictions: int) -> float:
    """One prediction's share, with room for the file's rounding."""
    return 1.05 / max(predictions, 1)


def _differs(what: str, published: Any, fresh: Any) -> str:
    return f"{what} is {published!r:.200} in the file, but {fresh!r:.200} when run again"
