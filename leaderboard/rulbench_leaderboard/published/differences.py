"""Does a published result say what a fresh run says?

Other processors and library builds change the last digits. Most methods then agree to eight digits,
but a forest's splits and a particle filter's resampling magnify that into per cent. So there are
two tests. The scores must be near the fresh ones, within a tolerance that allows for such drift.
And they must add up as the fresh ones do, which drift never spoils and an edit does.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from statistics import median
from typing import Any

import numpy as np

DEVICE_FACTOR = 10  # nothing averages out the drift of a single device
ROUNDING = 2e-5  # twice the most that the file's six digits can lose in a sum
_PLOTTED_ROUNDING = 1e-4
_NOTHING = 1e-9  # what is left of an error that is zero in exact arithmetic

_PHM08_SCALE = 10
_SHARES = ("coverage", "alpha-lambda", "horizon")
_OUT_OF_ONE = ("skill", "ra", *_SHARES)
_EXACT = (
    *("predictor", "features", "signal", "protocol"),
    *("origin", "time_unit", "withdrawn", "end_of_test"),
)

Document = Mapping[str, Any]


def differences(claimed: Document, fresh: Document, tolerance: float) -> list[str]:
    """Everything in a file is compared, apart from its timing and its versions."""
    if unlike := next(_other_contest(claimed, fresh), None):
        return [unlike]
    found = list(_facts(claimed, fresh))
    for name in claimed["metrics"]:
        found += list(_scores(name, claimed, fresh, tolerance)) or _sums(name, claimed, fresh)
    return [*found, *_sample(claimed, fresh, tolerance)]


def _other_contest(claimed: Document, fresh: Document) -> Iterator[str]:
    if claimed["data_hash"] != fresh["data_hash"]:
        yield "the data are not the same: data_hash differs"
    if claimed["comparison"] != fresh["comparison"]:
        yield "the folds or the prediction times are not the same: comparison differs"
    for key in ("devices", "curves"):
        if odd := claimed[key].keys() ^ fresh[key].keys():
            yield f'{key}: only one of the file and the run has "{min(odd)}"'


def _facts(claimed: Document, fresh: Document) -> Iterator[str]:
    pairs = [(key, claimed[key], fresh[key]) for key in _EXACT]
    # A parameter that the predictor has gained since does not make the file untrue.
    for key, value in claimed["parameters"].items():
        pairs.append((f"parameter {key}", value, fresh["parameters"].get(key)))
    for id, device in claimed["devices"].items():
        for key in ("end_of_life", "pooled"):
            pairs.append((f'{key} of device "{id}"', device[key], fresh["devices"][id][key]))
        for name in sorted(device["metrics"].keys() - claimed["metrics"].keys()):
            yield f'device "{id}" has a score for {name}, which the result lacks'
    yield from (_told(what, given, ran) for what, given, ran in pairs if given != ran)


def _scores(name: str, claimed: Document, fresh: Document, tolerance: float) -> Iterator[str]:
    devices, loose = fresh["devices"], tolerance * DEVICE_FACTOR
    typical = _typical_size(name, fresh)

    def compared(what: str, file: Document, run: Document, within: float, n: int) -> list[str]:
        given, ran = file["metrics"].get(name), run["metrics"].get(name)
        if name == "phm08":  # an exponential of the worst error, which drifts in step with life
            life = max(device["end_of_life"] or 0 for device in devices.values())
            slack = max(loose, tolerance * life / _PHM08_SCALE)
            agree = _near(_logarithm(given), _logarithm(ran), loose, slack)
        else:
            size = max(1, 1 - (ran or 0)) if name in _OUT_OF_ONE else typical
            # Drift can carry one prediction across the edge of a band.
            slack = max(within * size, _one_of(n) if name in _SHARES else _NOTHING)
            agree = _near(given, ran, within, slack)
        return [] if agree else [_told(what, given, ran)]

    by_device = [
        line
        for id, run in devices.items()
        for line in compared(
            f'{name} of device "{id}"', claimed["devices"][id], run, loose, run["pooled"]
        )
    ]
    if name == "horizon":  # one prediction can move it by most of a life
        lost = len(_by_device(name, claimed)) != len(_by_device(name, fresh))
        yield from by_device if lost or len(by_device) > math.ceil(len(devices) / 10) else ()
        return
    counts = [device["pooled"] for device in devices.values() if device["pooled"]]
    # In a mean over devices, a prediction of the shortest-lived one weighs most.
    yield from compared(name, claimed, fresh, tolerance, min(counts) * len(counts))
    yield from by_device


def _typical_size(name: str, fresh: Document) -> float:
    """A score may fall near zero by chance, so its own size is no measure of drift."""
    scores = _by_device("mae" if name == "bias" else name, fresh)
    return median([abs(score) for score, _ in scores] or [0])


def _sums(name: str, claimed: Document, fresh: Document) -> list[str]:
    """Where a score follows from others in the fresh run, it must in the file."""
    if name == "skill":
        return list(_skills(claimed, fresh))
    ways = [pooled for pooled in (True, False) if _adds_up(name, fresh, pooled)]
    if ways and not any(_adds_up(name, claimed, pooled) for pooled in ways):
        return [f"{name} is {claimed['metrics'][name]!r}, which is not the mean of the devices'"]
    return []


def _adds_up(name: str, document: Document, pooled: bool) -> bool:
    scores = _by_device(name, document)
    total = sum(count if pooled else 1 for _, count in scores)
    if not total:
        return False
    parts = [score * ((count if pooled else 1) / total) for score, count in scores]
    slack = max(ROUNDING * sum(map(abs, parts)), _NOTHING)
    return _near(document["metrics"].get(name), sum(parts), 0, slack)


def _skills(claimed: Document, fresh: Document) -> Iterator[str]:
    """The baseline does not drift, so a skill follows from the CRPS beside it."""
    places = [("skill", claimed, fresh)]
    for id, device in fresh["devices"].items():
        places.append((f'skill of device "{id}"', claimed["devices"][id], device))
    for what, file, run in places:
        given, ran = file["metrics"], run["metrics"]
        if ran.get("crps") and None not in (ran.get("skill"), given.get("crps")):
            implied = 1 - (1 - ran["skill"]) * given["crps"] / ran["crps"]
            if not _near(given.get("skill"), implied, 0, 2 * ROUNDING * max(1, 1 - implied)):
                yield f"{what} is {given.get('skill')!r}, but its crps makes it {implied:.6g}"


def _sample(claimed: Document, fresh: Document, tolerance: float) -> Iterator[str]:
    one = _one_of(sum(device["pooled"] for device in fresh["devices"].values()))
    loose = tolerance * DEVICE_FACTOR
    if not _near(claimed["abstained"], fresh["abstained"], 0, max(tolerance, one)):
        yield _told("abstained", claimed["abstained"], fresh["abstained"])
    given, ran = dict(claimed["calibration"]), dict(fresh["calibration"])
    for level in sorted(given | ran):
        if not _near(given.get(level), ran.get(level), 0, max(loose, one)):
            yield _told(f"calibration at {level}", given.get(level), ran.get(level))
    for id, curve in fresh["curves"].items():
        for name in _moved_series(claimed["curves"][id], curve, loose):
            yield f'the plotted {name} of device "{id}" is not what the run gives'


def _moved_series(claimed: Document, fresh: Document, tolerance: float) -> Iterator[str]:
    """Single predictions drift most of all, so the mean gap counts, against error and band."""
    ran = {name: np.array(values, float) for name, values in fresh.items()}
    size = np.mean(np.abs(ran["median"] - ran["true_rul"]) + ran["high"] - ran["low"])
    for name, values in ran.items():
        drift = 0 if name in ("time", "true_rul") else tolerance * size
        slack = max(drift, _PLOTTED_ROUNDING * np.abs(values).mean(), _NOTHING)
        if len(claimed[name]) != len(values) or np.abs(claimed[name] - values).mean() > slack:
            yield name


def _by_device(name: str, document: Document) -> list[tuple[float, int]]:
    """Each score that there is, and the number of predictions behind it."""
    pairs = [(d["metrics"].get(name), d["pooled"]) for d in document["devices"].values()]
    return [pair for pair in pairs if pair[0] is not None]


def _near(claimed: float | None, fresh: float | None, relative: float, absolute: float) -> bool:
    if claimed is None or fresh is None:
        return claimed is fresh
    return abs(claimed - fresh) <= max(relative * abs(fresh), absolute)


def _logarithm(score: float | None) -> float:
    """No value means that it overflowed."""
    return math.asinh(sys.float_info.max if score is None else score)


def _one_of(predictions: int) -> float:
    """One prediction's share, with room for the file's rounding."""
    return 1.05 / max(predictions, 1)


def _told(what: str, claimed: Any, fresh: Any) -> str:
    return f"{what} is {claimed!r:.200} in the file, but {fresh!r:.200} when run again"
