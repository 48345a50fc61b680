"""Fitting a row on the whole history and asking it about devices in service, in a worker process.

Its answers come back as they are: the scoring rules' cap and fill-in are not applied.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rulbench.errors import InvalidOutputError
from rulbench.evaluation.fold import FittedRow, Row, checked_prediction
from rulbench.evaluation.protocols import step_for
from rulbench.execution.jobs import Failed, Value, catch_failure
from rulbench.model.device import Device, Floats
from rulbench.model.fleet import Fleet
from rulbench.model.stress import LifeStress
from rulbench.running.progress import Progress
from rulbench.service.stress_checks import conditions_that_matter

_BATCH = 10  # devices between two reports of progress

_fitted: _Forecaster | None = None  # in the worker


class PredictorError(RuntimeError):
    def __init__(self, row: str, failure: Failed) -> None:
        super().__init__(f"{row} failed: {failure.cause}")
        self.traceback = failure.traceback


class Answers(NamedTuple):
    quantiles: Mapping[str, Floats | None]  # by device; `None` where the predictor abstained
    life_stress: LifeStress | None
    ignored: list[str]  # conditions on which life depends, but its predictions do not


def ask(
    row: Row,
    history: Fleet,
    devices: Sequence[Device],
    *,
    seed: int,
    timeout: float,
    verbose: bool,
    progress: Progress,
) -> Answers:
    from rulbench.execution.worker import IsolatedProcess

    with IsolatedProcess(timeout, verbose) as process:

        def call(work: Callable[[], Value]) -> Value:
            outcome = process.run(functools.partial(catch_failure, work, row.parts), row.parts)
            if isinstance(outcome, Failed):
                raise PredictorError(row.predictor.spec, outcome)
            return outcome

        progress(0, len(devices), "devices in service")
        life_stress, ignored = call(functools.partial(_fit, row, history, seed))
        quantiles: dict[str, Floats | None] = {}
        for start in range(0, len(devices), _BATCH):
            quantiles |= call(functools.partial(_predict, devices[start : start + _BATCH]))
            progress(len(quantiles), len(devices), "devices in service")
    return Answers(quantiles, life_stress, ignored)


def _fit(row: Row, history: Fleet, seed: int) -> tuple[LifeStress | None, list[str]]:
    global _fitted
    _fitted = _Forecaster(row, history, seed)
    predictor = _fitted.row.predictor
    life_stress = predictor.life_stress()
    if life_stress is not None and not isinstance(life_stress, LifeStress):
        raise InvalidOutputError(
            predictor.life_stress,
            f"life_stress returned {type(life_stress).__name__}; it must return a "
            "rulbench.LifeStress, or None",
        )
    return life_stress, [] if life_stress else _fitted.ignored_conditions(history)


def _predict(devices: Sequence[Device]) -> dict[str, Floats | None]:
    assert _fitted is not None
    return {device.id: _fitted.latest(device, len(device.time) - 1) for device in devices}


class _Forecaster:
    def __init__(self, row: Row, history: Fleet, seed: int) -> None:
        self.row = FittedRow(row, history, seed)
        self._step = step_for([len(device.time) for device in history.devices])

    def latest(self, device: Device, record: int) -> Floats | None:
        predictor, indicator = self.row.copy_for(device)
        # A filter sees the earlier records too, so that it is in the state in which it was scored.
        for earlier in () if predictor.stateless else range(0, record, self._step):
            checked_prediction(predictor, indicator.history(device, earlier + 1))
        prediction = checked_prediction(predictor, indicator.history(device, record + 1))
        if prediction is None:
            return None
        if not (np.diff(np.clip(prediction.quantiles, 0, 1e300)) >= 0).all():
            raise InvalidOutputError(
                predictor.predict,
                "predict returned NaN, or percentiles that are not in rising order",
            )
        return np.maximum(prediction.quantiles, 0)

    def ignored_conditions(self, history: Fleet) -> list[str]:
        """Found by showing it one device under two values of each condition that matters."""
        device, ignored = history.failed[0], []
        for name, levels in conditions_that_matter(history).items():
            twins = [device.replace(conditions=device.conditions | {name: v}) for v in levels]
            records = 0, len(device.time) // 2
            pairs = ([self.latest(twin, record) for twin in twins] for record in records)
            if all(np.array_equal(*pair) for pair in pairs):  # type: ignore[arg-type]
                ignored.append(name)
        return ignored
