"""Folds on this machine: in this process, or in worker processes."""

import functools
import pickle
import queue
import random
from collections.abc import Iterator
from concurrent import futures

import numpy as np
from threadpoolctl import threadpool_limits

from rulbench.execution.jobs import Failed, Job, Outcome, Outcomes, run_fold
from rulbench.execution.serialise import SerialisedCall, serialise_job
from rulbench.execution.worker import Worker


def in_process(jobs: Iterator[Job]) -> Outcomes:
    """One fold at a time, where a debugger works and nothing can time out."""
    # Imported first, or its thread pools would escape the limit and change the last bits.
    import scipy.linalg  # noqa: F401

    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        with threadpool_limits(1):
            for job in jobs:
                yield job, run_fold(job.row, job.fleet, job.fold, job.seed)
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def in_workers(jobs: Iterator[Job], processes: int, timeout: float, verbose: bool) -> Outcomes:
    """Take a job only when a worker is free, so that the caller can still withdraw the rest."""
    workers = [Worker(verbose) for _ in range(processes)]
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()
    for worker in workers:
        idle.put(worker)
    pickled = functools.lru_cache(maxsize=2)(pickle.dumps)

    def on_a_worker(job: Job, call: SerialisedCall | Failed) -> Outcome:
        if isinstance(call, Failed):
            return call
        worker = idle.get()
        try:
            outcome: Outcome = worker.compute(call, pickled(job.fleet), timeout)
            return outcome
        finally:
            idle.put(worker)

    running: dict[futures.Future[Outcome], Job] = {}
    with futures.ThreadPoolExecutor(processes) as threads:
        try:
            while True:
                while len(running) < processes and (job := next(jobs, None)):
                    running[threads.submit(on_a_worker, job, serialise_job(job))] = job
                if not running:
                    return
                # Waking up now and then lets Ctrl-C through on Windows.
                for future in futures.wait(running, 0.5, futures.FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for worker in workers:
                worker.close()
