"""From coefficients to a RUL: the N-step forecast and its variance (equations 21 to 34).

The indicator rises to the threshold. `coefficients` and `recent` are lags × forecasts, the latest
value first. Times are in steps, interpolated between them; infinity means "not within the horizon".
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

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


class State(NamedTuple):
    coefficients: Floats
    recent: Floats
    noise: Floats  # each forecast's one-step error variance


def bounds(
    state: State, correlations: Floats, scores: Floats, threshold: float, horizon: int
) -> Floats:
    """Equation 34: when the forecast plus z standard deviations crosses, for each z in `scores`.

    The result is scores × forecasts.
    """
    coefficients, recent, noise = state
    lags, count = recent.shape
    mean, sd = np.zeros((2, lags + horizon, count))
    mean[:lags] = recent[::-1]
    oldest_first, correlations = coefficients[::-1], correlations[::-1, ::-1].copy()
    crossed = np.zeros(count, bool)
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(horizon):
            now = step + lags
            mean[now] = np.vecdot(oldest_first.T, mean[step:now].T)
            spread = oldest_first * sd[step:now]  # equations 31 to 33
            sd[now] = np.sqrt(np.vecdot(spread.T, spread.T @ correlations) + noise)
            if step % BLOCK == BLOCK - 1:
                block = slice(now - BLOCK, now + 1)
                crossed |= (mean[block] + scores.min() * sd[block] >= threshold).any(axis=0)
                if crossed.all():
                    break
        seen = slice(lags - 1, now + 1)
        # The variance can overflow while the mean is still on its way.
        margin = mean[seen, None] + scores[:, None] * np.fmin(sd[seen, None], 1e100) - threshold
        return _first_zero(margin.reshape(len(margin), -1)).reshape(len(scores), count)


def _first_zero(margin: Floats) -> Floats:
    """For each column, the fractional row at which it first reaches 0."""
    row, column = (margin >= 0).argmax(axis=0), np.arange(margin.shape[1])
    after, before = margin[row, column], margin[np.maximum(row - 1, 0), column]
    with np.errstate(invalid="ignore", divide="ignore"):
        back = np.fmax(after / (after - before), 0)
    return np.where(after >= 0, np.where(row > 0, row - back, 0), np.inf)
