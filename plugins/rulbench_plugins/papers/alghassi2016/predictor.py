"""Train the network, time the states on the training devices, and fuse the two."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.phases import Durations, durations
from rulbench_plugins.numerics.scaling import FleetUnits, Floats
from rulbench_plugins.papers.alghassi2016 import additions, fusion
from rulbench_plugins.papers.alghassi2016.tracker import Tracked, Tracker
from rulbench_plugins.papers.base import PaperPredictor

_MAX_DEVICES = 200  # a larger fleet is sampled
_MAX_HISTORY = 10  # times the longest training record; a longer history gets no answer


class TdnnFusion(PaperPredictor):
    """Forecast the health states with a time-delay network, and fuse it with their normal laws."""

    name = "tdnn-fusion"
    citation = (
        "Alghassi, Perinpanayagam and Samie, Stochastic RUL Calculation Enhanced With TDNN-Based "
        "IGBT Failure Modeling, IEEE Transactions on Reliability, 2016."
    )

    states: Annotated[int, Interval(ge=1, le=100)] = 10  # health states before failure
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
        kind = Tracker if self.paper else additions.TrendTracker
        self.tracker = kind(devices, self.units, self.states, self.taps)
        self.tracker.train(self.hidden, self.iterations, self.starts, self.rng)
        self._learn_laws(devices)
        if not self.paper:
            failed = [device for device in devices if device.end_of_life]
            self.correlation = additions.state_correlation(self.laws, self.life_law)
            self.forecast_weight = additions.forecast_weight(
                self.tracker, self.laws, failed, self.draws, self.rng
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

        A past state lasted as long as it was tracked.
        """
        tracked, now = self.tracker.track(history), float(self.units.age(history.time[-1]))
        self.state = len(tracked.starts) - 1
        spans = (self._published_draws if self.paper else self._our_draws)(tracked, now)
        spans[:, : self.state] = tracked.starts[1:] - tracked.starts[:-1]
        # Time before the first record gets no bell, or its tail would reach past the end of life.
        origin = float(self.units.age(history.time[0]))
        spans[:, 0] -= origin - tracked.starts[0]
        return np.maximum(spans, 1e-12), origin

    def _published_draws(self, tracked: Tracked, now: float) -> Floats:
        """Normal laws about the network's forecast, and about Table IV's μ where that stalls."""
        state, lasted = self.state, now - tracked.starts[-1]
        centres, forecast = self.means.copy(), self.tracker.durations_ahead(tracked, now)
        if forecast.size:
            centres[state : state + len(forecast)] = forecast
            centres[state] += lasted
        spans = self.rng.normal(centres, self.deviations, (self.draws, len(centres)))
        spans[:, state] = np.maximum(spans[:, state], lasted)
        return spans

    def _our_draws(self, tracked: Tracked, now: float) -> Floats:
        """Correlated draws, moved towards the network's forecast by its learned weight."""
        state, lasted = self.state, now - tracked.starts[-1]
        normals = self.rng.standard_normal((self.draws, 1 + self.states))
        shared, own = normals[:, :1], normals[:, 1:]
        scores = self.correlation**0.5 * shared + (1 - self.correlation) ** 0.5 * own
        stretch = np.maximum(1 + scores * (self.deviations / self.means), 0)
        spans = self.means * stretch
        stays = self.laws[state].draw_conditional(self.rng, self.draws, lasted)
        spans[np.argsort(scores[:, state]), state] = np.sort(stays)
        if self.forecast_weight and (forecast := self.tracker.durations_ahead(tracked, now)).size:
            reach = slice(state, state + len(forecast))
            by_network = forecast * stretch[:, reach]
            by_network[:, 0] += lasted
            spans[:, reach] += self.forecast_weight * (by_network - spans[:, reach])
        return spans

    def _learn_laws(self, devices: list[rulbench.Device]) -> None:
        timelines = [
            (self.tracker.track(d).starts, d.last_seen / self.units.life, bool(d.end_of_life))
            for d in devices
        ]
        stays = durations(len(self.tracker.bands), timelines)
        self.laws = [fusion.normal_law(each) for each in stays]
        self.means = np.array([law.mean for law in self.laws])
        self.deviations = np.array([law.deviation for law in self.laws])
        usual = np.minimum(self.means + 3 * self.deviations, 3 * self.units.age(self.longest))
        self.tracker.max_durations = usual + 2 * self.tracker.step
        ages = np.array([last_seen for _, last_seen, _ in timelines])
        failed = np.array([failed for _, _, failed in timelines])
        self.life_law = fusion.normal_law(Durations(ages[failed], ages[~failed]))
