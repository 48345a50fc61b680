"""`bench leaderboard`, `publish` and `verify`, and the board that ends `bench run`.

Each imports its work when it is called.
"""

import contextlib
import json
import logging
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rulbench

if TYPE_CHECKING:
    from rich.console import Console

    from rulbench_leaderboard.published.verification import Finding
    from rulbench_leaderboard.results import BoardResult

FORMATS = ("table", "markdown", "csv", "latex", "json")
MOST_REASONS = 4
ADD_MEASURED = "No measured data yet: add --dataset measured (a download), or --data FILE."

log = logging.getLogger("rulbench")
Names = list[str] | None


def _option(metavar: str | None, help: str, *flags: str, panel: str | None = None) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=panel)


def leaderboard(
    dataset: Annotated[Names, _option("NAME", "Only this data set or domain. Repeatable.")] = None,
    predictor: Annotated[Names, _option("NAME", "Only this, and the baseline. Repeatable.")] = None,
    full: Annotated[
        bool, _option(None, "Add variants, each data set and explanations.", "--full")
    ] = False,
    rank_by: Annotated[str, _option("METRIC", "The metric that orders the rows.")] = "skill",
    metric: Annotated[Names, _option("NAME", "Also show this metric. Repeatable.")] = None,
    point: Annotated[str, _option("median|mean", "The point estimate.")] = "median",
    format: Annotated[str | None, _option("FORMAT", f"{', '.join(FORMATS)}.")] = None,
    as_json: Annotated[bool, _option(None, "Short for --format json.", "--json")] = False,
) -> None:
    """Rank the published results, and yours among them."""
    from rulbench_leaderboard.published import gathering
    from rulbench_leaderboard.ranking.boards import BY_SKILL, rank
    from rulbench_leaderboard.render import documents, exports
    from rulbench_leaderboard.render.tables import View

    if format is not None and format not in FORMATS:
        raise rulbench.InputError.unknown("format", format, FORMATS)
    if as_json and format not in (None, "json"):
        raise rulbench.InputError(f"Give --json or --format {format}, not both.")
    order, *asked = (rulbench.create("metric", spec).spec for spec in [rank_by, *(metric or ())])
    metrics = list(dict.fromkeys(asked if order in BY_SKILL else [order, *asked]))
    results = gathering.gather(_datasets(dataset), metrics, point)
    _check_datasets(dataset, results)
    format, view = "json" if as_json else format or "table", View(metrics, full)
    variants = full or bool(predictor) or format in ("json", "csv")
    results = _of_predictors(results, predictor)
    boards = rank(results, order, variants=variants, split_unpublished=not dataset)
    if not boards:
        log.info("No results yet. Make some with: bench run")
    writers = {
        "markdown": documents.as_markdown,
        "latex": documents.as_latex,
        "csv": exports.as_csv,
        "json": exports.as_json,
    }
    if writer := writers.get(format):
        sys.stdout.write(writer(boards, view))
    else:
        from rich.console import Console

        from rulbench_leaderboard.render import terminal

        terminal.show(boards, view, Console())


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
    from rulbench_leaderboard.published import gathering, publishing
    from rulbench_leaderboard.results import BoardResult

    publishing.check_folder(to)
    if site is not None and site.exists() and not site.is_dir():
        raise rulbench.InputError(f"--site {site} is a file; give a folder.")
    own = list(map(BoardResult.of, rulbench.stored_results(datasets=_datasets(dataset))))
    _check_datasets(dataset, own)
    own = _of_predictors(own, predictor)
    changes = publishing.write_results(publishing.publishable(own), to / "results")
    if results := gathering.published(to / "results"):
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
    from rulbench_leaderboard.published import verification

    if not data and options != rulbench.ReadOptions():
        raise rulbench.InputError("Flags such as --threshold describe a file: add --data PATH.")
    published, findings = verification.read_files(verification.files_in(paths))
    if not published:
        raise rulbench.InputError("\n".join(f"{f.path} {f.reasons[0]}" for f in findings))
    _check_datasets(dataset, published)
    published = verification.on_datasets(published, _datasets(dataset), embedded)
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


def _of_predictors(results: "list[BoardResult]", specs: Names) -> "list[BoardResult]":
    """Their results, and the baseline's on the same data: a board cannot be ranked without."""
    if not specs:
        return results
    names = [_spelled("predictor", spec) for spec in specs]
    found = {name for result in results for name in (result.predictor, result.method)}
    for name in names:
        if name not in found:
            raise _not_found("predictor", name, found)

    def wanted(result: "BoardResult") -> bool:
        return result.predictor in names or result.method in names

    needed = {(result.dataset, result.comparison) for result in results if wanted(result)}
    return [
        r for r in results if wanted(r) or (r.is_baseline and (r.dataset, r.comparison) in needed)
    ]


def _spelled(kind: str, spec: str) -> str:
    """The name as results spell it, whatever the order of its parameters."""
    is_known = spec.partition(":")[0] in rulbench.registered(kind)
    return rulbench.create(kind, spec).spec if is_known else spec


def _datasets(specs: Names) -> set[str] | None:
    """The names that `--dataset` stands for. `None` is all, with the user's own files."""
    if not specs or "all" in specs:
        return None
    return {_spelled("dataset", name) for name in rulbench.dataset_names(specs)}


def _check_datasets(specs: Names, results: "Sequence[BoardResult]") -> None:
    """Each name must have a result. For a domain, one on any of its data sets will do."""
    found = {result.dataset for result in results}
    for spec in specs or ():
        if (names := _datasets([spec])) is not None and found.isdisjoint(names):
            raise _not_found("dataset", spec, found, is_group=names != {_spelled("dataset", spec)})


def _not_found(
    kind: str, name: str, found: Collection[str], is_group: bool = False
) -> rulbench.InputError:
    known = rulbench.registered(kind)
    if is_group or name.partition(":")[0] in known:
        return rulbench.InputError(
            f'There are no results for "{name}". Make some with: bench run --{kind} {name}'
        )
    if kind == "predictor":
        return rulbench.InputError.unknown(kind, name, sorted({*found, *known}))
    groups = {"measured", *(entry.cls.domain for entry in known.values())} - {""}
    return rulbench.InputError.unknown("data set", name, sorted({*found, *known, *groups}))
