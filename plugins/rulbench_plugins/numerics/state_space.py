"""What the recursive filters share: their readings, noise, prior, failure level and memory.

Everything here is in fleet units.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats, centred_medians

# In standard deviations. A filter blames one surprise on the reading, and a second in a row on a
# jump of the level, and adds to that one's variance until the surprise is no greater than this.
SURPRISE = 4.0
WILDEST = 10.0  # wear; an instrument's overflow value must not swamp every sum
LEAST_SPIKE = 0.2  # wear
LEAST_NOISE = 1e-3  # even a noise-free record must not leave a filter certain


class Readings(NamedTuple):
    age: Floats
    wear: Floats
    records: Floats  # how many records each reading is worth

    @classmethod
    def of(cls, age: Floats, wear: Floats) -> Readings:
        """A reading per record. Missing values are left out."""
        known = np.isfinite(age + wear)
        bounded = np.clip(wear[known], -WILDEST, WILDEST)
        return cls(age[known], bounded, np.ones(len(bounded)))

    def despiked(self) -> Readings:
        """With lone spikes, which would ruin a least-squares fit, cut down to a neighbour."""
        medians = centred_medians(self.wear)
        heights = np.abs(self.wear - medians)
        spikes = heights > LEAST_SPIKE
        if not spikes.any():
            return self
        spikes &= heights > 10 * np.median(np.abs(np.diff(self.wear)))
        return self._replace(wear=np.where(spikes, medians, self.wear))

    def part(self, which: slice) -> Readings:
        return Readings(self.age[which], self.wear[which], self.records[which])

    def in_blocks(self, size: int) -> Readings:
        """The first reading, then the mean of each full block, which later ones cannot change."""
        if size == 1 or len(self.age) < 2:
            return self
        edges = np.append(0, np.arange(1, len(self.age) + 1, size))
        return self._means(edges)

    def at_most(self, count: int) -> Readings:
        """Means of `count` blocks that end with the last reading."""
        if len(self.age) <= count:
            return self
        return self._means(np.arange(count + 1) * len(self.age) // count)

    def _means(self, edges: np.ndarray) -> Readings:
        age, wear, records = (np.add.reduceat(v[: edges[-1]], edges[:-1]) for v in self)
        sizes = np.diff(edges)
        return Readings(age / sizes, wear / sizes, records)

    def rows(self) -> Iterator[tuple[float, float, float]]:
        return zip(self.age.tolist(), self.wear.tolist(), self.records.tolist(), strict=True)


class Noise(NamedTuple):
    """Standard deviations. The two random walks move that far in one unit of age."""

    reading: Floats  # of one record about the true level
    wander: Floats  # of the level away from the curve
    drift: Floats  # of each parameter of the curve

    def wandered(self, gap: Floats, ahead: Floats, normal: Floats) -> Floats:
        """The gap to failure, with the wander of the time ahead. Log-normal, so it stays open."""
        return gap * np.exp(normal * np.sqrt(np.log1p(self.wander**2 * ahead / gap**2)))


class Failure(NamedTuple):
    """The true level at which devices fail. Noise and sparse records move it away from 1."""

    level: Floats
    spread: Floats

    @classmethod
    def learn(cls, last_levels: Floats) -> Failure:
        """From each device's level at its end of life, along the first axis."""
        return cls(np.median(last_levels, axis=0), np.hypot(last_levels.std(axis=0), LEAST_NOISE))

    def gap(self, level: Floats, normal: Floats) -> Floats:
        """How far is left. The device still works, so a gap that seems closed is merely small."""
        softness = self.spread / 2
        gap = self.level + self.spread * normal - level
        return softness * np.logaddexp(0, gap / softness) + 1e-9


@dataclass(frozen=True)
class Prior:
    """Where the next device's parameters will lie, given those fitted to earlier devices."""

    mean: Floats
    covariance: Floats
    freedom: int  # of Student's t

    @classmethod
    def learn(cls, fits: Floats, vague: Floats) -> Prior:
        """From a row per device. `vague` is the spread to assume when there is only one."""
        count, size = fits.shape
        if count == 1:
            return cls(fits[0], np.diag(vague**2), 3)
        covariance = np.cov(fits.T).reshape(size, size) * (1 + 1 / count)
        # A few devices show correlations by chance.
        trust = (count - 1) / (count + size)
        covariance *= trust + (1 - trust) * np.eye(size)
        return cls(fits.mean(axis=0), covariance + np.diag((vague / 30) ** 2), max(count - 1, 3))

    def split(self, count: int) -> tuple[Floats, Floats, Floats]:
        """The weights, means and covariances of `count` Gaussians that add up to this prior.

        They are parted in the last two parameters, along a sunflower's spiral, with more of them
        far out than their weight there would earn. One alone is the prior with normal tails.
        """
        if count == 1:
            return np.ones(1), self.mean[:, None], self.covariance[..., None]
        weights = np.diff(np.linspace(0, 1, count + 1) ** 2)
        further_out = np.cumsum(weights) - weights / 2
        squared_radii = self.freedom * (further_out ** (-2 / self.freedom) - 1)
        angles = np.arange(count) * np.pi * (3 - np.sqrt(5))
        kept = count ** (-1 / 3)  # the share of the variance left within each: Silverman's rule
        spiral = np.sqrt(squared_radii * (1 - kept)) * np.array([np.cos(angles), np.sin(angles)])
        scales = kept * (self.freedom + squared_radii) / (self.freedom + 2)
        root = np.linalg.solve(np.linalg.cholesky(self.covariance[-2:, -2:]), self.covariance[-2:])
        covariances = self.covariance[..., None] + (root.T @ root)[..., None] * (scales - 1)
        return weights, self.mean[:, None] + root.T @ spiral, covariances

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """A column per draw."""
        normal = np.linalg.cholesky(self.covariance) @ rng.standard_normal((len(self.mean), count))
        return self.mean[:, None] + normal * np.sqrt(
            self.freedom / rng.chisquare(self.freedom, count)
        )


class Filter(Protocol):
    def step(self, age: float, wear: float, records: float) -> None: ...


Running = TypeVar("Running", bound=Filter)


class Memory(Generic[Running]):
    """Keeps a filter between calls, for as long as each history continues the one before."""

    def __init__(self) -> None:
        self._filter: Running | None = None
        self._seen = np.empty((3, 0))

    def caught_up(self, readings: Readings, start: Callable[[], Running]) -> Running:
        shown, done = np.array(readings), self._seen.shape[1]
        if self._filter is None or not np.array_equal(shown[:, :done], self._seen):
            self._filter, done = start(), 0
        for row in readings.part(slice(done, None)).rows():
            self._filter.step(*row)
        self._seen = shown
        return self._filter


def some_devices(
    fleet: rulbench.Fleet, count: int, rng: np.random.Generator
) -> list[rulbench.Device]:
    """All devices, or a seeded sample of `count`, of which one at least has failed."""
    if not fleet.failed:
        raise rulbench.InputError("No training device has failed, so there is no life to learn.")
    if len(fleet.devices) <= count:
        return fleet.devices
    chosen = [fleet.devices[i] for i in rng.permutation(len(fleet.devices))[:count]]
    if all(device.end_of_life is None for device in chosen):
        chosen[0] = fleet.failed[0]
    return chosen


def records_per_life(fleet: rulbench.Fleet) -> int:
    return int(np.median([len(device.time) for device in fleet.failed or fleet.devices]))
