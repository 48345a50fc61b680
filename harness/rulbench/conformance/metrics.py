"""Checks of metrics. Each docstring is the advice shown when its check fails."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from rulbench.conformance.fixtures import require, snapshot
from rulbench.model.components import Metric
from rulbench.model.prediction import LEVELS, Track


def valid_output(metric: Metric) -> None:
    """score must return a number, or None where a device has none. combine must return a number."""
    tracks = [_track(miss=0.2), _track(miss=-0.1)]
    scores: list[Any] = [metric.score(track) for track in tracks]
    for score in scores:
        require(_is_number(score), f"score returned {score!r:.60} for an ordinary device")
    combined = metric.combine(scores, tracks)
    require(_is_number(combined), f"combine returned {combined!r:.60}")


def same_answer_twice(metric: Metric) -> None:
    """A score must depend on the track alone."""
    first = metric.score(_track(miss=0.2))
    metric.score(_track(miss=0.5))
    require(metric.score(_track(miss=0.2)) == first, "the same track got two different scores")


def inputs_unchanged(metric: Metric) -> None:
    """Work on a copy: in a run, a track's arrays are read-only."""
    track = _track(miss=0.2)
    before = snapshot(track)
    metric.score(track)
    require(snapshot(track) == before, "score changed the track that it was given")


def direction(metric: Metric) -> None:
    """Set `better` to "lower", "higher", or the ideal value."""
    better = metric.better
    require(better in ("lower", "higher") or _is_number(better), f"better is {better!r}")
    good, bad = (metric.score(_track(miss)) for miss in (0.01, 0.9))
    if good is not None and bad is not None and isinstance(better, str):
        agrees = good <= bad if better == "lower" else good >= bad
        require(agrees, f"good predictions score {good:.3g} and bad ones {bad:.3g}")


def single_prediction(metric: Metric) -> None:
    """A device may have one prediction: return None if that is too few."""
    score = metric.score(_track(miss=0.2, predictions=1))
    require(score is None or _is_number(score), f"score returned {score!r:.60}")


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _track(miss: float, predictions: int = 50) -> Track:
    """A life of 100, with estimates too high by the share `miss`."""
    time = np.linspace(0, 98, predictions)
    estimate = (100 - time) * (1 + miss)
    return Track(
        device="1",
        end_of_life=100.0,
        record=np.arange(predictions),
        time=time,
        true_rul=100 - time,
        estimate=estimate,
        mean=estimate.copy(),
        quantiles=estimate[:, None] + np.outer(100 - time, 0.4 * (LEVELS - 0.5)),
        baseline=np.outer(120 - time, 0.5 + LEVELS),
        abstained=np.zeros(predictions, bool),
    )


CHECKS: list[Callable[[Any], None]] = [
    valid_output,
    same_answer_twice,
    inputs_unchanged,
    direction,
    single_prediction,
]
