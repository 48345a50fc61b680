"""The field's own metrics, each computed per device on the point estimate."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Gt

import rulbench
from rulbench_plugins.metrics.errors import capped_error

SAXENA_2010 = (
    "Saxena, Celaya, Saha, Saha and Goebel, Metrics for Offline Evaluation of Prognostic "
    "Performance, International Journal of Prognostics and Health Management, 2010."
)


class RelativeAccuracy(rulbench.Metric):
    """Cumulative relative accuracy: 1 − |error| / true RUL, averaged over life."""

    name = "ra"
    better = "higher"
    citation = SAXENA_2010

    def score(self, track: rulbench.Track) -> float:
        return float(np.mean(1 - np.abs(track.error) / track.true_rul))


class AlphaLambda(rulbench.Metric):
    """The share of predictions within ±α of the true RUL."""

    name = "alpha-lambda"
    better = "higher"
    citation = SAXENA_2010
    alpha: Annotated[float, Gt(0)] = 0.3  # the cone's half-width, as a share of the true RUL

    def score(self, track: rulbench.Track) -> float:
        return float(np.mean(np.abs(track.error) <= self.alpha * track.true_rul))


class Horizon(rulbench.Metric):
    """The share of life left from which the estimate stays within ±α·life of the truth."""

    name = "horizon"
    better = "higher"
    citation = SAXENA_2010
    alpha: Annotated[float, Gt(0)] = 0.1  # the band's half-width, as a share of the life

    def score(self, track: rulbench.Track) -> float:
        life = track.time[0] + track.true_rul[0]
        outside = np.flatnonzero(np.abs(track.error) > self.alpha * life)
        settled = outside[-1] + 1 if outside.size else 0
        return float(track.true_rul[settled] / life) if settled < len(track.time) else 0.0


class Convergence(rulbench.Metric):
    """How soon the error becomes small; lower is sooner.

    The distance from the first prediction to the centroid of the area under the absolute error,
    in the fleet's time unit. Each error holds until the next prediction, or the end of life.
    """

    name = "convergence"
    citation = SAXENA_2010

    def score(self, track: rulbench.Track) -> float:
        edges = np.append(track.time - track.time[0], track.true_rul[0])
        heights = np.abs(track.error)
        areas = np.diff(edges) * heights
        if not areas.any():
            return 0.0
        middles = (edges[:-1] + edges[1:]) / 2
        return float(np.hypot(areas @ middles, areas @ heights / 2) / areas.sum())


class Phm08(rulbench.Metric):
    """The PHM08 challenge's score, which penalises late predictions most.

    exp(|error| / scale) − 1, averaged over a device's predictions. The default scales are the
    challenge's, in engine cycles: on lives of thousands of units it overflows and has no value.
    On an official split it is summed over all questions, as in the challenge.
    """

    name = "phm08"
    citation = "Saxena, Goebel, Simon and Eklund, PHM Conference, 2008."
    early: Annotated[float, Gt(0)] = 13.0  # the scale of errors below the truth
    late: Annotated[float, Gt(0)] = 10.0  # the scale of errors above it
    cap: Annotated[float, Gt(0)] | None = None  # cap the truth and the prediction at this RUL

    def score(self, track: rulbench.Track) -> float:
        error = capped_error(track, self.cap)
        scale = np.where(error < 0, self.early, self.late)
        with np.errstate(over="ignore"):
            return float(np.expm1(np.abs(error) / scale).mean())

    def combine(self, scores: Sequence[float], tracks: Sequence[rulbench.Track]) -> float:
        if tracks[0].protocol != "official":
            return super().combine(scores, tracks)
        return float(np.dot(scores, [len(track.time) for track in tracks]))
