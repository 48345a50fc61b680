"""The rules' premises: ellipsoidal granules that evolve with the energy (equations 3 to 12).

One `Granules` follows many streams at once, so that the grid search granulates every device for
every (τ, ζ) in one pass. Arrays are streams × granules × premise lags. A stream with fewer lags
than the widest is padded with zeros, which add nothing to any distance.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from rulbench_plugins.numerics.scaling import Floats

ADMISSION_LEVEL = 0.999  # γ
TRACKER_FORGETTING = 0.9
TRACKER_MAX_COUNT = 200
BOUND_IN_DEVIATIONS = 4

Indices = NDArray[np.intp]


class Rules(NamedTuple):
    """One stream's rules over time, as steps × rules."""

    memberships: Floats  # 0 before a rule is created
    weights: Floats  # the same, except that a rule inherits the past of the one active before it


class Granules:
    """`resolution` is the noise of a premise. It widens every granule, so that none is singular."""

    def __init__(
        self, premise_lags: ArrayLike, anomalies: ArrayLike, separation: float, resolution: float
    ) -> None:
        self.lags, self.max_anomalies = np.atleast_1d(premise_lags), np.atleast_1d(anomalies)
        self.separation, self.resolution = separation, resolution
        streams, self.width = len(self.lags), int(self.lags.max())
        self.used = np.arange(self.width) < self.lags[:, None]
        self.limit = scipy.special.chdtri(self.lags, 1 - ADMISSION_LEVEL)[:, None]  # ν
        self.noise = resolution**2 * np.eye(self.width)
        self.samples: list[Floats] = []
        self.created_at: list[list[int]] = [[] for _ in range(streams)]
        self.anomalies_in_a_row = np.zeros(streams, int)
        vector, matrix = (self.width,), (self.width, self.width)
        self.tracker_mean = np.zeros((streams, *vector))
        self.tracker_covariance = np.zeros((streams, *matrix))

        self.mean = np.zeros((streams, 1, *vector))
        self.covariance = np.zeros((streams, 1, *matrix))
        self.precision = np.zeros((streams, 1, *matrix))  # Σ of equation 3
        self.largest_variance = np.zeros((streams, 1))  # NaN until equation 12 needs it
        # Of the samples below and above the mean: their weight, and their summed distance.
        self.side_weight = np.zeros((streams, 1, 2, *vector))
        self.side_deviation = np.zeros((streams, 1, 2, *vector))
        self.inverse_semi_axes = np.zeros((streams, 1, *vector))
        self.cardinality = np.zeros((streams, 1))  # 0 where a stream has no such granule
        self.performance = np.zeros((streams, 1))  # the sum in equation 9
        self._memberships = np.zeros((64, streams, 1))  # at each step, with room for more

    @property
    def memberships(self) -> Floats:
        """Steps × streams × granules."""
        return self._memberships[: len(self.samples)]

    def learn(self, premise: Floats) -> None:
        """Take in each stream's next premise vector (equation 36)."""
        sample = premise[:, : self.width] * self.used
        self.samples.append(sample)
        self._track(sample)
        gap = sample[:, None] - self.mean
        membership = self._membership(gap)
        distance = np.einsum("sgi,sgij,sgj->sg", gap, self.precision, gap)  # equation 6
        inside = (distance < self.limit) & (self.cardinality > 0)  # equation 10
        self._admit(gap, distance * inside, membership)
        self.anomalies_in_a_row = (self.anomalies_in_a_row + 1) * ~inside.any(axis=1)
        [anomalous] = (self.anomalies_in_a_row > self.max_anomalies).nonzero()
        if anomalous.size and (separated := anomalous[self._separated(anomalous)]).size:
            for stream in separated:
                self._create(stream)
            membership = _widened(membership, 1, self.mean.shape[1])
            membership[separated] = self._membership(sample[:, None] - self.mean)[separated]
        if len(self.samples) > len(self._memberships):
            self._memberships = _widened(self._memberships, 0, 2 * len(self._memberships))
        self.memberships[-1] = membership

    def rules(self, stream: int = 0, steps: int | None = None) -> Rules:
        """A stream's rules at its first `steps` steps, or at all."""
        memberships = self.memberships[:steps, stream]
        created_at = [step for step in self.created_at[stream] if step < len(memberships)]
        memberships = memberships[:, : max(len(created_at), 1)].copy()
        weights = memberships.copy()
        for rule, step in enumerate(created_at[1:], start=1):
            weights[:step, rule] = weights[:step, memberships[step - 1].argmax()]
        return Rules(memberships, weights)

    def _track(self, sample: Floats) -> None:
        """The tracker, with the weights of the authors' script. The paper only cites its source.

        A sample's weight in the covariance falls as 1 / count. With the weight that it has in the
        mean, a steady trend would make the tracker so wide that it is seldom separated.
        """
        count = min(len(self.samples), TRACKER_MAX_COUNT)
        if count == 1:
            self.tracker_mean += sample
            return
        gap = sample - self.tracker_mean
        self.tracker_mean += (1 - TRACKER_FORGETTING) * gap
        self.tracker_covariance *= TRACKER_FORGETTING * (count - 1) / count
        self.tracker_covariance += TRACKER_FORGETTING**2 / count * gap[:, :, None] * gap[:, None]

    def _membership(self, gap: Floats) -> Floats:
        """Equations 4 and 5. Until the first granule is made, its rule takes every sample."""
        if gap.shape[1] == 1:
            return np.ones((len(gap), 1))
        scaled = gap * self.inverse_semi_axes
        reach = np.sqrt(np.einsum("sgi,sgi->sg", scaled, scaled))
        reach[:, 1:][self.cardinality[:, 1:] == 0] = np.inf
        # Relative to the nearest, or far from all granules every membership would round to 0.
        membership = np.exp(reach.min(axis=1, keepdims=True) - reach)
        return membership / membership.sum(axis=1, keepdims=True)

    def _admit(self, gaps: Floats, distance: Floats, membership: Floats) -> None:
        """Move the granules whose performance index the sample raises (equations 7 to 9, 11)."""
        # Rounding error must not count as a distance.
        contribution = distance * (distance > 1e-9) * (self.cardinality + membership)
        raised = (contribution * (len(self.samples) - 1) > self.performance).nonzero()
        self.performance += contribution
        if not raised[0].size:
            return
        gap, weight = gaps[raised], membership[raised]
        self.cardinality[raised] += weight
        share, sides = (weight / self.cardinality[raised])[:, None], _sides(gap)
        self.mean[raised] += share * gap
        spread = self.covariance[raised] + (share * gap)[:, :, None] * gap[:, None]
        self.covariance[raised] = (1 - share)[:, :, None] * spread
        self.side_weight[raised] += weight[:, None, None] * (sides > 0)
        self.side_deviation[raised] += weight[:, None, None] * sides
        self._reshape(raised)

    def _separated(self, streams: Indices) -> NDArray[np.bool_]:
        """Equation 12: is the tracker c-separated from every granule?"""
        tracker = np.linalg.eigvalsh(self.tracker_covariance[streams])[:, -1:]
        outdated = np.isnan(self.largest_variance)
        outdated[self.anomalies_in_a_row <= self.max_anomalies] = False
        if outdated.any():
            widened = self.covariance[outdated] + self.noise
            self.largest_variance[outdated] = np.linalg.eigvalsh(widened)[:, -1]
        variance = np.maximum(tracker, self.largest_variance[streams])
        gap = ((self.tracker_mean[streams, None] - self.mean[streams]) ** 2).sum(axis=2)
        apart = gap >= self.separation**2 * self.lags[streams, None] * variance
        return (apart | (self.cardinality[streams] == 0)).all(axis=1)

    def _create(self, stream: int) -> None:
        """A granule from the latest ζ + 1 anomalies."""
        latest = self.samples[-self.max_anomalies[stream] - 1 :]
        members = np.array([sample[stream] for sample in latest])
        new = stream, len(self.created_at[stream])
        if new[1] == self.mean.shape[1]:
            self._make_room(new[1] + 1)
        self.mean[new], self.cardinality[new] = members.mean(axis=0), len(members)
        gaps = members - self.mean[new]
        self.covariance[new] = gaps.T @ gaps / len(members)
        sides = _sides(gaps)
        self.side_weight[new], self.side_deviation[new] = (sides > 0).sum(axis=0), sides.sum(axis=0)
        self._reshape(new)
        self.created_at[stream].append(len(self.samples) - 1)
        self.anomalies_in_a_row[stream] = 0

    def _reshape(self, which: tuple[Any, ...]) -> None:
        """Bring these ellipsoids in line with their statistics."""
        self.precision[which] = np.linalg.inv(self.covariance[which] + self.noise)
        self.largest_variance[which] = np.nan
        sides = self.side_deviation[which] / np.maximum(self.side_weight[which], 1e-12)
        deviation = np.maximum((sides[..., 0, :] + sides[..., 1, :]) / 2, self.resolution)
        self.inverse_semi_axes[which] = 1 / (BOUND_IN_DEVIATIONS * deviation)

    def _make_room(self, granules: int) -> None:
        for name in _GRANULE_ARRAYS:
            setattr(self, name, _widened(getattr(self, name), 1, granules))
        self._memberships = _widened(self._memberships, 2, granules)


_GRANULE_ARRAYS = (
    *("mean", "covariance", "precision", "side_weight", "side_deviation"),
    *("inverse_semi_axes", "largest_variance", "cardinality", "performance"),
)
_BELOW_AND_ABOVE = np.array([[-1.0], [1.0]])


def _sides(gaps: Floats) -> Floats:
    """How far each value lies below the mean, and above it. Rounding error is on neither side."""
    sides = gaps[:, None] * _BELOW_AND_ABOVE
    return sides * (sides > 1e-9)


def _widened(values: Floats, axis: int, size: int) -> Floats:
    """With zeros added along an axis, up to this size."""
    shape = list(values.shape)
    shape[axis] = size - shape[axis]
    return np.concatenate([values, np.zeros(shape)], axis)
