"""Conditions as numbers, for a regression."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats

Conditions = Mapping[str, float | str]

_FARTHEST = 6.0  # standard deviations; no term is carried further from the conditions tested
_LOGARITHM = rulbench.Law("inverse-power")


@dataclass(frozen=True)
class Term:
    """How a condition enters: as it is, through a law, or with an effect for each level."""

    name: str
    centre: float = 0.0
    spread: float = 1.0
    law: rulbench.Law | None = None
    levels: tuple[float | str, ...] = ()

    def columns(self, conditions: Conditions) -> list[float]:
        """A missing value, or an unknown category, counts as the fleet's average."""
        value = conditions.get(self.name, "")
        if self.levels:
            if value in self.levels or any(isinstance(x, str) for x in (value, *self.levels)):
                return [float(value == level) for level in self.levels]
            # Between two levels, each counts as far as it is near.
            order = np.argsort(self.levels)
            levels = np.array(self.levels)[order]
            return [float(np.interp(float(value), levels, order == i)) for i in range(len(order))]
        number = self.law.term(value) if self.law else value
        if isinstance(number, str) or math.isnan(number):
            return [0.0]
        return [min(max((number - self.centre) / self.spread, -_FARTHEST), _FARTHEST)]


def applicable_laws(fleet: rulbench.Fleet) -> dict[str, rulbench.Law]:
    """Those that have a value for every device."""
    return {
        name: law
        for name, law in sorted(fleet.laws.items())
        if all(math.isfinite(law.term(device.conditions[name])) for device in fleet.devices)
    }


def candidate_terms(fleet: rulbench.Fleet) -> list[Term]:
    """For each condition that varies, in this order: a line, a line in its logarithm, its levels.

    A condition with an acceleration law has that in place of both lines.
    """
    terms, laws = [], applicable_laws(fleet)
    for name in sorted(fleet.devices[0].conditions):
        values = [device.conditions[name] for device in fleet.devices]
        distinct = tuple(dict.fromkeys(values))
        if len(distinct) == 1:
            continue
        if not any(isinstance(value, str) for value in distinct):
            logarithmic = len(distinct) > 2 and np.min(values) > 0
            for law in [laws[name]] if name in laws else [None, *[_LOGARITHM] * int(logarithmic)]:
                numbers = np.array([law.term(v) for v in values] if law else values, float)
                if numbers.std():
                    terms.append(Term(name, numbers.mean(), numbers.std(), law))
            if len(distinct) == 2:
                continue
        # A label that nearly every device has to itself, such as a serial number, teaches nothing.
        if len(distinct) <= min(0.7 * len(values), 20):
            terms.append(Term(name, levels=distinct))
    return terms


def design(terms: Sequence[Term], fleet: Sequence[Conditions]) -> Floats:
    """A row for each device."""
    return np.array([[x for term in terms for x in term.columns(each)] for each in fleet])
