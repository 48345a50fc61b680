"""The predictor that puts the parts together."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import Ge

import rulbench
from rulbench_plugins.numerics.regimes import Regimes
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.ensemble.fusion import Fusion
from rulbench_plugins.references.ensemble.signal_regression import SignalRegression
from rulbench_plugins.references.forest import Forest
from rulbench_plugins.references.pretrained.predictor import Pretrained
from rulbench_plugins.references.shared.acceleration import (
    carried,
    combinations_to_keep,
    extrapolated,
    fit_laws,
)
from rulbench_plugins.references.shared.distributions import mixture
from rulbench_plugins.references.shared.training import Training, as_prediction, sampled
from rulbench_plugins.references.stress_life import StressLife

_FOREST_AT_MOST, _DEVICES_FOR_HALF = 0.6, 20  # its weight, and the fleet that earns half of that
_FEWEST_FOR_REGRESSION = 30  # failures
# The regression's weight grows with the share of the error that the signals remove, up to a limit.
_REGRESSION_GROWTH, _REGRESSION_AT_MOST = 3.0, 0.9
_ALIKE_LIVES = 10.0  # a Weibull shape: above it, lives scatter by less than an eighth
_NARROWER = 0.85  # the lives' band, against the members', below which the lives gain weight


class Ensemble(rulbench.Predictor):
    """`pretrained` and `forest` combined, with signals, regimes and acceleration laws."""

    name = "ensemble"
    stateless = True
    folds: Annotated[int, Ge(2)] = 6  # groups of training devices that test the use of signals
    fuse: bool = True  # build the indicator from all signals, where that is clearly better

    def fit(self, fleet: rulbench.Fleet) -> None:
        fleet = sampled(fleet, self.rng)
        self.regimes = Regimes.find(fleet)
        if self.regimes:
            fleet = self.regimes.fleet(fleet)
        training = Training(fleet)
        self.fusion = Fusion.learn(fleet, training) if self.fuse else None
        self.regression, by_signals = self._regression(fleet, training)
        self.unfused_scales = training.scales
        if self.fusion:
            fleet = self.fusion.fleet(fleet)
            training = Training(fleet)
        self.scales = training.scales
        self.laws = fit_laws(fleet, self.scales.inspections, self.scales.law.terms)
        self.combinations = combinations_to_keep(fleet, self.laws)
        # Only a device outside the tested stresses needs the curves again.
        self.training = training if self.laws else None

        self.pretrained, self.forest = Pretrained(), Forest()
        self.pretrained.fit(fleet)
        self.forest.rng = self.rng
        self.forest.learn(training)
        self.lives, self.by_lives = None, 0.0
        self.has_curves = any(len(device.time) > 1 for device in fleet.devices)
        if self.scales.law.shape > _ALIKE_LIVES or not self.has_curves:
            self.lives = StressLife()
            self.lives.learn(training)
        by_forest = _FOREST_AT_MOST / (1 + _DEVICES_FOR_HALF / len(fleet.failed))
        self.weights = {
            "pretrained": (1 - by_signals) * (1 - by_forest),
            "forest": (1 - by_signals) * by_forest,
            "signal regression": by_signals,
        }

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        if (device := carried(self.laws, history.conditions, self.combinations)) is None:
            return None
        if self.regimes:
            history = self.regimes.standardised(history)
        if self.training is None or device.conditions == history.conditions:
            return as_prediction(self._remaining(history), self.scales, history)
        curve = self.scales.curve(self._fused(device.history(history)))
        shift, spread = self.training.path.pace(curve, device.uncertainty)
        life = self.scales.life(device.conditions)
        left = extrapolated(self._remaining, history, device, shift, spread, life)
        return as_prediction(left, self.scales, history)

    def explain(self) -> dict[str, float]:
        weights = {name: (1 - self.by_lives) * w for name, w in self.weights.items() if w}
        weights |= {"stress-life": self.by_lives} if self.lives else {}
        return {f"weight of {name}": weight for name, weight in weights.items()}

    def life_stress(self) -> rulbench.LifeStress | None:
        return self.laws

    def _regression(
        self, fleet: rulbench.Fleet, training: Training
    ) -> tuple[SignalRegression | None, float]:
        """The regression and its weight. Where health defines failure, signals add little."""
        signals = sorted(fleet.devices[0].signals)
        has_threshold = training.scales.inspections.threshold is not None
        if not signals or has_threshold or len(fleet.failed) < _FEWEST_FOR_REGRESSION:
            return None, 0.0
        with_signals, without = (
            SignalRegression(training.completed, names, self.folds, self.rng)
            for names in (signals, [])
        )
        removed = 1 - with_signals.error / (without.error + 1e-12)
        weight = min(_REGRESSION_GROWTH * removed, _REGRESSION_AT_MOST)
        return (with_signals, weight) if weight > 0 else (None, 0.0)

    def _fused(self, history: rulbench.History) -> rulbench.History:
        if not self.fusion:
            return history
        health = self.fusion.health(history)
        return rulbench.History(history.time, health, history.signals, history.conditions)

    def _remaining(self, history: rulbench.History) -> Floats:
        """Percentiles of the time until failure, of the members' mixture."""
        fused, now = self._fused(history), np.array([len(history.time) - 1])
        curve, life = self.scales.curve(fused), self.scales.life(history.conditions)
        if self.lives and not self.has_curves:
            self.by_lives = 1.0
            return life * self.lives.remaining(curve, now)[0]
        members = [self.pretrained.remaining(fused), life * self.forest.remaining(curve, now)[0]]
        if self.regression:
            scales = self.unfused_scales
            left = self.regression.remaining(scales.curve(history), now)[0]
            members.append(scales.life(history.conditions) * left)
        left = mixture(members, list(self.weights.values())[: len(members)])
        self.by_lives = 0.0
        if self.lives and history.time[-1] < life:
            # Readings should narrow the band that the lives alone give. Here they may only mislead.
            alone = life * self.lives.remaining(curve, now)[0]
            ratio = (alone[89] - alone[9]) / (left[89] - left[9] + 1e-300)
            self.by_lives = float(min(max(2 * (_NARROWER - ratio), 0), 1))
            left += self.by_lives * (alone - left)
        return left
