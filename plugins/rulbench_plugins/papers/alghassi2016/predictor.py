"""Train the network, time the states on the training devices, and fuse the two."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.phases import Durations, durations
from rulbench_plugins.numerics.scaling import FleetUnits, Floats
from rulbench_plugins.papers.alghassi2016 import additions, fusion
from rulbench_plugins.papers.alghassi2016.tracker import Tracker

_MAX_DEVICES = 200  # a larger fleet is sampled
_MAX_HISTORY = 10  # times the longest training record; a longer history gets no answer


class TdnnFusion(rulbench.Predictor):
    """Forecast the health states with a time-delay network, and fuse it with their normal laws."""

    name = "tdnn-fusion"
    citation = (
        "Alghassi, Samie and Perinpanayagam, Stochastic RUL Calculation Enhanced With TDNN-Based "
        "IGBT FailureLevel Modeling, IEEE Transactions on Reliability, 2016."
    )

    states: Annotated[int, Interval(ge=1, le=100)] = 10  # even levels between new and failed
    taps: Annotated[int, Interval(ge=1, le=20)] = 4  # steps of v and Δv that the network sees
    hidden: Annotated[int, Interval(ge=1, le=20)] = 5  # sigmoid units
    iterations: Annotated[int, Interval(ge=1, le=10_000)] = 150  # of Levenberg-Marquardt, at most
    starts: Annotated[int, Interval(ge=1, le=100)] = 4  # random starts, of which the best is kept
    draws: Annotated[int, Interval(ge=2, le=100_000)] = 500  # Monte Carlo draws per prediction

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.units, devices = FleetUnits.learn(fleet), fleet.devices
        self.longest = max(device.last_seen - device.time[0] for device in devices)
        if len(devices) > _MAX_DEVICES:
            devices = [devices[i] for i in self.rng.choice(len(devices), _MAX_DEVICES, False)]
            if not any(device.end_of_life for device in devices):
                devices.append(fleet.failed[0])
        self.tracker = Tracker(devices, self.units, self.states, self.taps)
        self.tracker.train(self.hidden, self.iterations, self.starts, self.rng)
        self._learn_laws(devices)
        self.correlation = additions.state_correlation(self.laws, self.life_law)
        self.forecast_weight = additions.forecast_weight(
            self.tracker, self.laws, [d for d in devices if d.end_of_life], self.draws, self.rng
        )
        self.state = 0

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        if history.time[-1] - history.time[0] > _MAX_HISTORY * self.longest:
            return None
        spans, origin = self.draw_durations(history)
        now = float(self.units.age(history.time[-1]))
        by_fleet = self.life_law.draw_conditional(self.rng, self.draws, now)
        life = additions.estimated_life(
            origin + spans.sum(axis=1), by_fleet, self.life_law.deviation
        )
        left = fusion.area_ahead(fusion.state_lives(spans, life - origin), now - origin)
        return rulbench.Prediction.from_samples(left * self.units.life)

    def explain(self) -> dict[str, float]:
        return {"state": self.state + 1}

    def draw_durations(self, history: rulbench.History) -> tuple[Floats, float]:
        """Draws of τ in typical lives (draws × states), and the age at the first record.

        A past state lasted as long as it was tracked. The others follow their normal laws, moved
        towards the network's forecast up to where that stalls.
        """
        tracked = self.tracker.track(history)
        self.state = state = len(tracked.starts) - 1
        now = float(self.units.age(history.time[-1]))
        shared, own = np.split(self.rng.standard_normal((self.draws, 1 + self.states)), [1], 1)
        scores = self.correlation**0.5 * shared + (1 - self.correlation) ** 0.5 * own
        stretch = np.maximum(1 + scores * self.deviations / self.means, 0)
        spans = self.means * stretch
        spans[:, :state] = np.diff(tracked.starts)
        lasted = now - tracked.starts[-1]
        stays = self.laws[state].draw_conditional(self.rng, self.draws, lasted)
        spans[np.argsort(scores[:, state]), state] = np.sort(stays)
        if self.forecast_weight and (forecast := self.tracker.durations_ahead(tracked, now)).size:
            reach = slice(state, state + len(forecast))
            by_network = forecast * stretch[:, reach]
            by_network[:, 0] += lasted
            spans[:, reach] += self.forecast_weight * (by_network - spans[:, reach])
        # Time before the first record gets no bell, or its tail would reach past the end of life.
        origin = float(self.units.age(history.time[0]))
        spans[:, 0] -= origin - tracked.starts[0]
        return np.maximum(spans, 1e-12), origin

    def _learn_laws(self, devices: list[rulbench.Device]) -> None:
        timelines = [
            (self.tracker.track(d).starts, d.last_seen / self.units.life, bool(d.end_of_life))
            for d in devices
        ]
        self.laws = [fusion.normal_law(each) for each in durations(self.states, timelines)]
        self.means = np.array([law.mean for law in self.laws])
        self.deviations = np.array([law.deviation for law in self.laws])
        usual = np.minimum(self.means + 3 * self.deviations, 3 * self.units.age(self.longest))
        self.tracker.max_durations = usual + 2 * self.tracker.step
        ages = np.array([last_seen for _, last_seen, _ in timelines])
        failed = np.array([failed for _, _, failed in timelines])
        self.life_law = fusion.normal_law(Durations(ages[failed], ages[~failed]))
