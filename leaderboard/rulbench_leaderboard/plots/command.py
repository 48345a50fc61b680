"""`bench plot`."""

import contextlib
import dataclasses
import logging
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import rulbench
from rulbench_leaderboard.plots import selection
from rulbench_leaderboard.plots.calibration import calibration_plot
from rulbench_leaderboard.plots.degradation import degradation_plot
from rulbench_leaderboard.plots.description import Plot
from rulbench_leaderboard.plots.rul import ALPHA, rul_plot
from rulbench_leaderboard.plots.selection import KINDS
from rulbench_leaderboard.plots.states import states_plot

log = logging.getLogger("rulbench")

FORMATS = (".png", ".svg", ".pdf")
_SUBJECT, _DRAWING, _RUN = "What to plot", "Drawing", "As in bench run"


def _several(panel: str, metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{help} Repeatable.", rich_help_panel=panel)


def _one(panel: str, metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=panel)


def plot(
    options: rulbench.ReadOptions,
    kind: Annotated[str, typer.Argument(help=", ".join(KINDS) + ".")] = "rul",
    predictor: Annotated[
        list[str] | None, _several(_SUBJECT, "NAME", "Default: the best that you have run.")
    ] = None,
    dataset: Annotated[
        list[str] | None, _several(_SUBJECT, "NAME", "Or a domain. Default: one that you have run.")
    ] = None,
    data: Annotated[
        list[Path] | None, _several("Your own data", "PATH", "A table, a workbook or a folder.")
    ] = None,
    device: Annotated[
        list[str] | None,
        _several(_SUBJECT, "ID,ID", "Or all. Default: a few, short-lived to long."),
    ] = None,
    state: Annotated[
        list[str] | None, _several(_SUBJECT, "NAME", "For states: show only this value.")
    ] = None,
    feature: Annotated[list[str] | None, _several(_RUN, "NAME", "Transform the indicator.")] = None,
    signal: Annotated[str | None, _one(_RUN, "NAME", "The signal to use as indicator.")] = None,
    protocol: Annotated[str | None, _one(_RUN, "NAME", "Such as loco or official.")] = None,
    test: Annotated[list[str] | None, _several(_RUN, "ID,ID", "What holdout tests.")] = None,
    every: Annotated[int | None, _one(_RUN, "N", "Records between predictions.")] = None,
    point: Annotated[str, _one(_RUN, "median|mean", "The estimate that is drawn.")] = "median",
    seed: Annotated[int, _one(_RUN, "N", "The seed of the run.")] = 0,
    jobs: Annotated[int | None, _one(_RUN, "N", "Workers, for what is not stored.")] = None,
    timeout: Annotated[float | None, _one(_RUN, "SECONDS", "The limit for one fold.")] = None,
    alpha: Annotated[float, _one(_DRAWING, "SHARE", "The half-width of the α-λ cone.")] = ALPHA,
    to: Annotated[Path | None, _one(_DRAWING, "FILE", "Write a .png, .svg or .pdf file.")] = None,
    bare: Annotated[
        bool,
        typer.Option(
            "--bare", help="Print the title and notes; do not draw them.", rich_help_panel=_DRAWING
        ),
    ] = False,
    verbose: bool = False,
) -> None:
    """Plot predictions, degradation curves, calibration or a predictor's states."""
    _check_subject(kind, predictor, state)
    _check_drawing(alpha, to)
    if options != rulbench.ReadOptions() and not data:
        raise rulbench.InputError("The flags for a file of your own need --data PATH.")
    devices, features = device or [], feature or []
    with contextlib.redirect_stdout(sys.stderr):  # what plugins print is no part of the plot
        defaults = selection.Defaults(kind, predictor or [], features, signal, protocol)
        names = dataset or ([] if data else [defaults.dataset()])
        sources = selection.sources(names, data or [], options)
        if kind == "degradation":
            leaks = {n: s.leak for n, s in sources.items() if isinstance(s, rulbench.Dataset)}
            fleets = selection.fleets(sources)
            described = degradation_plot(fleets, devices, signal, features, leaks)
        else:
            results = selection.results(
                kind,
                defaults.predictors_on(next(iter(sources))),
                names,
                sources,
                devices,
                features=features,
                signal=signal,
                protocol=protocol,
                test=[id.strip() for ids in test or () for id in ids.split(",") if id.strip()],
                every=every,
                point=point,
                seed=seed,
                jobs=jobs,
                verbose=verbose,
                **({} if timeout is None else {"timeout": timeout}),
            )
            if not results:
                raise typer.Exit(1)
            if kind == "rul":
                described = rul_plot(results, devices, alpha)
            elif kind == "calibration":
                described = calibration_plot(results, devices)
            else:
                described = states_plot(results, selection.fleets(sources), devices, state or [])
    if bare:
        log.info("For your caption: %s. %s", described.title, " ".join(described.notes))
        described = dataclasses.replace(described, title="", notes=())
    _draw(described, to)


def _check_subject(kind: str, predictors: list[str] | None, states: list[str] | None) -> None:
    if kind not in KINDS:
        for flag in ("predictor", "dataset"):
            if kind.partition(":")[0] in rulbench.registered(flag):
                raise rulbench.InputError(f"To plot {kind}, run: bench plot --{flag} {kind}")
        raise rulbench.InputError.unknown("kind of plot", kind, KINDS)
    if states and kind != "states":
        raise rulbench.InputError("--state works only with bench plot states.")
    if predictors and kind == "degradation":
        raise rulbench.InputError("Degradation curves show no predictions: leave out --predictor.")


def _check_drawing(alpha: float, to: Path | None) -> None:
    if not 0 < alpha <= 1:
        raise rulbench.InputError(f"--alpha is a share above 0 and up to 1, not {alpha:g}.")
    if to is not None and to.suffix.lower() not in FORMATS:
        raise rulbench.InputError(f"--to {to}: the name must end in .png, .svg or .pdf.")
    if to is not None and (to.is_dir() or not to.parent.is_dir()):
        raise rulbench.InputError(f"--to {to}: name a file in a folder that exists.")


def _draw(described: Plot, to: Path | None) -> None:
    if to is None:
        from rulbench_leaderboard.plots import terminal

        terminal.show(described)
    else:
        from rulbench_leaderboard.plots import figure

        figure.save(described, to)
        log.info("Wrote %s.", to)
