"""Health as a whole number: 0 for a new device, and one past the last band for a failed one."""

from typing import Annotated

import numpy as np
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.phases import Phases, running_maximum
from rulbench_plugins.numerics.scaling import Floats, WearScale

_FAILED = 1 - 1e-9  # in wear; a reading on the threshold has failed, whatever the unit of health


class Quantise(rulbench.Feature):
    """The health state, from equal steps between a new device and the threshold."""

    name = "quantise"
    citation = "Alghassi, Perinpanayagam and Samie, IEEE Transactions on Reliability, 2016."

    states: Annotated[int, Interval(ge=1, le=10_000)] = 10  # how many come before failure

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.scale = WearScale.learn(fleet)
        self.bands = Phases.uniform(self.states)

    def transform(self, history: rulbench.History) -> Floats:
        return _state(self.bands, self.scale.wear(history.health))


class KmeansPhase(rulbench.Feature):
    """The phase reached, among levels that k-means finds in the training devices.

    A phase never goes back.
    """

    name = "kmeans-phase"
    citation = "Xie, MSc thesis, Cranfield University, 2013."

    # How many come before failure; by default the Calinski-Harabasz index chooses.
    phases: Annotated[int, Interval(ge=1, le=100)] | None = None
    confirm: Annotated[int, Interval(ge=1, le=1000)] = 1  # records in a row that begin a phase

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.scale = WearScale.learn(fleet)
        wear = self.scale.wear(np.concatenate([device.health for device in fleet.devices]))
        self.bands = Phases.kmeans(wear[wear < _FAILED], self.phases)

    def transform(self, history: rulbench.History) -> Floats:
        return _state(self.bands, running_maximum(self.scale.wear(history.health), self.confirm))


def _state(bands: Phases, wear: Floats) -> Floats:
    return np.where(wear >= _FAILED, float(len(bands)), bands.of(wear))
