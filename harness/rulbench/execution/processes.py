"""Ending a worker together with every process that a plugin started in it.

Linux: a supervisor above the worker inherits its orphans, and kills them all as it ends.
Windows: a job object holds them, and the system kills them as it is closed.
Elsewhere: the worker's process group, and the descendants seen so far, are killed.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import sys
import time
from collections.abc import Iterable
from typing import Any, NoReturn

import psutil

SYSTEM = sys.platform
SECONDS_BETWEEN_CHECKS = 0.25
SECONDS_TO_END = 5
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


class ProcessTree:
    """A worker and its descendants, as the main process sees them. Make it before a plugin runs."""

    def __init__(self, pid: int) -> None:
        self._worker = psutil.Process(pid)
        self._supervisor = self._worker.parent() if SYSTEM == "linux" else None
        self._job = _WindowsJob(pid) if SYSTEM == "win32" else None
        self._seen: set[psutil.Process] = set()

    def check(self) -> bool:
        """Is the worker alive? Call this often: without a supervisor, it also notes descendants."""
        if self._supervisor is None:
            self._seen = {*filter(_is_alive, self._seen), *_descendants(self._worker)}
        return _is_alive(self._worker)

    def kill(self) -> None:
        """End them all, and wait for that: Windows cannot delete a file that they have open."""
        self.check()
        doomed = [self._worker, *self._seen]
        if self._job is not None:
            self._job.close()
        elif sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._worker.pid, signal.SIGKILL)
        _kill(doomed)
        deadline = time.monotonic() + SECONDS_TO_END
        for process in filter(None, [*doomed, self._supervisor]):
            while _is_alive(process) and time.monotonic() < deadline:
                time.sleep(0.002)


def supervise(parent: int) -> None:
    """On Linux: fork. The child returns, as the worker. This process becomes its supervisor."""
    assert sys.platform == "linux"
    prctl, watched = ctypes.CDLL(None).prctl, {signal.SIGCHLD, signal.SIGTERM}
    os.setsid()  # so that a signal to the command's process group leaves it to clean up
    prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if ignored, exit codes would be lost
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, watched)
    if not (worker := os.fork()):
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
        return
    exit_codes: dict[int, int] = {}
    while _reap(exit_codes) and worker not in exit_codes and os.getppid() == parent:
        received = signal.sigtimedwait(watched, SECONDS_BETWEEN_CHECKS)
        if received is not None and received.si_signo == signal.SIGTERM:
            break
    deadline = time.monotonic() + SECONDS_TO_END
    while _reap(exit_codes) and time.monotonic() < deadline:
        _kill(_descendants(psutil.Process()))
        signal.sigtimedwait([signal.SIGCHLD], 0.01)
    _exit_like(exit_codes.get(worker, 1))


def exit_with(parent: int) -> NoReturn:
    """Without a supervisor, on a thread of the worker: end it all if the main process is killed."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(parent)
        while _is_alive(process):
            time.sleep(SECONDS_BETWEEN_CHECKS)
    _kill(_descendants(psutil.Process()))
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def _reap(exit_codes: dict[int, int]) -> bool:
    """Collect the children that have ended. Are any left?"""
    try:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            exit_codes[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    except ChildProcessError:
        return False
    return True


def _exit_like(code: int) -> NoReturn:
    """End as the worker did, so that the main process can name the cause."""
    if code < 0:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if -code != signal.SIGKILL:
            signal.signal(-code, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, [])
        os.kill(os.getpid(), -code)
    os._exit(abs(code))


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _descendants(process: psutil.Process) -> list[psutil.Process]:
    try:
        return list(process.children(recursive=True))
    except psutil.Error:
        return []


def _kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):  # psutil refuses if the id has been used again
            process.kill()


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are used."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("active_processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("priority_and_scheduling", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_limits", ctypes.c_size_t * 4),
    )


class _WindowsJob:
    """Only this process has the handle, so the job also ends if this process is killed.

    If Windows refuses a step, the job stays empty, and the descendants seen so far are killed.
    """

    _EXTENDED_LIMITS, _KILL_ON_CLOSE, _SET_QUOTA_AND_TERMINATE = 9, 0x2000, 0x0101

    def __init__(self, pid: int) -> None:
        self._system: Any = ctypes.WinDLL("kernel32")  # type: ignore[attr-defined,unused-ignore]
        system, limits = self._system, _JobLimits(flags=self._KILL_ON_CLOSE)
        system.CreateJobObjectW.restype = system.OpenProcess.restype = ctypes.c_void_p
        self._handle = ctypes.c_void_p(system.CreateJobObjectW(None, None))
        system.SetInformationJobObject(
            self._handle, self._EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        process = ctypes.c_void_p(system.OpenProcess(self._SET_QUOTA_AND_TERMINATE, False, pid))
        system.AssignProcessToJobObject(self._handle, process)
        system.CloseHandle(process)

    def close(self) -> None:
        if self._handle:
            self._system.CloseHandle(self._handle)
            self._handle = ctypes.c_void_p()
