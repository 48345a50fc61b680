"""RUL from all signals together, by kernel ridge regression, for a fleet large enough to teach it.

1. Slow feature analysis keeps the few mixtures of health and the signals that move much more than
   their noise.
2. Their trailing levels, slopes and changes since the start are the inputs of a Gaussian kernel.
3. The regression gives one score. The RULs of held-out training records with a like score give the
   distribution.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.curves import Curve, Indices, spaced
from rulbench_plugins.references.shared.distributions import LEVELS

_MOST_COMPONENTS = 6
_LEAST_VARIANCE = 1.5  # of a component, where its noise has 1
_WINDOWS = np.array([[0.05], [0.15], [0.4]])  # typical lives
_START = 0.12  # typical lives, over which a device's own starting level is averaged
_MOST_ROWS, _MOST_CENTRES = 14_000, 600
_WIDTH = 0.25  # the kernel is exp(−this · the mean squared difference of standardised inputs)
_RIDGES = (0.03, 0.15, 0.75, 4.0)
_BINS = 40


class SignalRegression:
    def __init__(
        self, curves: Sequence[Curve], signals: list[str], folds: int, rng: np.random.Generator
    ) -> None:
        """Every curve needs a life. `error` is the held-out mean squared error of the score."""
        self.signals = signals
        self._find_components(curves)
        records = sum(len(curve.age) for curve in curves)
        stride = int(np.ceil(records / min(_MOST_ROWS, 120 * len(curves))))
        asked = [np.arange(rng.integers(stride) % len(c.age), len(c.age), stride) for c in curves]
        pairs = list(zip(curves, asked, strict=True))
        inputs = np.vstack([self._inputs(curve, each) for curve, each in pairs])
        left = np.concatenate([np.maximum((c.life or 0) - c.age[each], 0) for c, each in pairs])
        fold = np.repeat(np.arange(len(curves)) % folds, list(map(len, asked)))

        self.mean, self.scale = inputs.mean(axis=0), inputs.std(axis=0) + 1e-9
        self.scale *= np.sqrt(inputs.shape[1] / _WIDTH)
        chosen = rng.permutation(len(inputs))[: min(_MOST_CENTRES, 1 + len(inputs) // 8)]
        self.centres = (inputs[chosen] - self.mean) / self.scale
        self.norms = np.vecdot(self.centres, self.centres)
        # Far from failure the signals say little, so the target levels off there.
        target = np.tanh(2 * left)
        held_out = self._regress(self._kernel(inputs), chosen, target - target.mean(), fold)
        order = np.argsort(held_out, kind="stable")
        width = max(len(order) // _BINS, min(len(order), 100))
        bins = order[spaced(len(order) - width + 1, 2 * _BINS)[:, None] + np.arange(width)]
        self.scores = held_out[bins].mean(axis=1)
        self.percentiles = np.quantile(left[bins], LEVELS, axis=1).T

    def remaining(self, curve: Curve, asked: Indices) -> Floats:
        scores = self._kernel(self._inputs(curve, asked)) @ self.coefficients
        place = np.interp(scores, self.scores, np.arange(len(self.scores)))
        below, share = place.astype(int), place[:, None] % 1
        above = self.percentiles.take(below + 1, axis=0, mode="clip")
        return np.asarray((1 - share) * self.percentiles[below] + share * above)

    def _regress(self, kernel: Floats, chosen: Indices, target: Floats, fold: Indices) -> Floats:
        """Fit with the ridge that does best on held-out devices, and return their scores."""
        parts = [(kernel[fold == k], target[fold == k]) for k in np.unique(fold)]
        grams, pulls = zip(*((rows.T @ rows, rows.T @ y) for rows, y in parts), strict=True)
        gram, pull = np.sum(grams, axis=0), np.sum(pulls, axis=0)
        penalty = kernel[chosen] + 1e-6 * np.eye(len(chosen))

        def solved(gram: Floats, pull: Floats, ridge: float) -> Floats:
            factor = scipy.linalg.cho_factor(gram + ridge * penalty, check_finite=False)
            return np.asarray(scipy.linalg.cho_solve(factor, pull, check_finite=False))

        scores = np.empty((len(_RIDGES), len(target)))
        for k, (rows, _), own_gram, own_pull in zip(
            np.unique(fold), parts, grams, pulls, strict=True
        ):
            for row, ridge in zip(scores, _RIDGES, strict=True):
                row[fold == k] = rows @ solved(gram - own_gram, pull - own_pull, ridge)
        errors = ((scores - target) ** 2).mean(axis=1)
        self.error = float(errors.min())
        self.coefficients = solved(gram, pull, _RIDGES[errors.argmin()])
        return np.asarray(scores[errors.argmin()])

    def _kernel(self, inputs: Floats) -> Floats:
        scaled = (inputs - self.mean) / self.scale
        exponents = 2 * scaled @ self.centres.T
        exponents -= self.norms
        exponents -= np.vecdot(scaled, scaled)[:, None]
        return np.asarray(np.exp(np.clip(exponents, -50, 0, out=exponents), out=exponents))

    def _table(self, curve: Curve) -> Floats:
        return np.array([curve.wear, *(curve.signals[name] for name in self.signals)]).T

    def _find_components(self, curves: Sequence[Curve]) -> None:
        tables = [self._table(curve) for curve in curves]
        values = np.vstack(tables)
        self.centre, spread = values.mean(axis=0), values.std(axis=0)
        spread[spread <= 1e-9 * np.abs(self.centre) + 1e-300] = np.inf
        values = (values - self.centre) / spread
        steps = np.vstack([np.diff(table, axis=0) for table in tables]) / spread
        noise = steps.T @ steps / (2 * len(steps) + 1) + 1e-3 * np.eye(len(spread))
        variances, axes = scipy.linalg.eigh(values.T @ values / len(values), noise)
        count = min(max(int((variances > _LEAST_VARIANCE).sum()), 1), _MOST_COMPONENTS)
        self.axes = axes[:, -count:] / spread[:, None]

    def _inputs(self, curve: Curve, asked: Indices) -> Floats:
        """Components are in units of their noise, so their changes are logarithmic beyond that."""
        values, time = (self._table(curve) - self.centre) @ self.axes, curve.age - curve.age[0]
        terms = np.column_stack([time, time * time, values, values * time[:, None]])
        sums = np.zeros((len(time) + 1, terms.shape[1]))
        terms.cumsum(axis=0, out=sums[1:])
        end = asked + 1
        first = np.searchsorted(time, time[asked] - _WINDOWS + 1e-9).clip(
            0, np.maximum(asked - 1, 0)
        )
        means = (sums[end] - sums[first]) / (end - first)[..., None]
        t, tt, (levels, products) = means[..., :1], means[..., 1:2], np.split(means[..., 2:], 2, -1)
        spans = (time[asked] - time[first])[..., None]
        rises = (products - t * levels) / (tt - t * t + 1e-4) * spans
        early = np.minimum(end, np.searchsorted(time, _START + 1e-9))
        start = sums[early, 2 : 2 + values.shape[1]] / early[:, None]
        changes = np.concatenate([levels[:2] - start, rises])
        sizes = np.log(0.5 + np.sqrt(np.vecdot(changes, changes)))
        age = np.maximum(curve.age[asked], 0)
        columns = [age, np.log(age + 0.05), *sizes, *levels, start, *np.arcsinh(changes / 0.7)]
        return np.column_stack(columns)
