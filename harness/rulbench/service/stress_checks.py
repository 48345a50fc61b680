"""Can the tests be carried to the stresses in service? Questions to ask, and slips to catch."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rulbench.errors import InputError
from rulbench.model.device import Device
from rulbench.model.fleet import Fleet
from rulbench.model.stress import LifeStress
from rulbench.service.history import outside, tested_ranges

_USUAL_ENERGY = (0.2, 2.0)  # eV
_IMPOSSIBLE_ENERGY = 10.0  # stronger than a chemical bond
_SIGNIFICANT = 0.01
_LEAST_MISFIT = 1.2  # a level's life may be off by this factor, and the law still be of use
_LEAST_EFFECT = 1.5  # a condition matters if it changes life by this factor


def check_temperatures(history: Fleet, devices: Sequence[Device]) -> None:
    """Refuse a temperature that is believable only in another unit."""
    for name, (low, high) in tested_ranges(history).items():
        unit = history.laws[name].unit
        for device in devices:
            if isinstance(value := device.conditions[name], str):
                continue
            in_kelvin = unit == "°C" and max(high + 75, 223) < value <= high + 323
            if in_kelvin or (unit == "K" and value < 200 and low > 273):
                raise InputError(
                    f'Device "{device.id}" has {name} {value:g}, and the history has {low:g} to '
                    f"{high:g} {unit}. It seems to be in {'kelvin' if in_kelvin else '°C'}. Use "
                    f"{unit} in both files."
                )


def check_laws(history: Fleet, devices: Sequence[Device]) -> None:
    """Ask for what a law lacks, if a device in service needs that law."""
    tested = tested_ranges(history)
    for device in devices:
        for name in outside(device.conditions, tested):
            law, (low, high) = history.laws[name], tested[name]
            span = f"{low:g} to {high:g}" if low < high else f"only {low:g}"
            if law.name == "none":
                need = (
                    f'"{name}" has no acceleration law. Choose one of arrhenius, inverse-power, '
                    f'coffin-manson and exponential, as in --law "{name}=inverse-power". If it '
                    "does not affect life, remove its --condition."
                )
            elif law.name == "arrhenius" and not law.unit:
                need = f'The unit is not clear. Add --law "{name}=C" for °C, K for kelvin or F.'
            elif not all(math.isfinite(law.term(d.conditions[name])) for d in history.devices):
                need = (
                    f"The {law.name} law does not apply to every tested value. Check the values, "
                    f'or choose another law, as in --law "{name}=exponential".'
                )
            elif low == high and law.parameter is None:
                what = "activation energy in eV" if law.name == "arrhenius" else "parameter"
                given = ",".join(filter(None, [law.name, law.unit.lstrip("°"), "VALUE"]))
                need = (
                    f"One level cannot show how life depends on it. Give the law's {what} with "
                    f'--law "{name}={given}", or test at a second level.'
                )
            else:
                continue
            raise InputError(
                f'Device "{device.id}" has {name} {device.conditions[name]:g}, but the history '
                f"has {span}. {need}"
            )


def unbelievable(fit: LifeStress) -> dict[str, str]:
    """By condition, why its law must not be used outside the tests."""
    found = {}
    for name, law in fit.laws.items():
        (_, value, high), is_fitted = fit.parameter(name), law.parameter is None
        if high < 0 and is_fitted and law.name != "exponential":
            found[name] = (
                f"In the history, life grows with {name}, which goes against the {law.name} law. "
                "Check that column, or give the parameter with --law."
            )
        elif law.name == "arrhenius" and value > _IMPOSSIBLE_ENERGY:
            check = "Check the column and its unit." if is_fitted else "Divide kJ/mol by 96.5."
            found[name] = (
                f"An activation energy of {value:.3g} eV for {name} is not possible. {check}"
            )
    return found


def doubts(fit: LifeStress, history: Fleet) -> Iterator[str]:
    """What makes the laws less than sure."""
    rejected, (least, most) = unbelievable(fit), _USUAL_ENERGY
    yield from rejected.values()
    for name, law in fit.laws.items():
        low, value, high = fit.parameter(name)
        if name in rejected or math.isnan(value):
            continue
        if law.name == "arrhenius" and not least <= value <= most:
            yield (
                f"The activation energy for {name}, {value:.3g} eV, is unusual: most are {least:g} "
                f"to {most:g} eV. Check that {name} is in {law.unit}; --law sets the unit."
            )
        if low < 0 < high:
            yield f"The tests do not show clearly that life depends on {name}."
    if misfit := _misfit(fit, history):
        yield misfit


def _misfit(fit: LifeStress, history: Fleet) -> str | None:
    """The F test for lack of fit: do the levels stray further from the law than chance allows?"""
    from scipy.special import erfcx, fdtrc

    by_level = defaultdict(list)
    for device in (device for device in history.devices if device.last_seen > 0):
        residual = math.log(_age_at_end(device, history) / fit.median_life(device.conditions).value)
        if device.end_of_life is None:  # its expected residual, given that it has lasted so long
            z = max(residual / fit.scatter, -25)
            residual = fit.scatter * math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))
        by_level[tuple(device.conditions[name] for name in fit.laws)].append(residual)
    levels = {level: np.array(residuals) for level, residuals in by_level.items()}
    fitted = sum(np.isfinite(fit.parameter(n).value) for n in fit.laws if _is_free(fit, n))
    spare, repeats = len(levels) - 1 - fitted, len(history.failed) - len(levels)
    if spare < 1 or repeats < 1:
        return None
    between = sum(len(each) * each.mean() ** 2 for each in levels.values()) / spare
    within = sum(len(each) * each.var() for each in levels.values()) / repeats
    worst = max(levels, key=lambda level: abs(levels[level].mean()))
    ratio = math.exp(levels[worst].mean())
    is_large = max(ratio, 1 / ratio) > _LEAST_MISFIT
    if not (is_large and fdtrc(spare, repeats, between / (within + 1e-12)) < _SIGNIFICANT):
        return None
    where = ", ".join(f"{name} {value:g}" for name, value in zip(fit.laws, worst, strict=True))
    return (
        f"The law fits the tests badly: at {where}, lives are {ratio:.2g} times what it says. The "
        "failure mechanism may change with the stress. Do not rely on it outside the tests."
    )


def _is_free(fit: LifeStress, name: str) -> bool:
    return fit.laws[name].parameter is None


def _age_at_end(device: Device, history: Fleet) -> float:
    """A threshold was crossed somewhere between the last two records."""
    if history.threshold is None or device.end_of_life is None or len(device.time) < 2:
        return device.last_seen
    return (device.last_seen + max(float(device.time[-2]), 0)) / 2


def conditions_that_matter(history: Fleet) -> dict[str, tuple[float | str, float | str]]:
    """Those on which life clearly depends, each with its shortest- and longest-lived level."""
    from scipy.special import fdtrc

    devices = [device for device in history.devices if device.last_seen > 0]
    logs, found = np.log([device.last_seen for device in devices]), {}
    for name in history.devices[0].conditions:
        values = [device.conditions[name] for device in devices]
        levels = list(dict.fromkeys(values))
        if name in tested_ranges(history) and len(levels) > len(values) / 2:
            inputs = np.column_stack([np.ones(len(values)), np.argsort(np.argsort(values))])
        else:
            inputs = np.array([[value == level for level in levels] for value in values], float)
        spare, repeats = inputs.shape[1] - 1, len(values) - inputs.shape[1]
        if spare < 1 or repeats < 1:
            continue
        explained = inputs @ np.linalg.lstsq(inputs, logs)[0]
        ratio = (explained.var() / spare) / ((logs - explained).var() / repeats + 1e-12)
        if (
            np.ptp(explained) > math.log(_LEAST_EFFECT)
            and fdtrc(spare, repeats, ratio) < _SIGNIFICANT
        ):
            found[name] = values[explained.argmin()], values[explained.argmax()]
    return found
