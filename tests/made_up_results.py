"""Results with chosen scores, for tests of the board."""

import numpy as np

import rulbench
from rulbench_leaderboard.results import Curve, Record, Sample


def record(predictor, dataset, crps, *, path=None, pooled=None, baseline=10.0, **fields):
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
    result = rulbench.Result(
        predictor=predictor, dataset=dataset, metrics=metrics, **usual | fields
    )
    time = np.arange(10.0)
    curve = Curve("1", time, 10 - time, 11 - time, 9 - time, 13 - time)
    return Record(result, path, lambda: Sample([curve], {0.5: 0.5}))


def contest(dataset, rows, **fields):
    """The baseline, with a CRPS of 10 on every device, and a row for each name."""
    devices = len(next(iter(rows.values())))
    scores = {"fleet-life": [10] * devices} | rows
    return [record(name, dataset, crps, **fields) for name, crps in scores.items()]


def failed(predictor, dataset, error="ZeroDivisionError"):
    fields = {"protocol": "lodo", "comparison": f"folds of {dataset}", "status": "failed"}
    return Record(rulbench.Result(predictor=predictor, dataset=dataset, error=error, **fields))
