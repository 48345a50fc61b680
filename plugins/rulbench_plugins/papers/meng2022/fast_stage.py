"""Above the warning line: a particle filter on the parameters of a curve (section III).

The paper fits the curve to the device that it predicts. Here the particles start from the training
devices' curves.

Time runs from the start of the stage. A particle is (level, log duration, the curve's parameters);
the duration stretches the curve in time.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from rulbench_plugins.numerics.particle_filter import BootstrapFilter
from rulbench_plugins.numerics.scaling import Floats, clipped_exp
from rulbench_plugins.numerics.state_space import MIN_NOISE, FailureLevel, Measurements, Noise
from rulbench_plugins.papers.meng2022.curves import Curve
from rulbench_plugins.papers.meng2022.stages import FastDurations

FITTED_POINTS = 40
FORECASTS = 200
RIDGE = 0.03  # towards the fleet's curve: a parameter off by 1 costs as much as this misfit
BLEND = 0.3  # the spread of a particle's way from one device's curve towards another's
MODEL_ERROR = 0.3  # the share of the curves' misfit that no averaging of readings removes
NOISE_RANGE = 2  # each particle's σ starts within this factor of the training devices' noise
_AHEAD = 3 * np.linspace(0, 1, 24)[:, None] ** 2  # in each particle's own durations


class FastStage:
    """The prior and the noise, from the training devices' stages, each ending in failure."""

    def __init__(
        self, curve: Curve, stages: list[Measurements], durations: FastDurations, scatter: float
    ) -> None:
        self.curve, self.durations = curve, durations
        coarse = [stage.at_most(FITTED_POINTS) for stage in stages]
        shares = [stage.age / seen for stage, seen in zip(coarse, durations.seen, strict=True)]
        targets = [1 + stage.wear for stage in coarse]
        typical = curve.first_fit(np.concatenate(shares), np.concatenate(targets))
        fits, starts, misfits, ends = [], [], [], []
        for share, target in zip(shares, targets, strict=True):
            fits.append(curve.fit(share, target, typical, RIDGE))
            residuals = target - curve.value(fits[-1], share)
            misfits.append(np.mean(residuals**2))
            start, end = curve.value(fits[-1], np.array([0.0, 1.0])) - 1
            starts.append(start)
            ends.append(end + residuals[-1])
        self.shapes, self.starts = np.array(fits).T, np.array(starts)
        self.failure = FailureLevel.learn(np.array(ends))

        records = np.median([len(stage.age) for stage in stages])
        from_scatter = scatter**2 * min(FITTED_POINTS / records, 1)
        misfit = np.sqrt(max(np.median(misfits) - from_scatter, MIN_NOISE**2))
        self.span = float(np.median(durations.seen))
        per_stage = 1 / np.sqrt(self.span)
        reading = np.hypot(scatter, MODEL_ERROR * misfit * np.sqrt(records))
        self.noise = Noise(reading, misfit * per_stage, np.zeros(1 + len(typical)))

    def curves(self, parameters: Floats) -> Callable[[float | Floats], Floats]:
        return partial(self._height, parameters[1:], 1 / duration(parameters[0]))

    def _height(self, shape: Floats, pace: Floats, age: float | Floats) -> Floats:
        return self.curve.value(shape, age * pace)

    def draw(self, onset: float, particles: int, rng: np.random.Generator) -> Floats:
        """Each particle blends two training devices' curves, and has a duration of its own."""
        first, second = rng.integers(len(self.starts), size=(2, particles))
        fitted = np.vstack([self.starts, self.shapes])
        between = fitted[:, second] - fitted[:, first]
        blend = fitted[:, first] + rng.normal(0, BLEND, particles) * between
        log_durations = np.log(self.durations.draw(np.full(particles, onset), rng))
        return np.vstack([blend[:1], log_durations, blend[1:]])

    def time_to_rise(self, parameters: Floats, age: float, gap: Floats, lasts: Floats) -> Floats:
        """When each curve has risen by its gap. Those that take over 3 × `lasts` are left out."""
        ahead = _AHEAD * lasts
        heights = self.curves(parameters)(age + ahead)
        short = gap - (heights - heights[0])
        crossed = np.argmax(short <= 0, axis=0)
        [which] = np.nonzero(crossed)
        before, after = (crossed[which] - 1, which), (crossed[which], which)
        share = short[before] / (short[before] - short[after])
        return ahead[before] + share * (ahead[after] - ahead[before])


class PublishedFilter(BootstrapFilter):
    """A particle is the level x, the curve's parameters b, and last its own noise σ."""

    def __init__(
        self, stage: FastStage, onset: float, particles: int, rng: np.random.Generator
    ) -> None:
        sigma = stage.noise.measurement * NOISE_RANGE ** rng.uniform(-1, 1, particles)
        super().__init__(np.vstack([stage.draw(onset, particles, rng), sigma]), rng)
        self.states[0] += sigma * rng.standard_normal(particles)
        self.stage = stage

    def propagate(self, age: float) -> None:
        """Equation 15: x rises as the particle's curve does, plus process noise."""
        before, after = self.stage.curves(self.states[1:-1])(np.array([[self.age], [age]]))
        noise = self.stage.noise.process * np.sqrt(abs(age - self.age))
        self.states[0] += after - before + self.rng.normal(0, noise, len(after))

    def log_likelihood(self, wear: float, records: float) -> Floats:
        """Equation 20."""
        level, sigma = self.states[0], self.states[-1]
        return -records / 2 * ((wear - level) / sigma) ** 2 - np.log(sigma)

    def resampled(self) -> Floats:
        """Figure 2: independent draws from the cumulative weights."""
        running = np.cumsum(self.weights)
        chosen = np.searchsorted(running, running[-1] * self.rng.random(len(running)))
        return self.states.take(chosen, axis=1)

    def remaining(self) -> Floats:
        """Figure 3: the parameters stay as they are, and measurement noise is added to x."""
        states = self.sample(FORECASTS)
        level = states[0] + states[-1] * self.rng.standard_normal(FORECASTS)
        gap = np.maximum(1 - level, 1e-9)
        return self.stage.time_to_rise(states[1:-1], self.age, gap, duration(states[1]))


def duration(logarithm: Floats) -> Floats:
    return clipped_exp(logarithm, 20)
