"""`wiener`: wear is a Brownian motion whose drift differs from device to device.

On a clock Λ(age), wear is `start + drift · Λ + B(Λ)`, read with noise, and B gains a variance of
`diffusion` for each unit of Λ. The clock is the power or exponential law under which the training
records are likeliest. Drifts are normal across the fleet, so a device's own record updates its
drift by Bayes' rule, and the time to first passage of the threshold has a closed form. Censored
devices teach as much as failed ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.curves import (
    Curve,
    Indices,
    block_ends,
    block_means,
    spaced,
)
from rulbench_plugins.references.shared.distributions import from_cdf
from rulbench_plugins.references.shared.training import CurvePredictor, Training

_EVEN_BLOCKS = np.linspace(0, 1, 13)
_DIFFUSIONS = np.geomspace(1e-5, 3, 43)
_AHEAD = np.concatenate([[1e-9], np.geomspace(0.001, 1, 90)])  # shares of the longest forecast
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_MOST_DEVICES = 24  # for choosing the clock
_LEAST_NOISE = 1e-6  # a variance; it keeps a noise-free record's likelihood finite


@dataclass(frozen=True)
class Clock:
    """Λ, which is 0 when new and 1 after a typical life."""

    power: float = 1.0
    rate: float = 0.0

    def __call__(self, age: Floats) -> Floats:
        age = np.maximum(age, 0)
        if not self.rate:
            return age**self.power
        # Far beyond any life the exponential goes on as a line, so that nothing overflows.
        bounded = np.minimum(self.rate * age, 15)
        return np.asarray(
            (np.exp(bounded) * (1 + self.rate * age - bounded) - 1) / np.expm1(self.rate)
        )


_CLOCKS = [Clock(power) for power in (1, 0.3, 0.4, 0.5, 0.65, 0.8, 1.25, 1.5, 2, 2.5, 3, 4)]
_CLOCKS += [Clock(rate=rate) for rate in (0.5, 1, 1.5, 2, 3, 4)]


class Process(NamedTuple):
    clock: Clock
    drift: float
    drift_variance: float
    diffusion: float
    noise: float  # the variance of one reading


class Wiener(CurvePredictor):
    """A Wiener process with a random drift on a learned time scale, updated by Bayes' rule."""

    name = "wiener"

    def learn(self, training: Training) -> None:
        super().learn(training)
        curves = training.curves
        some = [curves[i] for i in spaced(len(curves), _MOST_DEVICES)]
        self.process = _likeliest(_CLOCKS, some, training.noise)
        if len(some) < len(curves):
            self.process = _likeliest([self.process.clock], curves, training.noise)
        self.threshold, self.threshold_variance = 1.0, 0.0
        if self.scales.inspections.threshold is None:
            ends = [curve.wear[-1] for curve in curves if curve.life]
            self.threshold_variance = max(float(np.var(ends)) - self.process.noise, 0)
        self.ahead = _AHEAD * 3 * max(curve.life or curve.age[-1] for curve in curves)

    def remaining(self, curve: Curve, asked: Indices) -> Floats:
        mean, covariance = self._posterior(curve, asked)
        level, drift = mean.T[..., None]
        self._latest_drift = float(drift[-1, 0])
        spread = np.sqrt(covariance[:, 0, :1] + self.threshold_variance)
        lean = covariance[:, 0, 1:] / spread  # a level that is higher than thought rose faster
        gaps = self.threshold - level - spread * _NODES
        # The device is alive, so a threshold that it has already passed is all but ruled out.
        chances = _NODE_WEIGHTS * np.where(gaps > 0, 1, 1e-6)
        chances /= chances.sum(axis=1, keepdims=True)
        clock, now = self.process.clock, curve.age[asked, None]
        passed = first_passage(
            np.maximum(clock(now + self.ahead) - clock(now), 1e-12)[:, None],
            np.maximum(gaps, 1e-3)[..., None],
            (drift + lean * _NODES)[..., None],
            np.maximum(covariance[:, 1, 1:] - lean**2, 0)[..., None],
            self.process.diffusion,
        )
        cdf = np.maximum.accumulate((chances[..., None] * passed).sum(axis=1), axis=1)
        return from_cdf(self.ahead, cdf)

    def explain(self) -> dict[str, float]:
        return {"drift": self._latest_drift}

    def _posterior(self, curve: Curve, asked: Indices) -> tuple[Floats, Floats]:
        """The normal law of the present wear and the drift, at each record asked."""
        process, ends = self.process, block_ends(curve, asked)
        records, ticks = np.diff(ends), process.clock(curve.age)
        mean_ticks, brownian = _block_covariance(ticks, ends)
        # Seen from the present, the Brownian motion runs backwards.
        now = ticks[asked, None]
        since = now - mean_ticks
        brownian += since[..., None] - mean_ticks[:, None]
        root = np.sqrt(records)[..., None]
        variance = process.diffusion * root * brownian * root.swapaxes(1, 2)
        variance += (process.noise + 1e-12 * now[..., None] * root**2) * np.eye(records.shape[1])
        terms = root * np.stack([np.ones_like(since), -since], axis=2)
        weights = np.linalg.solve(variance, terms).swapaxes(1, 2)
        prior = np.array([0, 1 / process.drift_variance])
        covariance = np.linalg.inv(weights @ terms + np.diag(prior))
        pull = weights @ (root * block_means(curve.wear, ends)[..., None])
        return (covariance @ (pull + process.drift * prior[:, None]))[..., 0], covariance


def first_passage(
    clock: Floats, gap: Floats, drift: Floats, variance: Floats, diffusion: float
) -> Floats:
    """The chance of having closed the gap by `clock`: an inverse Gaussian with a normal drift."""
    spread = np.sqrt(variance * clock**2 + diffusion * clock)
    pull = drift + variance * gap / diffusion
    beyond = scipy.special.ndtr((drift * clock - gap) / spread)
    mirrored = scipy.special.log_ndtr(-((2 * pull - drift) * clock + gap) / spread)
    return np.asarray(beyond + np.exp(np.minimum(2 * gap * pull / diffusion + mirrored, 0)))


def _block_covariance(ticks: Floats, ends: Indices) -> tuple[Floats, Floats]:
    """Each block's mean clock, and the covariance of a standard Brownian motion's block means."""
    records, means = np.diff(ends), block_means(ticks, ends)
    covariance = np.minimum(means[..., None], means[..., None, :])
    # Within a block it is the mean, over all pairs of records, of the earlier one's clock.
    ranked = block_means(ticks * np.arange(ticks.shape[-1]), ends)
    within = ((2 * ends[:, 1:] - 1) * means - 2 * ranked) / np.maximum(records, 1)
    diagonal = np.arange(records.shape[1])
    covariance[..., diagonal, diagonal] = np.where(records > 1, within, means)
    return means, covariance


def _likeliest(clocks: Sequence[Clock], curves: Sequence[Curve], scatter: float) -> Process:
    """Maximum likelihood over clocks and diffusions. `scatter` is from one record to the next."""
    parts = []
    for curve in curves:
        ends = block_ends(curve, np.array([len(curve.age) - 1]), _EVEN_BLOCKS)
        ticks = np.array([clock(curve.age) for clock in clocks])
        step = (ticks[:, -1:] - ticks[:, :1]) / max(len(curve.age) - 1, 1)
        wear = block_means(curve.wear - curve.wear[0], ends)[None]
        parts.append((np.diff(ends)[None], wear, step, *_block_covariance(ticks, ends)))
    records, wear, steps, means, brownian = (np.hstack(part) for part in zip(*parts, strict=True))
    # In the eigenvectors of the Brownian part, the blocks are independent at any diffusion.
    root = np.sqrt(records)
    sizes, vectors = np.linalg.eigh(root[..., None] * brownian * root[..., None, :])
    terms = vectors.swapaxes(2, 3) @ np.stack(
        np.broadcast_arrays(root, root * means, root * wear), 3
    )
    # A third of one step's diffusion shows up as scatter, and is not noise.
    noise = np.maximum(scatter**2 - steps.mean(axis=1)[:, None] * _DIFFUSIONS / 3, _LEAST_NOISE)
    variances = np.maximum(sizes, 0)[:, :, None] * _DIFFUSIONS[:, None] + noise[:, None, :, None]

    def product(i: int, j: int) -> Floats:  # clocks × devices × diffusions
        return np.asarray(((1 / variances) @ (terms[..., i] * terms[..., j])[..., None])[..., 0])

    # Integrate each device's start out, which leaves its own estimate of its drift.
    count, tick, level = product(0, 0), product(0, 1), product(0, 2)
    precision = np.maximum(product(1, 1) - tick**2 / count, 1e-9)
    own = (product(1, 2) - tick * level / count) / precision
    misfit = product(2, 2) - level**2 / count - own**2 * precision
    volume = np.log(variances).sum(axis=3) + np.log(count)
    volume -= (records == 0).sum(axis=2)[..., None] * np.log(noise[:, None])
    drift, between, mean_variance = _law_of_drifts(own, precision)
    among = (own - drift) ** 2 / (between + 1 / precision) + np.log1p(between * precision)
    likelihood = -0.5 * (misfit + volume + among).sum(axis=1)
    clock, best = np.unravel_index(likelihood.argmax(), likelihood.shape)
    # A new device's drift is also as uncertain as the fleet's mean is.
    variance = between * len(curves) / max(len(curves) - 1, 1) + mean_variance
    return Process(
        clocks[clock],
        drift[clock, 0, best],
        variance[clock, 0, best],
        float(_DIFFUSIONS[best]),
        noise[clock, best],
    )


def _law_of_drifts(own: Floats, precision: Floats) -> tuple[Floats, Floats, Floats]:
    """From the devices' estimates (axis 1): the mean, the variance, the mean's variance."""
    between = np.full_like(own[:, :1], 0.1)
    for _ in range(6):
        weights = 1 / (between + 1 / precision)
        total = weights.sum(axis=1, keepdims=True)
        mean = (weights * own).sum(axis=1, keepdims=True) / total
        excess = weights**2 * ((own - mean) ** 2 - 1 / precision)
        between = excess.sum(axis=1, keepdims=True) / (weights**2).sum(axis=1, keepdims=True)
        # A few devices that happen to agree do not show that all do.
        between = np.maximum(between, (0.2 / own.shape[1]) ** 2)
    return mean, between, 1 / total
