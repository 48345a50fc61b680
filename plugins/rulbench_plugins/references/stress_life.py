"""`stress-life`: what the conditions alone are worth, with no sensor.

An accelerated failure time model: lives are Weibull with one shape, and the logarithm of the scale
is linear in the conditions, or in their logarithms. The prediction is the posterior predictive law
given survival so far, so it is wide when the lives are few. See `shared/life_regression.py`.
"""

from __future__ import annotations

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.conditions import Conditions
from rulbench_plugins.references.shared.curves import Curve, Indices
from rulbench_plugins.references.shared.life_regression import remaining_life
from rulbench_plugins.references.shared.training import CurvePredictor, Training


class StressLife(CurvePredictor):
    """A Weibull whose scale depends on the conditions, using no sensor."""

    name = "stress-life"

    def learn(self, training: Training) -> None:
        super().learn(training)
        self._conditions: Conditions | None = None

    def remaining(self, curve: Curve, asked: Indices) -> Floats:
        life = self.scales.life(curve.conditions)
        # The law is of ends of life, which come a little after the failures.
        ages = curve.age[asked] * life + self.scales.inspections.delay
        return self._left(curve.conditions, ages) / life

    def predict(self, history: rulbench.History) -> rulbench.Prediction:
        percentiles = self._left(history.conditions, history.time[-1:])[0]
        return rulbench.Prediction(np.mean(percentiles), percentiles)

    def explain(self) -> dict[str, float]:
        law = self.scales.law
        return {"shape": law.shape, "scale": law.scale(self._conditions or {})}

    def _left(self, conditions: Conditions, ages: Floats) -> Floats:
        if conditions != self._conditions:
            self._conditions, self._hazard = dict(conditions), self.scales.law.hazard(conditions)
        return remaining_life(*self._hazard, ages)
