"""Results with chosen scores, for tests of the board."""

import os
from pathlib import Path

import numpy as np

from rulbench_leaderboard.published.publishing import write_results
from rulbench_leaderboard.results import BoardResult, Curve, PlotSample


def made_up(predictor, dataset, crps, *, path=None, pooled=None, baseline=10.0, **fields):
    """`crps` has a score for each device. With a `path` it counts as published."""
    pooled = pooled or [10] * len(crps)
    overall = float(np.average(crps, weights=pooled))
    devices = {
        str(id): {"end_of_life": 10.0, "pooled": count, "metrics": {"crps": float(score)}}
        for id, (score, count) in enumerate(zip(crps, pooled, strict=True), 1)
    }
    metrics = {"crps": overall, "skill": 1 - overall / baseline, "mae": overall, "coverage": 0.8}
    usual = {
        "protocol": "lodo",
        "comparison": f"folds of {dataset}",
        "data_hash": "0" * 64,
        "abstained": 0.0,
        "seconds": 1.0,
        "devices": devices,
    }
    metrics |= fields.pop("metrics", {})
    time = np.arange(10.0)
    curve = Curve("1", time, 10 - time, 11 - time, 9 - time, 13 - time)
    usual |= {"path": path, "load_sample": lambda: PlotSample([curve], {0.5: 0.5})}
    return BoardResult(predictor=predictor, dataset=dataset, metrics=metrics, **usual | fields)


def results_on(dataset, rows, **fields):
    """The baseline, with a CRPS of 10 on every device, and a row for each name."""
    devices = len(next(iter(rows.values())))
    scores = {"fleet-life": [10] * devices} | rows
    return [made_up(name, dataset, crps, **fields) for name, crps in scores.items()]


def ship(results):
    """Put them on the published board."""
    write_results(results, Path(os.environ["RULBENCH_PUBLISHED"]))


def failed(predictor, dataset, error="ZeroDivisionError"):
    fields = {"protocol": "lodo", "comparison": f"folds of {dataset}", "status": "failed"}
    return BoardResult(predictor=predictor, dataset=dataset, error=error, **fields)
