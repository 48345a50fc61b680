"""The methods that the ensemble combines."""

from __future__ import annotations

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.forest import Forest
from rulbench_plugins.references.general_path import GeneralPath
from rulbench_plugins.references.shared.curves import Indices
from rulbench_plugins.references.shared.training import Training
from rulbench_plugins.references.similarity import Similarity
from rulbench_plugins.references.stress_life import StressLife
from rulbench_plugins.references.wiener import Wiener


class Members:
    def __init__(self, training: Training, rng: np.random.Generator, trees: int = 60) -> None:
        self.scales = training.scales
        # The blend takes the first for the baseline.
        self.methods = [StressLife(), Wiener(), GeneralPath(), Similarity(), Forest(trees=trees)]
        self.names = [*(method.name for method in self.methods), "relative forest"]
        # A smoother forest, for a device unlike any in training.
        self.methods.append(Forest(trees=trees, leaf=8, relative=True, early=True))
        for method in self.methods:
            method.rng = rng
            method.learn(training)

    def answers(self, history: rulbench.History, asked: Indices) -> Floats:
        """Percentiles of the time to failure, in the fleet's unit: asked × members × 99."""
        curve, life = self.scales.curve(history), self.scales.life(history.conditions)
        answers = np.stack([method.remaining(curve, asked) for method in self.methods], axis=1)
        return np.minimum(answers * life, max(3 * self.scales.longest, 4 * life))
