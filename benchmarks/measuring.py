"""What the benchmarks of commands share: running `bench`, measuring it, and judging a figure."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass

import psutil

BENCH = [sys.executable, "-m", "rulbench"]


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    budget: float
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.value >= self.budget if self.at_least else self.value <= self.budget

    def __str__(self) -> str:
        verdict = "met" if self.met else "MISSED"
        return f"{self.name:<48}{self.value:8.2f} {self.unit:<3}{verdict:>7}: {self.budget:g}"


@contextlib.contextmanager
def empty_store() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RULBENCH_STORE"] = folder
        yield


@dataclass
class Cost:
    seconds: float = 0
    cpu_seconds: float = 0
    largest_megabytes: float = 0  # the most that any one process held
    total_megabytes: float = 0  # the most that all processes held together


def cost_of(*words: str) -> Cost:
    """Run `bench` with these words, polling it and its workers 20 times a second."""
    cost, cpu, started = Cost(), {}, time.perf_counter()
    command = psutil.Popen([*BENCH, *words], stdout=subprocess.DEVNULL)
    while command.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [command, *command.children(recursive=True)]
            megabytes = [process.memory_info().rss / 1e6 for process in family]
            cost.largest_megabytes = max(cost.largest_megabytes, *megabytes)
            cost.total_megabytes = max(cost.total_megabytes, sum(megabytes))
            cpu |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
        time.sleep(0.05)
    if command.returncode:
        raise subprocess.CalledProcessError(command.returncode, words)
    cost.seconds, cost.cpu_seconds = time.perf_counter() - started, sum(cpu.values())
    return cost
