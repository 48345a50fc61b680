"""The paper's curve R = α(exp(βt) − 1), in the parameters that our filters track.

α and β span orders of magnitude and are tightly correlated, and α is infinite for a straight line.
So they are held as two numbers that are nearly normal across a fleet: the logarithm of the *span*,
the time in which the curve rises by 1, and asinh of the *bend*, β · span. Then
α = 1/(exp(bend) − 1). A state is (R, log span, asinh bend) along the first axis; further axes are
particles.

R may stand at an offset from the curve. In equation 2, dR/dt = β(R + α), that is the same as taking
the offset from α. So noise on R moves the level, and leaves the slope as it was.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rulbench_plugins.numerics.scaling import Floats, clipped_exp
from rulbench_plugins.numerics.state_space import FailureLevel, Measurements, Noise

LOWEST, HIGHEST = (-7.0, float(np.arcsinh(-3))), (7.0, float(np.arcsinh(40)))
_MAX_EXPONENT = 60.0
_BENDS_TRIED = np.sinh(np.linspace(np.arcsinh(-2), HIGHEST[1], 120))[:, None]


class Fit(NamedTuple):
    state: Floats  # at age 0
    misfit: float  # the mean squared residual


def coefficients(parameters: Floats) -> tuple[Floats, Floats, Floats]:
    """α, β and the bend. Without AVX-512, exp is much faster than sinh and expm1."""
    growth = np.exp(np.minimum(np.maximum(parameters[1], LOWEST[1]), HIGHEST[1]))
    bend = (growth - 1 / growth) * 0.5 + 1e-9  # the nudge keeps α finite for a straight line
    log_span = np.minimum(np.maximum(parameters[0], LOWEST[0]), HIGHEST[0])
    return 1 / (np.exp(bend) - 1), bend / np.exp(log_span), bend


class Curves:
    """Equation 1 for many parameters, stepped on from an age.

    Over even steps each rise is the last one times exp(β · step), so it needs no new exponential.
    """

    rise: Floats  # over the last step
    factor: Floats

    def __init__(self, parameters: Floats, age: float) -> None:
        self.alpha, self.beta, _ = coefficients(parameters)
        steepest = max(self.beta[self.beta.argmax()], -self.beta[self.beta.argmin()])
        self.last_safe_age = _MAX_EXPONENT / float(steepest)
        self.age, self.step = age, math.nan

    def rise_to(self, age: float) -> Floats:
        start, step, self.age = self.age, age - self.age, age
        if abs(start) + abs(step) > self.last_safe_age:
            self.step = math.nan
            return self.alpha * (_exp(self.beta * age) - _exp(self.beta * start))
        if abs(step - self.step) <= 1e-11 * step:
            self.rise *= self.factor
        else:
            self.step, self.factor = step, np.exp(self.beta * step)
            self.rise = self.alpha * np.exp(self.beta * start) * (self.factor - 1)
        return self.rise


def rise(
    parameters: Floats, start: float | Floats, end: float | Floats
) -> tuple[Floats, Floats, Floats]:
    """What equation 1 gains from one age to another, and its derivatives by both parameters.

    The gain is the exact step of equation 2.
    """
    alpha, beta, bend = coefficients(parameters)
    before, after = _exp(beta * start), _exp(beta * end)
    gain = alpha * before * np.expm1(np.minimum(beta * (end - start), _MAX_EXPONENT))
    by_log_beta = alpha * beta * (end * after - start * before)
    by_bend = by_log_beta / bend - (1 + alpha) * gain
    return gain, -by_log_beta, by_bend * np.sqrt(1 + bend * bend)


def time_to_rise(parameters: Floats, age: float | Floats, gap: Floats) -> Floats:
    """Equation 1 solved for time. Infinite where the curve levels off too soon."""
    alpha, beta, _ = coefficients(parameters)
    growth = np.maximum(gap / (alpha * _exp(beta * age)), -1)
    with np.errstate(divide="ignore"):
        return np.log1p(growth) / beta


def remaining_life(
    states: Floats, age: float | Floats, noise: Noise, failure: FailureLevel, normals: Floats
) -> Floats:
    """One draw of RUL per state, with the process noise that is still to come.

    That noise is not stepped through. The noise-free crossing time says how much will build up,
    and the crossing is solved again with that much, from four rows of standard `normals`.
    """
    gap = failure.gap(states[0], normals[0])
    ahead = np.minimum(time_to_rise(states[1:], age, gap), 1 + np.abs(age))
    gap = noise.with_process_noise(gap, ahead, normals[1])
    # A parameter's random walk is, on average, half done while it acts.
    drifted = [states[1 + i] + noise.drift[i] * np.sqrt(ahead / 2) * normals[2 + i] for i in (0, 1)]
    return time_to_rise(np.array(drifted), age, gap)


def fit_curve(readings: Measurements, end_of_life: float | None, last_level: float = 1) -> Fit:
    """Least squares. A failed device's curve is made to reach `last_level` at its end of life."""
    age, wear, _ = readings
    last = end_of_life or age[-1]
    shapes = np.expm1(_BENDS_TRIED * np.maximum(age / last, 0)) / np.expm1(_BENDS_TRIED)
    anchor_shape = 1 if end_of_life else shapes.mean(axis=1, keepdims=True)
    anchor_wear = last_level if end_of_life else wear.mean()
    x, y = shapes - anchor_shape, wear - anchor_wear
    heights = np.maximum(x @ y / ((x**2).sum(axis=1) + 1e-12), 0.05)[:, None]
    misfits = ((y - heights * x) ** 2).mean(axis=1)
    best = np.argmin(misfits)
    height, exponent = heights[best, 0], _BENDS_TRIED[best, 0]
    bend = np.log(max(1 + np.expm1(exponent) / height, np.exp(np.sinh(LOWEST[1]))))
    level = (anchor_wear - heights * anchor_shape)[best, 0]
    return Fit(np.array([level, np.log(last * bend / exponent), np.arcsinh(bend)]), misfits[best])


def _exp(exponent: Floats) -> Floats:
    return clipped_exp(exponent, _MAX_EXPONENT)
