"""From coefficients to a RUL: the N-step forecast and its variance (equations 21 to 34).

The indicator rises to the threshold. `coefficients` and `recent` have the lags on their first axis,
the latest value first. Times are in steps, interpolated between them.
Infinity means "not within the horizon".
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.khoury2022.series import lagged

BLOCK = 12  # steps between looks at which forecasts have crossed


def crossings(coefficients: Floats, recent: Floats, threshold: Floats, horizon: int) -> Floats:
    """Equation 24: when each forecast first reaches its threshold."""
    found = np.where(recent[0] >= threshold, 0, np.inf)
    running = np.flatnonzero(np.isinf(found))
    coefficients, recent = coefficients[:, running], recent[::-1, running]
    lags = len(recent)
    for done in range(0, horizon, BLOCK):
        if not running.size:
            break
        path = np.empty((lags + BLOCK, len(running)))
        path[:lags] = recent
        with np.errstate(over="ignore", invalid="ignore"):
            for step in range(BLOCK):  # equations 22 and 23
                window = path[step : step + lags][::-1]
                np.einsum("ln,ln->n", coefficients, window, out=path[step + lags])
            over = path[lags:].max(axis=0) >= threshold[running]
        if over.any():
            margin = path[lags - 1 :, over] - threshold[running[over]]
            found[running[over]] = done + _first_zero(margin)
            running = running[~over]
            coefficients, path = coefficients.compress(~over, 1), path[-lags:].compress(~over, 1)
        recent = path[-lags:]
    return np.where(found <= horizon, found, np.inf)


def error_variance(errors: Floats) -> Floats:
    """Equations 27 to 30: the variance of the one-step errors, after each of them."""
    count = np.arange(1, len(errors) + 1)
    mean_before = np.append(0, np.cumsum(errors) / count)[:-1]
    return np.cumsum((errors - mean_before) ** 2) / np.maximum(count - 1, 1)


def lag_correlations(training: Sequence[Floats], lags: int) -> Floats:
    """ρ of equation 33: Pearson's correlations between the lags, on the training devices."""
    rows = np.concatenate([lagged(indicator, lags) for indicator in training])
    gaps = rows - rows.mean(axis=0)
    lengths = np.linalg.norm(gaps, axis=0)
    if not lengths.all():
        return np.ones((lags, lags))
    return (gaps / lengths).T @ (gaps / lengths)


def bounds(
    coefficients: Floats,
    recent: Floats,
    noise: float,
    correlations: Floats,
    scores: Floats,
    threshold: float,
    horizon: int,
) -> Floats:
    """Equation 34 for one forecast: when it crosses, with z standard deviations added to it.

    There is a result for each z in `scores`. `noise` is the variance of the one-step error. The
    loop is on plain floats, which for a few lags are many times faster than arrays.
    """
    lags, weights = len(recent), coefficients[::-1].tolist()
    # Equations 32 and 33 as a sum over the pairs of lags, counted back from the end of `sd`.
    products = (np.outer(coefficients, coefficients) * correlations * (2 - np.eye(lags))).tolist()
    pairs = [(products[i][j], -1 - i, -1 - j) for i in range(lags) for j in range(i + 1)]
    mean, sd = recent[::-1].tolist(), [0.0] * lags
    # The lowest score crosses last. The score 0 needs no standard deviation.
    lowest, lowest_nonzero = float(scores.min()), float(min(scores[scores != 0], default=0))
    needs_band = True
    for _ in range(horizon):
        value, variance = sum(map(mul, weights, mean[-lags:])), noise
        if needs_band:
            for product, i, j in pairs:
                variance += product * sd[i] * sd[j]
            # The variance can overflow while the mean is still on its way.
            sd.append(min(abs(variance) ** 0.5, 1e100))
            needs_band = value + lowest_nonzero * sd[-1] < threshold
        mean.append(value)
        if not -1e100 < value < 1e100 or value + lowest * sd[-1] >= threshold:
            break
    sd += sd[-1:] * (len(mean) - len(sd))
    return _first_zero(
        np.array(mean)[lags - 1 :, None] + np.outer(sd[lags - 1 :], scores) - threshold
    )


def _first_zero(margin: Floats) -> Floats:
    """For each column, the fractional row at which it first reaches 0."""
    row, column = (margin >= 0).argmax(axis=0), np.arange(margin.shape[1])
    after, before = margin[row, column], margin[np.maximum(row - 1, 0), column]
    with np.errstate(invalid="ignore", divide="ignore"):
        back = np.fmax(after / (after - before), 0)
    return np.where(after >= 0, np.where(row > 0, row - back, 0), np.inf)
