"""Table 1 of Celaya, Saxena, Saha and Goebel (2011): ten predictions for MOSFET 36."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.tables import Figure, Table, fresh_result

DATASET = "nasa-mosfet"
DEVICE = "36"
TIMES = np.array([140, 150, 160, 170, 180, 190, 195, 200, 205, 210])
PAPER_RUL = {
    "pf": [77.65, 65.85, 58.33, 49.47, 38.68, 27.14, 24.76, 21.09, 16.66, 14.68],
    "ekf": [64.98, 80.22, 56.64, 50.15, 42.75, 30.35, 18.57, 17.24, 18.28, 13.46],
    "gpr": [np.nan, np.nan, np.nan, np.nan, 73.2, 33.4, 17.6, 14.6, 13.8, 11.8],
}
PAPER_LIFE = 228
ONE_FILTER = "ekf:filters=1"
SEEDS = 10


def reproduce() -> list[Table]:
    fleet = rulbench.dataset(DATASET)
    [device] = [d for d in fleet.devices if d.id == DEVICE]
    truth = device.last_seen - TIMES
    tracks = {spec: _tracks(spec) for spec in ("pf", "ekf", ONE_FILTER, "gpr")}
    errors, tables = [], []
    for spec, by_device in tracks.items():
        paper = np.array(PAPER_RUL[spec.partition(":")[0]])
        ours, answered = _estimates(by_device[DEVICE]), ~np.isnan(paper)
        errors.append(
            Figure(
                f"{spec}, {answered.sum()} times",
                _mean_absolute((PAPER_LIFE - TIMES - paper)[answered]),
                _mean_absolute((truth - ours)[answered]),
                float(np.mean([_late_error(t, TIMES[answered]) for t in by_device.values()])),
            )
        )
        if spec in PAPER_RUL:
            tables.append(_predictions(spec, paper, ours, truth))
    plain = np.array([_least_squares_rul(device, time, fleet.threshold or 0) for time in TIMES])
    errors.append(Figure("least squares, no prior", None, _mean_absolute(truth - plain)))
    note = _note(fleet, truth, tracks["pf"])
    return [Table("Table 1: mean absolute error of RUL", errors, note), *tables]


def _tracks(name: str, **options: Any) -> dict[str, rulbench.Track]:
    return {track.device: track for track in fresh_result(name, DATASET, **options).tracks()}


def _estimates(track: rulbench.Track) -> Floats:
    return track.estimate[np.searchsorted(track.time, TIMES)]


def _late_error(track: rulbench.Track, times: np.ndarray) -> float:
    """The error at the same shares of this device's life as `times` are of the paper's device."""
    life = track.time[0] + track.true_rul[0]
    nearest = np.abs(track.time[:, None] - times / PAPER_LIFE * life).argmin(axis=0)
    return _mean_absolute(track.error[nearest])


def _mean_absolute(errors: Floats) -> float:
    return float(np.abs(errors).mean())


def _least_squares_rul(device: rulbench.Device, now: float, threshold: float) -> float:
    time, health = device.time[device.time <= now], device.health[device.time <= now]
    (alpha, beta), _ = scipy.optimize.curve_fit(
        lambda t, alpha, beta: alpha * np.expm1(beta * t), time, health, (threshold / 10, 1 / now)
    )
    return float(np.log1p(threshold / alpha) / beta - now)


def _predictions(name: str, paper: Floats, ours: Floats, truth: Floats) -> Table:
    figures = [
        Figure(f"at {time}, with {left:.0f} left", None if np.isnan(theirs) else theirs, mine)
        for time, left, theirs, mine in zip(
            TIMES, truth, paper.tolist(), ours.tolist(), strict=True
        )
    ]
    note = f"{np.sum(ours < truth)} of our {len(TIMES)} medians are early"
    note += f", and {np.sum(paper < truth)} of the paper's {np.sum(~np.isnan(paper))} values."
    return Table(f"Table 1: RUL of device {DEVICE} by {name}", figures, note)


def _note(fleet: rulbench.Fleet, truth: Floats, by_pf: dict[str, rulbench.Track]) -> str:
    lives = [d.last_seen for d in fleet.devices if d.id != DEVICE]
    by_seed = [
        _mean_absolute(truth - _estimates(_tracks("pf", test=DEVICE, seed=seed)[DEVICE]))
        for seed in range(SEEDS)
    ]
    worst = max(by_pf.values(), key=lambda track: _late_error(track, TIMES))
    return (
        f"Its way: device {DEVICE} at the paper's times, trained on the other devices, exactly as "
        f"in `bench run --dataset {DATASET}`. The paper trains on devices 8, 9, 11, 12 and 14; 8 "
        "and 14 are not available, and 38 stands in. It gives no priors or noise levels; ours are "
        f"learned from the training devices. Their lives are {min(lives):.0f} to "
        f"{max(lives):.0f}, against {truth[0] + TIMES[0]:.0f}, and their ends are steeper, so the "
        "prior is wrong for this device. pf and ekf have heavy-tailed priors and correct for that. "
        "A single Kalman filter, as in the paper, and the Gaussian process do not, and predict too "
        f"early. Over {SEEDS} seeds, pf's error is {np.mean(by_seed):.1f} on average, from "
        f"{min(by_seed):.1f} to {max(by_seed):.1f}. Held out: every device in turn, at the same "
        "shares of its own life. The other devices wear slowly and then very fast, which the "
        f"exponential does not fit: pf is off by {_late_error(worst, TIMES):.0f} on device "
        f"{worst.device}."
    )
