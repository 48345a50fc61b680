"""The degradation model R = α(exp(βt) − 1) (section 4.1), and what the training devices say of it.

R is the rise of wear above the device's own pristine value (section 3.3), and t is the age since
its first record.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats, clipped_exp, records_per_life
from rulbench_plugins.numerics.state_space import MIN_NOISE, Measurements

MIN_MEASUREMENTS = 3  # for a fit of two parameters
MAX_EXPONENT = 50
_EXPONENTS = np.geomspace(0.05, 30, 41)  # β times the fitted time, from nearly straight to a knee
_STRETCHES = 8  # of a training record, over which its process noise is measured


class Estimate(NamedTuple):
    """What a filter says after its last measurement."""

    lives: Floats  # draws of the time from that measurement to failure
    age: float  # of that measurement
    level: float
    alpha: float
    beta: float


class Growth(NamedTuple):
    """α and β: two numbers, or two arrays with a value per draw."""

    alpha: Floats
    beta: Floats

    @classmethod
    def fit(cls, seen: Measurements) -> Growth:
        """Least squares of equation 1. Given β it is linear in α, so only β is searched."""
        betas = _EXPONENTS / max(seen.age[-1], 1e-9)
        for _ in range(3):
            shapes = np.expm1(betas[:, None] * seen.age)
            alphas = shapes @ seen.wear / ((shapes**2).sum(axis=1) + 1e-300)
            best = ((alphas[:, None] * shapes - seen.wear) ** 2).sum(axis=1).argmin()
            found = cls(alphas[best], betas[best])
            betas = np.linspace(betas[max(best - 1, 0)], betas[min(best + 1, len(betas) - 1)], 21)
        return found

    def step(self, rise: float | Floats, elapsed: float | Floats) -> Floats:
        """R after this time: equation 2, solved exactly."""
        return (rise + self.alpha) * clipped_exp(self.beta * elapsed, MAX_EXPONENT) - self.alpha

    def time_to(self, threshold: float, rise: Floats) -> Floats:
        """The time from R to the threshold. It is infinite where equation 2 leads away from it."""
        with np.errstate(divide="ignore", invalid="ignore"):
            time = np.log((threshold + self.alpha) / (rise + self.alpha)) / self.beta
        return np.where(rise >= threshold, 0, np.where(time > 0, time, np.inf))

    def remaining_life(self, threshold: float, rise: Floats, noise: Floats) -> Floats:
        """`time_to`, with the process noise to come. `noise` holds its draws for a unit of time.

        Equation 2 is linear in R, so the noise up to the noise-free crossing acts like one normal
        step now. That replaces a simulation of every step.
        """
        ahead = np.minimum(self.time_to(threshold, rise), 1)
        decay = np.clip(2 * self.beta * ahead, -MAX_EXPONENT, MAX_EXPONENT) + 1e-12
        return self.time_to(threshold, rise + noise * np.sqrt(ahead * -np.expm1(-decay) / decay))


def from_pristine(seen: Measurements, records: int) -> tuple[Measurements, float]:
    """R against t, and the pristine wear, which is the mean of so many first records."""
    pristine = float(seen.wear[:records].mean())
    return Measurements(seen.age - seen.age[0], seen.wear - pristine, seen.records), pristine


def pristine_records(fleet: rulbench.Fleet) -> int:
    """A fiftieth of a typical life."""
    return 1 + int(records_per_life(fleet)) // 50


def process_noise(records: list[Measurements], fits: list[Growth], measurement: float) -> float:
    """The standard deviation of w in equation 3 over a unit of time, for the median device.

    It is how far a record strays from equation 2 within each eighth of it, beyond what the noise of
    the measurements explains.
    """
    variances = []
    for record, growth in zip(records, fits, strict=True):
        age, rise, count = record.at_most(_STRETCHES)
        errors = rise[1:] - growth.step(rise[:-1], np.diff(age))
        explained = measurement**2 * (1 / count[1:] + 1 / count[:-1])
        variances.append(np.sum(errors**2 - explained) / max(age[-1] - age[0], 1e-9))
    return float(np.sqrt(max(np.median(variances), MIN_NOISE**2)))
