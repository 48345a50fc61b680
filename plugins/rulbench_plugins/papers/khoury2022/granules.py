"""The rules' premises: ellipsoidal granules that evolve with the energy (equations 3 to 12).

One `Granules` follows many streams at once, so that the grid search granulates every device for
every (τ, ζ) in one pass. Arrays are streams × granules × premise lags. A stream with fewer lags
than the widest is padded with zeros, which add nothing to any distance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from rulbench_plugins.numerics.scaling import Floats

ADMISSION_LEVEL = 0.999  # γ
TRACKER_FORGETTING = 0.9
BOUND_IN_DEVIATIONS = 4

Indices = NDArray[np.intp]


class Rules(NamedTuple):
    """One stream's rules over time, as steps × rules."""

    memberships: Floats  # 0 before a rule is created
    weights: Floats  # the same, except that a rule inherits the past of the one active before it


class Granules:
    def __init__(
        self, premise_lags: ArrayLike, anomalies: ArrayLike, separation: float, resolution: float
    ) -> None:
        self.lags, self.max_anomalies = np.atleast_1d(premise_lags), np.atleast_1d(anomalies)
        self.separation, self.resolution = separation, resolution
        streams, self.width = len(self.lags), int(self.lags.max())
        self.used = np.arange(self.width) < self.lags[:, None]
        self.limit = scipy.special.chdtri(self.lags, 1 - ADMISSION_LEVEL)  # ν
        self.samples: list[Floats] = []
        self.memberships: list[Floats] = []
        self.created_at: list[list[int]] = [[] for _ in range(streams)]
        self.count = np.zeros(streams, int)
        self.anomalies_in_a_row = np.zeros(streams, int)
        self.tracker_mean = np.zeros((streams, self.width))
        self.tracker_covariance = np.zeros((streams, self.width, self.width))
        vector, matrix = (self.width,), (self.width, self.width)
        self.granule = np.zeros(
            (streams, 1),
            [
                ("mean", float, vector),
                ("covariance", float, matrix),
                ("precision", float, matrix),  # Σ of equation 3
                ("largest_variance", float),
                # Of the samples below and above the mean: their weight, and their summed distance.
                ("side_weight", float, (2, self.width)),
                ("side_deviation", float, (2, self.width)),
                ("inverse_semi_axes", float, vector),
                ("cardinality", float),
                ("performance", float),  # the sum in equation 9
            ],
        )

    def learn(self, premise: Floats) -> None:
        """Take in each stream's next premise vector (equation 36)."""
        sample = premise[:, : self.width] * self.used
        self.samples.append(sample)
        self._track(sample)
        distance, membership = self._locate(sample)
        inside = distance < self.limit[:, None]  # equation 10
        self.anomalies_in_a_row = np.where(inside.any(axis=1), 0, self.anomalies_in_a_row + 1)
        if inside.any():
            self._admit(sample, np.where(inside, distance, 0), membership)
        if (anomalous := np.flatnonzero(self.anomalies_in_a_row > self.max_anomalies)).size:
            separated = anomalous[self._separated(anomalous)]
            for stream in separated:
                self._create(stream)
            if separated.size:
                membership = np.pad(membership, [(0, 0), (0, self.count.max() - inside.shape[1])])
                membership[separated] = self._locate(sample)[1][separated]
        self.memberships.append(membership)

    def rules(self) -> list[Rules]:
        """Each stream's rules, at every step so far."""
        table = np.zeros((len(self.memberships), *self.granule.shape))
        for step, membership in enumerate(self.memberships):
            table[step, :, : membership.shape[1]] = membership
        found = []
        for stream, created_at in enumerate(self.created_at):
            memberships = table[:, stream, : max(len(created_at), 1)]
            weights = memberships.copy()
            for rule, step in enumerate(created_at[1:], start=1):
                weights[:step, rule] = weights[:step, memberships[step - 1].argmax()]
            found.append(Rules(memberships, weights))
        return found

    def _track(self, sample: Floats) -> None:
        """The tracker: a mean and a covariance that forget."""
        share = (1 - TRACKER_FORGETTING) / (1 - TRACKER_FORGETTING ** len(self.samples))
        self.tracker_mean, self.tracker_covariance = _moved(
            self.tracker_mean, self.tracker_covariance, sample, np.array([share])
        )

    def _locate(self, sample: Floats) -> tuple[Floats, Floats]:
        """Squared Mahalanobis distances (equation 6) and normalised memberships (4 and 5)."""
        gap = sample[:, None] - self.granule["mean"]
        distance = np.einsum("sgi,sgij,sgj->sg", gap, self.granule["precision"], gap)
        distance[self.granule["cardinality"] == 0] = np.inf
        reach = np.sqrt(((gap * self.granule["inverse_semi_axes"]) ** 2).sum(axis=2))
        # Until the first granule is made, its rule takes every sample.
        reach[:, 1:][self.granule["cardinality"][:, 1:] == 0] = np.inf
        # Relative to the nearest, or far from all granules every membership would round to 0.
        membership = np.exp(reach.min(axis=1, keepdims=True) - reach)
        return distance, membership / membership.sum(axis=1, keepdims=True)

    def _admit(self, sample: Floats, distance: Floats, membership: Floats) -> None:
        """Move the granules whose performance index the sample raises (equations 7 to 9, 11)."""
        granule = self.granule
        contribution = distance * (granule["cardinality"] + membership)
        raised = contribution * (len(self.samples) - 1) > granule["performance"]
        granule["performance"] += contribution
        if not raised.any():
            return
        moved, weight, sample = granule[raised], membership[raised], sample[raised.nonzero()[0]]
        moved["cardinality"] += weight
        sides = _sides(sample - moved["mean"])
        moved["side_weight"] += weight[:, None, None] * (sides > 0)
        moved["side_deviation"] += weight[:, None, None] * sides
        moved["mean"], moved["covariance"] = _moved(
            moved["mean"], moved["covariance"], sample, weight / moved["cardinality"]
        )
        granule[raised] = self._shaped(moved)

    def _separated(self, streams: Indices) -> NDArray[np.bool_]:
        """Equation 12: is the tracker c-separated from every granule?"""
        granule = self.granule[streams]
        tracker = np.linalg.eigvalsh(self.tracker_covariance[streams])[:, -1:]
        variance = np.maximum(tracker, granule["largest_variance"])
        gap = ((self.tracker_mean[streams, None] - granule["mean"]) ** 2).sum(axis=2)
        apart = gap >= self.separation**2 * self.lags[streams, None] * variance
        return np.all(apart | (granule["cardinality"] == 0), axis=1)

    def _create(self, stream: int) -> None:
        """A granule from the latest ζ + 1 anomalies."""
        members = np.array(
            [each[stream] for each in self.samples[-self.max_anomalies[stream] - 1 :]]
        )
        new = np.zeros(1, self.granule.dtype)
        new["mean"], new["cardinality"] = members.mean(axis=0), len(members)
        gaps = members - new["mean"]
        new["covariance"] = gaps.T @ gaps / len(members)
        sides = _sides(gaps)
        new["side_weight"], new["side_deviation"] = (sides > 0).sum(axis=0), sides.sum(axis=0)
        if self.count[stream] == self.granule.shape[1]:
            self.granule = np.hstack([self.granule, np.zeros_like(self.granule[:, :1])])
        self.granule[stream, self.count[stream]] = self._shaped(new)[0]
        self.created_at[stream].append(len(self.samples) - 1)
        self.count[stream] += 1
        self.anomalies_in_a_row[stream] = 0

    def _shaped(self, granules: NDArray[np.void]) -> NDArray[np.void]:
        """Bring the ellipsoids in line with the statistics. None is thinner than the noise."""
        variances, axes = np.linalg.eigh(granules["covariance"])
        variances = np.maximum(variances, self.resolution**2)
        granules["precision"] = (axes / variances[:, None]) @ axes.mT
        granules["largest_variance"] = variances[:, -1]
        deviation = granules["side_deviation"] / np.maximum(granules["side_weight"], 1e-12)
        semi_axes = BOUND_IN_DEVIATIONS * np.maximum(deviation.mean(axis=1), self.resolution)
        granules["inverse_semi_axes"] = 1 / semi_axes
        return granules


def _sides(gaps: Floats) -> Floats:
    """How far each value lies below the mean, and above it. Rounding error is on neither side."""
    sides = np.stack([-gaps, gaps], axis=1)
    return np.where(sides > 1e-9, sides, 0)


def _moved(
    mean: Floats, covariance: Floats, sample: Floats, share: Floats
) -> tuple[Floats, Floats]:
    """Means and covariances once a new sample has this share of the total weight."""
    gap, part = sample - mean, share[:, None, None]
    spread = gap[:, :, None] * gap[:, None, :]
    return mean + share[:, None] * gap, (1 - part) * (covariance + part * spread)
