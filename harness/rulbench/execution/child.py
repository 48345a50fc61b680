"""The inside of a worker process. It imports only the plugins of the row that it computes."""

from __future__ import annotations

import contextlib
import faulthandler
import importlib
import io
import os
import pickle
import signal
import sys
import threading
import traceback
from pathlib import Path
from typing import Any

from rulbench.errors import describe_error
from rulbench.execution import processes
from rulbench.execution.jobs import Failed
from rulbench.execution.serialise import SerialisedCall
from rulbench.model.fleet import Fleet
from rulbench.plugins.plugin_files import import_file
from rulbench.plugins.registry import deferred_files

_fleet: Fleet | None = None
_crash_report = -1


def start(parent: int, crash_report: str, verbose: bool, system: str) -> None:
    """Set the worker up to end with its parent, to leave a note if it crashes, and to be quiet."""
    global _crash_report
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    _redirect_streams(verbose)
    if system == "linux":
        processes.supervise(parent)
    else:
        threading.Thread(target=processes.exit_with, args=[parent], daemon=True).start()
    if sys.platform != "win32":
        os.setsid()  # so that whatever a plugin starts can be ended with it
    _crash_report = os.open(crash_report, os.O_WRONLY | os.O_APPEND)
    faulthandler.enable(_crash_report, all_threads=False)
    sys.dont_write_bytecode = True  # see `plugin_files`


def process_id() -> int:
    return os.getpid()


def compute(call: SerialisedCall, fleet: bytes | None, timeout: float) -> Any:
    """`fleet` is `None` if it is the same as in the last call."""
    global _fleet
    if fleet is not None:
        _fleet = None  # so that only one is in memory
        _fleet = pickle.loads(fleet)
    sys.path[:0] = [folder for folder in call.search_first if folder not in sys.path]
    deferred_files.update(call.plugin_files)
    try:
        for module in call.own_plugins:
            _import(module)
        function = _Unpickler(io.BytesIO(call.function)).load()
    except (Exception, SystemExit) as error:
        cause = f"a worker could not load it: {describe_error(error)}"
        return Failed(cause, traceback.format_exc())
    # This watchdog runs outside the interpreter, so it ends any loop, and says where it was.
    faulthandler.dump_traceback_later(timeout, exit=True, file=_crash_report)
    try:
        return function(_fleet)
    except KeyboardInterrupt as error:  # raised by the plugin: the real one is ignored here
        return Failed(describe_error(error, call.own_files))
    finally:
        faulthandler.cancel_dump_traceback_later()
        with contextlib.suppress(Exception):
            sys.stdout.flush()


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        _import(module)
        return super().find_class(module, name)


def _import(module: str) -> None:
    if module in sys.modules:
        return
    if module in deferred_files:
        import_file(Path(deferred_files[module]), module)
    else:
        importlib.import_module(module)


def _redirect_streams(verbose: bool) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    if not verbose:
        os.dup2(nowhere, 2)
    os.dup2(2, 1)
    if not verbose or sys.stderr is None:
        # Python's own stream for a Windows console fails once it leads anywhere else.
        sys.stderr = os.fdopen(2, "w", encoding="utf-8", errors="replace", closefd=False)
    sys.stdout = sys.stderr  # which escapes a character that its code page lacks, and goes on
