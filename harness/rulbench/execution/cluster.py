"""Folds on a dask.distributed cluster: the client's side."""

from __future__ import annotations

import contextlib
import itertools
import logging
import pickle
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any

from rulbench.errors import InputError, describe_error
from rulbench.execution import node
from rulbench.execution.jobs import Failed, Job, Outcome, Outcomes, Rows
from rulbench.execution.serialise import serialise_job

if TYPE_CHECKING:
    from distributed import Client, Future

log = logging.getLogger("rulbench")
_SECONDS_TO_CONNECT = 10


def compute(rows: Rows, address: str, timeout: float) -> Outcomes:
    """Row after row, since a change of row costs each dask thread a new process."""
    with _connected(address) as client:
        run_id = uuid.uuid4().hex
        try:
            yield from _outcomes(client, itertools.chain(*rows), run_id, timeout)
        except (CancelledError, OSError) as error:
            raise InputError(
                f"The connection to the scheduler at {address} was lost. "
                "Finished folds are saved. Run the same command again to resume."
            ) from error
        finally:
            if client.status == "running":
                with contextlib.suppress(Exception):
                    client.run(node.finish, run_id, on_error="ignore")


def _connected(address: str) -> Client:
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(
            '--scheduler needs the extra "cluster". In a checkout: pip install ".[cluster]"'
        ) from None
    try:
        get_address_host_port(address)  # a client with a bad address ends in a traceback
    except ValueError:
        raise InputError(f'--scheduler takes tcp://HOST:PORT, not "{address}".') from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address}: {error}. Check that it is running."
        ) from error
    if not client.nthreads():
        log.warning("The scheduler at %s has no workers yet. Waiting for one.", address)
    return client


def _outcomes(client: Client, jobs: Iterator[Job], run_id: str, timeout: float) -> Outcomes:
    from distributed import as_completed

    # Held by the scheduler, unlike scattered data, these outlive the worker that has them.
    with warnings.catch_warnings(action="ignore"):
        plugins = client.submit(bytes, pickle.dumps(node.plugin_sources()))
    fleets: dict[str, Future] = {}
    running: dict[Future, Job] = {}
    finished = as_completed(loop=client.loop)
    while True:
        room = 2 * max(1, sum(client.nthreads().values()))
        while len(running) < room and (job := next(jobs, None)):
            call = serialise_job(job)
            if isinstance(call, Failed):
                yield job, call
                continue
            if job.fleet_key not in fleets:
                with warnings.catch_warnings(action="ignore"):  # dask warns about any large task
                    fleets[job.fleet_key] = client.submit(
                        bytes, pickle.dumps(job.fleet), key=f"fleet-{job.fleet_key}-{run_id}"
                    )
            remote = node.RemoteJob(run_id, call, node.expected_code(job.row.parts), timeout)
            future = client.submit(
                node.compute, pickle.dumps(remote), fleets[job.fleet_key], plugins, pure=False
            )
            running[future] = job
            finished.add(future)
        if not running:
            return
        future = next(finished)
        yield running.pop(future), _outcome(future)


def _outcome(future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except (InputError, CancelledError, OSError):
        raise
    except Exception as error:
        return Failed(f"the cluster could not run it: {describe_error(error)}")
    return outcome
