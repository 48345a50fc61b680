"""Weigh the forecast by how well it did on the training devices. This is not in the paper.

Equation 34's band covers the one-step noise alone. It knows nothing of errors in the coefficients,
nor of stages still to come, so the truth often lies outside it. Here the forecast is a measurement
of the true RUL, with a heavy-tailed error on a logarithmic scale:

    log(forecast + shift) = bias + slope · log(RUL + shift) + scale · t,
    scale² = (band_weight · width of equation 34's band)² + extra².

Bayes' rule joins that measurement with the training fleet's lives. The answer is a mixture over the
error laws with the lowest CRPS on the training devices. Times are in typical lives.
It takes two devices or more.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats

SHIFTS = (0.03, 0.15, 0.75)
BAND_WEIGHTS = (0.25, 1.0)
EXTRAS = (0.02, 0.04, 0.07, 0.12, 0.2, 0.35, 0.6)
DEGREES_OF_FREEDOM = 3
# A law's weight is its CRPS to the power −SHARPNESS per device: few devices leave the choice open.
SHARPNESS = 3
LAWS_KEPT = 16


class Forecasts(NamedTuple):
    """n forecasts, with what the fleet's lives say at the same ages."""

    median: Floats
    early: Floats  # equation 34's bound at one standard deviation
    edges: Floats  # n × (cells + 1) values of RUL
    prior: Floats  # n × cells: the chance of each, by the lives alone


class Calibration(NamedTuple):
    """Candidate error laws, as columns, with their weights."""

    shift: Floats
    bias: Floats
    slope: Floats
    band_weight: Floats
    extra: Floats
    weight: Floats

    @classmethod
    def learn(cls, devices: Sequence[Forecasts], truths: Sequence[Floats]) -> Calibration:
        forecasts = Forecasts(*map(np.concatenate, zip(*devices, strict=True)))
        true_rul = np.concatenate(truths)
        lines = [line for shift in SHIFTS for line in _lines(forecasts.median, true_rul, shift)]
        rows = [(*line, *rest, 1.0) for line in lines for rest in product(BAND_WEIGHTS, EXTRAS)]
        table = np.transpose(rows)
        widths = np.diff(forecasts.edges)
        failed = np.clip((forecasts.edges[:, 1:] - true_rul[:, None]) / (widths + 1e-300), 0, 1)
        crps = np.full(len(rows), 1e-12 + np.vdot(widths, failed))
        # The laws of one line share their errors, and one law's arrays fit the processor's cache.
        for number, (*line, band_weight, extra, _) in enumerate(rows):
            if number % (len(BAND_WEIGHTS) * len(EXTRAS)) == 0:
                squares, band = _errors(forecasts, *line)
            chances = _posterior(forecasts.prior, squares, (band_weight * band) ** 2 + extra**2)
            middle = np.cumsum(chances, axis=-1) - chances / 2
            crps[number] += np.vdot(widths * middle, middle - 2 * failed)
        table[-1] = (crps.min() / crps) ** (SHARPNESS * len(devices))
        best = cls(*table[:, np.argsort(-table[-1].round(9), kind="stable")[:LAWS_KEPT]])
        # One device's errors move together, so n devices are n observations, and the next device
        # strays from a law fitted to them by this much more than they do.
        wider = np.sqrt((len(devices) + 1) / (len(devices) - 1))
        return best._replace(band_weight=wider * best.band_weight, extra=wider * best.extra)

    def percentiles(self, forecast: Forecasts) -> Floats:
        """The RUL's 99 percentiles, for a single forecast."""
        shift, bias, slope, band_weight, extra, _ = np.array(self)[..., None]
        squares, band = _errors(forecast, shift, bias, slope)
        chances = _posterior(forecast.prior, squares, (band_weight * band) ** 2 + extra**2)
        cumulative = np.cumsum(self.weight @ chances) / self.weight.sum()
        return np.interp(rulbench.Prediction.LEVELS, np.append(0, cumulative), forecast.edges[0])


def _errors(forecasts: Forecasts, shift: Any, bias: Any, slope: Any) -> tuple[Floats, Floats]:
    """The squared error if the RUL were in each cell, and the band's width. Both in logarithms."""
    median = np.log(forecasts.median[:, None] + shift)
    rul = (forecasts.edges[:, 1:] + forecasts.edges[:, :-1]) / 2
    error = median - bias - slope * np.log(rul + shift)
    return error * error, median - np.log(forecasts.early[:, None] + shift)


def _posterior(prior: Floats, squares: Floats, variance: Floats) -> Floats:
    """The chance of each cell, with Student's t for the error."""
    chances = prior / (squares + DEGREES_OF_FREEDOM * variance) ** ((DEGREES_OF_FREEDOM + 1) // 2)
    return chances / chances.sum(axis=-1, keepdims=True)


def _lines(forecast: Floats, true_rul: Floats, shift: float) -> list[tuple[float, float, float]]:
    """(shift, bias, slope): the forecast as it is, and as a regression on the truth has it."""
    lines = [(shift, 0.0, 1.0)]
    x, y = np.log(true_rul + shift), np.log(forecast + shift)
    if len(x) > 2 and np.ptp(x) > 1e-6:
        slope = max(float(np.cov(x, y)[0, 1] / x.var(ddof=1)), 0)
        lines.append((shift, float(np.median(y - slope * x)), slope))
    return lines
