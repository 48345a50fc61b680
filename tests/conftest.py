import json
import os
import socket
import subprocess
import sys
from dataclasses import dataclass

import pytest
import threadpoolctl
from hypothesis import HealthCheck, settings

import rulbench.plugins.registry
from rulbench.cli.app import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# With every core busy, threads that wait for each other make small matrices ten times slower.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
threadpoolctl.threadpool_limits(1)  # for the libraries that are loaded already

MIRROR = os.environ.get("RULBENCH_MIRROR") or None
if MIRROR and "://" not in MIRROR:
    MIRROR = os.path.abspath(MIRROR)  # noqa: PTH100


@pytest.fixture(autouse=True)
def isolated(tmp_path, tmp_path_factory, monkeypatch):
    """Each test has its own folder, store, cache and plugins, and can reach only localhost."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RULBENCH_STORE", str(tmp_path / ".rulbench"))
    monkeypatch.setenv("RULBENCH_CACHE", str(tmp_path / ".cache"))
    monkeypatch.setenv("RULBENCH_MIRROR", str(tmp_path / ".no-mirror"))
    monkeypatch.setenv("RULBENCH_PUBLISHED", str(tmp_path_factory.mktemp("published")))
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setattr(rulbench.plugins.registry, "_registry", None)
    monkeypatch.setattr(sys, "path", list(sys.path))
    resolve = socket.getaddrinfo

    def only_localhost(host, *arguments, **options):
        if host not in (None, "", "localhost", "127.0.0.1", "::1"):
            raise socket.gaierror(f"tests may not look up {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_localhost)
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def mirror(isolated, monkeypatch):
    if MIRROR is None:
        pytest.skip("needs the measured data: set RULBENCH_MIRROR (see bench data fetch)")
    monkeypatch.setenv("RULBENCH_MIRROR", MIRROR)
    return MIRROR


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def bench(capsys):
    """`bench("run", "--json")`, in this process."""

    def call(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture
def bench_process():
    """The same in a process of its own, as a user runs it."""

    def call(*words, **options):
        command = [sys.executable, "-m", "rulbench", *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
        return Finished(done.returncode, done.stdout, done.stderr)

    return call
