"""Errors of the point estimate."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

import rulbench
from rulbench_plugins.numerics.scaling import Floats


def capped_error(track: rulbench.Track, cap: float | None) -> Floats:
    """With the truth and every percentile capped. A mean is then that of the capped percentiles."""
    if cap is None:
        return track.error
    if track.point == "mean":
        return np.minimum(track.quantiles, cap).mean(axis=1) - np.minimum(track.true_rul, cap)
    return np.minimum(track.estimate, cap) - np.minimum(track.true_rul, cap)


class Mae(rulbench.Metric):
    """Mean absolute error of the point estimate, pooled over all predictions."""

    name = "mae"
    pooled = True

    def score(self, track: rulbench.Track) -> float:
        return float(np.abs(track.error).mean())


class Rmse(rulbench.Metric):
    """Root mean square error of the point estimate, per device.

    On an official split it is taken over all questions together, as publications do.
    """

    name = "rmse"
    cap: Annotated[float, Gt(0)] | None = None  # cap the truth and the prediction at this RUL

    def score(self, track: rulbench.Track) -> float:
        return float(np.sqrt(np.mean(capped_error(track, self.cap) ** 2)))

    def combine(self, scores: Sequence[float], tracks: Sequence[rulbench.Track]) -> float:
        if tracks[0].protocol != "official":
            return super().combine(scores, tracks)
        counts = [len(track.time) for track in tracks]
        return float(np.sqrt(np.average(np.square(scores), weights=counts)))


class Mape(rulbench.Metric):
    """Mean absolute error in percent of the true RUL, per device."""

    name = "mape"
    first: Annotated[int, Ge(0)] = 0  # the first record counted, from 0

    def score(self, track: rulbench.Track) -> float | None:
        shares = (np.abs(track.error) / track.true_rul)[track.record >= self.first]
        return float(100 * shares.mean()) if shares.size else None


class Bias(rulbench.Metric):
    """Mean of estimate minus truth, per device. Above 0 is optimistic."""

    name = "bias"
    better = 0.0

    def score(self, track: rulbench.Track) -> float:
        return float(track.error.mean())
