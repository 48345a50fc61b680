"""What `tdnn-fusion` adds to the paper. Ages and durations are in typical lives.

`paper=true` uses only `estimated_life`, without which the method would need the true life.
"""

from __future__ import annotations

import numpy as np

import rulbench
from rulbench_plugins.numerics.life_laws import Normal
from rulbench_plugins.numerics.phases import Phases
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.alghassi2016.tracker import Tracked, Tracker

_BACKTESTS = 60  # moments in the training lives at which the closed loop is scored


def estimated_life(by_states: Floats, by_fleet: Floats, fleet_deviation: float) -> Floats:
    """What stands in for equation 8's true life: two sets of draws, weighted by precision.

    Both come from the same training devices, so they are paired by rank: averaging them as if
    they were independent would claim a certainty that neither has.
    """
    # Not the variance of `by_fleet`: that shrinks once a device outlives the fleet, just when the
    # fleet says least about it.
    weight = fleet_deviation**2 / (fleet_deviation**2 + by_states.var())
    paired = np.empty_like(by_fleet)
    paired[np.argsort(by_states)] = np.sort(by_fleet)
    return weight * by_states + (1 - weight) * paired


class TrendTracker(Tracker):
    """The network reads the smoothed wear, not its class, so it sees a trend within a state."""

    weight_decay = 1e-5  # large weights make the closed loop unstable

    def forecast(self, tracked: Tracked) -> list[float]:
        """The closed loop adds the output Δv to v. On a flat step there is no forecast.

        The error of the output v is as large as a step's wear, and would add up.
        """
        if np.abs(tracked.line[1:-1:2]).max() < 1e-9:
            return []
        gain = float(self.scale[1] / self.scale[0])
        # States are timed one step ahead of the trailing mean, but failure by the unlagged wear.
        leads = [gain] * (len(self.bands) - 1) + [gain * (self.width + 1) / 2]
        return self._crossings(tracked, gain, leads)

    def series(self, record: rulbench.Device | rulbench.History) -> tuple[Floats, Floats]:
        age, smooth = self._smoothed(record)
        series = np.zeros((len(age), 2))
        series[:, 0], series[1:, 1] = smooth, smooth[1:] - smooth[:-1]
        # Until the mean is full its changes are mostly noise.
        filling = series[: self.width, 1]
        filling *= np.arange(1, len(filling) + 1) / self.width
        return age, series

    def _training_series(self, device: rulbench.Device) -> Floats:
        return self.series(device)[1]

    def _health_states(self, devices: list[rulbench.Device], states: int) -> Phases:
        """Even levels from new towards failure."""
        new = float(np.median([self.units.wear(device.health[0]) for device in devices]))
        return Phases.nearest(states, new if new < 1 else 0)


def state_correlation(laws: list[Normal], life: Normal) -> float:
    """The correlation between the states' durations that makes their sum vary like the lives.

    On smooth wear, a device that is slow in one state is slow in all.
    """
    deviations = np.array([law.deviation for law in laws])
    independent, identical = np.sum(deviations**2), np.sum(deviations) ** 2
    excess = (life.deviation**2 - independent) / ((identical - independent) or 1)
    return float(np.clip(excess, 0, 1))


def forecast_weight(
    tracker: Tracker,
    laws: list[Normal],
    failed: list[rulbench.Device],
    draws: int,
    rng: np.random.Generator,
) -> float:
    """The least-squares weight of the network's forecast against the training means, 0 to 1.

    A network that is trained one step at a time can take rare jumps for a steady drift.
    """
    by_network, by_truth = [], []  # each less the RUL that the training means give
    for number in range(_BACKTESTS):
        device = failed[number % len(failed)]
        past = device.history(1 + len(device.time) * number // _BACKTESTS)
        tracked, now = tracker.track(past), float(tracker.units.age(past.time[-1]))
        state, lasted = len(tracked.starts) - 1, now - tracked.starts[-1]
        usual = np.array([law.mean for law in laws[state:]])
        usual[0] = laws[state].draw_conditional(rng, draws, lasted).mean() - lasted
        forecast = tracker.durations_ahead(tracked, now)
        by_network.append(forecast.sum() - usual[: len(forecast)].sum())
        by_truth.append(device.last_seen / tracker.units.life - now - usual.sum())
    slope = np.dot(by_network, by_truth) / (np.dot(by_network, by_network) or 1)
    return float(np.clip(slope, 0, 1))
