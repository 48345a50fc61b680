"""Folds on a dask.distributed cluster: a dask worker's side.

Each dask thread hands its folds to a worker process of its own, so that timeouts and crashes are
dealt with exactly as on one machine, and no plugin can take a dask worker down.
"""

from __future__ import annotations

import dataclasses
import functools
import multiprocessing
import pickle
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from rulbench.errors import InputError
from rulbench.execution.jobs import Outcome
from rulbench.execution.serialise import SerialisedCall
from rulbench.execution.worker import Worker
from rulbench.model.components import Component
from rulbench.plugins.registry import Entry, registry
from rulbench.storage.fingerprints import (
    harness_digest,
    imported_by,
    library_versions,
    module_digest,
)

Sources = dict[str, dict[str, bytes]]  # by plugin file: its and its siblings' content, by path


@dataclasses.dataclass(frozen=True)
class InstalledCode:
    """What the client has installed. Results are stored under it, so a node must have the same."""

    harness: str
    versions: dict[str, str]
    modules: dict[str, str]


@dataclasses.dataclass(frozen=True)
class RemoteJob:
    run_id: str
    call: SerialisedCall
    code: InstalledCode
    timeout: float


def plugin_sources() -> Sources:
    """On the client: the `--plugin` files, which a node cannot be expected to have."""
    return {
        str(plugin): {
            file.relative_to(plugin.parent).as_posix(): file.read_bytes()
            for file in map(Path.resolve, imported_by(module)[0].values())
            if file.is_relative_to(plugin.parent) and file.is_file()
        }
        for plugin, module in registry().files.items()
    }


def expected_code(parts: Sequence[Component]) -> InstalledCode:
    installed = {entry.cls for kind in ("predictor", "feature") for entry in _installed(kind)}
    modules = {type(part).__module__ for part in parts if type(part) in installed}
    return InstalledCode(
        harness_digest(), library_versions(), {m: module_digest(m) for m in modules}
    )


def _installed(kind: str) -> list[Entry]:
    return [entry for entry in registry().entries(kind).values() if entry.version]


class _Session:
    """One dask thread's part in one run."""

    def __init__(self, run_id: str, sources: Sources) -> None:
        self.run_id = run_id
        self.worker = Worker(verbose=False)
        self.folder = tempfile.TemporaryDirectory(prefix="rulbench-", ignore_cleanup_errors=True)
        self.copies: dict[str, Path] = {}
        self.module_digest = functools.cache(module_digest)
        for number, (plugin, files) in enumerate(sources.items()):
            home = Path(self.folder.name, str(number))
            for name, content in files.items():
                (home / name).parent.mkdir(parents=True, exist_ok=True)
                (home / name).write_bytes(content)
            self.copies[plugin] = home / next(iter(files))

    def close(self) -> None:
        self.worker.close()
        self.folder.cleanup()


_sessions: dict[int, _Session] = {}


def compute(packed: bytes, fleet: bytes, sources: bytes) -> Outcome:
    job: RemoteJob = pickle.loads(packed)
    # dask starts its workers as daemons, which may not have children. Ours end with their parent.
    multiprocessing.current_process().daemon = False
    session = _sessions.get(threading.get_ident())
    if session is None or session.run_id != job.run_id:
        if session is not None:
            session.close()
        session = _sessions[threading.get_ident()] = _Session(job.run_id, pickle.loads(sources))
    _check_same(job.code, session)
    call = dataclasses.replace(
        job.call,
        plugin_files={n: str(session.copies[file]) for n, file in job.call.plugin_files.items()},
        search_first=tuple(str(copy.parent) for copy in session.copies.values()),
    )
    outcome: Outcome = session.worker.compute(call, lambda: fleet, job.timeout)
    return outcome


def finish(run_id: str) -> None:
    for thread, session in list(_sessions.items()):
        if session.run_id == run_id:
            _sessions.pop(thread).close()


def _check_same(code: InstalledCode, session: _Session) -> None:
    odd = [name for name, own in code.modules.items() if session.module_digest(name) != own]
    if code.harness != harness_digest():
        here = library_versions()
        versions = [f"{n} ({here[n]}, not {v})" for n, v in code.versions.items() if here[n] != v]
        odd += versions or ["rulbench"]
    if odd:
        raise InputError(
            f"These are missing or different on a cluster worker: {', '.join(odd)}. "
            "Install the same packages there as here."
        )
