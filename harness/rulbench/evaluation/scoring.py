"""From stored predictions to scores."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from rulbench.evaluation.baseline import Weibull
from rulbench.evaluation.fold import FoldPredictions, clipped
from rulbench.model.components import Metric
from rulbench.model.device import Floats
from rulbench.model.prediction import Track
from rulbench.model.results import Result
from rulbench.plugins.containment import contained
from rulbench.text import natural_key

POINTS = ("median", "mean")


def tracks_of(
    folds: Iterable[FoldPredictions], ends: Mapping[str, float | None], result: Result
) -> list[Track]:
    tracks, point = [], result.point
    limits = {id: c["end_of_test"] for c in result.conditions.values() for id in c["devices"]}
    for fold in folds:
        for id, raw in fold.tracks.items():
            end = ends[id]
            track = Track(
                device=id,
                end_of_life=end,
                true_rul=(np.nan if end is None else end) - raw.time,
                estimate=raw.mean if point == "mean" else raw.quantiles[:, 49],
                baseline=_baseline(fold.baseline, fold.cap, raw.time.tobytes()),
                end_of_test=limits.get(id, result.end_of_test),
                protocol=result.protocol,
                point=point,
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


def truncated(track: Track) -> Track:
    """The predictions made before the end of the test, clipped there along with the truth."""
    if (end_of_test := track.end_of_test) is None:
        return track
    before = track.time < end_of_test
    left = end_of_test - track.time[before]
    mean, quantiles = clipped(track.mean[before], track.quantiles[before], left)
    return dataclasses.replace(
        track,
        record=track.record[before],
        time=track.time[before],
        true_rul=np.fmin(track.true_rul[before], left),
        estimate=mean if track.point == "mean" else quantiles[:, 49],
        mean=mean,
        quantiles=quantiles,
        baseline=np.minimum(track.baseline[before], left[:, None]),
        abstained=track.abstained[before],
        states={name: values[before] for name, values in track.states.items()},
    )


@dataclasses.dataclass(frozen=True)
class MetricScores:
    """One metric's scores for one result. `None` stands for a score that is not finite."""

    overall: float | None
    by_device: dict[str, float | None]  # without the devices that have no score


class TracksToScore:
    """One result's tracks as metrics see them, read-only."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        pooled = [_frozen(truncated(track)) for track in tracks]
        self.pooled_counts = {track.device: len(track.time) for track in pooled}
        self.abstained = float(np.concatenate([track.abstained for track in tracks]).mean())
        self._failed = [_frozen(track) for track in tracks if track.end_of_life is not None]
        self._pooled = [track for track in pooled if len(track.time)]

    def score(self, metric: Metric) -> MetricScores:
        tracks = self._pooled if metric.pooled else self._failed
        with contained(metric), np.errstate(all="ignore"):
            every = {track.device: metric.score(track) for track in tracks}
            scores = {id: float(score) for id, score in every.items() if score is not None}
            if not scores:
                return MetricScores(None, {})
            scored = [track for track in tracks if track.device in scores]
            overall = float(metric.combine(list(scores.values()), scored))
        return MetricScores(_finite(overall), {id: _finite(s) for id, s in scores.items()})


def _frozen(track: Track) -> Track:
    """Read-only, so that one metric cannot spoil the next."""
    for value in vars(track).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return track


def _finite(score: float) -> float | None:
    return score if math.isfinite(score) else None
