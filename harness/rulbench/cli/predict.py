"""`bench predict`."""

import functools
import json
import logging
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from rulbench.errors import InputError
from rulbench.evaluation.fold import Row
from rulbench.execution.jobs import Failed, catch_failure
from rulbench.model.fleet import Fleet
from rulbench.model.read_options import ReadOptions
from rulbench.model.results import JSON_FORMAT, Result
from rulbench.plugins.containment import prints_to_stderr
from rulbench.plugins.lookup import create
from rulbench.plugins.reading import read_with_history
from rulbench.running import runner
from rulbench.running.progress import progress_bar
from rulbench.service.forecast import Forecast, forecasts, with_shared_columns
from rulbench.text import plain_text

log = logging.getLogger("rulbench")


def predict(
    options: ReadOptions,
    data: Annotated[Path, typer.Option(metavar="HISTORY", help="Past devices, to learn from.")],
    in_service: Annotated[
        Path, typer.Option(metavar="LIVE", help="Devices in use now, with the same columns.")
    ],
    predictor: Annotated[str, typer.Option(metavar="NAME", help="The method.")] = "ensemble",
    within: Annotated[
        float | None, typer.Option(metavar="H", help="Give the chance of failing within this time.")
    ] = None,
    feature: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Transform the indicator.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds all randomness.")] = 0,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Workers.")] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest that one fold may take.")
    ] = runner.DEFAULT_TIMEOUT,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    verbose: bool = False,
) -> None:
    """Predict the remaining life of devices in service."""
    from rulbench.execution.worker import IsolatedProcess

    if within is not None and not 0 < within < math.inf:
        raise InputError(f"--within must be a time above 0, not {within:g}.")
    row = Row(create("predictor", predictor), tuple(create("feature", f) for f in feature or ()))
    with prints_to_stderr():
        history, live = _read_both(data, in_service, options)
        with progress_bar() as progress:
            *_, held_out = runner.run(
                row.predictor,
                {data.resolve().name: history},
                features=row.features,
                seed=seed,
                jobs=jobs,
                timeout=timeout,
                verbose=verbose,
                progress=progress,
            )
    found: list[Forecast] | Failed = Failed(held_out.error or "")
    if held_out.status == "ok":
        work = functools.partial(forecasts, row, history, live, options.confirm, seed)
        with IsolatedProcess(runner.checked_timeout(timeout), verbose) as process:
            found = process.run(functools.partial(catch_failure, work, row.parts), row.parts)
    if isinstance(found, Failed):
        log.error("%s failed: %s", held_out.row, found.cause)
        log.debug("%s", found.traceback)
    elif as_json:
        print(json.dumps(_document(found, held_out, within), allow_nan=False))
    else:
        _print(found, held_out, within)


def _read_both(data: Path, in_service: Path, options: ReadOptions) -> tuple[Fleet, Fleet]:
    history, live, lost = with_shared_columns(*read_with_history(data, in_service, options))
    if lost:
        log.warning(
            "These signals are not used, because %s does not have them: %s.",
            in_service.name,
            ", ".join(lost),
        )
    return history, live


def _document(found: list[Forecast], held_out: Result, within: float | None) -> dict[str, Any]:
    return {
        "format": JSON_FORMAT,
        "predictor": held_out.predictor,
        "features": held_out.features,
        "time_unit": held_out.time_unit,
        "within": within,
        "held_out": {
            "protocol": held_out.protocol,
            "devices": len(held_out.devices),
            "skill": held_out.metrics["skill"],
            "coverage": held_out.metrics["coverage"],
        },
        "devices": [
            {
                "device": forecast.device,
                "age": forecast.age,
                "median": forecast.quantiles[49],
                "q10": forecast.quantiles[9],
                "q90": forecast.quantiles[89],
                "chance_within": None if within is None else forecast.chance_within(within),
                "past_threshold": forecast.past_threshold,
                "abstained": forecast.abstained,
                "notes": forecast.notes,
            }
            for forecast in found
        ],
    }


def _print(found: list[Forecast], held_out: Result, within: float | None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    unit = f", in {held_out.time_unit}" if held_out.time_unit else ""
    console.print(
        plain_text(f"Remaining life by {held_out.row}{unit}, most urgent first"), style="bold"
    )
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Device", overflow="fold")
    chance = [] if within is None else [f"Fails within {within:g}"]
    for heading in ("Age", "Median RUL", "80 % band", *chance):
        table.add_column(heading, justify="right", no_wrap=True)
    for forecast in found:
        low, median, high = map(_number, forecast.quantiles[[9, 49, 89]])
        cells = [median, f"{low} to {high}"]
        if within is not None:
            cells.append(_percent(forecast.chance_within(within)))
        if forecast.past_threshold:
            cells = ["0", "past threshold", *("now" for _ in chance)]
        name = plain_text(forecast.device) + (" *" if forecast.notes else "")
        table.add_row(
            name, f"{forecast.age:.6g}", *cells, style="red" if forecast.past_threshold else ""
        )
    console.print("", table, "")
    for forecast in found:
        if forecast.notes:
            console.print(
                plain_text(f"* {forecast.device}: {'; '.join(forecast.notes)}."), style="yellow"
            )
    console.print(_trust(held_out))


def _trust(held_out: Result) -> str:
    skill, coverage = held_out.metrics["skill"], held_out.metrics["coverage"]
    if skill is None or coverage is None:
        return "The skill could not be computed on the history, so the accuracy is unknown."
    verdict = f"{abs(skill):.0%} {'less' if skill >= 0 else 'more'} error".replace("%", " %")
    return (
        f"How far to trust it: on {len(held_out.devices)} held-out devices of the history, its "
        f"skill was {skill:+.2f} ({verdict} than from the fleet's lives alone) and its coverage "
        f"{100 * coverage:.0f} % (how often the 80 % band held the truth)."
    )


def _number(value: float) -> str:
    return f"{value:.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def _percent(chance: float) -> str:
    return "<1 %" if chance < 0.01 else ">99 %" if chance > 0.99 else f"{100 * chance:.0f} %"
