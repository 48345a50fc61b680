"""The inside of a worker process."""

from __future__ import annotations

import contextlib
import ctypes
import faulthandler
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from typing import Any

import psutil

from rulbench.errors import describe_error
from rulbench.execution.jobs import Failed
from rulbench.execution.serialise import SerialisedCall
from rulbench.model.fleet import Fleet
from rulbench.plugins.registry import registry

_PR_SET_PDEATHSIG = 1
_fleets: dict[str, Fleet] = {}
_crash_report = -1


def start(parent: int, crash_report: str, verbose: bool) -> None:
    """Set the worker up to die with its parent, to leave a note if it crashes, and to be quiet."""
    global _crash_report
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if sys.platform != "win32":
        os.setsid()  # so that whatever a plugin starts can be ended with it
    if sys.platform == "linux":
        # Unlike the thread below, this works even if compiled code never releases the interpreter.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_with, args=[parent], daemon=True).start()
    _crash_report = os.open(crash_report, os.O_WRONLY | os.O_APPEND)
    faulthandler.enable(_crash_report, all_threads=False)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    if not verbose:
        os.dup2(nowhere, 2)
    os.dup2(2, 1)
    sys.dont_write_bytecode = True  # see `plugin_files`


def process_id() -> int:
    return os.getpid()


def compute(call: SerialisedCall, fleet: bytes | None, timeout: float) -> Any:
    if fleet is not None:
        _fleets.clear()
        _fleets[call.fleet_key] = pickle.loads(fleet)
    sys.path[:0] = [folder for folder in call.search_first if folder not in sys.path]
    try:
        for file, module in call.plugins:
            registry().load_file(file, module)
        function = pickle.loads(call.function)
    except Exception as error:
        cause = f"a worker could not load it: {describe_error(error)}"
        return Failed(cause, traceback.format_exc())
    # This watchdog runs outside the interpreter, so it ends any loop, and says where it was.
    faulthandler.dump_traceback_later(timeout, exit=True, file=_crash_report)
    try:
        return function(_fleets[call.fleet_key])
    except KeyboardInterrupt as error:  # raised by the plugin: the real one is ignored here
        return Failed(describe_error(error, call.own_files))
    finally:
        faulthandler.cancel_dump_traceback_later()
        with contextlib.suppress(Exception):
            sys.stdout.flush()


def _exit_with(parent: int) -> None:
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
