"""From stored predictions to scores."""

from __future__ import annotations

import dataclasses
import functools
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rulbench.errors import describe_error
from rulbench.evaluation.baseline import Weibull
from rulbench.evaluation.fold import FoldPredictions, clipped
from rulbench.model.components import Metric
from rulbench.model.device import Floats
from rulbench.model.prediction import Track
from rulbench.model.results import Result
from rulbench.plugins.containment import contained
from rulbench.text import natural_key

POINTS = ("median", "mean")
log = logging.getLogger("rulbench")


def tracks_of(
    folds: Iterable[FoldPredictions], ends: Mapping[str, float | None], point: str
) -> list[Track]:
    tracks = []
    for fold in folds:
        for id, raw in fold.tracks.items():
            end = ends[id]
            track = Track(
                device=id,
                end_of_life=end,
                true_rul=(np.nan if end is None else end) - raw.time,
                estimate=raw.mean if point == "mean" else raw.quantiles[:, 49],
                baseline=_baseline(fold.baseline, fold.cap, raw.time.tobytes()),
                **vars(raw),
            )
            tracks.append(track)
    return sorted(tracks, key=lambda track: natural_key(track.device))


@functools.lru_cache(maxsize=256)
def _baseline(law: Weibull, cap: float, times: bytes) -> Floats:
    """Its percentiles for one device, which every row on the data set shares, read-only."""
    quantiles = clipped(*law.remaining(np.frombuffer(times)), cap)[1]
    quantiles.flags.writeable = False
    return quantiles


def truncated(track: Track, end_of_test: float | None, point: str) -> Track:
    """The predictions made before the end of the test, clipped there along with the truth."""
    if end_of_test is None:
        return track
    before = track.time < end_of_test
    left = end_of_test - track.time[before]
    mean, quantiles = clipped(track.mean[before], track.quantiles[before], left)
    return dataclasses.replace(
        track,
        record=track.record[before],
        time=track.time[before],
        true_rul=np.fmin(track.true_rul[before], left),
        estimate=mean if point == "mean" else quantiles[:, 49],
        mean=mean,
        quantiles=quantiles,
        baseline=np.minimum(track.baseline[before], left[:, None]),
        abstained=track.abstained[before],
        states={name: values[before] for name, values in track.states.items()},
    )


class Scorer:
    """Scores results. A metric that raises is reported once, and scores nothing."""

    def __init__(self, metrics: Sequence[Metric]) -> None:
        self._metrics = {metric.spec: metric for metric in metrics}
        self._reported: set[str] = set()

    def scored(self, result: Result, tracks: Sequence[Track]) -> Result:
        failed = [_frozen(track) for track in tracks if track.end_of_life is not None]
        pooled = [_frozen(truncated(track, result.end_of_test, result.point)) for track in tracks]
        devices: dict[str, dict[str, Any]] = {
            t.device: {"end_of_life": t.end_of_life, "pooled": len(t.time), "metrics": {}}
            for t in pooled
        }
        pooled = [track for track in pooled if len(track.time)]
        overall = {}
        for name, metric in self._metrics.items():
            overall[name], by_device = self._apply(name, pooled if metric.pooled else failed)
            for id, score in by_device.items():
                devices[id]["metrics"][name] = _finite(score)
        abstained = float(np.concatenate([track.abstained for track in tracks]).mean())
        return dataclasses.replace(result, metrics=overall, devices=devices, abstained=abstained)

    def _apply(self, name: str, tracks: Sequence[Track]) -> tuple[float | None, dict[str, float]]:
        metric = self._metrics[name]
        try:
            with contained(metric), np.errstate(all="ignore"):
                every = {track.device: metric.score(track) for track in tracks}
                scores = {id: float(score) for id, score in every.items() if score is not None}
                if not scores:
                    return None, {}
                scored = [track for track in tracks if track.device in scores]
                return _finite(float(metric.combine(list(scores.values()), scored))), scores
        except (Exception, SystemExit) as error:
            if name not in self._reported:
                self._reported.add(name)
                log.error("Metric %s failed: %s", name, describe_error(error))
                log.debug("", exc_info=True)
            return None, {}


def _frozen(track: Track) -> Track:
    """Read-only, so that one metric cannot spoil the next."""
    for value in vars(track).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return track


def _finite(score: float) -> float | None:
    return score if math.isfinite(score) else None
