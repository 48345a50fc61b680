"""Acceleration laws: how life depends on a stress such as temperature, voltage or load.

Under each law, log life is a constant plus a parameter times a function of the stress. With several
stresses the terms add up, so the laws multiply.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rulbench.errors import InputError
from rulbench.model.device import Floats

BOLTZMANN = 8.617333262e-5  # eV per kelvin
LAWS = ("arrhenius", "inverse-power", "coffin-manson", "exponential", "none")

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(?:ev)?"
_TO_KELVIN = {"K": (1.0, 0.0), "°C": (1.0, 273.15), "°F": (5 / 9, 459.67)}  # scale, then zero
_SCALES = {
    "K": r"k|kelvins?|deg(rees?)?k",
    "°C": r"c|celsius|centigrade|deg(rees?)?c|gradc|oc",
    "°F": r"f|fahrenheit|deg(rees?)?f",
}
_TEMPERATURE = r"(d|δ|delta)?t[jac]?|tamb|tcase|\w*temp|\w*temperat\w*|\w*温度|температура"
_TEMPERATURE_UNIT = r"[°º] ?[CKF]\b|[℃℉]|[(\[]K[)\]]|(?i:celsius|kelvin|deg(rees?)?[ _]?[ckf]\b)"
_TIME_UNIT = r"[(\[](m?s|min|h|mm)[)\]]"  # "t (s)" and "t (mm)" are no temperatures
_NO_STRESS = r"ratio|factor|coefficient|id|number|type|time|duration|cycles|hours|on|off|rate"
_SWING = r"d|delta|δ|dt[jc]?|δt[jc]?|deltat[jc]?|swing|range|rise|amplitude|hub|\w+hub"
_POWER = (
    r"volt\w*|[km]?v|v(dc|ac|ds|gs|ce)|bias|field|spannung|tension|load|last|force|k?n|stress|"
    r"[kmg]?pa|psi|ksi|bar|pressure|strain|torque|current|strom|ma|amps?|amperes?|speed|rpm|power|"
    r"[km]w|watts?|humidity|rh|vibration|grms"
)


@dataclass(frozen=True)
class Law:
    """The acceleration law of one condition.

    Args:
        name: "arrhenius" for temperature; "inverse-power" for voltage, load and the like;
            "coffin-manson", the same law for a temperature swing; "exponential"; or "none".
        unit: For "arrhenius": "°C", "K" or "°F". Empty if it is not known.
        parameter: The activation energy in eV, the exponent, or the rate. `None` means: fit it.

    Example:
        >>> law = rulbench.Law("arrhenius", "°C")
        >>> round(2.718281828 ** (0.8 * (law.term(55) - law.term(125))))
        145
    """

    name: str
    unit: str = ""
    parameter: float | None = None

    def __post_init__(self) -> None:
        if self.name not in LAWS:
            raise InputError.unknown("law", self.name, LAWS)
        if self.name == "arrhenius" and self.unit and self.unit not in _TO_KELVIN:
            raise InputError.unknown("unit of temperature", self.unit, _TO_KELVIN)
        if self.parameter is not None and not math.isfinite(self.parameter):
            raise InputError(f"A law's parameter must be a finite number, not {self.parameter}.")

    def term(self, stress: float | str) -> float:
        """What the parameter multiplies in log life. NaN where the law does not apply.

        Args:
            stress: A value of the condition. The law does not apply to text, to a temperature
                with no unit or below absolute zero, or to a power of 0.
        """
        if isinstance(stress, str) or self.name == "none":
            return math.nan
        if self.name == "exponential":
            return -stress
        if self.name != "arrhenius":
            return -math.log(abs(stress)) if stress else math.nan
        scale, zero = _TO_KELVIN.get(self.unit, (math.nan, 0))
        kelvin = scale * (stress + zero)
        return 1 / (BOLTZMANN * kelvin) if kelvin > 0 else math.nan


def law_of(condition: str, given: Law | str = "") -> Law:
    """From a condition's name, and any of a law, a unit and a parameter: "arrhenius,K,0.7"."""
    if isinstance(given, Law):
        return given
    parts: dict[str, str] = {}
    for part in filter(None, map(str.strip, given.split(","))):
        if number := re.fullmatch(_NUMBER, part, re.IGNORECASE):
            kind, part = "parameter", number[1]
        else:
            kind = "law" if part.lower() in LAWS else "unit"
        if parts.setdefault(kind, part) != part:
            raise InputError(
                f'The law of "{condition}" has two values for its {kind}: "{parts[kind]}" and '
                f'"{part}". Give a law ({", ".join(LAWS)}), a unit, and a parameter with a point.'
            )
    stated = parts.get("unit", "")
    if stated and not _scale(stated):
        raise InputError.unknown("law or unit of temperature", stated, [*LAWS, *_TO_KELVIN])
    name = parts.get("law", "").lower() or _law_by_name(condition + " temperature" * bool(stated))
    unit = _scale(stated or condition) if name == "arrhenius" else ""
    if "parameter" in parts and name == "none":
        raise InputError(f'"{condition}" has a parameter but no law. Add {" or ".join(LAWS[:-1])}.')
    return Law(name, unit, float(parts["parameter"]) if "parameter" in parts else None)


def _words(name: str) -> list[str]:
    """In lower case, without accents: "TempC" is "temp c", and "℃" is "c"."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name)).replace("∆", "Δ")
    plain = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[CKF]\b)", " ", plain).lower()
    return re.findall(r"[^\W\d_]+", re.sub(r"(temp|temperature)([ckf])\b", r"\1 \2", plain))


def _has(words: list[str], pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _scale(name: str) -> str:
    """The unit of temperature in a name, if there is exactly one. `T_c` is a case's temperature."""
    words = _words(re.sub(r"^T_[cC](?= *[(\[])|^T_c$", "T", name))
    units = [unit for unit, pattern in _SCALES.items() if _has(words, pattern)]
    return units[0] if len(units) == 1 else ""


def _law_by_name(name: str) -> str:
    words = _words(name)
    if _has(words, _NO_STRESS) or re.search(_TIME_UNIT, name):
        return "none"
    if _has(words, _TEMPERATURE) or re.search(_TEMPERATURE_UNIT, name):
        return "coffin-manson" if _has(words, _SWING) else "arrhenius"
    return "inverse-power" if _has(words, _POWER) or re.search(r"[(\[][AW][)\]]", name) else "none"


class Interval(NamedTuple):
    low: float
    value: float
    high: float


@dataclass(frozen=True, eq=False)
class LifeStress:
    """Acceleration laws as fitted to a fleet: what `Predictor.life_stress` returns.

    Args:
        laws: By condition. A law with a `parameter` was given, and not fitted.
        tested: The lowest and the highest tested value of each of those conditions.
        estimates: The log of the median life where every stress has its highest tested value, then
            each law's parameter. NaN for one that the fleet cannot show, as with one tested level.
        covariance: Of the estimates.
        freedom: Their errors follow Student's t, with these degrees of freedom.
        scatter: The standard deviation of log life between devices under the same conditions.
    """

    laws: Mapping[str, Law]
    tested: Mapping[str, tuple[float, float]]
    estimates: Floats
    covariance: Floats
    freedom: float
    scatter: float

    def parameter(self, condition: str, level: float = 0.95) -> Interval:
        """A law's parameter, as (low, value, high).

        Args:
            condition: One of `laws`.
            level: The share of the time that the interval should hold the truth.
        """
        weights = np.array([0.0, *(name == condition for name in self.laws)])
        return self._interval(weights, level)

    def median_life(self, conditions: Mapping[str, float | str], level: float = 0.95) -> Interval:
        """The median life, as (low, value, high). NaN where the laws cannot tell.

        Args:
            conditions: A device's conditions.
            level: The share of the time that the interval should hold the truth.
        """
        return Interval(*np.exp(self._interval(self.terms(conditions), level)).tolist())

    def factor(self, conditions: Mapping[str, float | str], level: float = 0.95) -> Interval:
        """The acceleration factor: life here over life at the highest tested stresses.

        Args:
            conditions: A device's conditions.
            level: The share of the time that the interval should hold the truth.
        """
        weights = np.append(0, self.terms(conditions)[1:])
        return Interval(*np.exp(self._interval(weights, level)).tolist())

    def terms(self, conditions: Mapping[str, float | str]) -> Floats:
        """What each of `estimates` is multiplied by to give the log of the median life.

        Args:
            conditions: A device's conditions.
        """
        terms = [
            law.term(conditions.get(name, "")) - law.term(self.tested[name][1])
            for name, law in self.laws.items()
        ]
        return np.array([1.0, *terms])

    def _interval(self, weights: Floats, level: float) -> Interval:
        from scipy.special import stdtrit

        used = weights != 0  # a parameter that is not known does not matter at its tested level
        value = float(weights[used] @ self.estimates[used])
        error = math.sqrt(
            max(weights[used] @ self.covariance[np.ix_(used, used)] @ weights[used], 0)
        )
        reach = error * float(stdtrit(self.freedom, (1 + level) / 2))
        return Interval(value - reach, value, min(value + reach, 700))
