"""Which law do the lives follow? The chi-squared tests of Alghassi et al. 2016, Table II.

Each law is fitted by maximum likelihood, censored devices included, and all are tested on the same
bins, which hold about equally many failures.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

import rulbench

Floats = NDArray[np.float64]

SIGNIFICANCE = 0.05
_LIVES_PER_BIN = 5
_FEWEST_BINS = 4  # a law with two parameters then has one degree of freedom left
FEWEST_LIVES = _LIVES_PER_BIN * _FEWEST_BINS


@dataclass(frozen=True)
class Law:
    name: str
    family: Any  # a scipy distribution
    keywords: dict[str, str]  # from our name for each parameter to scipy's
    start: list[float]
    record: float | None = None  # the time between records, for a law that counts them

    def log_density(self, time: Floats, values: Floats) -> Floats:
        if self.record:
            return self.family.logpmf(np.round(time / self.record), **self._named(values))
        return self.family.logpdf(time, **self._named(values))

    def log_survival(self, time: Floats, values: Floats) -> Floats:
        # The slack keeps a whole number of records whole, whatever the time unit.
        at = time / self.record + 1e-9 if self.record else time
        return self.family.logsf(at, **self._named(values))

    def fit(self, lives: Floats, censored: Floats) -> Floats:
        """The parameters of greatest likelihood."""

        def negative_log_likelihood(logs: Floats) -> float:
            values = np.exp(logs) * self.start
            total = self.log_density(lives, values).sum()
            total += self.log_survival(censored, values).sum()
            return -total if np.isfinite(total) else np.inf

        simplex = 0.1 * np.eye(len(self.start) + 1, len(self.start), -1)
        options = {"initial_simplex": simplex, "xatol": 1e-6}
        best = scipy.optimize.minimize(
            negative_log_likelihood, simplex[0], method="Nelder-Mead", options=options
        )
        return np.exp(best.x) * self.start

    def _named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.keywords.values(), values, strict=True))


def tested_laws(fleet: rulbench.Fleet) -> list[dict[str, Any]]:
    """The four laws, the best fit first; none if there are too few different lives to tell."""
    lives = np.array([device.last_seen for device in fleet.failed])
    censored = np.array([d.last_seen for d in fleet.devices if d.end_of_life is None])
    if len(lives) < FEWEST_LIVES or len(edges := _inner_edges(lives)) + 1 < _FEWEST_BINS:
        return []
    intervals = [(d.last_seen - d.time[0]) / max(len(d.time) - 1, 1) for d in fleet.failed]
    # A law that is far off gives some bins no probability at all, and so an infinite statistic.
    with np.errstate(all="ignore"):
        laws = _laws(lives.mean(), lives.std(), float(np.median(intervals)))
        tests = [_test(law, lives, censored, edges) for law in laws]
    return sorted(tests, key=lambda test: (-test["p"], test["chi_squared"] or math.inf))


def _laws(mean: float, sd: float, record: float) -> list[Law]:
    stats, ratio = scipy.stats, mean / sd
    return [
        Law("normal", stats.norm, {"mean": "loc", "sd": "scale"}, [mean, sd]),
        Law("gamma", stats.gamma, {"shape": "a", "scale": "scale"}, [ratio**2, sd / ratio]),
        Law("poisson", stats.poisson, {"records": "mu"}, [mean / record], record),
        Law("weibull", stats.weibull_min, {"shape": "c", "scale": "scale"}, [ratio, mean]),
    ]


def _inner_edges(lives: Floats) -> Floats:
    """Halfway between neighbouring lives, so that equal lives share a bin."""
    bins = min(len(lives) // _LIVES_PER_BIN, math.ceil(2 * len(lives) ** 0.4))
    distinct, counts = np.unique(lives, return_counts=True)
    if len(distinct) == 1:
        return np.empty(0)
    wanted = np.arange(1, bins) * len(lives) / bins
    cuts = np.unique(np.abs(np.cumsum(counts)[:-1] - wanted[:, None]).argmin(axis=1))
    return (distinct[cuts] + distinct[cuts + 1]) / 2


def _test(law: Law, lives: Floats, censored: Floats, edges: Floats) -> dict[str, Any]:
    values = law.fit(lives, censored)
    observed = np.bincount(np.searchsorted(edges, lives))
    hazard = -law.log_survival(edges, values)
    freedom = len(observed) - len(values)
    if censored.size:
        # A bin expects as many failures as the hazard that all the devices went through in it.
        reached = -law.log_survival(np.append(lives, censored), values)
        sums = [np.minimum(reached, edge).sum() for edge in [0, *hazard, np.inf]]
        expected = np.diff(sums)
    else:
        expected = -len(lives) * np.diff([1, *np.exp(-hazard), 0])
        freedom -= 1  # these counts are bound to add up to the number of lives
    statistic = float(np.sum((observed - expected) ** 2 / expected))
    finite = 0 <= statistic < math.inf
    p = float(scipy.stats.chi2.sf(statistic, freedom)) if finite else 0.0
    return {
        "name": law.name,
        "parameters": dict(zip(law.keywords, values.tolist(), strict=True)),
        "chi_squared": statistic if finite else None,
        "degrees_of_freedom": freedom,
        "p": p,
        "rejected": p < SIGNIFICANCE,
    }
