"""Conditions as numbers, for a regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rulbench_plugins.numerics.scaling import Floats

Conditions = Mapping[str, float | str]
_FARTHEST = 6.0  # standard deviations; no law is carried further from the conditions tested


@dataclass(frozen=True)
class Term:
    """One way for a condition to enter: as it is, as its logarithm, or as categories."""

    name: str
    centre: float = 0.0
    spread: float = 1.0
    logarithmic: bool = False
    categories: tuple[float | str, ...] = ()

    def columns(self, conditions: Conditions) -> list[float]:
        """A missing value, or an unknown category, counts as the fleet's average."""
        value = conditions.get(self.name)
        if self.categories:
            return [float(value == category) for category in self.categories]
        if value is None or isinstance(value, str):
            return [0.0]
        if self.logarithmic:
            value = float(np.log(max(value, 1e-300)))
        return [min(max((value - self.centre) / self.spread, -_FARTHEST), _FARTHEST)]


def candidate_terms(fleet: Sequence[Conditions]) -> list[Term]:
    terms = []
    for name in sorted(fleet[0]):
        values = [conditions[name] for conditions in fleet]
        distinct = tuple(dict.fromkeys(values))
        if len(distinct) == 1:
            continue
        if not any(isinstance(value, str) for value in distinct):
            numbers = np.array(values, float)
            terms.append(Term(name, numbers.mean(), numbers.std()))
            if len(distinct) == 2:
                continue
            if numbers.min() > 0 and (logs := np.log(numbers)).std():
                terms.append(Term(name, logs.mean(), logs.std(), logarithmic=True))
        # A label that nearly every device has to itself, such as a serial number, teaches nothing.
        if len(distinct) <= min(0.7 * len(values), 20):
            terms.append(Term(name, categories=distinct))
    return terms


def design(terms: Sequence[Term], fleet: Sequence[Conditions]) -> Floats:
    """A row for each device."""
    return np.array([[x for term in terms for x in term.columns(each)] for each in fleet])
