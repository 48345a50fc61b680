"""Train the network, time the states on the training devices, and fuse the two."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.phases import Durations, durations
from rulbench_plugins.numerics.scaling import FleetUnits, Floats
from rulbench_plugins.papers.alghassi2016 import fusion
from rulbench_plugins.papers.alghassi2016.tracker import Tracked, Tracker

_MOST_DEVICES = 200  # a sample of a larger fleet teaches as much
_TRIALS = 60  # moments of training lives at which the closed loop is tried
_FURTHEST = 10  # times the longest training record; a longer history gets no answer


class TdnnFusion(rulbench.Predictor):
    """Forecast the health states with a time-delay network, and fuse it with their normal laws."""

    name = "tdnn-fusion"
    citation = (
        "Alghassi, Samie and Perinpanayagam, Stochastic RUL Calculation Enhanced With TDNN-Based "
        "IGBT Failure Modeling, IEEE Transactions on Reliability, 2016."
    )

    states: Annotated[int, Interval(ge=1, le=100)] = 10  # even levels between new and failed
    taps: Annotated[int, Interval(ge=1, le=20)] = 4  # steps of v and Δv that the network sees
    hidden: Annotated[int, Interval(ge=1, le=20)] = 5  # sigmoid units
    iterations: Annotated[int, Interval(ge=1, le=10_000)] = 150  # of Levenberg-Marquardt, at most
    starts: Annotated[int, Interval(ge=1, le=100)] = 4  # random starts, of which the best is kept
    draws: Annotated[int, Interval(ge=2, le=100_000)] = 500  # Monte Carlo draws per prediction

    def fit(self, fleet: rulbench.Fleet) -> None:
        if not fleet.failed:
            raise rulbench.InputError("tdnn-fusion needs a training device that has failed.")
        self.units, devices = FleetUnits.learn(fleet), fleet.devices
        self.longest = max(device.last_seen - device.time[0] for device in devices)
        if len(devices) > _MOST_DEVICES:
            devices = [devices[i] for i in self.rng.choice(len(devices), _MOST_DEVICES, False)]
            if not any(device.end_of_life for device in devices):
                devices.append(fleet.failed[0])
        self.tracker = Tracker(devices, self.units, self.states, self.taps)
        self.tracker.train(self.hidden, self.iterations, self.starts, self.rng)
        self._learn_laws(devices)
        self.trust = self._earned_trust([d for d in devices if d.end_of_life])
        self.state = 0

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        if history.time[-1] - history.time[0] > _FURTHEST * self.longest:
            return None
        spans, origin = self.draw_durations(history)
        now = float(self.units.age(history.time[-1]))
        by_fleet = self.life_law.draw_beyond(self.rng, self.draws, now)
        life = fusion.estimated_life(origin + spans.sum(axis=1), by_fleet, self.life_law.deviation)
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
        luck = self.correlation**0.5 * shared + (1 - self.correlation) ** 0.5 * own
        stretch = np.maximum(1 + luck * self.deviations / self.means, 0)
        spans = self.means * stretch
        spans[:, :state] = np.diff(tracked.starts)
        lasted = now - tracked.starts[-1]
        stays = self.laws[state].draw_beyond(self.rng, self.draws, lasted)
        spans[np.argsort(luck[:, state]), state] = np.sort(stays)
        if self.trust and (forecast := self._forecast(tracked, now)).size:
            reach = slice(state, state + len(forecast))
            by_network = forecast * stretch[:, reach]
            by_network[:, 0] += lasted
            spans[:, reach] += self.trust * (by_network - spans[:, reach])
        # Time before the first record gets no bell, or its tail would reach past the end of life.
        origin = float(self.units.age(history.time[0]))
        spans[:, 0] -= origin - tracked.starts[0]
        return np.maximum(spans, 1e-12), origin

    def _forecast(self, tracked: Tracked, now: float) -> Floats:
        """What the network leaves of the current state, then the next ones' durations."""
        return np.diff(np.maximum([now, *self.tracker.forecast(tracked, self.patience)], now))

    def _earned_trust(self, failed: list[rulbench.Device]) -> float:
        """How far from the training means to the network's forecast is best, by least squares.

        A network that is taught one step at a time can take rare jumps for a steady drift.
        """
        offered, needed = [], []
        for trial in range(_TRIALS):
            device = failed[trial % len(failed)]
            past = device.history(1 + len(device.time) * trial // _TRIALS)
            tracked, now = self.tracker.track(past), float(self.units.age(past.time[-1]))
            state, lasted = len(tracked.starts) - 1, now - tracked.starts[-1]
            usual = self.means[state:].copy()
            usual[0] = self.laws[state].draw_beyond(self.rng, self.draws, lasted).mean() - lasted
            forecast = self._forecast(tracked, now)
            offered.append(forecast.sum() - usual[: len(forecast)].sum())
            needed.append(device.last_seen / self.units.life - now - usual.sum())
        return float(np.clip(np.dot(offered, needed) / (np.dot(offered, offered) or 1), 0, 1))

    def _learn_laws(self, devices: list[rulbench.Device]) -> None:
        passages = [
            (self.tracker.track(d).starts, d.last_seen / self.units.life, bool(d.end_of_life))
            for d in devices
        ]
        self.laws = [fusion.normal_law(each) for each in durations(self.states, passages)]
        self.means = np.array([law.mean for law in self.laws])
        self.deviations = np.array([law.deviation for law in self.laws])
        usual = np.minimum(self.means + 3 * self.deviations, 3 * self.units.age(self.longest))
        self.patience = usual + 2 * self.tracker.step
        ages = np.array([last_seen for _, last_seen, _ in passages])
        failed = np.array([failed for _, _, failed in passages])
        self.life_law = fusion.normal_law(Durations(ages[failed], ages[~failed]))
        # A device that is slow in one state tends to be slow in all: as much so as makes the
        # states' sum vary like the training lives.
        apart, together = np.sum(self.deviations**2), np.sum(self.deviations) ** 2
        excess = (self.life_law.deviation**2 - apart) / ((together - apart) or 1)
        self.correlation = float(np.clip(excess, 0, 1))
