"""What the defaults learn from the fleet: priors, noise levels and the failure level.

The paper gives no noise levels. Real devices stray from the curve for long stretches, which the
scatter of the readings does not show. So a grid of levels is tried: the Kalman filter follows each
failed training device, from a prior made of the others, and the CRPS of its RUL decides.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import scipy

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits, Floats, noise_level, sample_devices
from rulbench_plugins.numerics.state_space import (
    MIN_NOISE,
    FailureLevel,
    Measurements,
    Noise,
    Prior,
)
from rulbench_plugins.papers.celaya2011.additions import curve
from rulbench_plugins.papers.celaya2011.additions.kalman import KalmanFilter, gaussian_states

POWERS = np.arange(4)
FITTED_DEVICES = 200
VALIDATION_DEVICES = 16
VALIDATION_STEPS = 60
VALIDATION_CHECKS = 12
VALIDATION_DRAWS = 16
DEFAULT_SPREAD = np.array([0.1, 0.4, 0.5])  # the prior's spread when one device is all there is
# Candidates are averaged, not picked, as a few devices cannot tell close ones apart. One loses a
# factor e of its weight for each third that its CRPS exceeds the best, on each validation device.
SHARPNESS = 3
_NO_RECORDS = 1e-12  # records; a step with so few only moves the filter on

# The first two are multiples of the curves' misfit.
_CANDIDATES = np.array(
    list(
        itertools.product(
            [0, 0.2, 0.7, 2],  # on top of a reading's own noise, were there one record a life
            [0, 1, 3, 9],  # process noise
            [0, 0.05, 0.15, 0.4],  # drift of the log span
            [0, 0.5],  # drift of the bend
        )
    )
).T


@dataclass(frozen=True)
class Model:
    prior: Prior
    noise: Noise
    failure: FailureLevel


def learn(fleet: rulbench.Fleet, units: FleetUnits, rng: np.random.Generator) -> Model:
    devices = [d for d in sample_devices(fleet, FITTED_DEVICES, rng) if _shows_a_curve(d, units)]
    records = [Measurements.in_units(d, units).despiked() for d in devices]
    ends = [d.end_of_life and d.end_of_life / units.life for d in devices]
    scatter = max(noise_level((r.age, r.wear) for r in records), MIN_NOISE)
    fits = [
        curve.fit_curve(r.at_most(100), end, _last_level(r, end, scatter))
        for r, end in zip(records, ends, strict=True)
    ]
    states = np.array([fit.state for fit in fits])

    lengths = np.array([len(r.age) for r in records])
    from_scatter = scatter**2 * np.minimum(100 / lengths, 1)
    misfit = np.sqrt(max(np.median([fit.misfit for fit in fits] - from_scatter), MIN_NOISE**2))
    extra, process, *drift = _CANDIDATES
    reading = np.hypot(scatter, extra * misfit * np.sqrt(np.median(lengths)))
    candidates = Noise(reading, process * misfit, np.array(drift))

    validated = [i for i, end in enumerate(ends) if end][:VALIDATION_DEVICES]
    others = [np.delete(states, i, axis=0) if len(states) > 1 else states for i in validated]
    scores, failures = _validate(
        [records[i] for i in validated],
        np.array([ends[i] for i in validated]),
        [Prior.learn(rest, DEFAULT_SPREAD) for rest in others],
        candidates,
    )
    weights = np.exp(-SHARPNESS * len(validated) * (scores / scores.min() - 1))
    weights /= weights.sum()
    noise = Noise(*(levels @ weights for levels in candidates))
    return Model(
        Prior.learn(states, DEFAULT_SPREAD), noise, FailureLevel(*(f @ weights for f in failures))
    )


def typical_cubic(failed: list[Measurements], ends: Floats) -> Floats:
    """The prior mean of `gpr`: a cubic that never falls, through wear against the share of life."""
    shares = np.linspace(0, 1, 50)
    curves = [np.interp(shares * end, r.age, r.wear) for r, end in zip(failed, ends, strict=True)]
    bounds = [-np.inf, 0, 0, 0], np.inf
    return scipy.optimize.lsq_linear(
        shares[:, None] ** POWERS, np.mean(curves, axis=0), bounds, "bvls"
    ).x


def latin_hypercube_normals(rows: int, count: int) -> Floats:
    """A fixed Latin hypercube of standard normals, its rows nearly uncorrelated."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17])[:rows, None]
    ranks = np.argsort(np.argsort(np.arange(1, count // 2 + 1) * steps % 1))
    half = scipy.special.ndtri((2 * ranks + 0.5) / count)
    return np.hstack([half, -half])


def _shows_a_curve(device: rulbench.Device, units: FleetUnits) -> bool:
    """A device withdrawn young has not yet shown its bend or its span."""
    return device.end_of_life is not None or (
        len(device.time) > 2 and device.last_seen >= units.life / 2
    )


def _last_level(record: Measurements, end: float | None, scatter: float) -> float:
    """1, and what sparse records overshoot it by: no more than the rise from one to the next."""
    if end != record.age[-1] or len(record.age) < 3:
        return 1.0
    earlier, before, last = record.wear[-3:]
    return 1 + max(min(last - scatter - 1, before - earlier), 0)


def _validate(
    records: list[Measurements], ends: Floats, priors: list[Prior], candidates: Noise
) -> tuple[Floats, FailureLevel]:
    """Each candidate's CRPS and failure level. Arrays end in the axes (device, candidate)."""
    age, wear, counts = np.stack([_padded(r) for r in records], axis=-1)[..., None]
    every_candidate = np.ones(len(candidates.measurement))
    kalman = KalmanFilter(
        np.stack([p.mean for p in priors], axis=-1)[..., None] * every_candidate,
        np.stack([p.covariance for p in priors], axis=-1)[..., None] * every_candidate,
        candidates,
    )
    checked = []
    for step in range(VALIDATION_STEPS + 1):
        kalman.step(age[step], wear[step], counts[step])
        if step % (VALIDATION_STEPS // VALIDATION_CHECKS) == 2:
            checked.append((age[step], kalman.mean.copy(), kalman.covariance.copy()))
    kalman.step(ends[:, None], wear[-1], _NO_RECORDS)
    failure = FailureLevel.learn(kalman.mean[0])

    normals = latin_hypercube_normals(7, VALIDATION_DRAWS)[..., None, None]
    levels = ((np.arange(VALIDATION_DRAWS) + 0.5) / VALIDATION_DRAWS)[:, None, None]
    scores = np.full(len(every_candidate), 1e-12)
    for now, mean, covariance in checked:
        states = gaussian_states(mean[:, None], covariance[:, :, None], normals)
        lives = curve.remaining_life(states, now, candidates, failure, normals[3:])
        error = ends[:, None] - now - np.sort(np.minimum(lives, 3 * ends.max()), axis=0)
        scores += (error * (levels - (error < 0))).sum(axis=(0, 1))
    return scores, failure


def _padded(record: Measurements) -> Floats:
    """Age, wear and count at each step of the validation. A repeated reading counts for nothing."""
    before = record.part(slice(max(len(record.age) - 1, 1))).at_most(VALIDATION_STEPS)
    which = np.arange(VALIDATION_STEPS) * len(before.age) // VALIDATION_STEPS
    steps = np.array(before)[:, which]
    steps[2, 1:][np.diff(which) == 0] = _NO_RECORDS
    return np.column_stack([steps, np.array(record)[:, -1]])
