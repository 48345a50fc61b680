"""What the recursive filters share: measurements, noise, the prior and the failure level.

Everything here is in fleet units.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits, Floats, centred_medians

# The innovation gate, in standard deviations. A filter takes one innovation outside it for a bad
# measurement, and a second in a row for a jump of the level. It adds to the variance of that one
# until the innovation is inside the gate.
GATE = 4.0
MAX_WEAR = 10.0  # wear; an instrument's overflow value must not dominate every sum
MIN_SPIKE = 0.2  # wear
MIN_NOISE = 1e-3  # even a noise-free record must not leave a filter certain


class Measurements(NamedTuple):
    age: Floats
    wear: Floats
    records: Floats  # how many records each reading is worth

    @classmethod
    def of(cls, age: Floats, wear: Floats) -> Measurements:
        """A reading per record. Missing values are left out."""
        if not (known := np.isfinite(age + wear)).all():
            age, wear = age[known], wear[known]
        return cls(age, np.minimum(np.maximum(wear, -MAX_WEAR), MAX_WEAR), np.ones(len(age)))

    @classmethod
    def in_units(
        cls, record: rulbench.History | rulbench.Device, units: FleetUnits
    ) -> Measurements:
        return cls.of(units.age(record.time), units.wear(record.health))

    def despiked(self) -> Measurements:
        """With lone spikes, which would ruin a least-squares fit, cut down to a neighbour."""
        medians = centred_medians(self.wear)
        heights = np.abs(self.wear - medians)
        spikes = heights > MIN_SPIKE
        if not spikes.any():
            return self
        spikes &= heights > 10 * np.median(np.abs(np.diff(self.wear)))
        return self._replace(wear=np.where(spikes, medians, self.wear))

    def part(self, which: slice) -> Measurements:
        return Measurements(self.age[which], self.wear[which], self.records[which])

    def in_blocks(self, size: int) -> Measurements:
        """The first reading, then the mean of each full block, which later ones cannot change."""
        if size == 1 or len(self.age) < 2:
            return self
        edges = np.append(0, np.arange(1, len(self.age) + 1, size))
        return self._means(edges)

    def at_most(self, count: int) -> Measurements:
        """Means of `count` blocks that end with the last reading."""
        if len(self.age) <= count:
            return self
        return self._means(np.arange(count + 1) * len(self.age) // count)

    def _means(self, edges: np.ndarray) -> Measurements:
        age, wear, records = (np.add.reduceat(v[: edges[-1]], edges[:-1]) for v in self)
        sizes = np.diff(edges)
        return Measurements(age / sizes, wear / sizes, records)

    def rows(self) -> Iterator[tuple[float, float, float]]:
        return zip(self.age.tolist(), self.wear.tolist(), self.records.tolist(), strict=True)


class Noise(NamedTuple):
    """Standard deviations. The two random walks move that far in one unit of age."""

    measurement: Floats  # of one record about the true level
    process: Floats  # of the level away from the curve
    drift: Floats  # of each parameter of the curve

    def with_process_noise(self, gap: Floats, ahead: Floats, normal: Floats) -> Floats:
        """The gap to failure, with the noise of the time ahead. Log-normal, so it stays above 0."""
        return gap * np.exp(normal * np.sqrt(np.log1p(self.process**2 * ahead / gap**2)))


class FailureLevel(NamedTuple):
    """The true level at which devices fail. Noise and sparse records move it away from 1."""

    level: Floats
    spread: Floats

    @classmethod
    def learn(cls, last_levels: Floats) -> FailureLevel:
        """From each device's level at its end of life, along the first axis."""
        return cls(np.median(last_levels, axis=0), np.hypot(last_levels.std(axis=0), MIN_NOISE))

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
    degrees_of_freedom: int  # of Student's t

    @classmethod
    def learn(cls, fits: Floats, default_spread: Floats) -> Prior:
        """From a row per device. `default_spread` is assumed when there is only one."""
        count, size = fits.shape
        if count == 1:
            return cls(fits[0], np.diag(default_spread**2), 3)
        covariance = np.cov(fits.T).reshape(size, size) * (1 + 1 / count)
        # A few devices show correlations by chance, so these are shrunk towards 0.
        kept = (count - 1) / (count + size)
        covariance *= kept + (1 - kept) * np.eye(size)
        return cls(
            fits.mean(axis=0), covariance + np.diag((default_spread / 30) ** 2), max(count - 1, 3)
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """A column per draw."""
        normal = np.linalg.cholesky(self.covariance) @ rng.standard_normal((len(self.mean), count))
        return self.mean[:, None] + normal * np.sqrt(
            self.degrees_of_freedom / rng.chisquare(self.degrees_of_freedom, count)
        )


class Filter(Protocol):
    def step(self, age: float, wear: float, records: float) -> None: ...


FilterType = TypeVar("FilterType", bound=Filter)


class FilterCache(Generic[FilterType]):
    """Keeps a filter between calls, for as long as each history continues the one before."""

    def __init__(self) -> None:
        self._filter: FilterType | None = None
        self._seen = np.empty((3, 0))

    def advanced(self, readings: Measurements, start: Callable[[], FilterType]) -> FilterType:
        shown, done = np.array(readings), self._seen.shape[1]
        if self._filter is None or not np.array_equal(shown[:, :done], self._seen):
            self._filter, done = start(), 0
        for row in readings.part(slice(done, None)).rows():
            self._filter.step(*row)
        self._seen = shown
        return self._filter
