"""`stress-life`: what the conditions alone are worth, with no sensor.

An accelerated failure time model: lives are Weibull with one shape, and the logarithm of the scale
depends on the conditions. The prediction is the posterior predictive law given survival so far, so
it is wide when the lives are few (`shared/life_regression.py`). Outside the tested stresses,
acceleration laws carry it on (`shared/acceleration.py`).
"""

from __future__ import annotations

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.acceleration import carried, combinations_to_keep, fit_laws
from rulbench_plugins.references.shared.conditions import Conditions
from rulbench_plugins.references.shared.curves import Curve, Indices
from rulbench_plugins.references.shared.life_regression import remaining_life
from rulbench_plugins.references.shared.training import CurvePredictor, Training


class StressLife(CurvePredictor):
    """A Weibull whose scale depends on the conditions, using no sensor."""

    name = "stress-life"

    def fit(self, fleet: rulbench.Fleet) -> None:
        super().fit(fleet)
        self.laws = fit_laws(fleet, self.scales.inspections, self.scales.law.terms)
        self.combinations = combinations_to_keep(fleet, self.laws)

    def learn(self, training: Training) -> None:
        super().learn(training)
        self.laws, self.combinations = None, []
        self._conditions: Conditions | None = None

    def remaining(self, curve: Curve, asked: Indices) -> Floats:
        life = self.scales.life(curve.conditions)
        # The law is of ends of life, which come a little after the failures.
        ages = curve.age[asked] * life + self.scales.inspections.delay(life)
        self._follow(curve.conditions)
        assert self._hazard is not None
        return remaining_life(*self._hazard, ages) / life

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        self._follow(history.conditions)
        if self._hazard is None:
            return None
        percentiles = remaining_life(*self._hazard, history.time[-1:])[0]
        return rulbench.Prediction(np.mean(percentiles), percentiles)

    def explain(self) -> dict[str, float]:
        return {"shape": self.scales.law.shape, "scale": self._scale}

    def life_stress(self) -> rulbench.LifeStress | None:
        return self.laws

    def _follow(self, conditions: Conditions) -> None:
        """Work out the law of life once for a device."""
        if conditions == self._conditions:
            return
        self._conditions, self._scale = dict(conditions), np.nan
        self._hazard: tuple[Floats, Floats] | None = None
        if device := carried(self.laws, conditions, self.combinations):
            log_ages, log_hazard = self.scales.law.hazard(device.conditions, device.uncertainty)
            self._hazard = log_ages + device.log_factor, log_hazard
            self._scale = self.scales.law.scale(device.conditions) * np.exp(device.log_factor)
