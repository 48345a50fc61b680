"""`bench predict`."""

import json
import logging
from pathlib import Path
from typing import Annotated

import typer

from rulbench.cli.advice_table import print_advice
from rulbench.errors import InputError
from rulbench.model.read_options import ReadOptions
from rulbench.plugins.containment import prints_to_stderr
from rulbench.plugins.reading import read_with_history
from rulbench.running.progress import progress_bar
from rulbench.running.runner import DEFAULT_TIMEOUT
from rulbench.service.advising import advise
from rulbench.service.predicting import PredictorError

log = logging.getLogger("rulbench")


def predict(
    options: ReadOptions,
    data: Annotated[Path, typer.Option(metavar="HISTORY", help="Past devices, to learn from.")],
    in_service: Annotated[
        Path, typer.Option(metavar="LIVE", help="Devices in use now, with the same columns.")
    ],
    predictor: Annotated[str, typer.Option(metavar="NAME", help="The method.")] = "ensemble",
    within: Annotated[
        float | None, typer.Option(metavar="H", help="Count the failures to expect in this time.")
    ] = None,
    replacement_cost: Annotated[
        float, typer.Option(metavar="COST", help="What a planned replacement costs.")
    ] = 1.0,
    failure_cost: Annotated[
        float | None,
        typer.Option(metavar="COST", help="What a failure costs; by default ten replacements."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page for a manager.")
    ] = None,
    feature: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Transform the indicator.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds all randomness.")] = 0,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Workers.")] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest that one fold may take.")
    ] = DEFAULT_TIMEOUT,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    verbose: bool = False,
) -> None:
    """Predict the remaining life of devices in service, and when to replace them."""
    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {report}: give a name that ends in .html.")
    if report is not None and report.resolve() in (data.resolve(), in_service.resolve()):
        raise InputError(f"--report {report} would overwrite your data. Choose another name.")
    try:
        with prints_to_stderr(), progress_bar(counted="") as progress:
            advice = advise(
                *read_with_history(data, in_service, options),
                predictor,
                features=feature,
                within=within,
                replacement_cost=replacement_cost,
                failure_cost=failure_cost,
                confirm=options.confirm,
                report=report,
                name=data.resolve().name,
                seed=seed,
                jobs=jobs,
                timeout=timeout,
                verbose=verbose,
                progress=progress,
            )
    except PredictorError as error:
        log.error("%s", error)
        log.debug("%s", error.traceback)
        return
    if as_json:
        print(json.dumps(advice.to_json(), allow_nan=False))
        for warning in advice.warnings:
            log.warning("%s", warning)
    else:
        print_advice(advice)
    if report is not None:
        log.info("Wrote %s.", report)
