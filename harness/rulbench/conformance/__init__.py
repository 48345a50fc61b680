"""Small named checks that any plugin should pass: `bench check`, or its author's own pytest."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rulbench.errors import InputError
from rulbench.execution.jobs import Failed, catch_failure
from rulbench.model.components import Component
from rulbench.plugins.lookup import create, find
from rulbench.plugins.registry import KINDS


@dataclass(frozen=True)
class Check:
    """Call it. It raises `AssertionError`, saying what to change, if the plugin fails."""

    subject: Component
    function: Callable[[Any], None]

    @property
    def name(self) -> str:
        return self.function.__name__.replace("_", "-")

    def problem(self) -> str | None:
        outcome = catch_failure(lambda: self.function(copy.deepcopy(self.subject)), [self.subject])
        if not isinstance(outcome, Failed):
            return None
        # Each check's docstring is its advice.
        advice = " ".join((self.function.__doc__ or "").split())
        return f"{outcome.cause.removeprefix('CheckError: ')}. {advice}"

    def __call__(self) -> None:
        if problem := self.problem():
            raise AssertionError(f"{self.subject.spec} fails {self.name}: {problem}")

    def __str__(self) -> str:
        return self.name


def checks(plugin: str | Component | type[Component]) -> list[Check]:
    """The checks of `bench check`. Calling one raises `AssertionError` if the plugin fails it.

    In pytest, write `@pytest.mark.parametrize("check", rulbench.checks(Mine), ids=str)`.

    Args:
        plugin: A predictor, feature, metric or data set, as a name, a class or an instance.

    Example:
        >>> first, *others = rulbench.checks("fleet-life")
        >>> first.name
        'valid-output'
        >>> first()
    """
    from rulbench.conformance import datasets, methods, metrics

    by_kind: dict[str, list[Callable[[Any], None]]] = {
        "predictor": methods.FOR_PREDICTORS,
        "feature": methods.FOR_FEATURES,
        "metric": metrics.CHECKS,
        "dataset": datasets.CHECKS,
    }
    if isinstance(plugin, str):
        subjects = [create(kind, plugin) for kind, _ in find(plugin.partition(":")[0].strip())]
    else:
        subjects = [plugin() if isinstance(plugin, type) else plugin]
    found = [
        Check(subject, function)
        for subject in subjects
        for kind, base in KINDS.items()
        if isinstance(subject, base)
        for function in by_kind[kind]
    ]
    found += [
        Check(s, methods.really_stateless) for s in subjects if getattr(s, "stateless", False)
    ]
    if not found:
        raise InputError(f"{plugin!r} is not a Predictor, Feature, Metric or Dataset.")
    return found
