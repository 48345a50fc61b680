"""Khoury's Table 3, and the steps of the authors' script."""

import numpy as np
import pytest

import rulbench
from rulbench_plugins.papers.khoury2022 import authors_script
from rulbench_plugins.papers.khoury2022 import reproduction as khoury2022


def test_khourys_table_3(mirror):
    published, script, additions, causal = khoury2022.reproduce()
    on, off = published.figures[-2:]
    assert (on.paper, off.paper) == pytest.approx((33.7, 45.1), abs=0.06)
    assert on.ours < off.ours < 60
    assert script.figures[-1].ours == pytest.approx(off.paper, abs=3)
    assert additions.figures[1].ours < 48
    assert all(np.isfinite(figure.held_out) for figure in causal.figures)


def test_the_plain_recursion_agrees_with_the_predictor_while_it_has_one_rule():
    health = 0.16 * 0.97 ** np.arange(60) + np.random.default_rng(0).normal(0, 1e-3, 60)
    device = rulbench.Device(1, range(60), health, signals={"energy": np.ones(60)})
    fleet = rulbench.Fleet([device], 0.04)
    settings = {"lags": 3, "forgetting": 0.96, "window": 1, "start": "paper", "calibrate": False}
    predictor = rulbench.predictor("eefig", tune=False, max_rul=100, **settings)
    predictor.fit(fleet)
    windows = np.lib.stride_tricks.sliding_window_view(health[:40], 4)
    thetas = authors_script.coefficients(windows, 0.96, script_gain=False)
    plain = authors_script.forecast(thetas, windows, 0.04, script_lags=False)
    ours = [predictor.predict(device.history(records)).median for records in range(15, 41)]
    assert ours == pytest.approx(plain[11:], abs=1)
