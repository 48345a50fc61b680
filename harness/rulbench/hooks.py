"""The harness's own plugin."""

from rulbench.evaluation.baseline import FleetLife
from rulbench.hookspecs import hookimpl
from rulbench.model.components import Predictor


@hookimpl
def rulbench_predictors() -> list[type[Predictor]]:
    return [FleetLife]
