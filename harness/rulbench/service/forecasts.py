"""From a predictor's answer to a device's forecast: what to withhold, to note and to advise."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from rulbench.evaluation.fold import CAP_IN_LONGEST_RECORDS
from rulbench.model.advice import Forecast
from rulbench.model.device import Device, Floats
from rulbench.model.fleet import Fleet, first_crossing
from rulbench.model.prediction import LEVELS, Prediction
from rulbench.model.replacement import best_replacement, time_to_hazard
from rulbench.service.history import (
    HistoryRange,
    confounded_stresses,
    describe_outside,
    outside,
    undeclared_stresses,
)
from rulbench.service.predicting import Answers
from rulbench.service.stress_checks import unbelievable

_FAR = 2.0  # times the oldest age in the history
_AT_ONCE = 1e-3  # of a life: a replacement that is due sooner is due now
_WIDE = math.log(0.1) / math.log(0.9)  # top over bottom of the band, for a life with no wear-out
_RARE_HAZARDS = np.geomspace(1e-5, 0.01, 30)


def ended(device: Device, history: Fleet, confirm: int, within: float | None) -> Forecast | None:
    """For a device that needs no prediction, as its life is over."""
    if device.end_of_life is not None:
        return Forecast(
            device=device.id, age=device.last_seen, conditions=device.conditions, status="failed"
        )
    if history.threshold is None:
        return None
    crossing = first_crossing(device.health, history.threshold, history.rising, confirm)
    if crossing is None:
        return None
    return Forecast(
        device=device.id,
        age=device.last_seen,
        conditions=device.conditions,
        status="past threshold",
        quantiles=np.zeros(len(LEVELS)),
        replace_in=0.0,
        chance_within=None if within is None else 1.0,
        notes=[f"already past the threshold, since {device.time[crossing]:g}"],
    )


class Forecasts:
    """Makes the forecast of each device that still works."""

    def __init__(
        self, history: Fleet, live: Fleet, answers: Answers, within: float | None, cost_ratio: float
    ) -> None:
        self._history = history
        self._undeclared = list(undeclared_stresses(history, live))
        self._answers, self._within, self._cost_ratio = answers, within, cost_ratio
        self._laws = answers.life_stress
        self._unbelievable = unbelievable(self._laws) if self._laws else {}
        self._range = HistoryRange(history, self._laws)
        self._cap = CAP_IN_LONGEST_RECORDS * max(device.last_seen for device in history.devices)
        crossed = [d for d in history.failed if history.threshold is not None and len(d.time) > 1]
        gaps = sorted((d.last_seen, d.last_seen - max(d.time[-2], 0)) for d in crossed)
        self._lives, self._last_gaps = np.transpose(gaps or [(0.0, 0.0)])

    def of(self, device: Device) -> Forecast:
        tested = self._range.tested
        blank = Forecast(
            device=device.id,
            age=device.last_seen,
            conditions=device.conditions,
            status="no answer",
            outside=outside(device.conditions, tested),
        )
        notes = list(describe_outside(device.conditions, tested))
        quantiles = self._answers.quantiles[device.id]
        if (reason := self._why_not(device, blank, quantiles is None)) or quantiles is None:
            return dataclasses.replace(blank, notes=[*notes, reason])
        notes += self._range.notes(device)
        horizon = self._horizon(device, quantiles)
        quantiles = np.where(quantiles < horizon, quantiles, math.inf)
        replace_in = None if self._answers.ignored else self._replace_in(device, quantiles)
        if math.isinf(quantiles[89]):
            notes.append(
                "it may last longer than the predictor can see: ask again when it is older"
            )
        elif replace_in == math.inf and blank.outside and quantiles[89] > _WIDE * quantiles[9]:
            replace_in = None
            notes.append(
                "its band is too wide to give a time to replace: give the law's parameter with "
                "--law, or add failures"
            )
        elif replace_in == math.inf:
            notes.append("at these costs, it is cheapest to run it to failure")
        elif device.last_seen + quantiles[49] > _FAR * self._range.oldest(device):
            notes.append("outside the history: its forecast life is over twice the longest there")
        chance = None
        if self._within is not None and self._within < horizon:
            chance = chance_within(quantiles, device.last_seen, self._within)
        factor = self._laws.factor(device.conditions) if self._laws else None
        return dataclasses.replace(
            blank,
            status="forecast",
            quantiles=quantiles,
            replace_in=replace_in,
            chance_within=chance,
            acceleration_factor=factor if factor and math.isfinite(factor.value) else None,
            notes=notes,
        )

    def _why_not(self, device: Device, blank: Forecast, abstained: bool) -> str:
        """Why the device gets no number, and what to do; empty if it gets one."""
        for name, ids, was_varied in self._undeclared:
            if was_varied and device.id in ids:
                return f'no answer, as its {name} is outside the tests: add --condition "{name}"'
        for name in blank.outside:
            if self._laws is None or name not in self._laws.laws:
                return (
                    "no answer, as this predictor has no law to go there: try --predictor ensemble"
                )
            if math.isnan((law := self._laws.laws[name]).term(device.conditions[name])):
                return f"no answer, as the {law.name} law does not apply there: check its {name}"
            if name in self._unbelievable:
                return f"no answer, as the law of {name} cannot be right"
        names = confounded_stresses(self._history, device.conditions, self._laws)
        if names and not blank.outside:
            return (
                f"no answer, as the tests changed {' and '.join(names)} only together, and cannot "
                "show this combination: give one law's parameter with --law, or test one alone"
            )
        if not abstained:
            return ""
        if blank.outside:
            return (
                "no answer, as the tests cannot show what that does to its life: give the law's "
                "parameter with --law, or add failures at another level"
            )
        return "no answer, as the predictor abstained: add records, or try another --predictor"

    def _horizon(self, device: Device, quantiles: Floats) -> float:
        """Where the percentiles stop being a forecast, because the predictor looks no further.

        Many methods end their search at the scoring cap, or at a limit of their own. That shows as
        percentiles that pile up against a wall, far beyond every life in the history.
        """
        first, low, high, top = quantiles[[0, 9, 89, 98]].tolist()
        if not _FAR * self._range.oldest(device) < top < math.inf:
            return math.inf
        is_flat_at_cap = top < 1.02 * high and abs(high / self._cap - 1) < 0.1
        return 0.9 * top if is_flat_at_cap or top - high < (low - first) / 5 else math.inf

    def chance_of_crossing(self, forecast: Forecast) -> float:
        """Its chance of failing in time, counting a failure that no record has found yet."""
        assert forecast.quantiles is not None and self._within is not None
        crossing = self._until_crossing(forecast.age, forecast.quantiles)
        return chance_within(crossing, forecast.age, self._within)

    def _until_crossing(self, age: float, quantiles: Floats) -> Floats:
        """The history's lives end at a record, but each crossing came in the gap before it."""
        gap = np.interp(age + quantiles[49], self._lives, self._last_gaps)
        if not gap:
            return quantiles
        earlier = np.outer(np.minimum(gap, quantiles), np.linspace(0, 1, 9))
        return Prediction.from_samples(quantiles[:, None] - earlier).quantiles

    def _replace_in(self, device: Device, quantiles: Floats) -> float:
        quantiles = self._until_crossing(device.last_seen, quantiles)
        time = float(best_replacement(quantiles, device.last_seen, self._cost_ratio)[0])
        return 0.0 if time < _AT_ONCE * device.last_seen else time


def chance_within(quantiles: Floats, age: float, within: float) -> float:
    """Also below the first percentile: over a large fleet, small chances add up."""
    if within >= quantiles[0]:
        return float(np.interp(within, quantiles, LEVELS, right=1))
    [times] = time_to_hazard(quantiles[None], np.array([[max(age, 0)]]), _RARE_HAZARDS)
    return float(np.interp(within, times, _RARE_HAZARDS, left=0))
