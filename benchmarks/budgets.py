"""Time rulbench against its budgets, as a user runs it, each time from an empty store.

python benchmarks/budgets.py [start] [harness] [eefig] [jobs] [embedded] [ensemble] [measured]
"""

import contextlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator

import psutil

import rulbench
from measuring import BENCH, Figure, cost_of, empty_store


def median_seconds(*words: str, repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        subprocess.run([*BENCH, *words], stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Where the system can pin a process, so that the main one cannot use a second core."""
    me = psutil.Process()
    if not hasattr(me, "cpu_affinity"):
        yield
        return
    cores = me.cpu_affinity()
    me.cpu_affinity(cores[:1])
    try:
        yield
    finally:
        me.cpu_affinity(cores)


class Constant(rulbench.Predictor):
    name = "constant"
    answer = rulbench.Prediction.point(1)

    def predict(self, history: rulbench.History) -> rulbench.Prediction:
        return self.answer


def start() -> Iterator[Figure]:
    yield Figure("bench --help", median_seconds("--help", repeats=11), "s", 0.4)


def harness() -> Iterator[Figure]:
    """All of a run's time, storing and scoring included, for a predictor that does nothing.

    The baseline runs beside it and is counted as the harness's own cost. Starting the worker is
    not: that is the difference between a small fleet and a large one.
    """
    costs = []
    for devices in (40, 40, 400):  # the first warms the imports up
        fleet = rulbench.dataset("sim-mosfet", devices=devices)
        with empty_store():
            started = time.perf_counter()
            results = rulbench.run(Constant, fleet, jobs=1)
            seconds = time.perf_counter() - started
            costs.append((seconds, len(results.predictions())))
    _, (small, few), (large, many) = costs
    yield Figure("the harness, per prediction", 1e6 * (large - small) / (many - few), "µs", 100)


def eefig() -> Iterator[Figure]:
    words = ("run", "--predictor", "eefig", "--jobs", "1")
    with empty_store(), one_core():
        yield Figure("bench run --predictor eefig, one core", median_seconds(*words), "s", 60)
        yield Figure("  repeated", median_seconds(*words, repeats=5), "s", 2)


def jobs() -> Iterator[Figure]:
    """Every predictor on two fleets, large enough to keep one core busy for over a minute."""
    fleets = ("--dataset", "sim-mosfet:devices=24", "--dataset", "sim-two-stage:devices=24")
    seconds = []
    for count in ("1", "2"):
        with empty_store():
            seconds.append(median_seconds("run", *fleets, "--jobs", count))
    name = f"--jobs 2 ({seconds[1]:.0f} s) over --jobs 1 ({seconds[0]:.0f} s)"
    yield Figure(name, seconds[0] / seconds[1], "×", 1.6, at_least=True)


def embedded() -> Iterator[Figure]:
    with empty_store():
        yield Figure("bench run", median_seconds("run", "--jobs", "2"), "s", 120)
        yield Figure("  repeated", median_seconds("run", repeats=5), "s", 2)


def ensemble() -> Iterator[Figure]:
    seconds = []
    for name in ("ensemble", "forest"):
        with empty_store():
            seconds.append(cost_of("run", "--predictor", name, "--dataset", "measured").seconds)
    name = f"ensemble ({seconds[0]:.0f} s) over forest ({seconds[1]:.0f} s)"
    yield Figure(name, seconds[0] / seconds[1], "×", 3)


def measured() -> Iterator[Figure]:
    words = ("run", "--dataset", "measured", "--jobs", "2")
    with empty_store():
        cost = cost_of(*words)
        yield Figure("bench run --dataset measured", cost.seconds, "s", 480)
        yield Figure("  its largest process", cost.largest_megabytes, "MB", 1000)
        yield Figure("  repeated", median_seconds(*words, repeats=3), "s", 2)


BUDGETS: dict[str, Callable[[], Iterator[Figure]]] = {
    "start": start,
    "harness": harness,
    "eefig": eefig,
    "jobs": jobs,
    "embedded": embedded,
    "ensemble": ensemble,
    "measured": measured,
}


def main(names: list[str]) -> int:
    if not set(names) <= set(BUDGETS):
        sys.exit(__doc__)
    missed = 0
    for name in names or BUDGETS:
        for figure in BUDGETS[name]():
            print(figure, flush=True)
            missed += not figure.met
    return min(missed, 1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
