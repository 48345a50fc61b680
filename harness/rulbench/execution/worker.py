"""One worker: a process that is replaced for each new row, and whenever a plugin takes it down.

A new process is the only complete way to keep one row's global state from the next. Each worker
has an executor of its own: in a shared pool, one crash would fail every fold in flight.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import re
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any

import loky
import psutil

from rulbench.errors import InputError, plugin_line
from rulbench.execution import child, processes
from rulbench.execution.jobs import Failed, Value
from rulbench.execution.processes import ProcessTree
from rulbench.execution.serialise import SerialisedCall, serialise
from rulbench.model.components import Component

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")
_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in _THREAD_POOLS},
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    # loky would quietly replace a worker that grows by 300 MB, with one that lacks the fleet.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}
_SECONDS_TO_LOAD_PLUGINS = 120


class Worker:
    def __init__(self, verbose: bool) -> None:
        self._verbose = verbose
        self._lock = threading.RLock()
        self._closed = False
        self._executor: loky.ProcessPoolExecutor | None = None
        self._tree: ProcessTree | None = None
        self._fleet_key: str | None = None
        self._row_key: tuple[int, ...] = ()

    def compute(self, call: SerialisedCall, fleet: Callable[[], bytes], timeout: float) -> Any:
        """Wait for the call's value, or return a `Failed` if the worker dies or times out.

        `fleet` gives the pickled fleet. It is called only if the process does not have that yet.
        """
        deadline = time.monotonic() + timeout + _SECONDS_TO_LOAD_PLUGINS
        try:
            with self._lock:
                if self._closed:
                    return Failed("the run was stopped")
                if self._row_key not in ((), call.row_key):
                    self._stop()
                executor = self._executor or self._start()
                unsent = None if self._fleet_key == call.fleet_key else fleet()
                future = executor.submit(child.compute, call, unsent, timeout)
                self._fleet_key, self._row_key = call.fleet_key, call.row_key
            self._wait(future, deadline)
            return future.result(0)
        except (loky.BrokenProcessPool, TimeoutError) as error:
            with self._lock:
                report = "" if self._closed else self._report.read_text("ascii", "replace")
                self._stop()
            return Failed(_cause(error, report, time.monotonic() > deadline, timeout, call), report)

    def _wait(self, future: futures.Future[Any], deadline: float) -> None:
        while not futures.wait([future], processes.SECONDS_BETWEEN_CHECKS).done:
            with self._lock:
                if self._tree is None or time.monotonic() > deadline:
                    return
                if self._tree.check():
                    continue
                # Its forked children hold its pipes open, which hides its end from loky.
                self._tree.kill()
            futures.wait([future], processes.SECONDS_TO_END)
            return

    def close(self) -> None:
        """End the process at once. Safe to call from another thread."""
        with self._lock:
            self._closed = True
            self._stop()

    def _start(self) -> loky.ProcessPoolExecutor:
        try:
            handle, name = tempfile.mkstemp(prefix="rulbench-crash-")
            os.close(handle)
            self._report = Path(name)
            self._executor = loky.ProcessPoolExecutor(
                max_workers=1,
                initializer=child.start,
                initargs=(os.getpid(), name, self._verbose, processes.SYSTEM),
                env=_ENVIRONMENT,
            )
            if sys.platform != "win32":
                # The child inherits this, so a Ctrl-C as it starts prints no traceback.
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            self._tree = ProcessTree(self._executor.submit(child.process_id).result())
        except (OSError, psutil.Error) as error:
            raise InputError(
                f"Cannot start a worker process: {error}. Try a smaller --jobs."
            ) from error
        return self._executor

    def _stop(self) -> None:
        if self._tree is not None:
            self._tree.kill()
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            with contextlib.suppress(OSError):
                self._report.unlink()
        self._executor = self._tree = self._fleet_key = None
        self._row_key = ()


class IsolatedProcess(contextlib.ExitStack):
    """One-off work in a worker process, where a plugin can hang or crash without harm."""

    def __init__(self, timeout: float, verbose: bool) -> None:
        super().__init__()
        self._timeout, self._worker = timeout, Worker(verbose)
        self._thread = self.enter_context(futures.ThreadPoolExecutor(1))
        self.callback(self._worker.close)

    def run(self, function: Callable[[], Value], parts: Sequence[Component]) -> Value | Failed:
        call = serialise(lambda _fleet: function(), parts)
        if isinstance(call, Failed):
            return call
        pending = self._thread.submit(
            self._worker.compute, call, lambda: pickle.dumps(None), self._timeout
        )
        while not pending.done():  # waking up now and then lets Ctrl-C through on Windows
            futures.wait([pending], processes.SECONDS_BETWEEN_CHECKS)
        value: Value | Failed = pending.result()
        return value


def _cause(
    error: Exception, report: str, overdue: bool, timeout: float, call: SerialisedCall
) -> str:
    frames = [(file, int(line)) for file, line in re.findall(r'File "(.+)", line (\d+)', report)]
    place = plugin_line(frames[::-1], call.own_files)
    if overdue or report.startswith("Timeout"):
        return f"timed out after {timeout:g} s{place}; a larger --timeout gives it more time"
    if fatal := re.match(r"(?:Fatal Python error|Windows fatal exception): (.*)", report):
        return f"the worker crashed: {fatal[1]}{place}"
    if ending := re.search(r"\{(\w+)\((-?\d+)\)\}", str(error)):
        if ending[1].startswith("SIG"):
            return f"the worker was killed by {ending[1]}; it may have run out of memory"
        return f"the worker exited with code {ending[2]}; look for a call of os._exit"
    return "the worker ended for an unknown reason; add --verbose to see its output"
