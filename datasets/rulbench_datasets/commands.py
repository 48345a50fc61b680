"""`bench data fetch`, `inspect` and `import`."""

import json
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

import rulbench

log = logging.getLogger("rulbench")


def data_commands() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, help="Fetch, inspect and import data.")
    app.command("fetch")(fetch)
    app.command("inspect")(inspect)
    app.command("import")(import_raw)
    return app


def fetch(
    names: Annotated[
        list[str] | None, typer.Argument(help="Data sets or groups from bench list. Default: all.")
    ] = None,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Fill this folder, for use as RULBENCH_MIRROR."),
    ] = None,
) -> None:
    """Download data sets now, into the cache or into a mirror for a lab with no internet."""
    from rulbench_datasets.catalogue.downloads import Downloaded, amount, cache_folder
    from rulbench_datasets.catalogue.http_client import UnreachableError

    folder = to.expanduser() if to else cache_folder()
    if folder.exists() and not folder.is_dir():
        raise rulbench.InputError(f"{folder} is a file, but downloads need a folder.")
    registered = rulbench.registered("dataset")
    catalogue = [name for name, entry in registered.items() if issubclass(entry.cls, Downloaded)]
    # A mirror must also hold what bench reproduce needs, which the group "all" leaves out.
    asked = [each for name in names or ["all"] for each in (catalogue if name == "all" else [name])]
    datasets = [rulbench.create("dataset", name) for name in rulbench.dataset_names(asked)]
    failed = []
    for dataset in datasets:
        if not isinstance(dataset, Downloaded):
            why = "needs no download" if dataset.embedded else "is fetched by its own plugin"
            print(rulbench.plain_text(f"{dataset.name} {why}."))
            continue
        try:
            outcome = "fetched" if dataset.fetch(folder) else "already there"
        except UnreachableError:
            raise
        except rulbench.InputError as error:
            log.warning("%s", error)
            failed.append(dataset.name)
        else:
            print(f"{dataset.name}: {amount(dataset.sources())}, {outcome}.", flush=True)
    if failed:
        raise rulbench.InputError(f"Not fetched: {', '.join(failed)}.")
    if any(isinstance(dataset, Downloaded) for dataset in datasets):
        where = f"To use it, set RULBENCH_MIRROR={folder.resolve()}" if to else f"Cache: {folder}"
        print(rulbench.plain_text(where))


def inspect(
    options: rulbench.ReadOptions,
    targets: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME|PATH]...", help="Data sets, or your own files or folders."),
    ] = None,
    datasets: Annotated[
        list[str] | None,
        typer.Option("--dataset", metavar="NAME", help="A data set or a group. Repeatable."),
    ] = None,
    paths: Annotated[
        list[str] | None,
        typer.Option("--data", metavar="PATH", help="Your own file or folder. Repeatable."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a fleet: its lives, its curves, its best signals and the law of its lives."""
    from rulbench_datasets.inspection.summary import summarise

    named, files = _names_and_paths(targets or [])
    named, files = rulbench.dataset_names(named + (datasets or [])), files + (paths or [])
    if not named and not files:
        raise rulbench.InputError("Name a data set or a file: bench data inspect sim-mosfet")
    if not files and options != rulbench.ReadOptions():
        raise rulbench.InputError(
            "Flags such as --threshold describe your own file, but only data sets were named."
        )
    columns = (options.failed_column, options.censored_column, options.rul_column)
    rules = (options.threshold_share, options.all_failed, options.censored, *columns)
    labelled = options.threshold is not None or any(rules)
    fleets = [(name, rulbench.dataset(name), True) for name in named]
    fleets += [(file, _read(file, options, labelled), labelled) for file in files]
    if as_json:
        everything = [summarise(*each) for each in fleets]
        print(json.dumps({"format": 1, "fleets": everything}, allow_nan=False))
        return
    from rulbench_datasets.inspection.terminal import show

    for name, fleet, has_rule in fleets:
        show(summarise(name, fleet, has_rule), fleet)


def _read(path: str, options: rulbench.ReadOptions, labelled: bool) -> rulbench.Fleet:
    from rulbench_datasets.readers.layouts.long import OneDeviceError

    try:
        return rulbench.read(path, options, unlabelled=not labelled)
    except OneDeviceError:
        return rulbench.read(path, options, device_column="file")


def import_raw(
    kind: Annotated[str, typer.Argument(help="nasa-igbt or nasa-mosfet.")],
    folder: Annotated[Path, typer.Argument(help="Holds NASA's .mat files, at any depth.")],
    to: Annotated[Path, typer.Option(metavar="FILE.csv", help="The table to write.")],
) -> None:
    """Turn NASA's raw recordings into a table for bench run --data."""
    from rulbench_datasets.nasa_raw.table import import_folder

    print(rulbench.plain_text(import_folder(kind, folder.expanduser(), to.expanduser())))
    print("See it with bench data inspect, and score it with bench run --data.")


def _names_and_paths(targets: Iterable[str]) -> tuple[list[str], list[str]]:
    known = rulbench.registered("dataset")
    names, paths = [], []
    for target in targets:
        if target == "all" or target.partition(":")[0] in known:
            names.append(target)
        elif target and Path(target).expanduser().exists():
            paths.append(target)
        elif rulbench.dataset_names(target) != [target]:
            names.append(target)
        else:
            raise rulbench.InputError.unknown("file or data set", target, known, "See bench list.")
    return names, paths
