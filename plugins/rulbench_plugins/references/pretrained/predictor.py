"""The predictor: one question for each history."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.pretrained import network
from rulbench_plugins.references.pretrained import summaries as s
from rulbench_plugins.references.pretrained.comparison import Questions, compare
from rulbench_plugins.references.pretrained.context import Context
from rulbench_plugins.references.shared.conditions import Conditions
from rulbench_plugins.references.shared.distributions import NORMAL
from rulbench_plugins.references.shared.training import sampled

_KNOTS = [NormalDist().inv_cdf(level) for level in network.LEVELS]
_TO_PERCENTILES = np.array([np.interp(NORMAL, _KNOTS, row) for row in np.eye(len(_KNOTS))])


class Pretrained(rulbench.Predictor):
    """A network trained once on simulated fleets, which reads yours with no training."""

    name = "pretrained"
    stateless = True
    fingerprint_files = (network.WEIGHTS.name,)

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.context = Context(sampled(fleet, self.rng))
        self._conditions: Conditions | None = None

    def predict(self, history: rulbench.History) -> rulbench.Prediction:
        percentiles = self.context.inspections.found(self.remaining(history), history)
        return rulbench.Prediction(percentiles.mean(), percentiles)

    def remaining(self, history: rulbench.History) -> Floats:
        """Percentiles of the time until failure, in the fleet's unit."""
        context = self.context
        if history.conditions != self._conditions:
            self._conditions = dict(history.conditions)
            self._pace = context.paces.pace(history.conditions)
        log_pace, uncertainty, distances = self._pace
        table = context.table(history, np.exp(log_pace))
        count, age = np.array([len(table)]), table[-1:, 0]
        readings = s.Readings(table[None, :, 0], table[None, :, 1], table[None, :, 2:], count)
        questions = Questions(
            s.summaries(readings, np.zeros(1, int), count - 1),
            np.array([log_pace]),
            np.array([uncertainty]),
            distances[None],
            count.astype(float),
            age - table[max(len(table) - 2, 0), 0],
        )
        logs = network.forward(network.load(), compare(context, questions))
        # The age is that of the last block of records, which may lie a little in the past.
        ends = age + np.exp(np.minimum(logs, 8) @ _TO_PERCENTILES) - s.time_offset(age)
        left = ends * context.units.life * np.exp(log_pace) - history.time[-1]
        return np.maximum.accumulate(np.maximum(left, 0))
