"""Why Table 3 is lower than the printed equations give: two steps of the authors' released script.

The script is eefig_prog_v9.m in github.com/iurybessa/healthaware-igbt. Here both readings run as a
single rule, in the indicator's own units, with the authors' best settings and no search.
"""

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.khoury2022.consequents import INITIAL_COVARIANCE

BEST_SETTINGS = ((4, 0.99), (3, 0.96), (4, 0.96), (3, 0.96))  # (L, η), by tuning device
MAX_RUL = 100


def table_3(fleet: rulbench.Fleet, first: int, script_gain: bool, script_lags: bool) -> Floats:
    """MAPE from record `first`: a row per tested device, a column per tuning device."""
    assert fleet.threshold is not None
    table = np.empty((len(fleet.devices), len(BEST_SETTINGS)))
    for row, device in enumerate(fleet.devices):
        true_rul = device.last_seen - device.time[first:-1]
        for column, (lags, forgetting) in enumerate(BEST_SETTINGS):
            # Row k holds the values up to record k + lags, the oldest first.
            windows = np.lib.stride_tricks.sliding_window_view(device.health[:-1], lags + 1)
            thetas = coefficients(windows, forgetting, script_gain)
            asked = slice(first - lags, None)
            rul = forecast(thetas[asked], windows[asked], fleet.threshold, script_lags)
            table[row, column] = 100 * np.mean(np.abs(rul - true_rul) / true_rul)
    return table


def coefficients(windows: Floats, forgetting: float, script_gain: bool) -> Floats:
    """θ after each window, by equations 18 to 20. The script adds 1 to the gain's denominator."""
    lags = windows.shape[1] - 1
    theta, covariance, found = np.zeros(lags), INITIAL_COVARIANCE * np.eye(lags), []
    for past, value in zip(windows[:, :-1], windows[:, -1], strict=True):
        pull = covariance @ past
        denominator = forgetting + past @ pull
        theta = theta + pull * (value - past @ theta) / (denominator + script_gain)
        covariance = (covariance - np.outer(pull, pull) / denominator) / forgetting
        found.append(theta)
    return np.array(found)


def forecast(thetas: Floats, windows: Floats, threshold: float, script_lags: bool) -> Floats:
    """Steps until each forecast falls to the threshold (equations 22 to 24).

    The script starts a step back, and enters each forecast where the oldest value stood in
    training, so that the coefficients meet the lags in reverse.
    """
    lagged = windows[:, :-1] if script_lags else windows[:, 1:]
    path = []
    for _ in range(MAX_RUL + 1):
        path.append(np.sum(thetas * lagged, axis=1))
        kept = [path[-1], lagged[:, :-1]] if script_lags else [lagged[:, 1:], path[-1]]
        lagged = np.column_stack(kept)
    crossed = np.array(path) <= threshold
    steps = np.where(crossed.any(axis=0), crossed.argmax(axis=0) + (not script_lags), MAX_RUL)
    return np.minimum(steps, MAX_RUL).astype(float)
