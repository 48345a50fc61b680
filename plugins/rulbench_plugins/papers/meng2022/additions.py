"""Below the warning line: a grey forecast of when the line is reached."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.numerics.state_space import Readings
from rulbench_plugins.papers.meng2022.grey import FEWEST_POINTS, GreyModel, relative_error

POINTS = 10
_FEWEST_NEAR = 20
_REHEARSED_AT = np.linspace(0.05, 0.95, 10)  # shares of a training device's slow stage
_AHEAD = np.linspace(0, 1, 100) ** 2  # shares of the horizon
_SOON = 0.02  # lives; added before taking a logarithm, so that the last moments do not dominate


def forecast(model: GreyModel, past: Readings, ages: Floats) -> Floats | None:
    """Wear at these ages, from a few evenly spaced means of the past; `None` if it is too short."""
    points = min(POINTS, len(past.age))
    if points < FEWEST_POINTS or past.age[-1] <= past.age[0]:
        return None
    means = past.at_most(points)
    step = (means.age[-1] - means.age[0]) / (points - 1)
    even = np.interp(means.age[0] + step * np.arange(points), means.age, means.wear)
    # Grey models need a positive series: 1 when new, 2 at failure.
    return model(np.maximum(1 + even, 0.01), (ages - means.age[0]) / step) - 1


class Rehearsal(NamedTuple):
    """A training device's slow stage, cut in two."""

    device: int
    past: Readings
    future: Readings


class SlowStage:
    """The better of some grey models, and how its forecasts turned out on the training devices.

    A grey model gives one number. For a distribution, that is blended with the time that the fleet
    usually has left to the line, as far as helped in rehearsals at a like age, and the
    errors that remained there are added. All of this is in logarithms.
    """

    def __init__(
        self, models: Sequence[GreyModel], stages: list[Readings], line: float, horizon: float
    ) -> None:
        self.line, self.horizon = line, horizon
        self.ends = np.array([stage.age[-1] for stage in stages])
        rehearsals = [
            Rehearsal(device, stage.part(slice(cut)), stage.part(slice(cut, None)))
            for device, stage in enumerate(stages)
            for cut in np.unique((_REHEARSED_AT * len(stage.age)).astype(int))
            if cut >= FEWEST_POINTS
        ]
        self.model = min(models, key=lambda model: _error(model, rehearsals))
        outcomes = []
        for device, past, future in rehearsals:
            if (said := self.time_to_line(past)) is not None:
                usual = _usual(np.delete(self.ends, device), past.age[-1], said)
                outcomes.append((past.age[-1], said, usual, future.age[-1] - past.age[-1]))
        self.outcomes = np.log(np.array(outcomes).reshape(-1, 4).T.clip(0) + _SOON)

    def time_to_line(self, past: Readings) -> float | None:
        """`None` where the grey curve stays below the line."""
        if len(past.age) < FEWEST_POINTS:
            return None
        ahead = self.horizon * _AHEAD
        wear = forecast(self.model, past, past.age[-1] + ahead)
        if wear is None or wear.max() < self.line:
            return None
        past_line = int(np.argmax(wear >= self.line))
        around = slice(max(past_line - 1, 0), past_line + 1)
        return float(np.interp(self.line, np.minimum(wear[around], 1e6), ahead[around]))

    def draw(self, past: Readings, count: int, rng: np.random.Generator) -> Floats | None:
        """Times to the line, or `None` where the grey curve stays below it."""
        if (said := self.time_to_line(past)) is None:
            return None
        age = max(past.age[-1], 0)
        now, grey, fleet = np.log(np.array([age, said, _usual(self.ends, age, said)]) + _SOON)
        trust, errors = self._record_near(now)
        blend = fleet + trust * (grey - fleet)
        return np.maximum(np.exp(blend + rng.choice(errors, count)) - _SOON, 0)

    def _record_near(self, log_age: float) -> tuple[float, Floats]:
        """The grey model's weight and the blend's errors, in the rehearsals nearest in age."""
        count = self.outcomes.shape[1]
        if count < 3:
            return 1.0, np.zeros(1)
        nearest = np.argsort(np.abs(self.outcomes[0] - log_age))[: max(count // 4, _FEWEST_NEAR)]
        _, grey, fleet, true = self.outcomes[:, nearest]
        said, was = grey - fleet, true - fleet
        apart = said - said.mean()
        trust = float(np.clip(apart @ was / (apart @ apart + 1e-9), 0, 1))
        return trust, was - trust * said


def _usual(ends: Floats, age: float, otherwise: float) -> float:
    """The mean time to the line of the devices that were still below it at this age."""
    later = ends[ends > age]
    return float(later.mean() - age) if later.size else otherwise


def _error(model: GreyModel, rehearsals: list[Rehearsal]) -> float:
    errors = [
        relative_error(1 + np.clip(wear, -1, 10), np.maximum(1 + future.wear, 0.01))
        for _, past, future in rehearsals
        if (wear := forecast(model, past, future.age)) is not None
    ]
    return float(np.median(errors)) if errors else 0.0
