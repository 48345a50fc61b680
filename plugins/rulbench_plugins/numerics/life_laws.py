"""Laws of a phase's duration, fitted by maximum likelihood (Xie 2013, sections 4.3 and 4.4).

`phase-mc` counts durations in records. The laws are written on scipy.special, as a prediction
calls a dozen of them and each call of a scipy.stats law costs more than its draws do.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from rulbench_plugins.numerics.phases import Durations
from rulbench_plugins.numerics.scaling import Floats

SKIPPED = 1e-5  # the thesis's stand-in for a duration of 0, which has no logarithm
_MIN_SPREAD = 1e-3  # as a share of the mean: equal durations would make a shape infinite


@dataclass(frozen=True)
class Law(ABC):
    """A subclass's fields are its parameters, all positive."""

    @classmethod
    def fit(cls, durations: Durations) -> Self:
        """Maximum likelihood. A censored duration counts as "at least this long"."""
        complete = np.maximum(durations.complete, SKIPPED)
        censored = durations.censored[durations.censored > 0]
        guess = cls.of_complete(np.concatenate([complete, censored]))
        if not censored.size:
            return guess

        def negative_log_likelihood(logs: Floats) -> float:
            law = cls(*np.exp(logs))
            total = law.logpdf(complete).sum() + np.log(law.sf(censored)).sum()
            return -total if np.isfinite(total) else 1e300

        start = np.log(astuple(guess))
        with np.errstate(all="ignore"):
            best = scipy.optimize.minimize(
                negative_log_likelihood,
                start,
                method="Nelder-Mead",
                bounds=[(log - 5, log + 5) for log in start],
                options={"initial_simplex": start + 0.2 * np.tri(len(start) + 1, len(start), -1)},
            )
        return cls(*np.exp(best.x))

    def draw_conditional(self, rng: np.random.Generator, size: int, lasted: float) -> Floats:
        """Draws given that the phase has lasted this long. Far out in the tail, it ends now."""
        with np.errstate(over="ignore"):
            share = float(self.sf(np.float64(lasted)))
        if share < 1e-250:
            return np.full(size, lasted)
        # Inverting a law can be slow, so only the plain draws that fall short are made that way.
        draws = self.draw(rng, size).astype(float)
        short = draws <= lasted
        draws[short] = self.isf(share * rng.uniform(1e-12, 1, short.sum()))
        return np.maximum(draws, lasted)

    @classmethod
    @abstractmethod
    def of_complete(cls, durations: Floats) -> Self: ...

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats:
        """The logarithm of the density."""

    @abstractmethod
    def sf(self, x: Floats | np.float64) -> Floats:
        """The survival function: the chance to last longer than `x`."""

    @abstractmethod
    def isf(self, share: Floats) -> Floats:
        """The inverse of `sf`."""

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.isf(rng.uniform(1e-12, 1, size))


@dataclass(frozen=True)
class Gamma(Law):
    shape: float
    scale: float

    @classmethod
    def of_complete(cls, durations: Floats) -> Self:
        """Equations 4-10 and 4-11: Newton's method for the shape."""
        gap = max(np.log(durations.mean()) - np.log(durations).mean(), _MIN_SPREAD**2 / 2)
        shape = 0.5 / gap  # below the root, from where the steps rise to it
        for _ in range(10):
            slope = 1 / shape - scipy.special.zeta(2, shape)
            shape -= (np.log(shape) - scipy.special.digamma(shape) - gap) / slope
        return cls(shape, durations.mean() / shape)

    def logpdf(self, x: Floats) -> Floats:
        scaled = x / self.scale
        return self.shape * np.log(scaled) - scaled - np.log(x) - scipy.special.gammaln(self.shape)

    def sf(self, x: Floats | np.float64) -> Floats:
        return scipy.special.gammaincc(self.shape, x / self.scale)

    def isf(self, share: Floats) -> Floats:
        return self.scale * scipy.special.gammainccinv(self.shape, share)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape, self.scale, size)


@dataclass(frozen=True)
class Exponential(Law):
    mean: float

    @classmethod
    def of_complete(cls, durations: Floats) -> Self:
        """Equation 4-12."""
        return cls(durations.mean())

    def logpdf(self, x: Floats) -> Floats:
        return -x / self.mean - np.log(self.mean)

    def sf(self, x: Floats | np.float64) -> Floats:
        return np.exp(-np.asarray(x) / self.mean)

    def isf(self, share: Floats) -> Floats:
        return -self.mean * np.log(share)


@dataclass(frozen=True)
class Poisson(Law):
    mean: float

    @classmethod
    def of_complete(cls, durations: Floats) -> Self:
        """The mean, as in Table 4-9. Equation 4-13 prints its reciprocal."""
        return cls(durations.mean())

    def logpdf(self, x: Floats) -> Floats:
        return x * np.log(self.mean) - self.mean - scipy.special.gammaln(x + 1)

    def sf(self, x: Floats | np.float64) -> Floats:
        return scipy.special.pdtrc(np.floor(np.round(x, 6)), self.mean)

    def isf(self, share: Floats) -> Floats:
        counts, survival = self._table
        return counts[np.searchsorted(-survival, -share)]

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Out to a survival of 1e-270. scipy's inverse takes 1 − share, which loses that tail."""
        spread = np.sqrt(self.mean)
        counts = np.arange(max(np.floor(self.mean - 9 * spread), 0), self.mean + 40 * spread + 250)
        return counts, self.sf(counts)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.poisson(self.mean, size).astype(float)


@dataclass(frozen=True)
class Weibull(Law):
    shape: float
    scale: float

    @classmethod
    def of_complete(cls, durations: Floats) -> Self:
        logs = np.log(durations / durations.max())

        def slope(shape: float) -> float:
            """Of the likelihood, with the scale profiled out."""
            return 1 / shape + logs.mean() - np.average(logs, weights=np.exp(shape * logs))

        steepest = 1 / _MIN_SPREAD
        shape = steepest if slope(steepest) >= 0 else scipy.optimize.brentq(slope, 1e-3, steepest)
        return cls(shape, durations.max() * np.exp(shape * logs).mean() ** (1 / shape))

    def logpdf(self, x: Floats) -> Floats:
        log_hazard = self.shape * np.log(x / self.scale)
        return np.log(self.shape / x) + log_hazard - np.exp(log_hazard)

    def sf(self, x: Floats | np.float64) -> Floats:
        return np.exp(-((np.asarray(x) / self.scale) ** self.shape))

    def isf(self, share: Floats) -> Floats:
        return self.scale * (-np.log(share)) ** (1 / self.shape)


@dataclass(frozen=True)
class Normal(Law):
    """A draw below 0 is a skipped phase."""

    mean: float
    deviation: float

    @classmethod
    def of_complete(cls, durations: Floats) -> Self:
        return cls(durations.mean(), max(durations.std(), _MIN_SPREAD * durations.mean()))

    def logpdf(self, x: Floats) -> Floats:
        scaled = (x - self.mean) / self.deviation
        return -(scaled**2) / 2 - np.log(self.deviation * np.sqrt(2 * np.pi))

    def sf(self, x: Floats | np.float64) -> Floats:
        return scipy.special.ndtr((self.mean - x) / self.deviation)

    def isf(self, share: Floats) -> Floats:
        return np.maximum(self.mean - self.deviation * scipy.special.ndtri(share), 0)


LAWS: dict[str, type[Law]] = {
    "gamma": Gamma,
    "exponential": Exponential,
    "poisson": Poisson,
    "weibull": Weibull,
    "normal": Normal,
    "combined": Gamma,
}
