"""Time `pf` beside progpy and `particles` on one job: see peers/growth_job.py.

    python benchmarks/particle_filter.py [--quick]

The first run installs the peers from PyPI into an environment of their own, in rulbench's cache
folder, because `particles` needs an old numpy. Times are the median CPU seconds on one thread,
without imports. The peers are handed their prior; `pf` learns its own from devices drawn from that
prior, once per fleet, and this is timed apart. Each runs as it normally would: the peers perturb
and resample their particles at every step, `pf` only when that is due. The error of RUL shows that
this costs no accuracy here. The exit code is 1 if a target is missed.

The ratio depends on the processor. `particles` spends most of its time on random numbers, and `pf`
much of its own on exponentials and logarithms, which numpy vectorises in double precision only
with AVX-512.
"""

import argparse
import copy
import json
import os
import statistics
import subprocess
import sys
import time
import venv
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs
from threadpoolctl import threadpool_limits

import rulbench
from peers import growth_job as job

PEERS = Path(__file__).parent / "peers"
TRAINING_DEVICES = 12
REPEATS = 15


class Peer(NamedTuple):
    label: str
    target: float  # how many times faster `pf` should be
    command: tuple[str, ...]  # the script, its repeats, and any mode


SLOW_PEER = Peer("progpy, MonteCarlo", 300, ("with_progpy.py", "1", "monte-carlo"))
QUICK_PEERS = (
    Peer("progpy, array roll-out", 10, ("with_progpy.py", "5", "roll-out")),
    Peer("particles, filtering only", 2.5, ("with_particles.py", str(REPEATS))),
)


def peers_python() -> Path:
    cache = os.environ.get("RULBENCH_CACHE") or platformdirs.user_cache_dir("rulbench")
    folder = Path(cache) / f"benchmark-peers-{sys.implementation.cache_tag}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted, installed = PEERS / "requirements.txt", folder / "installed.txt"
    if not (python.exists() and installed.exists() and installed.read_text() == wanted.read_text()):
        print(f"Installing the peers in {folder}", file=sys.stderr)
        venv.create(folder, clear=True, with_pip=True, symlinks=os.name != "nt")
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", wanted], check=True)
        installed.write_text(wanted.read_text())
    return python


def run_peer(python: Path, peer: Peer) -> dict[str, Any]:
    script, *arguments = peer.command
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    output = subprocess.check_output(
        [python, PEERS / script, *arguments], env=os.environ | one_thread, text=True
    )
    return json.loads(output.splitlines()[-1])


def training_fleet() -> rulbench.Fleet:
    rng, minutes, devices = np.random.default_rng(1), np.arange(1, 600), []
    for number in range(TRAINING_DEVICES):
        _, alpha, beta = rng.normal(job.PRIOR_MEAN, job.PRIOR_SD)
        readings = rng.normal(alpha * np.expm1(beta * minutes), job.READING_SD)
        devices.append(rulbench.Device(number, minutes, readings))
    return rulbench.Fleet(devices, job.THRESHOLD)


def run_ours(fitted: rulbench.Predictor) -> tuple[float, float]:
    predictor, readings, medians = copy.deepcopy(fitted), job.readings(), []
    started = time.process_time()
    # An eleventh prediction makes it filter the readings after the tenth as well.
    for minute in (*job.ASKED_AT, job.MINUTES[-1]):
        history = rulbench.History(job.MINUTES[:minute], readings[:minute])
        medians.append(predictor.predict(history).median)
    return time.process_time() - started, job.rul_error(medians[:-1])


def median_of_ours(fitted: rulbench.Predictor) -> float:
    with threadpool_limits(1):
        return statistics.median(run_ours(fitted)[0] for _ in range(REPEATS))


def main() -> int:
    parser = argparse.ArgumentParser(description="Time pf beside progpy and particles.")
    parser.add_argument("--quick", action="store_true", help="skip progpy's slow MonteCarlo")
    peers = QUICK_PEERS if parser.parse_args().quick else (SLOW_PEER, *QUICK_PEERS)
    python = peers_python()

    fleet, predictor = training_fleet(), rulbench.predictor("pf", particles=job.PARTICLES)
    with threadpool_limits(1):
        predictor.fit(fleet)  # the first also imports
        started = time.process_time()
        predictor.fit(fleet)
        fitting = time.process_time() - started
        if vars(predictor)["block"] != 1:
            sys.exit("pf would average readings, and so take fewer steps than its peers.")

    print(f"{job.PARTICLES} particles, {len(job.MINUTES)} steps, {len(job.ASKED_AT)} predictions")
    print(f"Peers: {', '.join((PEERS / 'requirements.txt').read_text().split())}\n")
    print(f"{'':26}{'seconds':>9}{'RUL error':>11}{'pf, s':>9}{'ratio':>8}{'target':>8}")
    missed = False
    for peer in peers:
        # pf is timed on both sides of each peer, so that a change of load falls on both alike.
        before = median_of_ours(predictor)
        found = run_peer(python, peer)
        ours = (before + median_of_ours(predictor)) / 2
        seconds = statistics.median(found["seconds"])
        error = "" if found["error"] is None else f"{found['error']:.1f}"
        short = seconds / ours < peer.target
        missed |= short
        row = f"{peer.label:26}{seconds:9.4f}{error:>11}{ours:9.4f}{seconds / ours:8.1f}"
        print(f"{row}{peer.target:8}" + "  missed" * short, flush=True)
    print(f"\npf's RUL error: {run_ours(predictor)[1]:.1f} minutes")
    print(f"Learning pf's prior and noise from {TRAINING_DEVICES} devices: {fitting:.3f} s")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
