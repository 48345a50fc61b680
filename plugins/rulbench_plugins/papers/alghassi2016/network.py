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

_DECAY = 1e-5  # of the weights, per sample: large ones make the closed loop unstable
_TOLERANCE = 1e-5  # training stops early once a step gains less than this share of the error


def delay_lines(series: Floats, taps: int) -> Floats:
    """The input at each step, with a 1 for the bias. The first row stands in for earlier ones."""
    steps = np.maximum(np.arange(len(series))[:, None] + np.arange(1 - taps, 1), 0)
    return _with_ones(series[steps].reshape(len(series), -1))


@dataclass(frozen=True, eq=False)
class Network:
    hidden: Floats  # units × (inputs + 1)
    output: Floats  # 2 × (units + 1)

    @classmethod
    def random(cls, inputs: int, units: int, rng: np.random.Generator) -> Network:
        return cls(rng.normal(0, inputs**-0.5, (units, inputs)), rng.normal(0, 0.5, (2, units + 1)))

    def __call__(self, inputs: Floats) -> Floats:
        return self._activations(inputs) @ self.output.T

    def closed_loop(self, line: Floats, gain: float) -> Iterator[tuple[float, float]]:
        """(v, Δv) for ever, from one delay line. Each step adds `gain` · Δv to v.

        The output v is not fed back: its error is as large as a step's wear, and would add up.
        """
        line = line.copy()
        weights, bias = self.output[1, :-1].copy(), float(self.output[1, -1])
        value, sigmoid = float(line[-3]), scipy.special.expit
        while True:
            change = float(weights.dot(sigmoid(self.hidden.dot(line)))) + bias
            value += gain * change
            line[:-3] = line[2:-1]
            line[-3], line[-2] = value, change
            yield value, change

    def trained(self, inputs: Floats, targets: Floats, iterations: int) -> tuple[float, Network]:
        """Levenberg-Marquardt from these weights: the squared error reached, and the network.

        scipy's factorises the whole Jacobian at each step; `normal_equations` is far less work.
        """
        decay = _DECAY * len(inputs)

        def error(network: Network) -> float:
            misfit = np.sum((network(inputs) - targets) ** 2)
            return float(misfit + decay * network.weights @ network.weights)

        network, least, damping = self, error(self), 1.0
        identity = np.eye(len(self.weights))
        for _ in range(iterations):
            curvature, slope = network.normal_equations(inputs, targets)
            slope -= decay * network.weights
            while True:
                step = np.linalg.solve(curvature + (decay + damping) * identity, slope)
                moved = network.with_weights(network.weights + step)
                if (reached := error(moved)) < least:
                    break
                damping *= 5
                if damping > 1e10:
                    return least, network
            gained, network, least, damping = least - reached, moved, reached, damping / 3
            if gained < _TOLERANCE * least:
                break
        return least, network

    def normal_equations(self, inputs: Floats, targets: Floats) -> tuple[Floats, Floats]:
        """JᵀJ and Jᵀ(targets − outputs), with J the outputs' derivatives by `weights`."""
        active = self._activations(inputs)
        steepness = active[:, :-1] * (1 - active[:, :-1])
        inner = (steepness[:, :, None] * inputs[:, None, :]).reshape(len(inputs), -1)
        # Each output's Jacobian is these same columns, scaled and placed by a small matrix.
        columns = np.hstack([inner, active])
        gram, projected = columns.T @ columns, columns.T @ (targets - active @ self.output.T)
        split, size = self.hidden.size, self.hidden.size + self.output.size
        curvature, slope = np.zeros((size, size)), np.zeros(size)
        for index, row in enumerate(self.output):
            placing = np.zeros((len(gram), size))
            np.fill_diagonal(placing[:split], np.repeat(row[:-1], inputs.shape[1]))
            np.fill_diagonal(placing[split:, split + index * len(row) :], 1)
            curvature += placing.T @ gram @ placing
            slope += projected[:, index] @ placing
        return curvature, slope

    @property
    def weights(self) -> Floats:
        return np.concatenate([self.hidden.ravel(), self.output.ravel()])

    def with_weights(self, weights: Floats) -> Network:
        split = self.hidden.size
        return Network(weights[:split].reshape(self.hidden.shape), weights[split:].reshape(2, -1))

    def _activations(self, inputs: Floats) -> Floats:
        return _with_ones(scipy.special.expit(inputs @ self.hidden.T))


def _with_ones(rows: Floats) -> Floats:
    return np.concatenate([rows, np.ones((len(rows), 1))], axis=1)
