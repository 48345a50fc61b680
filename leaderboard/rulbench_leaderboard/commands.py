"""`bench leaderboard`, `compare`, `publish` and `verify`, and the board that ends `bench run`.

Each imports its work when it is called.
"""

import contextlib
import json
import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rulbench

if TYPE_CHECKING:
    from rich.console import Console

    from rulbench_leaderboard.published.verification import Finding

FORMATS = ("table", "markdown", "csv", "latex", "bibtex", "json")
MOST_REASONS = 4
ADD_MEASURED = "No measured data yet: add --dataset measured (a download), or --data FILE."

log = logging.getLogger("rulbench")
Names = list[str] | None


def _option(metavar: str | None, help: str, *flags: str, panel: str | None = None) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=panel)


Protocol = Annotated[str | None, _option("NAME", "Only this protocol, such as loco or official.")]


def leaderboard(
    dataset: Annotated[Names, _option("NAME", "Only this data set or domain. Repeatable.")] = None,
    predictor: Annotated[Names, _option("NAME", "Only this, and the baseline. Repeatable.")] = None,
    full: Annotated[
        bool, _option(None, "Add variants, each data set and explanations.", "--full")
    ] = False,
    protocol: Protocol = None,
    rank_by: Annotated[
        str | None, _option("METRIC", "Orders the rows. Default: skill, or RMSE under official.")
    ] = None,
    metric: Annotated[Names, _option("NAME", "Also show this metric. Repeatable.")] = None,
    point: Annotated[str, _option("median|mean", "The point estimate.")] = "median",
    format: Annotated[str | None, _option("FORMAT", f"{', '.join(FORMATS)}.")] = None,
    as_json: Annotated[bool, _option(None, "Short for --format json.", "--json")] = False,
) -> None:
    """Rank the published results, and yours among them."""
    from rulbench_leaderboard import reports

    format = _checked_format(format, as_json)
    board = reports.board(
        predictors=predictor or (),
        datasets=dataset or (),
        metrics=metric or (),
        rank_by=rank_by,
        protocol=protocol,
        full=full,
        point=point,
        variants=format in ("json", "csv"),
    )
    if not board:
        log.info("No results yet. Make some with: bench run")
    board.print(format)


def compare(
    first: Annotated[str, typer.Argument(help="A predictor, or a row's name on the board.")],
    second: Annotated[str, typer.Argument(help="The one to compare it with.")],
    dataset: Annotated[Names, _option("NAME", "Only this data set or domain. Repeatable.")] = None,
    protocol: Protocol = None,
    format: Annotated[str | None, _option("FORMAT", f"{', '.join(FORMATS)}.")] = None,
    as_json: Annotated[bool, _option(None, "Short for --format json.", "--json")] = False,
) -> None:
    """Compare two methods on every data set that both have."""
    from rulbench_leaderboard import reports

    format = _checked_format(format, as_json)
    reports.compare(first, second, datasets=dataset or (), protocol=protocol).print(format)


def _checked_format(format: str | None, as_json: bool) -> str:
    if format is not None and format not in FORMATS:
        raise rulbench.InputError.unknown("format", format, FORMATS)
    if as_json and format not in (None, "json"):
        raise rulbench.InputError(f"Give --json or --format {format}, not both.")
    return "json" if as_json else format or "table"


def report(results: rulbench.Results, console: "Console") -> None:
    """Show a finished run among the published results that may be compared with it."""
    from rulbench_leaderboard.published.gathering import among_published
    from rulbench_leaderboard.ranking.boards import rank
    from rulbench_leaderboard.render import terminal
    from rulbench_leaderboard.render.tables import View
    from rulbench_leaderboard.results import is_embedded

    boards = rank(among_published(results), variants=False)
    datasets = {(result.dataset, result.origin) for result in results}
    # rich exits when a pipe closes, as under `| head`; the run may have a file still to write.
    with contextlib.suppress(SystemExit):
        terminal.show(boards, View(results.asked_metrics, after_run=True), console)
        if all(is_embedded(name) and origin != "measured" for name, origin in datasets):
            terminal.say(console, ADD_MEASURED)


def publish(
    to: Annotated[Path, _option("DIR", "The folder to publish to.")] = Path("leaderboard"),
    site: Annotated[Path | None, _option("DIR", "Also build the board's web site here.")] = None,
    predictor: Annotated[Names, _option("NAME", "Only this, and the baseline. Repeatable.")] = None,
    dataset: Annotated[Names, _option("NAME", "Only this data set or domain. Repeatable.")] = None,
) -> None:
    """Write your results as files that anyone can verify."""
    from rulbench_leaderboard.published import choosing, gathering, publishing

    publishing.check_folder(to)
    if site is not None and site.exists() and not site.is_dir():
        raise rulbench.InputError(f"--site {site} is a file; give a folder.")
    own = gathering.current(rulbench.stored_results(datasets=choosing.dataset_names(dataset)))
    choosing.check_datasets(dataset, own)
    own = choosing.of_predictors(own, predictor)
    changes = publishing.write_results(publishing.publishable(own), to / "results")
    if results := gathering.published(to / "results"):
        publishing.report_earlier_seeds(results, changes)
        publishing.write_readme(results, to)
        counts = publishing.tally(changes)
        log.info("%s: %s. The board is in %s.", to / "results", counts, to / "README.md")
    elif own:
        raise typer.Exit(1)
    elif site is not None and (results := gathering.published()):
        log.info("You have no results yet, so the site shows the published board.")
    else:
        raise rulbench.InputError("There are no results to publish. Make some with: bench run")
    if site is not None:
        from rulbench_leaderboard.site.build import build_site

        build_site(results, site)
        log.info("The site starts at %s.", site / "index.html")


def verify(
    options: rulbench.ReadOptions,
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Result files or folders.")
    ],
    dataset: Annotated[Names, _option("NAME", "Only this data set or domain. Repeatable.")] = None,
    embedded: Annotated[
        bool, _option(None, "Only the results on the embedded fleets.", "--embedded")
    ] = False,
    data: Annotated[
        list[Path] | None,
        _option("PATH", "A file that results were run on.", panel="Your own data"),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Workers. Default: one a core.")
    ] = None,
    timeout: Annotated[
        float | None,
        typer.Option(min=0.001, metavar="SECONDS", help="The longest that one fold may take."),
    ] = None,
    as_json: Annotated[bool, _option(None, "Print JSON.", "--json")] = False,
    verbose: bool = False,
) -> None:
    """Run published results again from scratch, and compare."""
    from rulbench_leaderboard.published import choosing, verification

    if not data and options != rulbench.ReadOptions():
        raise rulbench.InputError("Flags such as --threshold describe a file: add --data PATH.")
    published, findings = verification.read_files(verification.files_in(paths))
    if not published:
        raise rulbench.InputError("\n".join(f"{f.path} {f.reasons[0]}" for f in findings))
    choosing.check_datasets(dataset, published)
    published = verification.on_datasets(published, choosing.dataset_names(dataset), embedded)
    files = {path.resolve().name: rulbench.read(path, options) for path in data or ()}
    how = {"jobs": jobs, "verbose": verbose} | ({"timeout": timeout} if timeout else {})
    with (
        contextlib.redirect_stdout(sys.stderr),  # when debugging, predictors print in this process
        rulbench.progress_bar(wanted=not (verbose and jobs == 1)) as progress,
    ):
        findings += verification.verify(published, files, progress=progress, **how)
    findings.sort(key=lambda finding: str(finding.path))
    if as_json:
        entries = [vars(finding) | {"path": str(finding.path)} for finding in findings]
        print(json.dumps({"format": 1, "tolerance": verification.TOLERANCE, "results": entries}))
    else:
        _print_findings(findings)
    if any(finding.status != "verified" for finding in findings):
        raise typer.Exit(1)


def _print_findings(findings: "Sequence[Finding]") -> None:
    statuses = ["consistent" if f.consistent_within else f.status for f in findings]
    for status, finding in zip(statuses, findings, strict=True):
        print(f"{status:<10} {rulbench.plain_text(finding.path)}")
        for reason in finding.reasons[:MOST_REASONS]:
            print(f"    {rulbench.plain_text(reason)}")
        if len(finding.reasons) > MOST_REASONS:
            print(f"    and {len(finding.reasons) - MOST_REASONS} more; --json lists them all")
    summary = f"{statuses.count('verified')} of {len(findings)} verified."
    if margins := [f.consistent_within for f in findings if f.consistent_within]:
        summary += f" {len(margins)} more only consistent within {100 * max(margins):g} %."
    print(summary)
