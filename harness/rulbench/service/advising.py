"""`advise`: test a predictor on the history, fit it on all of that, and forecast the fleet."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rulbench.errors import InputError
from rulbench.execution.jobs import Failed
from rulbench.model.advice import Advice, Forecast, by_median
from rulbench.model.components import Predictor
from rulbench.model.device import Device
from rulbench.model.fleet import Fleet
from rulbench.model.results import Result
from rulbench.plugins.registry import registered
from rulbench.running import runner
from rulbench.running.progress import Progress
from rulbench.running.resolve import choose_rows
from rulbench.running.views import view
from rulbench.service import stress_checks
from rulbench.service.fleet_failures import expected_failures
from rulbench.service.forecasts import Forecasts, ended
from rulbench.service.history import (
    outside,
    tested_ranges,
    undeclared_stresses,
    with_shared_columns,
)
from rulbench.service.predicting import Answers, PredictorError, ask

_USUAL_COST_RATIO = 10.0
_POOR_SKILL, _POOR_COVERAGE = -0.1, 0.6
_MOST_DEVICES_FOR_LODO = 20  # fewer than in a run: here a user waits for the answer


def advise(
    history: Fleet,
    in_service: Fleet,
    predictor: Any = "ensemble",
    *,
    features: Any = None,
    within: float | None = None,
    replacement_cost: float = 1.0,
    failure_cost: float | None = None,
    confirm: int = 1,
    report: str | os.PathLike[str] | None = None,
    name: str = "history",
    seed: int = 0,
    jobs: int | None = None,
    timeout: float = runner.DEFAULT_TIMEOUT,
    verbose: bool = False,
    progress: Progress | None = None,
) -> Advice:
    """Forecast devices in service and say when to replace each, as `bench predict` does.

    Args:
        history: Past devices, to learn from. Its `laws` carry it to other stresses.
        in_service: The devices in use now. One with an end of life is listed as failed.
        predictor: A name, a class or an instance.
        features: Steps that transform the indicator, in order.
        within: A time, for each device's chance of failing in it and the expected failures.
        replacement_cost: What a planned replacement costs.
        failure_cost: What a failure costs, its replacement included; by default ten replacements.
        confirm: How many records in a row must be past the history's threshold.
        report: An HTML file to write: one self-contained page for a manager.
        name: The history's name in the result store.
        seed: The seed of all randomness.
        jobs: How many worker processes test the predictor; by default one per core.
        timeout: The longest that one fold, or ten devices in service, may take, in seconds.
        verbose: Show what plugins print.
        progress: Called as `progress(done, total, label)`, for folds and then for devices.

    Raises:
        InputError: For a bad value, or if a law lacks what a device in service needs of it.
        RuntimeError: If the predictor fails.

    Example:
        >>> past = [rulbench.Device(n, [0], [0], end_of_life=n) for n in (80, 90, 100, 110, 120)]
        >>> working = rulbench.Fleet([rulbench.Device("A", [0, 20], [0, 0])])
        >>> [a] = rulbench.advise(rulbench.Fleet(past), working, "fleet-life").devices
        >>> round(a.median), round(a.replace_in)
        (81, 44)
    """
    if within is not None and not 0 < within < math.inf:
        raise InputError(f"--within must be a time above 0, not {within:g}.")
    failure_cost = _checked_failure_cost(replacement_cost, failure_cost)
    if report is not None and (Path(report).is_dir() or not Path(report).parent.is_dir()):
        raise InputError(f"--report {report}: give a file in a folder that exists.")
    cost_ratio, progress = failure_cost / replacement_cost, progress or (lambda *_: None)
    row = choose_rows([predictor], features, None)[-1]
    history, in_service = with_shared_columns(history, in_service)
    over = {d.id: end for d in in_service.devices if (end := ended(d, history, confirm, within))}
    working = [device for device in in_service.devices if device.id not in over]
    stress_checks.check_temperatures(history, working)
    if type(row.predictor).life_stress is not Predictor.life_stress:
        stress_checks.check_laws(history, working)

    saving = [f"saving:cost_ratio={cost_ratio!r}"] if "saving" in registered("metric") else []
    settings: dict[str, Any] = {"seed": seed, "verbose": verbose, "progress": progress}
    settings["timeout"] = runner.checked_timeout(timeout)
    protocol = "lodo" if len(history.devices) <= _MOST_DEVICES_FOR_LODO else "kfold"
    how: dict[str, Any] = {"protocol": protocol, "metrics": saving, "jobs": jobs}
    results = runner.run(predictor, {name: history}, features=row.features, **how, **settings)
    held_out = results[-1]
    if held_out.error:
        raise PredictorError(held_out.row, Failed(held_out.error))
    answers = ask(row, history, [_rounded_to_test(d, history) for d in working], **settings)

    forecasts = Forecasts(history, in_service, answers, within, cost_ratio)
    devices = sorted([*over.values(), *map(forecasts.of, working)], key=_by_urgency)
    advice = Advice(
        devices=devices,
        within=within,
        expected_failures=expected_failures(
            devices, answers.life_stress, len(history.failed), forecasts.chance_of_crossing
        ),
        replacement_cost=replacement_cost,
        failure_cost=failure_cost,
        life_stress=answers.life_stress,
        warnings=list(_warnings(answers, history, in_service, held_out)),
        held_out=held_out,
        saving=next(map(held_out.metrics.get, results.asked_metrics), None),
        history=history,
        in_service=in_service,
    )
    if report is not None:
        _write_report(advice, Path(report))
    return advice


def _checked_failure_cost(replacement: float, failure: float | None) -> float:
    if not 0 < replacement < math.inf:
        raise InputError(f"--replacement-cost must be a number above 0, not {replacement:g}.")
    failure = _USUAL_COST_RATIO * replacement if failure is None else failure
    if not 1 < failure / replacement <= 1e9:
        raise InputError(
            f"--failure-cost is {failure:g} and --replacement-cost is {replacement:g}. A failure's "
            "cost includes the replacement, so it must be more, by a factor of at most 1e9."
        )
    return failure


def _rounded_to_test(device: Device, history: Fleet) -> Device:
    """105.1 °C is a test at 105 °C alone, and needs no law."""
    same = {n: low for n, (low, high) in tested_ranges(history).items() if low == high}
    far = outside(device.conditions, {name: (level, level) for name, level in same.items()})
    near = {name: level for name, level in same.items() if name not in far}
    return device.replace(conditions=device.conditions | near) if near else device


def _by_urgency(forecast: Forecast) -> tuple[float, ...]:
    rank, *rul = by_median(forecast)
    return rank, forecast.replace_in or 0, *rul


def _warnings(answers: Answers, history: Fleet, live: Fleet, held_out: Result) -> Iterator[str]:
    row = held_out.row
    for name, ids, _ in undeclared_stresses(history, live):
        yield (
            f"{name} is outside the tested values for {len(ids)} of the devices in service, and is "
            f'not used. If life depends on it, add --condition "{name}".'
        )
    if answers.ignored:
        yield (
            f"Life in the history depends on {' and '.join(answers.ignored)}, which {row} ignores. "
            "Its forecasts may be far off, so no time to replace is given. "
            "Try --predictor ensemble."
        )
    if answers.life_stress:
        yield from stress_checks.doubts(answers.life_stress, history)
    skill, coverage = held_out.metrics.get("skill"), held_out.metrics.get("coverage")
    if skill is not None and skill < _POOR_SKILL:
        yield f"On the history, {row} did worse than fleet-life, which reads no sensor."
    if coverage is not None and coverage < _POOR_COVERAGE:
        yield "On the history, the bands were too narrow. Devices may fail sooner than they say."


def _write_report(advice: Advice, path: Path) -> None:
    page = view("advice")(advice)
    try:
        path.write_text(page, "utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
