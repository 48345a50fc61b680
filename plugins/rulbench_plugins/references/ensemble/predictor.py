"""The predictor that puts the parts together."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import Ge

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.ensemble.blend import Blend
from rulbench_plugins.references.ensemble.fusion import Fusion
from rulbench_plugins.references.ensemble.inner_folds import cross_validate
from rulbench_plugins.references.ensemble.members import Members
from rulbench_plugins.references.shared.acceleration import carried, extrapolated, fit_laws
from rulbench_plugins.references.shared.training import Training, as_prediction, sampled


class Ensemble(rulbench.Predictor):
    """The references combined, with weights and spread learned on held-out training devices."""

    name = "ensemble"
    stateless = True
    folds: Annotated[int, Ge(2)] = 6  # groups of training devices to hold out in turn
    fuse: bool = True  # build the indicator from all signals, where that is clearly better

    def fit(self, fleet: rulbench.Fleet) -> None:
        fleet = sampled(fleet, self.rng)
        training = Training(fleet)
        self.fusion = Fusion.learn(fleet, training) if self.fuse else None
        if self.fusion:
            fleet = self.fusion.fleet(fleet)
            training = Training(fleet)
        self.scales, self.path = training.scales, training.path
        self.laws = fit_laws(fleet, self.scales.inspections, self.scales.law.terms)
        self.members = Members(training, self.rng)
        validation = cross_validate(fleet, self.scales, self.folds, self.rng)
        self.blend = Blend(validation, len(self.members.names), len(fleet.failed))

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        if self.fusion:
            health = self.fusion.health(history)
            history = rulbench.History(history.time, health, history.signals, history.conditions)
        device = carried(self.laws, history.conditions)
        if device is None:
            self._weights = np.full((1, len(self.members.names)), np.nan)
            return None
        if device.conditions == history.conditions:
            return as_prediction(self._remaining(history), self.scales, history)
        left = extrapolated(self._remaining, history, device, self.scales, self.path)
        return as_prediction(left, self.scales, history)

    def life_stress(self) -> rulbench.LifeStress | None:
        return self.laws

    def _remaining(self, history: rulbench.History) -> Floats:
        life = self.scales.life(history.conditions)
        answers = self.members.answers(history, np.array([len(history.time) - 1])) / life
        age = history.time[-1:] / life
        self._weights = self.blend.weights(answers, age)
        return self.blend.combined(answers, self._weights, age)[0] * life

    def explain(self) -> dict[str, float]:
        weights = zip(self.members.names, self._weights[0].tolist(), strict=True)
        return {f"weight of {name}": weight for name, weight in weights}
