"""Above the warning line: a particle filter on the parameters of a curve.

Time runs from the start of the stage. A particle is (level, log duration, the curve's parameters);
the duration stretches the curve in time.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from rulbench_plugins.numerics.particle_filter import ParticleFilter
from rulbench_plugins.numerics.scaling import Floats, clipped_exp
from rulbench_plugins.numerics.state_space import MIN_NOISE, FailureLevel, Measurements, Noise
from rulbench_plugins.papers.meng2022.curves import Curve
from rulbench_plugins.papers.meng2022.stages import FastDurations

FITTED_POINTS = 40
FORECASTS = 200
RIDGE = 0.03  # towards the fleet's curve: a parameter off by 1 costs as much as this misfit
DRIFT = 0.5  # of the log duration over one stage, as a share of its spread across devices
BLEND = 0.3  # the spread of a particle's way from one device's curve towards another's
MODEL_ERROR = 0.3  # the share of the curves' misfit that no averaging of readings removes
_AHEAD = 3 * np.linspace(0, 1, 24)[:, None] ** 2  # in each particle's own durations


class FastStage:
    """The prior and the noise, from the training devices' stages, each ending in failure."""

    def __init__(
        self, curve: Curve, stages: list[Measurements], durations: FastDurations, scatter: float
    ) -> None:
        self.curve, self.durations = curve, durations
        coarse = [stage.at_most(FITTED_POINTS) for stage in stages]
        shares = [
            stage.age / duration for stage, duration in zip(coarse, durations.seen, strict=True)
        ]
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
        drift = np.zeros(1 + len(typical))
        drift[0] = DRIFT * durations.log_spread * per_stage
        reading = np.hypot(scatter, MODEL_ERROR * misfit * np.sqrt(records))
        self.noise = Noise(reading, misfit * per_stage, drift)

    def curves(self, parameters: Floats) -> Callable[[float | Floats], Floats]:
        return partial(self._height, parameters[1:], 1 / _duration(parameters[0]))

    def _height(self, shape: Floats, pace: Floats, age: float | Floats) -> Floats:
        return self.curve.value(shape, age * pace)

    def start(self, onset: float, particles: int, rng: np.random.Generator) -> ParticleFilter:
        """Each particle blends two training devices' curves, and has a duration of its own."""
        first, second = rng.integers(len(self.starts), size=(2, particles))
        fitted = np.vstack([self.starts, self.shapes])
        blend = fitted[:, first] + rng.normal(0, BLEND, particles) * (
            fitted[:, second] - fitted[:, first]
        )
        log_durations = np.log(self.durations.draw(np.full(particles, onset), rng))
        states = np.vstack([blend[:1], log_durations, blend[1:]])
        variance = float(self.starts.var() + self.noise.measurement**2)
        return ParticleFilter(states, variance, self.curves, self.noise, rng, self.span)

    def remaining(self, cloud: ParticleFilter, rng: np.random.Generator) -> Floats:
        """Times to failure, for those of a sample of particles whose curves get there."""
        states, normals = cloud.sample(FORECASTS), rng.standard_normal((3, FORECASTS))
        duration = _duration(states[1])
        left = np.maximum(duration - cloud.age, 0)
        gap = self.noise.with_process_noise(
            self.failure.gap(states[0], normals[0]), left, normals[1]
        )
        states[1] += self.noise.drift[0] * np.sqrt(left / 2) * normals[2]

        ahead = _AHEAD * duration
        heights = self.curves(states[1:])(cloud.age + ahead)
        short = gap - (heights - heights[0])
        crossed = np.argmax(short <= 0, axis=0)
        [which] = np.nonzero(crossed)
        before, after = (crossed[which] - 1, which), (crossed[which], which)
        share = short[before] / (short[before] - short[after])
        return ahead[before] + share * (ahead[after] - ahead[before])


def _duration(logarithm: Floats) -> Floats:
    return clipped_exp(logarithm, 20)
