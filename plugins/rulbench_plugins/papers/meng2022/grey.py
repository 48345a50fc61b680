"""Grey models: a differential equation fitted to the running sum of a short, positive series.

Each takes the series and positions in it, 0 being its first value, and returns the model's values
there. Positions need not be whole. Where a model has run off to infinity, so do its values.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import Measurements

GreyModel = Callable[[Floats, Floats], Floats]
MIN_POINTS, POINTS = 5, 10
_AHEAD = np.linspace(0, 1, 100) ** 2  # shares of the horizon


def verhulst(series: Floats, at: Floats) -> Floats:
    """The paper's form: the running sum is logistic, and equation 11 takes its differences."""
    after, before = logistic(np.cumsum(series), np.array([at, at - 1]))
    return after - np.where(np.isinf(after), 0, before)


def gm11(series: Floats, at: Floats) -> Floats:
    """GM(1,1): the running sum x solves x′ + a·x = b, so the series is an exponential."""
    background = _background(np.cumsum(series))
    a, b = _least_squares([-background, np.ones_like(background)], series[1:])
    return (b - a * series[0]) * np.expm1(a) / a * _exp(-a * at)


def gm21(series: Floats, at: Floats) -> Floats:
    """GM(2,1): the running sum x solves x″ + a₁·x′ + a₂·x = b, and is met at both ends."""
    summed = np.cumsum(series)
    columns = [-series[1:], -_background(summed), np.ones(len(series) - 1)]
    a1, a2, b = _least_squares(columns, np.diff(series))
    roots = (-a1 + np.array([1, -1]) * np.sqrt(complex(a1**2 - 4 * a2) or 1e-18)) / 2
    roots = np.clip(roots.real, -5, 5) + 1j * roots.imag
    first, last = summed[[0, -1]] - b / a2
    growths = _exp(roots * (len(series) - 1))
    weight = (last - first * growths[1]) / (growths[0] - growths[1] or 1e-18)
    modes = _exp(roots * at[:, None]) * -np.expm1(-roots)
    return (modes @ np.array([weight, first - weight])).real


def forecast(model: GreyModel, past: Measurements, ages: Floats) -> Floats | None:
    """Wear at these ages, from a few evenly spaced means of the past; `None` if it is too short."""
    points = min(POINTS, len(past.age))
    if points < MIN_POINTS or past.age[-1] <= past.age[0]:
        return None
    means = past.at_most(points)
    step = (means.age[-1] - means.age[0]) / (points - 1)
    even = np.interp(means.age[0] + step * np.arange(points), means.age, means.wear)
    # Grey models need a positive series: 1 when new, 2 at failure.
    return model(np.maximum(1 + even, 0.01), (ages - means.age[0]) / step) - 1


def time_to_line(model: GreyModel, past: Measurements, line: float, horizon: float) -> float | None:
    """When the forecast reaches this wear; `None` if it does not, or the past is too short."""
    ahead = horizon * _AHEAD
    wear = forecast(model, past, past.age[-1] + ahead) if past.age.size else None
    if wear is None or wear.max() < line:
        return None
    past_line = int(np.argmax(wear >= line))
    around = slice(max(past_line - 1, 0), past_line + 1)
    return float(np.interp(line, np.minimum(wear[around], 1e6), ahead[around]))


def relative_error(predicted: Floats, actual: Floats) -> float:
    """Equations 12 to 14 as a share, with absolute values so that errors cannot cancel."""
    return float(np.mean(np.abs(predicted / actual - 1)))


def logistic(summed: Floats, at: Floats) -> Floats:
    """Equation 10: the logistic curve that is fitted to a running sum."""
    background = _background(summed)
    a, b = _least_squares([-background, background**2], np.diff(summed))  # equations 7 and 8
    first = summed[0]
    below = b * first / a + (1 - b * first / a) * _exp(a * at)  # equation 10, divided by a
    return np.divide(first, below, out=np.full(at.shape, np.inf), where=below > 0)


def _background(summed: Floats) -> Floats:
    """Equation 3."""
    return (summed[1:] + summed[:-1]) / 2


def _least_squares(columns: list[Floats], target: Floats) -> Floats:
    """Coefficients, none quite 0, as the solutions divide by them."""
    found = np.linalg.lstsq(np.array(columns).T, target)[0]
    return np.where(np.abs(found) < 1e-9, 1e-9, found)


def _exp(exponent: np.ndarray) -> np.ndarray:
    return np.exp(exponent - np.maximum(exponent.real - 100, 0))
