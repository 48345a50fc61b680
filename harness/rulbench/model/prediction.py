"""A prediction of remaining useful life, and the track of one device's predictions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rulbench.model.device import Floats

LEVELS = np.arange(1, 100) / 100
LEVELS.flags.writeable = False
_STANDARD_NORMAL = np.array([NormalDist().inv_cdf(level) for level in LEVELS])
_NAN = "a prediction cannot be NaN; return None to abstain, or infinity if it never fails"


class Prediction:
    """A RUL distribution in the fleet's time unit. Infinity means "never crosses".

    It is usually made with `point`, `normal`, `from_samples` or `from_quantiles`.

    Args:
        mean: The distribution's mean.
        quantiles: Its 99 percentiles, at `Prediction.LEVELS`: 0.01, 0.02, …, 0.99.

    Example:
        >>> rulbench.Prediction.normal(100, 10)
        <Prediction: median 100, 80 % band 87.18 to 112.8>
        >>> rulbench.Prediction.from_samples([10, 20, 60]).mean
        30.0
    """

    __slots__ = ("mean", "quantiles")
    LEVELS: ClassVar[Floats] = LEVELS

    def __init__(self, mean: float, quantiles: ArrayLike) -> None:
        self.mean = float(mean)
        self.quantiles: Floats = np.array(quantiles, float)
        if self.quantiles.shape != LEVELS.shape:
            raise ValueError(f"a prediction needs 99 percentiles, not {self.quantiles.shape}")
        # Any comparison with NaN is false, so one pass finds both faults.
        if not (self.quantiles[1:] >= self.quantiles[:-1]).all():
            self.quantiles = _ascending(self.quantiles)
        if math.isnan(self.mean):
            raise ValueError(_NAN)

    @classmethod
    def point(cls, x: float) -> Prediction:
        """A single value, with no uncertainty.

        Args:
            x: The RUL.
        """
        return cls(x, np.full(len(LEVELS), float(x)))

    @classmethod
    def normal(cls, mean: float, sd: float) -> Prediction:
        """A normal distribution.

        Args:
            mean: The expected RUL.
            sd: Its standard deviation, 0 or more.
        """
        if not 0 <= sd < math.inf:
            raise ValueError(
                _NAN if math.isnan(sd) else f"sd must be finite and 0 or more, not {sd}"
            )
        return cls(mean, mean + sd * _STANDARD_NORMAL)

    @classmethod
    def from_samples(cls, xs: ArrayLike, weights: ArrayLike | None = None) -> Prediction:
        """The distribution of random draws.

        Args:
            xs: Draws of RUL. Without weights they are interpolated like `numpy.quantile`.
            weights: One per draw, of any sum. Weighted draws are a discrete distribution.
        """
        samples = np.asarray(xs, float).ravel()
        if not samples.size:
            raise ValueError("from_samples needs at least one sample; return None to abstain")
        if np.isnan(samples).any():
            raise ValueError(_NAN)
        if weights is None:
            samples = np.sort(samples)
            return cls(_mean(samples), _between(samples, LEVELS * (len(samples) - 1)))
        mass = np.asarray(weights, float).ravel()
        if mass.shape != samples.shape or not (mass.min() >= 0 and 0 < mass.sum() < math.inf):
            raise ValueError(
                "weights must be one finite number of 0 or more per sample, with a sum above 0"
            )
        samples, mass = samples[mass > 0], mass[mass > 0]
        order = np.argsort(samples)
        samples, mass = samples[order], mass[order] / mass.sum()
        # The slack keeps rounding in the sum from moving a quantile to the next sample.
        ranks = np.searchsorted(np.cumsum(mass), LEVELS - 1e-12)
        return cls(_mean(samples, mass), samples[ranks])

    @classmethod
    def from_quantiles(cls, levels: ArrayLike, values: ArrayLike) -> Prediction:
        """Quantiles joined by straight lines, and flat beyond the first and the last.

        Args:
            levels: Increasing probabilities between 0 and 1.
            values: The RUL at each level.
        """
        shares, known = np.asarray(levels, float), np.asarray(values, float)
        if shares.ndim != 1 or not shares.size or shares.shape != known.shape:
            raise ValueError(
                f"from_quantiles needs one value per level, not {known.size} for {shares.size}"
            )
        if not (shares[0] >= 0 and shares[-1] <= 1 and (np.diff(shares) > 0).all()):
            raise ValueError("levels must increase, and lie between 0 and 1")
        positions = np.interp(LEVELS, shares, np.arange(len(shares))).round(12)
        quantiles = _between(_ascending(known), positions)
        return cls(_mean(quantiles), quantiles)

    @property
    def median(self) -> float:
        """The 50th percentile."""
        return float(self.quantiles[49])

    def __repr__(self) -> str:
        low, high = self.quantiles[[9, 89]]
        return f"<Prediction: median {self.median:.4g}, 80 % band {low:.4g} to {high:.4g}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """One held-out device's n predictions, the baseline's, and the truth.

    Args:
        device: The device's id.
        end_of_life: The age at which it failed, or `None` if it is censored.
        record: For each prediction, the last record shown, counted from 0.
        time: The device's age at each prediction.
        true_rul: The life left. NaN for a censored device, unless clipped for a pooled metric.
        estimate: Each prediction's median, or its mean with `--point mean`.
        mean: Each prediction's mean.
        quantiles: The predictions' percentiles at `Prediction.LEVELS`, n × 99.
        baseline: The same for `fleet-life`.
        abstained: True where the predictor returned `None` and the baseline stands in.
        states: By name, what `Predictor.explain` returned after each prediction.
        end_of_test: The age at which pooled metrics clip this device, if there is one.
        protocol: How the device was held out, such as "lodo".
        point: What `estimate` is: "median" or "mean".
    """

    device: str
    end_of_life: float | None
    record: NDArray[np.int64]
    time: Floats
    true_rul: Floats
    estimate: Floats
    mean: Floats
    quantiles: Floats
    baseline: Floats
    abstained: NDArray[np.bool_]
    states: Mapping[str, Floats] = field(default_factory=dict)
    end_of_test: float | None = None
    protocol: str = ""
    point: str = "median"

    @property
    def error(self) -> Floats:
        """Estimate minus truth: above 0, the device fails sooner than predicted."""
        return self.estimate - self.true_rul

    def truth_below(self, percentiles: Sequence[int]) -> Floats:
        """For each prediction and percentile: 1 if the truth is below it, and 0 if it is above.

        A truth that equals some of the 99 percentiles is spread evenly from the level before them
        to the level after them. So a true law is calibrated even on a coarse grid of times.

        Args:
            percentiles: Levels in per cent, such as `[10, 90]`. Each gives a column.
        """
        truth = self.true_rul[:, None]
        margin = 1e-9 * np.abs(truth)
        lower = (self.quantiles < truth - margin).sum(axis=1, keepdims=True)
        upper = 100 - (self.quantiles > truth + margin).sum(axis=1, keepdims=True)
        shares = (np.asarray(percentiles) - lower) / (upper - lower)
        return np.where(np.isnan(truth), np.nan, shares.clip(0, 1))


def _ascending(values: Floats) -> Floats:
    """Remove a fall that is only rounding."""
    if np.isnan(values).any():
        raise ValueError(_NAN)
    ascending = np.maximum.accumulate(values)
    scale = np.abs(values[np.isfinite(values)]).max(initial=0)
    if not np.allclose(values, ascending, rtol=0, atol=1e-9 * scale):
        raise ValueError("quantiles must not fall as the level rises; sort them")
    return ascending


def _between(ascending: Floats, positions: Floats) -> Floats:
    """Linear interpolation that, unlike numpy's, lets infinities through."""
    below = positions.astype(int)
    low, high = ascending[below], ascending[np.ceil(positions).astype(int)]
    with np.errstate(invalid="ignore"):
        inside = low + (positions - below) * (high - low)
    return np.where(np.isinf(high), high, np.where(np.isinf(low), low, inside))


def _mean(ascending: Floats, mass: Floats | None = None) -> float:
    if ascending[-1] == math.inf:
        return math.inf
    with np.errstate(over="ignore"):
        return float(ascending.mean() if mass is None else ascending @ mass)
