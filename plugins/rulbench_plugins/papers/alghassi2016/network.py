"""The time-delay network of equations 1 and 2: sigmoid units, and two linear outputs.

A *series* has a row per step, (v, Δv), scaled to similar sizes. The input is its last `taps`
rows, and the output its next row.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from rulbench_plugins.numerics.scaling import Floats

_TOLERANCE = 1e-5  # training stops early once a step gains less than this share of the error


def delay_lines(series: Floats, taps: int) -> Floats:
    """The input at each step, with a 1 for the bias. The first row stands in for earlier ones."""
    steps = np.maximum(np.arange(len(series))[:, None] + np.arange(1 - taps, 1), 0)
    lines = series.take(steps, axis=0).reshape(len(series), -1)
    return np.concatenate([lines, np.ones((len(series), 1))], axis=1)


@dataclass(frozen=True, eq=False)
class Network:
    hidden: Floats  # units × (inputs + 1)
    output: Floats  # 2 × (units + 1)

    @classmethod
    def random(cls, inputs: int, units: int, rng: np.random.Generator) -> Network:
        return cls(rng.normal(0, inputs**-0.5, (units, inputs)), rng.normal(0, 0.5, (2, units + 1)))

    def __call__(self, inputs: Floats) -> Floats:
        return (self.output @ self._activations(inputs.T)).T

    def closed_loop(self, line: Floats, gain: float | None) -> Iterator[tuple[float, float]]:
        """(v, Δv) for ever, from one delay line, with the outputs fed back (section IV-C, step 3).

        With a `gain`, the output v is not used: each step adds `gain` · Δv to v.
        """
        line, hidden, sigmoid = line.copy(), self.hidden.dot, scipy.special.expit
        older, newer, active = line[:-3], line[2:-1], np.ones(self.output.shape[1])
        units, output, value = active[:-1], self.output.dot, float(line[-3])
        while True:
            sigmoid(hidden(line), units)
            estimate, change = output(active).tolist()
            value = estimate if gain is None else value + gain * change
            older[:] = newer
            line[-3], line[-2] = value, change
            yield value, change

    def trained(
        self, inputs: Floats, targets: Floats, iterations: int, decay: float = 0
    ) -> tuple[float, Network]:
        """Levenberg-Marquardt from these weights: the squared error reached, and the network.

        `decay` is the penalty on the squared weights, per sample. scipy's Levenberg-Marquardt
        factorises the whole Jacobian at each step; `normal_equations` is far less work.
        """
        inputs, targets, decay = inputs.T.copy(), targets.T.copy(), decay * len(inputs)

        def evaluated(weights: Floats) -> tuple[float, Floats, Floats]:
            network = self.with_weights(weights)
            active = network._activations(inputs)
            misfit = targets - network.output @ active
            return float(np.vdot(misfit, misfit) + decay * weights @ weights), active, misfit

        weights, damping, identity = self.weights, 1.0, np.eye(len(self.weights))
        least, active, misfit = evaluated(weights)
        for _ in range(iterations):
            curvature, slope = self.with_weights(weights).normal_equations(inputs, active, misfit)
            slope -= decay * weights
            while True:
                damped = curvature + (decay + damping) * identity
                _, step, singular = scipy.linalg.lapack.dposv(damped.T, slope, overwrite_a=True)
                reached, active, misfit = evaluated(weights + step)
                if reached < least and not singular:
                    break
                damping *= 5
                if damping > 1e10:
                    return least, self.with_weights(weights)
            gained, weights, least, damping = least - reached, weights + step, reached, damping / 3
            if gained < _TOLERANCE * least:
                break
        return least, self.with_weights(weights)

    def normal_equations(
        self, inputs: Floats, active: Floats, misfit: Floats
    ) -> tuple[Floats, Floats]:
        """JᵀJ and Jᵀ · misfit, with J the outputs' derivatives by `weights`.

        The inputs, the activations and the misfits have a column per sample.
        """
        split, units = self.hidden.size, len(active)
        # Both outputs' Jacobians are these same rows, the first `split` times an output weight.
        rows = np.empty((split + units, inputs.shape[1]))
        steepness = active[:-1] * (1 - active[:-1])
        np.multiply(steepness[:, None], inputs, out=rows[:split].reshape(*self.hidden.shape, -1))
        rows[split:] = active
        gram, projected = rows @ rows.T, misfit @ rows.T
        scales = np.repeat(self.output[:, :-1], len(inputs), axis=1)
        curvature = np.zeros((split + 2 * units,) * 2)
        curvature[:split, :split] = gram[:split, :split] * (scales.T @ scales)
        for start, scale in zip((split, split + units), scales, strict=True):
            own = slice(start, start + units)
            curvature[own, :split] = gram[split:, :split] * scale
            curvature[:split, own] = curvature[own, :split].T
            curvature[own, own] = gram[split:, split:]
        by_hidden = (scales * projected[:, :split]).sum(axis=0)
        return curvature, np.concatenate([by_hidden, *projected[:, split:]])

    @property
    def weights(self) -> Floats:
        return np.concatenate([self.hidden.ravel(), self.output.ravel()])

    def with_weights(self, weights: Floats) -> Network:
        split = self.hidden.size
        return Network(weights[:split].reshape(self.hidden.shape), weights[split:].reshape(2, -1))

    def _activations(self, inputs: Floats) -> Floats:
        """The hidden units and a 1 for the bias. Both arrays have a column per sample."""
        active = np.ones((len(self.hidden) + 1, inputs.shape[1]))
        scipy.special.expit(self.hidden @ inputs, active[:-1])
        return active
