"""`run` plans folds, computes those that the store lacks, and scores; `stored_results` rereads."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
import numbers
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

from rulbench.errors import InputError
from rulbench.evaluation.protocols import check_protocol
from rulbench.evaluation.scoring import POINTS
from rulbench.execution.jobs import Failed, Job, Outcomes, Rows
from rulbench.model.results import Result, Results
from rulbench.plugins.lookup import dataset_names
from rulbench.plugins.registry import registry
from rulbench.running.planning import PlannedResult, Settings, plan
from rulbench.running.progress import Progress
from rulbench.running.resolve import as_list, choose_datasets, choose_metrics, choose_rows
from rulbench.storage.saved_results import SavedResult, with_superseded_marked
from rulbench.storage.scores import Scorer
from rulbench.storage.store import MemoryStore, Store
from rulbench.text import natural_key

DEFAULT_TIMEOUT = 1800.0
MOST_SEEDS = 100
_LONGEST_TIMEOUT = 2_000_000  # three weeks; a longer wait overflows on Windows

log = logging.getLogger("rulbench")


def run(
    predictors: Any = None,
    datasets: Any = None,
    *,
    features: Any = None,
    signal: str | None = None,
    metrics: Any = None,
    protocol: str | None = None,
    test: Iterable[str | int] | str | None = None,
    every: int | None = None,
    point: str = "median",
    seed: int = 0,
    seeds: int = 1,
    jobs: int | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    scheduler: str | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    force: bool = False,
    verbose: bool = False,
    store: str | os.PathLike[str] | Literal[False] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Evaluate predictors on held-out devices, as `bench run` does.

    Predictors, data sets, features and metrics are given as names such as `"pf:particles=500"`,
    as classes or as instances, alone or in a list.

    Args:
        predictors: By default every registered one. The baseline `fleet-life` always runs, first.
        datasets: Also a group (see `dataset_names`), a `Fleet`, or a dict of names to fleets. By
            default the embedded ones.
        features: Steps that transform the indicator, in order.
        signal: A signal to use as the indicator, in place of the health.
        metrics: Metrics to compute and show, besides the registered ones.
        protocol: "lodo", "kfold", "holdout", "loco", "official" or "in-sample". By default "lodo"
            up to 30 devices and "kfold" above, or "holdout" if `test` is given.
        test: The ids of the devices that "holdout" tests.
        every: Predict at every Nth record. By default about 100 times in a typical life.
        point: The point estimate, "median" or "mean".
        seed: The seed of all randomness.
        seeds: How many seeds to run, from `seed` on; 100 at most. A result is then their mean, with
            its `spread` and `by_seed`. The baseline draws no random numbers, and runs once.
        jobs: How many worker processes; by default one per core. Results do not depend on it.
        timeout: The longest that one fold may take, in seconds. It ends the fold's processes too.
        scheduler: The address of a dask scheduler, to compute on its cluster.
        plugins: Plugin files to load first.
        force: Compute again what the store already has.
        verbose: Show what plugins print. With `jobs=1`, folds then run in this process, where a
            debugger works and `timeout` does not.
        store: The result store's folder; by default `RULBENCH_STORE` or `./.rulbench`. `False`
            keeps nothing on disk.
        progress: Called as `progress(done, total, label)` as folds finish.

    Returns:
        A result for each row on each data set. If a plugin fails, its result has the status
        "failed" and an `error`; nothing is raised.

    Raises:
        InputError: For a bad name, value or fleet.

    Example:
        >>> results = rulbench.run("wiener", "sim-mosfet:devices=4")
        >>> [(result.row, result.status) for result in results]
        [('fleet-life', 'ok'), ('wiener', 'ok')]
        >>> results[0].metrics["skill"]
        0.0
    """
    every, jobs = _checked_count("every", every), _checked_count("jobs", jobs)
    timeout = checked_timeout(timeout)
    check_point(point)
    all_seeds = _checked_seeds(int(seed), seeds)
    tested = tuple(sorted(set(map(str, as_list(test))), key=natural_key))
    check_protocol(protocol, tested, every)
    for file in as_list(plugins):
        registry().load_file(file)
    rows, chosen_datasets = choose_rows(predictors, features, signal), choose_datasets(datasets)
    chosen_metrics, asked_metrics = choose_metrics(metrics)
    opened = MemoryStore() if store is False else Store(store)
    plans = plan(rows, chosen_datasets, Settings(protocol, tested, every, all_seeds, force), opened)

    scorer = Scorer(opened, chosen_metrics, point)
    for planned in plans:
        if not planned.error:
            folds = list(planned.folds)
            planned.missing = folds if force else scorer.folds_to_compute(folds)
    if any(planned.missing for planned in plans):
        backend = _backend(jobs, timeout, scheduler, verbose)
        try:
            _compute(plans, backend, opened, scorer, progress or (lambda *_: None))
        except KeyboardInterrupt:
            if store is not False:
                log.info("Finished folds are saved. Run the same command again to resume.")
            raise

    by_result = defaultdict(list)
    for planned in plans:
        saved = _save(planned, opened, is_latest=planned.result.seed == all_seeds[0])
        by_result[id(planned.row), planned.dataset].append(scorer.scored(saved))
    return Results(map(Result.over_seeds, by_result.values()), asked_metrics)


def stored_results(
    store: str | os.PathLike[str] | None = None,
    *,
    datasets: Iterable[str] | str | None = None,
    metrics: Any = None,
    point: str = "median",
) -> Results:
    """The latest result of every row in a store, failed ones too, scored with today's metrics.

    Each seed is a result of its own here.

    Args:
        store: The store's folder; by default `RULBENCH_STORE` or `./.rulbench`.
        datasets: Keep only the results on the data sets with these names, or in these groups.
        metrics: Metrics to compute besides the registered ones, as in `run`.
        point: The point estimate, "median" or "mean".

    Example:
        >>> _ = rulbench.run("fleet-life", "xie-igbt", store="study")
        >>> [(result.row, result.dataset) for result in rulbench.stored_results("study")]
        [('fleet-life', 'xie-igbt')]
    """
    check_point(point)
    opened, names = Store(store), as_list(datasets)
    wanted = None if datasets is None else {*names, *dataset_names(names)}
    chosen, asked = choose_metrics(metrics)
    scorer, results = Scorer(opened, chosen, point), []
    contents = filter(None, (opened.load_json("results", key) for key in opened.keys("results")))
    found = [c for c in contents if wanted is None or c["result"]["dataset"] in wanted]
    for saved in with_superseded_marked(map(SavedResult.parse, found), opened, scorer.looked_up):
        try:
            results.append(scorer.scored(saved))
        except InputError as error:
            log.warning("%s", error)
    return Results(sorted(results, key=lambda r: (r.dataset, r.row, r.seed)), asked)


def check_point(point: str) -> None:
    if point not in POINTS:
        raise InputError.unknown("point estimate", point, POINTS)


def checked_timeout(seconds: float) -> float:
    if not seconds >= 0.001:
        raise InputError(f"--timeout must be a positive number of seconds, not {seconds:g}.")
    return min(seconds, _LONGEST_TIMEOUT)


def _checked_count(name: str, value: int | None) -> int | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"--{name} must be a whole number, at least 1, not {value!r}.")
    return int(value)


def _checked_seeds(first: int, count: int) -> range:
    if not isinstance(count, numbers.Integral) or not 1 <= count <= MOST_SEEDS:
        raise InputError(f"--seeds is a number of seeds, from 1 to {MOST_SEEDS}, not {count!r}.")
    return range(first, first + count)


def _backend(
    jobs: int | None, timeout: float, scheduler: str | None, verbose: bool
) -> Callable[[Rows], Outcomes]:
    if scheduler is not None:
        from rulbench.execution import cluster

        return functools.partial(cluster.compute, address=scheduler, timeout=timeout)
    from loky import cpu_count

    from rulbench.execution import local

    if jobs == 1 and verbose:
        return local.in_process
    workers = jobs or cpu_count()
    return functools.partial(local.in_workers, processes=workers, timeout=timeout, verbose=verbose)


def _compute(
    plans: Sequence[PlannedResult],
    backend: Callable[[Rows], Outcomes],
    store: Store,
    scorer: Scorer,
    progress: Progress,
) -> None:
    owners: dict[Job, PlannedResult] = {}
    by_row: dict[int, list[Job]] = {}
    for planned in plans:
        for key in planned.missing:
            assert planned.summary is not None
            fleet, fleet_key = planned.dataset.fleet, planned.summary.exact_hash
            job = Job(key, planned.row, fleet, fleet_key, planned.folds[key], planned.result.seed)
            owners[job] = planned
            by_row.setdefault(id(planned.row), []).append(job)
    left = {owners[job]: len(owners[job].missing) for jobs in by_row.values() for job in jobs}

    def report() -> None:
        oldest = next(iter(left), None)
        label = f"{oldest.result.row} on {oldest.result.dataset}" if oldest else "scoring"
        progress(len(owners) - sum(left.values()), len(owners), label)

    report()
    # Once a fold has failed, so has its result: the rest would only repeat a crash or a timeout.
    wanted = [(job for job in jobs if not owners[job].failures) for jobs in by_row.values()]
    with contextlib.closing(backend(wanted)) as outcomes:
        for job, outcome in outcomes:
            planned = owners[job]
            if isinstance(outcome, Failed):
                planned.failures[job.key] = outcome.cause
                log.debug(
                    "%s on %s:\n%s", planned.result.row, planned.dataset.name, outcome.traceback
                )
            else:
                looked_up = scorer.with_codes(outcome.looked_up)
                store.save_fold(job.key, outcome.predictions, looked_up)
            left[planned] = left.get(planned, 1) - 1
            if planned.failures or not left[planned]:
                del left[planned]
                _save(planned, store)  # now, so that an interrupted run has its finished rows
            report()


def _save(planned: PlannedResult, store: Store, is_latest: bool = True) -> SavedResult:
    status: Literal["ok", "failed"] = "failed" if planned.error else "ok"
    result = dataclasses.replace(
        planned.result, status=status, error=planned.error, cached=not planned.missing
    )
    ends = planned.summary.ends if planned.summary else {}
    saved = SavedResult(result, list(planned.folds), ends, planned.code)
    if planned.summary is not None:
        saved.save(store)
        if is_latest:
            saved.mark_as_latest(store)
    return saved
