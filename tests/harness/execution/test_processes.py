"""However a fold or a run ends, it leaves no process behind."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import psutil
import pytest

from plugin_files import write_predictor
from rulbench.execution import processes

SMALL = ("--dataset", "sim-mosfet:devices=4", "--every", 40, "--json")
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs the supervisor")

# Each of these notes its process id and sleeps for ten minutes.
CHILDREN = """
import multiprocessing, os, subprocess, time

def note(pid):
    with open("pids", "a") as file:
        print(pid, file=file)

def start(orphan):
    global pool
    pool = multiprocessing.get_context("fork").Pool(1)
    note(pool.apply(os.getpid))
    note(subprocess.Popen(["sleep", "600"], start_new_session=True, env={"PATH": os.defpath}).pid)
    if orphan:
        shell = ["sh", "-c", "sleep 600 >/dev/null & echo $!"]
        note(int(subprocess.check_output(shell, start_new_session=True)))
    open("started", "w").close()

def sleep():
    pool.apply(time.sleep, [600])
"""


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def left_behind():
    """Writes `children.py`, and gives a function that lists those of its processes still alive."""
    Path("children.py").write_text(CHILDREN)
    started, folder = time.time() - 2, Path.cwd()

    def alive():
        pids = [int(line) for line in (folder / "pids").read_text().split()]
        assert len(pids) >= 2
        found = [process for process in psutil.process_iter() if process.pid in pids]
        return [each for each in found if is_alive(each) and each.create_time() > started]

    yield alive
    for process in alive():
        process.kill()


def run_with(fit):
    file = write_predictor(fit=fit, top="import children")
    return ["run", "--plugin", file, "--predictor", "mine", *SMALL, "--test", 1, "--jobs", 1]


ENDINGS = {
    "timeout": ("children.sleep()", "timed out after 2 s"),
    "crash": ("ctypes.string_at(0)", "the worker crashed"),
    "exit": ("os._exit(7)", "exited with code 7"),
    "success": ("pass", ""),
}


@linux
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_predictors_children_end_with_it(ending, left_behind, bench):
    last, cause = ENDINGS[ending]
    finished = bench(*run_with(f"children.start(orphan=True); {last}"), "--timeout", 2)
    error = finished.json["results"][1].get("error", "")
    assert cause in error and bool(cause) == bool(error)
    assert left_behind() == []


@posix
@pytest.mark.parametrize("ending", ["timeout", "success"])
def test_so_do_those_that_were_seen_on_a_system_like_macos(ending, left_behind, bench, monkeypatch):
    monkeypatch.setattr(processes, "SYSTEM", "darwin")
    last, cause = ENDINGS[ending]
    finished = bench(*run_with(f"children.start(orphan=False); {last}"), "--timeout", 2)
    assert cause in finished.json["results"][1].get("error", "")
    assert left_behind() == []


@linux
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_predictors_children_end_with_the_command(how, left_behind):
    words = run_with("children.start(orphan=True); children.sleep()")
    command = start_bench(words)
    try:
        wait_until(Path("started").exists)
        command.send_signal(getattr(signal, how))
        command.communicate(timeout=60)
    finally:
        command.kill()
    wait_until(lambda: not left_behind())


def test_on_windows_the_worker_is_put_in_a_job_that_kills_on_closing(monkeypatch):
    kernel32 = mock.Mock()
    kernel32.CreateJobObjectW.return_value, kernel32.OpenProcess.return_value = 2**40, 22
    monkeypatch.setattr(ctypes, "WinDLL", {"kernel32": kernel32}.get, raising=False)
    monkeypatch.setattr(processes, "SYSTEM", "win32")
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as worker:
        tree = processes.ProcessTree(worker.pid)
        assert kernel32.OpenProcess.call_args.args[2] == worker.pid
        assert [h.value for h in kernel32.AssignProcessToJobObject.call_args.args] == [2**40, 22]
        # In winnt.h for 64 bits, the structure has 144 bytes, and its flags are at byte 16.
        _, kind, limits, size = kernel32.SetInformationJobObject.call_args.args
        assert (kind, size) == (9, 144)
        assert bytes(limits._obj) == bytes(16) + (0x2000).to_bytes(4, sys.byteorder) + bytes(124)
        tree.kill()
        tree.kill()
        assert [call.args[0].value for call in kernel32.CloseHandle.call_args_list] == [22, 2**40]
        assert worker.poll() is not None


def start_bench(words):
    return subprocess.Popen(
        [sys.executable, "-m", "rulbench", *map(str, words)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_no_worker_and_resumes(how, bench_process):
    # The third fold to start hangs, the first time.
    note = 'open("fits", "a").write("x")'
    hang = 'os.path.getsize("fits") == 3 and sum(range(10**15))'
    words = ["run", "--plugin", write_predictor(fit=f"{note}; {hang}"), "--predictor", "mine"]
    words += [*SMALL, "--jobs", 1]
    process = start_bench(words)
    try:
        wait_until(lambda: Path("fits").exists() and Path("fits").stat().st_size == 3)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(getattr(signal, how))
        _, messages = process.communicate(timeout=60)
    finally:
        process.kill()
    assert children
    wait_until(lambda: not any(map(is_alive, children)))
    assert "Traceback" not in messages
    assert ("again to resume" in messages) == (how == "SIGINT")
    assert process.returncode == {"SIGINT": 130, "SIGKILL": -9}[how]
    assert bench_process(*words).code == 0
    assert Path("fits").read_text() == "x" * 5  # four folds, and the one in flight again
