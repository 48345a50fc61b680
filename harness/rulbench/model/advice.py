"""What `advise` returns: a forecast for each device in service, and how far to trust them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from rulbench.model.device import Floats
from rulbench.model.fleet import Fleet
from rulbench.model.results import JSON_FORMAT, Result
from rulbench.model.stress import Interval, LifeStress

_LAW_NAMES = {
    "arrhenius": ("Arrhenius law", "activation energy", " eV"),
    "inverse-power": ("inverse power law", "exponent", ""),
    "coffin-manson": ("Coffin-Manson law", "exponent", ""),
    "exponential": ("exponential law", "rate", ""),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """One device in service. Times count from its last record, and `None` means no number.

    Args:
        device: Its id.
        age: Its age at its last record, or at its failure.
        conditions: Its conditions.
        status: "forecast"; "no answer"; "failed", if it is flagged so; or "past threshold".
        quantiles: The 99 percentiles of its RUL. Infinity is beyond what the predictor can see.
        replace_in: The cheapest time until replacement. Infinity means that none is planned.
        chance_within: The chance that it fails within the time asked for.
        acceleration_factor: Its life over that at the highest tested stresses, as (low, value,
            high) with a 95 % interval.
        outside: By condition, how far it is above the tested values, or below them if negative.
        notes: What to know about it, such as why there is no answer.
    """

    device: str
    age: float
    conditions: Mapping[str, float | str]
    status: Literal["forecast", "no answer", "failed", "past threshold"]
    quantiles: Floats | None = None
    replace_in: float | None = None
    chance_within: float | None = None
    acceleration_factor: Interval | None = None
    outside: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()

    @property
    def median(self) -> float | None:
        """The median RUL, if it is a finite number. So are `q10` and `q90`."""
        return self._percentile(50)

    @property
    def q10(self) -> float | None:
        """The lower end of the 80 % band."""
        return self._percentile(10)

    @property
    def q90(self) -> float | None:
        """The upper end of the 80 % band."""
        return self._percentile(90)

    def to_json(self) -> dict[str, Any]:
        """One of the `devices` that `bench predict --json` prints."""
        return {
            "device": self.device,
            "age": self.age,
            "status": self.status,
            "median": self.median,
            "q10": self.q10,
            "q90": self.q90,
            "replace_in": _finite(self.replace_in),
            "chance_within": self.chance_within,
            "conditions": dict(self.conditions),
            "acceleration_factor": _interval(self.acceleration_factor),
            "outside": dict(self.outside),
            "past_threshold": self.status == "past threshold",
            "abstained": self.status == "no answer",
            "notes": list(self.notes),
        }

    def _percentile(self, level: int) -> float | None:
        return None if self.quantiles is None else _finite(self.quantiles[level - 1])


@dataclass(frozen=True, eq=False, kw_only=True)
class Advice:
    """Forecasts for a fleet in service.

    Args:
        devices: A `Forecast` for each, in the order in which to replace them.
        within: The time asked for, or `None`.
        expected_failures: Within that time, if nothing is replaced, among the devices that have a
            forecast: (low, value, high) with an 80 % band.
        replacement_cost: What a planned replacement costs.
        failure_cost: What a failure costs, its replacement included.
        life_stress: The acceleration laws that the predictor fitted, if any.
        warnings: What casts doubt on all the forecasts.
        held_out: The predictor's result on held-out devices of the history.
        saving: That result's `saving` at these costs.
        history: The fleet that it learned from.
        in_service: The devices that it was asked about.
    """

    devices: Sequence[Forecast]
    within: float | None
    expected_failures: Interval | None
    replacement_cost: float
    failure_cost: float
    life_stress: LifeStress | None
    warnings: Sequence[str]
    held_out: Result = field(repr=False)
    saving: float | None
    history: Fleet
    in_service: Fleet

    @property
    def laws(self) -> list[str]:
        """A sentence on each fitted law."""
        fit = self.life_stress
        return [_law_sentence(fit, condition) for condition in fit.laws] if fit else []

    @property
    def trust(self) -> list[str]:
        """Paragraphs on how far to trust the forecasts."""
        paragraphs = [_held_out_sentence(self.held_out, self.saving)]
        fit = self.life_stress
        if fit and any(low < high for low, high in fit.tested.values()):
            paragraphs[0] += " Part of any gain comes from knowing each device's stress."
        if far := sum(bool(each.outside) for each in self.devices if each.status == "forecast"):
            paragraphs.append(
                f"That says nothing about the {far} device{'s' * (far > 1)} outside the tested "
                "stresses. There the forecast assumes that the law holds and that the failure "
                "mechanism is the same as in the tests. The bands allow for the uncertainty of the "
                "law's parameters, but not for a wrong law or another mechanism."
            )
        return paragraphs

    def to_json(self) -> dict[str, Any]:
        """What `bench predict --json` prints."""
        held_out, fit = self.held_out, self.life_stress
        return {
            "format": JSON_FORMAT,
            "predictor": held_out.predictor,
            "features": list(held_out.features),
            "time_unit": held_out.time_unit,
            "within": self.within,
            "replacement_cost": self.replacement_cost,
            "failure_cost": self.failure_cost,
            "expected_failures": _interval(self.expected_failures),
            "laws": [_law_json(fit, condition) for condition in fit.laws] if fit else [],
            "warnings": list(self.warnings),
            "held_out": {
                "protocol": held_out.protocol,
                "devices": len(held_out.devices),
                "skill": held_out.metrics.get("skill"),
                "coverage": held_out.metrics.get("coverage"),
                "saving": self.saving,
            },
            "trust": self.trust,
            "devices": [each.to_json() for each in sorted(self.devices, key=by_median)],
        }


def by_median(forecast: Forecast) -> tuple[int, float, float]:
    """Sorts the shortest remaining life first, and the devices with no answer last."""
    rank = ("past threshold", "failed", "forecast", "no answer").index(forecast.status)
    median, low = (0, 0) if forecast.quantiles is None else forecast.quantiles[[49, 9]]
    return rank, median, low


def _law_sentence(fit: LifeStress, condition: str) -> str:
    law, (lowest, highest) = fit.laws[condition], fit.tested[condition]
    name, parameter, unit = _LAW_NAMES[law.name]
    low, value, high = fit.parameter(condition)
    if law.parameter is not None:
        found = f"The {parameter} is {value:g}{unit}, as given, and is taken to be exact"
    elif math.isnan(value):
        found = f"The tests cannot show its {parameter}"
    else:
        found = f"The {parameter} is {value:.3g}{unit} (95 % interval {low:.3g} to {high:.3g})"
    tested = f"{lowest:g} to {highest:g}" if lowest < highest else f"{lowest:g} only"
    return f"{condition}: {name}, tested at {tested}{f' ({law.unit})' * bool(law.unit)}. {found}."


def _held_out_sentence(held_out: Result, saving: float | None) -> str:
    skill, coverage = held_out.metrics.get("skill"), held_out.metrics.get("coverage")
    if skill is None or coverage is None:
        return "The skill could not be computed on the history, so the accuracy is unknown."
    sentence = (
        f"On {len(held_out.devices)} held-out devices of the history, the skill was {skill:+.2f} "
        f"({100 * abs(skill):.0f} % {'less' if skill >= 0 else 'more'} error than from the fleet's "
        f"lives alone), and the 80 % band held the truth {100 * coverage:.0f} % of the time."
    )
    if saving is not None:
        sentence += (
            f" The saving was {saving:+.2f} (0 is one best replacement age for all, and 1 is "
            "perfect foresight)."
        )
    return sentence


def _law_json(fit: LifeStress, condition: str) -> dict[str, Any]:
    law = fit.laws[condition]
    return {
        "condition": condition,
        "law": law.name,
        "unit": law.unit,
        "parameter": _interval(fit.parameter(condition)),
        "given": law.parameter is not None,
        "tested": list(fit.tested[condition]),
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _interval(interval: Interval | None) -> dict[str, float] | None:
    return interval._asdict() if interval and all(map(math.isfinite, interval)) else None
