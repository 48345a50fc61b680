"""`bench run`."""

import json
import logging
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from rulbench.cli.shared_flags import FILE_PANEL, split_ids
from rulbench.errors import InputError
from rulbench.evaluation.protocols import PROTOCOLS
from rulbench.model.read_options import ReadOptions
from rulbench.model.results import Results, prediction_columns, prediction_frames
from rulbench.plugins.containment import own_settings, prints_to_stderr, warn_on_error
from rulbench.plugins.reading import read
from rulbench.plugins.registry import registry
from rulbench.running import runner
from rulbench.running.progress import progress_bar

log = logging.getLogger("rulbench")
Names = list[str] | None


def _option(panel: str, metavar: str | None, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=panel)


WHAT, HOW, WHERE, OUT = "What to run", "Evaluation", "Computing", "Output"


def run(
    options: ReadOptions,
    predictor: Annotated[
        Names, _option(WHAT, "NAME", "With parameters: pf:particles=500. Default: every one.")
    ] = None,
    dataset: Annotated[
        Names, _option(WHAT, "NAME", "Or all, measured, or a domain. Default: the embedded fleets.")
    ] = None,
    data: Annotated[
        list[Path] | None, _option(FILE_PANEL, "PATH", "A table, a workbook or a folder of files.")
    ] = None,
    feature: Annotated[
        Names, _option(WHAT, "NAME", "Transform the indicator. Repeat to chain.")
    ] = None,
    signal: Annotated[str | None, _option(WHAT, "NAME", "Use this as the indicator.")] = None,
    metric: Annotated[Names, _option(OUT, "NAME", "Also show this metric.")] = None,
    protocol: Annotated[
        str | None,
        _option(HOW, "NAME", f"{', '.join(PROTOCOLS)}. Default: lodo up to 30 devices."),
    ] = None,
    test: Annotated[Names, _option(HOW, "ID,ID", "The devices that holdout tests.")] = None,
    every: Annotated[int | None, _option(HOW, "N", "Predict at every Nth record.")] = None,
    point: Annotated[str, _option(HOW, "median|mean", "The point estimate.")] = "median",
    seed: Annotated[int, _option(HOW, "N", "Seeds all randomness.")] = 0,
    seeds: Annotated[int, _option(HOW, "N", "Run N seeds, and show their mean and spread.")] = 1,
    jobs: Annotated[int | None, _option(WHERE, "N", "Workers. Default: one per core.")] = None,
    timeout: Annotated[
        float, _option(WHERE, "SECONDS", "The longest that one fold may take.")
    ] = runner.DEFAULT_TIMEOUT,
    scheduler: Annotated[str | None, _option(WHERE, "ADDRESS", "Use this dask cluster.")] = None,
    force: Annotated[bool, _option(WHERE, None, "Ignore stored results.", "--force")] = False,
    as_json: Annotated[bool, _option(OUT, None, "Print JSON, not the board.", "--json")] = False,
    predictions: Annotated[
        Path | None, _option(OUT, "FILE.csv", "Write every prediction here.")
    ] = None,
    verbose: bool = False,
) -> None:
    """Evaluate predictors on held-out devices, and rank them."""
    if not data and options != ReadOptions():
        raise InputError("Flags such as --threshold describe a file of your own: add --data PATH.")
    if predictions is not None:
        _check_destination(predictions, data or [])
    debugging = verbose and jobs == 1
    with prints_to_stderr(), progress_bar(wanted=not debugging) as progress:
        files = [{path.resolve().name: read(path, options)} for path in dict.fromkeys(data or ())]
        results = runner.run(
            predictor,
            [*(dataset or ()), *files],
            features=feature,
            signal=signal,
            metrics=metric,
            protocol=protocol,
            test=split_ids(test or ()),
            every=every,
            point=point,
            seed=seed,
            seeds=seeds,
            jobs=jobs,
            timeout=timeout,
            scheduler=scheduler,
            force=force,
            verbose=verbose,
            progress=progress,
        )
    if as_json:
        print(json.dumps(results.to_json(), allow_nan=False))
        for result in results:
            if result.error:
                log.warning("%s failed on %s: %s", result.row, result.dataset, result.error)
    else:
        _report(results)
    if predictions is not None:
        try:
            _write_predictions(results, predictions)
        except OSError as error:
            raise InputError(f"Cannot write {predictions}: {error.strerror or error}.") from error
    if registry().broken_files or any(result.error for result in results):
        raise typer.Exit(1)


def _report(results: Results) -> None:
    from rich.console import Console

    arguments = {"results": results, "console": Console(file=sys.stdout)}
    for hook in registry().manager.hook.rulbench_report.get_hookimpls():
        with (
            warn_on_error(f"The report of {hook.plugin_name} failed", quiet=False),
            own_settings(hook.function),
        ):
            hook.function(*(arguments[name] for name in hook.argnames))


def _check_destination(path: Path, inputs: list[Path]) -> None:
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"--predictions {path}: give a file in a folder that exists.")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"--predictions {path} would overwrite your data. Choose another name.")


def _write_predictions(results: Results, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(prediction_columns(results)) + "\n")
        for frame in prediction_frames(results):
            for column in ("predictor", "dataset", "device"):
                frame[column] = frame[column].map(_not_a_formula)
            frame.to_csv(file, header=False, index=False, lineterminator="\n")


def _not_a_formula(text: str) -> str:
    """A leading apostrophe makes a spreadsheet show `=1+1` rather than work it out."""
    is_number = re.fullmatch(r"[+-]?\d+(\.\d+)?", text)
    return f"'{text}" if text.startswith(tuple("=+-@\t\r")) and not is_number else text
