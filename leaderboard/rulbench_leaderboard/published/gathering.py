"""Finding results: in a folder, on the board that ships with the package, and in the store."""

from __future__ import annotations

import contextlib
import dataclasses
import gc
import logging
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import rulbench
from rulbench_leaderboard.published import result_files
from rulbench_leaderboard.results import BoardResult

# These score the whole distribution, so they hold whichever point estimate is asked for.
_FREE_OF_POINT = ("crps", "skill", "coverage")
_COMPARISON = re.compile(rb'\n "comparison": "([\w -]*)"')  # as `bench publish` writes it

log = logging.getLogger("rulbench")


def published_folder() -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    if elsewhere := os.environ.get("RULBENCH_PUBLISHED"):
        folder = Path(elsewhere).expanduser()
        if not folder.is_dir():
            log.warning("RULBENCH_PUBLISHED names %s, which is not a folder.", folder)
        return results_in(folder)
    package = Path(__file__).parents[1]
    return package / "results" if (package / "results").is_dir() else package.parent / "results"


def results_in(folder: Path) -> Path:
    """A board's folder stands for its `results`."""
    return folder / "results" if (folder / "results").is_dir() else folder


def published(
    folder: Path | None = None,
    comparisons: Collection[str] | None = None,
    without: Collection[str] = (),
) -> list[BoardResult]:
    """A folder's results. Bad files are reported.

    Args:
        folder: By default the board that ships with the package, or `RULBENCH_PUBLISHED`.
        comparisons: Read only the results with one of these values of `comparison`.
        without: The names of files that need not be read.
    """
    results = []
    paths = sorted((folder or published_folder()).glob("*.json"), key=str)
    with _collector_paused():
        for path in (path for path in paths if path.name not in without):
            try:
                content = result_files.read_bytes(path)
                # Searching is far quicker than parsing, and most runs need few of the files.
                found = None if comparisons is None else _COMPARISON.search(content)
                if found is None or found[1].decode() in (comparisons or ()):
                    results.append(result_files.parse(content, path, quick=True))
            except rulbench.InputError as error:
                log.warning("%s It is left out.", error)
    return merged(results)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The garbage collector takes a third of the time of reading, and finds nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def gather(
    datasets: Collection[str] | None = None,
    metrics: Iterable[str] = (),
    point: str = "median",
) -> list[BoardResult]:
    """The published results and the store's, on these data sets or on all."""
    own = rulbench.stored_results(datasets=datasets, metrics=list(metrics), point=point)
    theirs = [r for r in published() if datasets is None or r.dataset in datasets]
    return merged([*(_with_point(point, result) for result in theirs), *map(BoardResult.of, own)])


def among_published(results: rulbench.Results) -> list[BoardResult]:
    """A run's results, and the published ones that may be compared with them."""
    ran = {(result.dataset, result.comparison): result for result in results if result.comparison}
    own, theirs = list(map(BoardResult.of, results)), []
    replaced = set(map(result_files.file_name, own))
    for result in published(None, {comparison for _, comparison in ran}, replaced):
        if run := ran.get((result.dataset, result.comparison)):
            # The run's flags gave the same folds. Saying so keeps the run on one board.
            if (result.test, result.every) != (run.test, run.every):
                result = dataclasses.replace(result, test=run.test, every=run.every)
            theirs.append(_with_point(run.point, result))
    return merged([*theirs, *own])


def merged(results: Iterable[BoardResult]) -> list[BoardResult]:
    """Each row once in each comparison: a later result replaces an earlier one."""
    latest: dict[tuple[str, ...], BoardResult] = {}
    packages = defaultdict(set)
    for given in results:
        result = _with_shared_name(given, False)
        package = "" if result.is_baseline else result.package
        key = (result.dataset, result.comparison, result.name, package)
        if key in latest and not latest[key].own:
            result = dataclasses.replace(result, replaces_published=True)
        latest[key] = result
        packages[result.name].add(package)
    return [_with_shared_name(r, len(packages[r.name]) > 1) for r in latest.values()]


def _with_shared_name(result: BoardResult, shared: bool) -> BoardResult:
    return (
        result if result.shares_name == shared else dataclasses.replace(result, shares_name=shared)
    )


def _with_point(point: str, result: BoardResult) -> BoardResult:
    if result.point == point:
        return result
    metrics = {k: v for k, v in result.metrics.items() if k in _FREE_OF_POINT}
    return dataclasses.replace(result, metrics=metrics | dict(result.with_mean or {}))
