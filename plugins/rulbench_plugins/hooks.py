"""This package's entry point. Methods are imported only when somebody asks for them."""

from __future__ import annotations

import importlib
import pkgutil
from typing import TYPE_CHECKING, TypeVar

import rulbench

if TYPE_CHECKING:
    from typer import Typer

Kind = TypeVar("Kind", rulbench.Predictor, rulbench.Feature, rulbench.Metric)


@rulbench.hookimpl
def rulbench_predictors() -> list[type[rulbench.Predictor]]:
    folders = ("papers", "references")
    return [cls for folder in folders for cls in _named_classes(folder, rulbench.Predictor)]


@rulbench.hookimpl
def rulbench_features() -> list[type[rulbench.Feature]]:
    return _named_classes("features", rulbench.Feature)


@rulbench.hookimpl
def rulbench_metrics() -> list[type[rulbench.Metric]]:
    return _named_classes("metrics", rulbench.Metric)


@rulbench.hookimpl
def rulbench_commands(app: Typer) -> None:
    from rulbench_plugins.papers.command import reproduce

    app.command()(reproduce)


def _named_classes(folder: str, base: type[Kind]) -> list[type[Kind]]:
    package = importlib.import_module(f"{__package__}.{folder}")
    modules = pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    return [
        value
        for module in modules
        for value in vars(importlib.import_module(module.name)).values()
        if isinstance(value, type) and issubclass(value, base) and value.name
    ]
