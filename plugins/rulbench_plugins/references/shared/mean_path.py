"""Wear against the share of life spent: its mean, how devices stray from it, and what that says.

A device with life L reads `mean(age / L)`, plus a Gaussian process in `age / L`, plus noise. So the
likelihood of a history is a function of L alone, and Bayes' rule gives the remaining life.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
import scipy

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.curves import Curve, Indices, block_ends, block_means
from rulbench_plugins.references.shared.distributions import normalised

SHARES = np.linspace(0, 1, 161)  # of life
_KNOTS = np.r_[0:8:4, 8:144:8, 144:161:4]  # the shares at which variances are fitted
_WIDTHS = (0.1, 1, 2, 4, 8, 16, 32)  # of smoothing, in steps of SHARES
_RISE = 5  # the steps over which a path's rises are compared
_COARSE, _FINE = 36, 421  # remaining lives at which the likelihood is computed, and interpolated
_POSITION = np.linspace(0, _COARSE - 1, _FINE)
_REFINE = np.maximum(1 - np.abs(_POSITION[:, None] - np.arange(_COARSE)), 0)
_FREEDOM = 4.0  # of the Student law of a device's departures: some stray far more than others
_SHRINKAGE = 20  # devices: how much the fitted covariance counts against the one observed
_PRIOR_SCATTER = 0.03  # of wear: the scatter assumed before any device is seen
TRUST = 0.7  # the likelihood's power: its mean and covariance are only estimates


class MeanPath:
    def __init__(self, curves: Sequence[Curve], noise: float) -> None:
        failed = [curve for curve in curves if curve.life is not None]
        paths = np.array([_resampled(curve, noise) for curve in failed])
        self.noise = noise
        self.mean = _shape(paths)
        self.covariance = _covariance(self.mean, paths - self.mean)
        longest = max(curve.life or curve.age[-1] for curve in curves)
        self.remaining = np.geomspace(0.002, 4 * longest, _FINE)
        self._learn_lives(curves)

    def posterior(self, curve: Curve, asked: Indices, trust: float) -> Floats:
        """The probability of each of `remaining`, at each record asked."""
        likelihood = self._likelihood(curve, asked)
        return normalised(trust * likelihood + self._prior(curve.age[asked]))

    def pace(self, curve: Curve, uncertainty: float) -> tuple[float, float]:
        """The posterior mean and standard deviation of an error in the log of the time scale.

        Before the readings it is normal, with a mean of 0 and this standard deviation.
        """
        variance = uncertainty**2 + self.life_variance
        age = max(curve.age[-1], 0)
        longest = np.exp(self.log_life + 6 * np.sqrt(variance))
        left = np.geomspace(1e-3 * age + np.exp(-6 * np.sqrt(variance)) / 1e3, longest + age, _FINE)
        [likelihood] = self._likelihood(curve, np.array([len(curve.age) - 1]))
        likelihood = np.interp(np.log(left), np.log(self.remaining), likelihood)
        apart = np.log(age + left) - self.log_life
        chances = normalised(TRUST * likelihood - apart**2 / variance / 2 + np.log(left) - apart)
        share, mean = uncertainty**2 / variance, chances @ apart
        spread = np.sqrt(share * self.life_variance + share**2 * chances @ (apart - mean) ** 2)
        return float(share * mean), float(spread)

    def _prior(self, ages: Floats) -> Floats:
        """Log lives follow Student's t: a lognormal whose parameters come from few devices."""
        log_lives = np.log(np.maximum(ages, 0)[:, None] + self.remaining)
        apart = (log_lives - self.log_life) ** 2 / self.life_variance
        density = -(self.freedom + 1) / 2 * np.log1p(apart / self.freedom)
        return np.asarray(density - log_lives + np.log(self.remaining))

    def _likelihood(self, curve: Curve, asked: Indices) -> Floats:
        ends = block_ends(curve, asked)
        age, wear = block_means(np.array([curve.age, curve.wear]), ends)
        records = np.diff(ends)
        size, seen = age.shape[1], (records > 0)[:, None]
        remaining = self.remaining[:: (_FINE - 1) // (_COARSE - 1)]
        lives = np.maximum(curve.age[asked, None], 0) + remaining
        shares = np.maximum(age, 0)[:, None] / lives[..., None]
        cells = (shares * (len(SHARES) - 1) + 0.5).astype(np.intp)
        # With the residuals as a last row, one Cholesky factor also whitens them.
        matrix = np.zeros((*lives.shape, size + 1, size + 1))
        pairs = cells[..., None] * len(SHARES) + cells[..., None, :]
        matrix[..., :size, :size] = self.covariance.take(pairs)
        residuals = wear[:, None] - np.interp(shares, SHARES, self.mean)
        matrix[..., size, :size] = residuals * seen
        matrix[..., size, size] = 1e30
        noise = np.where(records > 0, self.noise**2 / np.maximum(records, 1) + 1e-6, 1e12)
        diagonal = np.arange(size)
        matrix[..., diagonal, diagonal] += noise[:, None]
        factor = np.linalg.cholesky(matrix)
        # Whitened residuals are nearly linear in the life, however sharp the likelihood is.
        distance = ((_REFINE @ factor[..., size, :size]) ** 2).sum(axis=-1)
        volume = (_REFINE @ np.log(factor[..., diagonal, diagonal]).sum(axis=-1)[..., None])[..., 0]
        power = (_FREEDOM + seen.sum(axis=-1)) / 2
        return np.asarray(-volume - power * np.log1p(distance / _FREEDOM))

    def _learn_lives(self, curves: Sequence[Curve]) -> None:
        """Fit the law of lives by expectation-maximisation, reading censored devices' wear."""
        logs = np.log([curve.life or max(curve.age[-1], 1e-3) for curve in curves])
        censored = [i for i, curve in enumerate(curves) if curve.life is None]
        failures = len(curves) - len(censored)
        self.freedom = min(failures + len(censored) / 2 + 1, 10)
        self.log_life, self.life_variance = float(logs.max()), 1.0
        ages = np.array([max(curves[i].age[-1], 0) for i in censored])
        evidence = [
            self._likelihood(curves[i], np.array([len(curves[i].age) - 1])) for i in censored
        ]
        possible, variance = np.log(ages[:, None] + self.remaining), 0.0
        for _ in range(15 if censored else 1):
            if censored:
                chances = normalised(TRUST * np.vstack(evidence) + self._prior(ages))
                logs[censored] = (chances * possible).sum(axis=1)
                variance = (chances * (possible - logs[censored, None]) ** 2).sum()
            self.log_life = float(logs.mean())
            scatter = ((logs - self.log_life) ** 2).sum() + variance + 0.3**2 / len(logs) ** 4
            self.life_variance = scatter / max(len(logs) - 1, 1) * (1 + 1 / len(logs))
        self.lives = np.exp(logs)


def _resampled(curve: Curve, noise: float) -> Floats:
    """A failed device's wear at `SHARES`, smoothed as far as its noise calls for."""
    assert curve.life is not None
    wear = curve.wear
    if len(wear) > 20:
        middle = np.median([wear[:-2], wear[1:-1], wear[2:]], axis=0)
        wear = np.concatenate([wear[:1], middle, wear[-1:]])
    half = int(min((noise / 0.01) ** 2, len(wear) / 25))
    if half:
        # Mirroring through the end points keeps a trend from flattening there.
        window = np.ones(2 * half + 1) / (2 * half + 1)
        wear = np.convolve(np.pad(wear, half, "reflect", reflect_type="odd"), window, "valid")
    return np.interp(SHARES * curve.life, curve.age, wear)


def _shape(paths: Floats) -> Floats:
    """Their mean, smoothed as far as best foretells each path's rises from the others'.

    The mean of a few paths keeps bumps that belong to one, and a history would lock on to them.
    """
    if len(paths) == 1:
        return np.asarray(paths[0] @ _smoothers()[len(_WIDTHS) // 2])
    others = (paths.sum(axis=0) - paths) / (len(paths) - 1)
    misses = paths - others @ _smoothers()
    costs = ((misses[..., _RISE:] - misses[..., :-_RISE]) ** 2).sum(axis=(1, 2))
    return np.asarray(paths.mean(axis=0) @ _smoothers()[costs.argmin()])


@cache
def _smoothers() -> Floats:
    """A matrix for each of `_WIDTHS`. All keep a line, and any path's two ends, as they are."""
    margin = len(SHARES) - 1
    mirrored = np.pad(
        np.eye(len(SHARES)), [(0, 0), (margin, margin)], "reflect", reflect_type="odd"
    )
    blurred = [scipy.ndimage.gaussian_filter1d(mirrored, width) for width in _WIDTHS]
    return np.array(blurred)[..., margin:-margin].copy()


def _covariance(mean: Floats, departures: Floats) -> Floats:
    """A sum of simple ways to stray, each with its variance, blended with what was observed."""
    devices = len(departures)
    slope = np.gradient(scipy.ndimage.gaussian_filter1d(mean, 6, mode="nearest"), SHARES)
    bridge = np.minimum.outer(SHARES, SHARES) - np.outer(SHARES, SHARES)
    apart = np.abs(np.subtract.outer(SHARES, SHARES))
    short_memory = np.exp(-apart / 0.05)
    long_memory = np.exp(-0.5 * (apart / 0.25) ** 2) * np.outer(1 - SHARES**4, 1 - SHARES**4)
    components = np.array(
        [
            np.ones_like(bridge),  # an offset
            np.outer(1 - mean, 1 - mean),  # another start, the same end
            np.outer(mean, mean),  # the same start, another end
            np.outer(slope, slope) * bridge,  # a pace that wanders
            np.outer(slope, slope) * np.outer(SHARES * (1 - SHARES), SHARES * (1 - SHARES)),
            np.outer(slope, slope) * short_memory,
            bridge,  # a level that wanders
            short_memory,
            long_memory,
        ]
    )
    observed = departures.T @ departures
    # A prior worth one device keeps a fleet of one or two from seeming to have no scatter at all.
    prior = _PRIOR_SCATTER**2 * components[[0, 2, 3, 6]].sum(axis=0) / devices
    knots = np.ix_(_KNOTS, _KNOTS)
    scatter = (observed + prior)[knots] / max(devices - 1, 1)
    parts = np.array([component[knots] for component in components])
    variances = np.full(len(components), np.trace(scatter) / len(scatter) / len(components))
    jitter = 1e-6 * max(np.trace(scatter) / len(scatter), 1) * np.eye(len(scatter))
    for _ in range(30):  # the multiplicative update for variance components, which never overshoots
        precision = np.linalg.inv(np.tensordot(variances, parts, 1) + jitter)
        wanted = (parts * (precision @ scatter @ precision)).sum(axis=(1, 2))
        variances *= np.sqrt(
            (np.abs(wanted) + 1e-12) / ((parts * precision).sum(axis=(1, 2)) + 1e-12)
        )
    blended = (observed + _SHRINKAGE * np.tensordot(variances, components, 1)) / (
        devices - 1 + _SHRINKAGE
    )
    return np.asarray(blended * (1 + 1 / devices))
