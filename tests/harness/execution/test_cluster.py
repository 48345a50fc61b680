import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import rulbench
from fleets import run, wearing
from plugin_files import write_meddler, write_predictor, write_witness

distributed = pytest.importorskip("distributed", reason='needs the extra "cluster"')

SIBLING = """
import pathlib, rulbench
SPREAD = float(pathlib.Path(__file__).with_name("spread.txt").read_text())
class Owner(rulbench.Predictor):
    fingerprint_files = ["spread.txt"]
"""


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"


@pytest.fixture
def cluster(tmp_path_factory):
    """A real scheduler and two workers, in a folder that has no plugin files."""
    address, folder = free_address(), tmp_path_factory.mktemp("cluster")

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--no-dashboard"]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    worker = ("worker", address, "--nthreads", "1", "--host", "127.0.0.1")
    processes = [
        start("scheduler", "--host", address, "--dashboard-address", "127.0.0.1:0"),
        start(*worker, "--no-nanny", "--dashboard-address", "127.0.0.1:0"),
        start(*worker, "--dashboard-address", "127.0.0.1:0"),
    ]
    try:
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield address, processes[1], client
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait(60)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster):
    address, victim, client = cluster
    Path("spread.txt").write_text("3")
    Path("sibling.py").write_text(SIBLING)
    started = Path("started").absolute()
    answer = (
        "import sibling\nreturn rulbench.Prediction.normal(99 * self.rng.random(), sibling.SPREAD)"
    )
    ancestors = "''.join(f'{p.pid} ' for p in __import__('psutil').Process().parents())"
    slow_fit = f"open({str(started)!r}, 'a').write({ancestors}); time.sleep(0.2)"
    files = [write_predictor("mine", answer, slow_fit), write_predictor("crash", "os._exit(1)")]

    def kill_in_mid_fold():
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline:
            if started.exists() and str(victim.pid) in started.read_text().split():
                return victim.kill()
            time.sleep(0.02)
        return None

    killer = threading.Thread(target=kill_in_mid_fold)
    killer.start()
    fleet = wearing(devices=10)
    remote = rulbench.run(["mine", "crash"], fleet, plugins=files, scheduler=address, store=False)
    killer.join()
    assert victim.wait(5) != 0
    assert [result.status for result in remote] == ["ok", "ok", "failed"]
    assert remote.predictions().equals(run("mine", fleet).predictions())
    files = [write_meddler("import"), write_witness()]
    names = [file.stem for file in files]
    rows = rulbench.run(names, wearing(), plugins=files, scheduler=address, store=False)
    assert [result.error for result in rows] == [None] * 3
    keys = client.run_on_scheduler(
        lambda dask_scheduler: [t[0] for t in dask_scheduler.transition_log]
    )
    assert len({key for key in keys if key.startswith("fleet-")}) == 2  # one for each run


def test_no_scheduler_is_a_plain_error(monkeypatch):
    monkeypatch.setattr("rulbench.execution.cluster._SECONDS_TO_CONNECT", 0.2)
    with pytest.raises(rulbench.InputError, match="No dask scheduler answers"):
        rulbench.run("fleet-life", wearing(), scheduler=free_address())


@pytest.mark.parametrize("address", ["localhost", "nonsense://", "tcp://localhost:port"])
def test_a_malformed_address_is_a_plain_error(address):
    with pytest.raises(rulbench.InputError, match="tcp://HOST:PORT"):
        rulbench.run("fleet-life", wearing(), scheduler=address)


def test_a_node_with_other_code_is_refused():
    from rulbench.execution import node

    code = node.expected_code([rulbench.predictor("fleet-life")])
    other = node.InstalledCode("another", code.versions | {"numpy": "0.1"}, code.modules)
    session = node._Session("run", {})
    node._check_same(code, session)
    with pytest.raises(rulbench.InputError, match=r"numpy \(.*, not 0\.1\)"):
        node._check_same(other, session)
    session.close()
