"""Finding results: in a folder, on the board that ships with the package, and in the store."""

from __future__ import annotations

import contextlib
import dataclasses
import gc
import logging
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import rulbench
from rulbench_leaderboard.published import result_files
from rulbench_leaderboard.ranking.seeds import as_one
from rulbench_leaderboard.results import BASELINE, BoardResult

# These score the whole distribution, so they hold whichever point estimate is asked for.
_FREE_OF_POINT = ("crps", "skill", "coverage")
_COMPARISON = re.compile(rb'\n "comparison": "([\w -]*)"')  # as `bench publish` writes it

_Key = tuple[str, str, str, str]  # data set, comparison, row and package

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
    store: str | os.PathLike[str] | None = None,
) -> list[BoardResult]:
    """The published results and the store's, on these data sets or on all."""
    own = rulbench.stored_results(store, datasets=datasets, metrics=list(metrics), point=point)
    theirs = [r for r in published() if datasets is None or r.dataset in datasets]
    return merged((_with_point(point, result) for result in theirs), current(own))


def among_published(*runs: Sequence[rulbench.Result]) -> list[BoardResult]:
    """The results of runs, and the published ones that may be compared with them."""
    own, theirs = list(map(current, runs)), []
    ran = {(r.dataset, r.comparison): r for results in own for r in results if r.comparison}
    replaced = {result_files.file_name(result) for results in own for result in results}
    for result in published(None, {comparison for _, comparison in ran}, replaced):
        if run := ran.get((result.dataset, result.comparison)):
            # The run's flags gave the same folds. Saying so keeps the run on one board.
            if (result.test, result.every) != (run.test, run.every):
                result = dataclasses.replace(result, test=run.test, every=run.every)
            theirs.append(_with_point(run.point, result))
    return merged(theirs, *own)


def current(results: Sequence[rulbench.Result]) -> list[BoardResult]:
    """All but the seeds from before an edit to their row's code, which are reported."""
    earlier = defaultdict(set)
    for result in results:
        if result.superseded and result.predictor != BASELINE:
            earlier[result.row].add(result.seed)
    for row, seeds in earlier.items():
        log.warning(
            "%s has changed since it ran with seed %s. Those results are left out until they are "
            "run again.",
            *(row, ", ".join(map(str, sorted(seeds)))),
        )
    return [BoardResult.of(result) for result in results if not result.superseded]


def merged(*sources: Iterable[BoardResult]) -> list[BoardResult]:
    """Each row once in each comparison, as the mean over its seeds.

    A row from a later source replaces all seeds from an earlier one, whose code may differ.
    """
    latest: dict[_Key, BoardResult] = {}
    for source in sources:
        found: dict[_Key, dict[int, BoardResult]] = defaultdict(dict)
        for result in source:
            package = "" if result.is_baseline else result.package
            key = (result.dataset, result.comparison, result.row, package)
            found[key][0 if result.is_baseline else result.seed] = result
        for key, by_seed in found.items():
            result = as_one(by_seed.values())
            if key in latest and not latest[key].own:
                result = dataclasses.replace(result, replaces_published=True)
            latest[key] = result
    packages: dict[str, set[str]] = defaultdict(set)
    seeds: dict[tuple[str, str], set[int]] = defaultdict(set)
    for (*_, row, package), result in latest.items():
        packages[row].add(package)
        seeds[row, package].update(result.seeds)
    return [
        _named(result, len(packages[row]) > 1, len(seeds[row, package]) > 1)
        for (*_, row, package), result in latest.items()
    ]


def _named(result: BoardResult, shares_name: bool, has_other_seeds: bool) -> BoardResult:
    if (result.shares_name, result.has_other_seeds) == (shares_name, has_other_seeds):
        return result
    return dataclasses.replace(result, shares_name=shares_name, has_other_seeds=has_other_seeds)


def _with_point(point: str, result: BoardResult) -> BoardResult:
    if result.point == point:
        return result
    if result.by_seed:
        mean = as_one([_with_point(point, each) for each in result.by_seed])
        return dataclasses.replace(result, metrics=mean.metrics, by_seed=mean.by_seed, point=point)
    metrics = {k: v for k, v in result.metrics.items() if k in _FREE_OF_POINT}
    return dataclasses.replace(result, metrics=metrics | dict(result.with_mean or {}), point=point)
