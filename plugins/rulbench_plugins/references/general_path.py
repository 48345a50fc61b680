"""`general-path`: every device follows one curve, at a pace of its own.

In a general path model (Lu and Meeker 1993) a device's readings are a curve with random parameters,
plus noise. Here the curve's shape is the training devices' mean wear against the share of life
spent, and the random effects are the life itself, the start and end levels, and smooth departures
from the shape. The prediction is the posterior of the life. See `shared/mean_path.py`.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.curves import Curve, Indices
from rulbench_plugins.references.shared.distributions import from_cdf
from rulbench_plugins.references.shared.mean_path import TRUST
from rulbench_plugins.references.shared.training import CurvePredictor, Training


class GeneralPath(CurvePredictor):
    """A random-effects curve, whose shape is learned from the training devices."""

    name = "general-path"
    citation = "Lu and Meeker, Technometrics 35, 1993"
    trust: Annotated[float, Ge(0), Le(1)] = TRUST  # the likelihood's power; 1 is Bayes' rule

    def learn(self, training: Training) -> None:
        super().learn(training)
        self.path = training.path

    def remaining(self, curve: Curve, asked: Indices) -> Floats:
        chances = self.path.posterior(curve, asked, self.trust)
        return from_cdf(self.path.remaining, np.cumsum(chances, axis=1) - chances / 2)
