"""A result as the board, the plots and the site see it, whether it is stored or published."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rulbench

Floats = NDArray[np.float64]

BASELINE = "fleet-life"
# The protocols that ask another question than the usual ones, and so have a board of their own.
OWN_BOARD = {"loco": "loco, one condition left out", "official": "official split"}
PLOTTED_DEVICES = 4
PLOTTED_POINTS = 50
CALIBRATION_PERCENTILES = (5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95)


@dataclass(frozen=True, eq=False)
class Curve:
    """One failed device's predictions, thinned for plotting. `low` to `high` is 10 to 90 %."""

    device: str
    time: Floats
    true_rul: Floats
    median: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, track: rulbench.Track) -> Curve:
        kept = _spread(len(track.time), PLOTTED_POINTS)
        low, median, high = track.quantiles[kept][:, [9, 49, 89]].T
        return cls(track.device, track.time[kept], track.true_rul[kept], median, low, high)

    @classmethod
    def of_questions(cls, tracks: Sequence[rulbench.Track], most: int | None = None) -> Curve:
        """All devices' predictions in order of true RUL. `median` holds the point estimate."""
        time, truth, estimate, quantiles = (
            np.concatenate([getattr(track, name) for track in tracks])
            for name in ("time", "true_rul", "estimate", "quantiles")
        )
        kept = np.argsort(truth, kind="stable")[_spread(len(truth), most or len(truth))]
        low, high = quantiles[kept][:, [9, 89]].T
        return cls("questions", time[kept], truth[kept], estimate[kept], low, high)


@dataclass(frozen=True, eq=False)
class PlotSample:
    """Enough of a result's predictions to plot."""

    curves: list[Curve]
    # By percentile's level: the share of truths at or below it. The two are equal, ideally.
    calibration: dict[float, float]

    @classmethod
    def of(cls, result: rulbench.Result) -> PlotSample:
        """Devices go from the shortest life to the longest, so every row shows the same ones."""
        tracks = result.tracks()
        if result.protocol == "official":
            return cls([Curve.of_questions(tracks, PLOTTED_POINTS)], calibration(tracks))
        failed = [track for track in tracks if track.end_of_life is not None]
        failed.sort(key=lambda track: track.end_of_life or 0)
        curves = [Curve.of(failed[i]) for i in _spread(len(failed), PLOTTED_DEVICES)]
        return cls(curves, calibration(tracks))


@dataclass(frozen=True, kw_only=True)
class BoardResult(rulbench.Result):
    """A result, and the file that it was published in. Without a file it is the user's own."""

    path: Path | None = field(default=None, repr=False)
    load_sample: Callable[[], PlotSample] | None = field(default=None, repr=False)
    processor: str = field(default="", repr=False)  # the kind that it was published from, if known
    # The revisions of its metrics that are above 1. `None` stands for the installed metrics'.
    revisions: Mapping[str, int] | None = field(default=None, repr=False)
    # On an official split, as published: RMSE and PHM08 with the mean as the point estimate.
    with_mean: Mapping[str, float | None] | None = field(default=None, repr=False)
    # Another package has a predictor of this name on the board.
    shares_name: bool = field(default=False, repr=False)
    # Its row has other seeds too, here or on another data set.
    has_other_seeds: bool = field(default=False, repr=False)
    replaces_published: bool = field(default=False, repr=False)

    @classmethod
    def of(cls, result: rulbench.Result) -> BoardResult:
        """A copy of a fresh or stored result."""
        values = {each.name: getattr(result, each.name) for each in fields(result)}
        values["by_seed"] = tuple(map(cls.of, result.by_seed))
        return cls(**values)

    @property
    def own(self) -> bool:
        return self.path is None

    @property
    def is_baseline(self) -> bool:
        return self.predictor == BASELINE

    @property
    def package(self) -> str:
        return self.packages.get("predictor", {}).get("package", "")

    @property
    def method(self) -> str:
        """The predictor's name, without parameters."""
        return self.predictor.partition(":")[0]

    @property
    def name(self) -> str:
        """The row's name, with its seed if it has only one and that is not 0."""
        is_named = self.seed and not (self.is_baseline or self.by_seed or self.has_other_seeds)
        seed = f" (seed {self.seed})" if is_named else ""
        source = f" ({self.package})" if self.shares_name and self.package else ""
        return self.row + seed + source

    @property
    def caveat(self) -> str:
        """Why the scores are too good, if they are. Show it wherever the result shows."""
        causes = []
        if self.protocol == "in-sample":
            causes.append("in-sample: scored on the devices it was fitted on")
        if self.leak:
            causes.append(f"leak: {self.leak.rstrip('.')}")
        return "; ".join(causes)

    @property
    def is_adapted(self) -> bool:
        """Is it a paper's method, but not as published? Older results lack the parameter."""
        if "paper" in self.parameters:
            return self.parameters["paper"] is False
        return isinstance(getattr(installed("predictor", self), "paper", None), bool)

    @property
    def is_variant(self) -> bool:
        """Is it neither the predictor with its defaults, nor the method as its paper has it?"""
        usual = (self.method, f"{self.method}:paper=true")
        return not self.is_baseline and self.row not in usual

    def revision(self, metric: str) -> int:
        """Scores of different revisions of a metric cannot be compared."""
        if self.revisions is None:
            return installed_revision(metric)
        return self.revisions.get(metric, 1)

    def is_outdated(self, metric: str) -> bool:
        """Does it have a score from before that metric was corrected?"""
        return metric in self.metrics and self.revision(metric) < installed_revision(metric)

    @property
    def outdated(self) -> list[str]:
        return list(filter(self.is_outdated, self.metrics))

    @cached_property
    def sample(self) -> PlotSample:
        return self.load_sample() if self.load_sample else PlotSample.of(self)


def official_metrics(cap: float | None) -> list[str]:
    """The literature's two scores on an official split, with this cap or with none."""
    given = "" if cap is None else f":cap={cap!s}".removesuffix(".0")
    return [f"rmse{given}", f"phm08{given}"]


def installed(kind: str, result: rulbench.Result) -> Any:
    """The class of the result's "predictor" or "dataset", if both its name and package match."""
    entry = rulbench.registered(kind).get(getattr(result, kind).partition(":")[0])
    package = result.packages.get(kind, {}).get("package")
    return entry.cls if entry and entry.package == package else None


def installed_revision(metric: str) -> int:
    entry = rulbench.registered("metric").get(metric.partition(":")[0])
    return entry.cls.revision if entry else 1


def is_embedded(dataset: str) -> bool:
    entry = rulbench.registered("dataset").get(dataset.partition(":")[0])
    return entry is not None and entry.cls.embedded


def calibration(tracks: Sequence[rulbench.Track]) -> dict[float, float]:
    """The share of truths at or below each percentile.

    Only percentiles that fall before the end of the test count: for those the outcome is known,
    whether or not the device went on to fail. A percentile that this leaves with under a quarter of
    the predictions is dropped.
    """
    if not tracks:
        return {}
    columns = [percentile - 1 for percentile in CALIBRATION_PERCENTILES]
    quantiles = np.concatenate([track.quantiles[:, columns] for track in tracks])
    time = np.concatenate([track.time for track in tracks])[:, None]
    ends = [np.inf if track.end_of_test is None else track.end_of_test for track in tracks]
    known = time + quantiles < np.repeat(ends, [len(track.time) for track in tracks])[:, None]
    shares = np.concatenate([track.truth_below(CALIBRATION_PERCENTILES) for track in tracks])
    below = np.nansum(known * shares, axis=0)
    counts = known.sum(axis=0)
    return {
        percentile / 100: float(hits / count)
        for percentile, hits, count in zip(CALIBRATION_PERCENTILES, below, counts, strict=True)
        if count >= len(time) / 4
    }


def _spread(count: int, most: int) -> NDArray[np.int64]:
    """At most `most` evenly spaced indices, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
