"""Folds on this machine: in this process, or in worker processes."""

import functools
import pickle
import random
import threading
from collections.abc import Hashable, Iterator
from concurrent import futures

import numpy as np
from threadpoolctl import threadpool_limits

from rulbench.execution.jobs import Failed, Job, Outcome, Outcomes, Rows, run_fold
from rulbench.execution.serialise import serialise_job
from rulbench.execution.worker import Worker
from rulbench.model.fleet import Fleet


def in_process(rows: Rows) -> Outcomes:
    """One fold at a time, where a debugger works and nothing can time out."""
    # Imported first, or its thread pools would escape the limit and change the last bits.
    import scipy.linalg  # noqa: F401

    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        for jobs in rows:
            with threadpool_limits(1):
                for job in jobs:
                    yield job, run_fold(job.row, job.fleet, job.fold, job.seed)
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def in_workers(rows: Rows, processes: int, timeout: float, verbose: bool) -> Outcomes:
    """Take a job only when a worker is free, so that the caller can still withdraw the rest."""
    workers = [Worker(verbose) for _ in range(processes)]
    idle, queue = workers[::-1], RowQueue(rows)
    running: dict[futures.Future[Outcome], tuple[Worker, Job]] = {}
    cache, lock = functools.lru_cache(maxsize=1)(pickle.dumps), threading.Lock()

    def pickled(fleet: Fleet) -> bytes:
        with lock:  # so that workers that start on a large fleet together share one copy
            return cache(fleet)

    with futures.ThreadPoolExecutor(processes) as threads:
        try:
            while True:
                while idle and (job := queue.next_job(idle[-1])):
                    if isinstance(call := serialise_job(job), Failed):
                        yield job, call
                        continue
                    worker, fleet = idle.pop(), functools.partial(pickled, job.fleet)
                    running[threads.submit(worker.compute, call, fleet, timeout)] = worker, job
                if not running:
                    return
                # Waking up now and then lets Ctrl-C through on Windows.
                for future in futures.wait(running, 0.5, futures.FIRST_COMPLETED).done:
                    worker, job = running.pop(future)
                    idle.append(worker)
                    yield job, future.result()
        finally:
            for worker in workers:
                worker.close()


class RowQueue:
    """A change of row costs a new process, so a worker keeps to its row while that has jobs.

    Then it takes the row with the fewest workers: a new one if there is any.
    """

    def __init__(self, rows: Rows) -> None:
        self._rows = list(rows)
        self._row_of: dict[Hashable, Iterator[Job]] = {}

    def next_job(self, worker: Hashable) -> Job | None:
        while self._rows:
            if self._row_of.get(worker) not in self._rows:
                self._row_of[worker] = min(self._rows, key=list(self._row_of.values()).count)
            if job := next(self._row_of[worker], None):
                return job
            self._rows.remove(self._row_of[worker])
        return None
