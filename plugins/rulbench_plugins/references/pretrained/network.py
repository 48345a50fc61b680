"""The network's forward pass in numpy. `training/model.py` is the same network in torch.

The query attends to the tokens, one for each training device, and they are updated from the query.
Nothing passes between two questions. The answer is a weighted mean of the inputs' estimates of the
log RUL, and ordered quantiles around it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from rulbench_plugins.references.pretrained.comparison import Inputs
from rulbench_plugins.references.pretrained.context import Singles

WEIGHTS = Path(__file__).with_name("weights.npz")
LEVELS = np.array([1, 2.5, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 97.5, 99]) / 100
HEADS, DEPTH = 4, 3
MIDDLE = len(LEVELS) // 2


Layers = Mapping[
    str, tuple[Singles, Singles]
]  # by name: the weights, inputs × outputs, and the bias


@cache
def load(path: Path = WEIGHTS) -> Layers:
    """The file holds plain arrays, so reading it runs no code."""
    with np.load(path, allow_pickle=False) as archive:
        arrays = {name: np.ascontiguousarray(archive[name].T, np.float32) for name in archive}
    names = [name.removesuffix(".bias") for name in arrays if name.endswith(".bias")]
    return {name: (arrays[f"{name}.weight"], arrays[f"{name}.bias"]) for name in names}


def forward(layers: Layers, inputs: Inputs, question: int = 0) -> Singles:
    """Quantiles of `log_time` at `LEVELS`."""

    def linear(name: str, values: Singles) -> Singles:
        weights, bias = layers[name]
        output: Singles = values.dot(weights)
        output += bias
        return output

    def gated(name: str, values: Singles) -> Singles:
        hidden = linear(name + ".up", values)
        half = hidden.shape[-1] // 2
        gate = hidden[..., :half] * 0.5
        return linear(name + ".down", (np.tanh(gate) + 1) * gate * hidden[..., half:])

    query, tokens, own_estimates, estimates, base = (each[question] for each in inputs)
    query, tokens = linear("query", query), linear("tokens", tokens)
    width = tokens.shape[1]
    query += gated("first", _normed(query))
    normed = _normed(tokens)
    for block in (f"blocks.{number}." for number in range(DEPTH)):
        asking = _normed(query)
        tokens += gated(block + "tokens", normed + linear(block + "tell", asking))
        normed = _normed(tokens)
        probes = linear(block + "probe", asking).reshape(HEADS, width)
        pooled = _softmax(probes.dot(normed.T) * width**-0.5).dot(normed)
        query += linear(block + "gather", pooled.ravel())
        query += gated(block + "query", _normed(query))

    query = _normed(query)
    scores = normed.dot(linear("choose", query).reshape(width, -1)) * width**-0.5
    shares = _softmax(np.concatenate([linear("choose_own", query), scores.ravel()]))
    centre = shares.dot(np.concatenate([own_estimates, estimates.ravel()])) + base
    output = linear("output", query)
    steps = np.logaddexp(0, output[2:]).cumsum() / 2
    scale = math.exp(min(output[1] - 1.5, 2))
    return np.asarray(centre + scale * (steps + (output[0] - steps[MIDDLE])))


def _normed(values: Singles) -> Singles:
    """With a root mean square of 1 along the last axis."""
    if values.ndim == 1:  # the same, in fewer calls
        return values * (float(values.dot(values)) / len(values) + 1e-6) ** -0.5
    squares = np.vecdot(values, values) / values.shape[1] + 1e-6
    return np.asarray(values / np.sqrt(squares)[:, None])


def _softmax(scores: Singles) -> Singles:
    powers = np.exp(scores - np.maximum.reduce(scores, -1, keepdims=True))
    return np.asarray(powers / np.add.reduce(powers, -1, keepdims=True))
