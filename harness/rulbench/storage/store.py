"""The result store: predictions, fold by fold, under keys that cover all that can change them.

    folds/KEY.npz       one fold's predictions
    results/KEY.json    the latest run of one row on one data set with one seed, and its folds' keys
    latest/KEY.json     which seed of a result was run last, unless it is 0
    scores/KEY.json     one result's scores, so that a repeated run does not parse its folds
    fleets/KEY.json     a data set's summary, so that a repeated run does not load it

Writes are atomic, so runs may share a store. Nothing is pickled.
"""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import logging
import os
import sys
import time
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rulbench.errors import InputError
from rulbench.evaluation.baseline import Weibull
from rulbench.evaluation.fold import FoldPredictions, RawTrack
from rulbench.storage.fingerprints import digest

FORMAT = 1
_WAITS_FOR_OPEN_FILE = (0.01, 0.03, 0.1, 0.3, 1) if sys.platform == "win32" else ()
_COLUMNS = ("record", "time", "mean", "quantiles", "abstained")

log = logging.getLogger("rulbench")
Value = TypeVar("Value")
LookedUp = list[tuple[str, str, str | None]]  # kind, name and digest of what a fold looked up


class NewerFormatError(Exception):
    pass


class Store:
    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        named = folder or os.environ.get("RULBENCH_STORE") or ".rulbench"
        self.folder = Path(named).expanduser().absolute()

    def save_fold(self, key: str, fold: FoldPredictions, looked_up: LookedUp) -> None:
        tracks = list(fold.tracks.values())
        header = {
            "format": FORMAT,
            "devices": [[id, len(a.time), list(a.states)] for id, a in fold.tracks.items()],
            "baseline": [fold.baseline.shape, fold.baseline.scale],
            "cap": fold.cap,
            "seconds": fold.seconds,
            "wrapped": looked_up,
        }
        arrays = {name: np.concatenate([getattr(a, name) for a in tracks]) for name in _COLUMNS}
        arrays["states"] = np.concatenate([[], *(v for a in tracks for v in a.states.values())])
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        content = io.BytesIO()
        np.savez(content, **arrays)  # type: ignore[arg-type]
        self._write(f"folds/{key}.npz", content.getvalue())

    def load_fold(self, key: str) -> tuple[FoldPredictions, LookedUp] | None:
        return self._load(f"folds/{key}.npz", _parse_fold)

    def stamp(self, folds: Sequence[str]) -> str | None:
        """Of these folds' sizes and times; `None` if one is missing."""
        folder = str(self.folder / "folds")  # pathlib would take longer than the system does
        try:
            found = [os.stat(f"{folder}{os.sep}{key}.npz") for key in folds]  # noqa: PTH116
        except OSError:
            return None
        return digest([(each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in found])

    def checksum(self, folds: Sequence[str]) -> str | None:
        """Of these folds' bytes; `None` if one cannot be read."""
        try:
            return digest([hashlib.sha256(self._read(f"folds/{k}.npz")).hexdigest() for k in folds])
        except OSError:
            return None

    def save_json(self, kind: str, key: str, content: dict[str, Any]) -> None:
        document = {"format": FORMAT, "checksum": digest(content), "content": content}
        name, encoded = f"{kind}/{key}.json", json.dumps(document).encode()
        # Writing nothing when nothing changed lets a read-only store serve a repeated run.
        with contextlib.suppress(OSError):
            if self._read(name) == encoded:
                return
        self._write(name, encoded)

    def load_json(self, kind: str, key: str) -> dict[str, Any] | None:
        return self._load(f"{kind}/{key}.json", _parse_json)

    def remove(self, kind: str, key: str) -> None:
        with contextlib.suppress(OSError):
            (self.folder / kind / f"{key}.json").unlink()

    def keys(self, kind: str) -> list[str]:
        return sorted(path.stem for path in (self.folder / kind).glob("*.json"))

    def _load(self, name: str, parse: Callable[[bytes], Value]) -> Value | None:
        try:
            return parse(self._read(name))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except NewerFormatError:
            raise InputError(
                f"{self.folder / name} was written by a newer rulbench. Upgrade, or set "
                "RULBENCH_STORE to another folder."
            ) from None
        except Exception as error:  # zip, numpy and json each have their own ways to object
            log.warning(
                "%s is damaged (%s). A run that needs it computes it again.",
                self.folder / name,
                error,
            )
            return None

    def _read(self, name: str) -> bytes:
        return _when_free((self.folder / name).read_bytes)

    def _write(self, name: str, content: bytes) -> None:
        path = self.folder / name
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content)
            _when_free(lambda: partial.replace(path))
        except OSError as error:
            raise InputError(
                f"Cannot write to the result store {self.folder}: {error.strerror or error}. "
                "Fix this, or set RULBENCH_STORE to another folder. Saved folds are kept."
            ) from error
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()


class MemoryStore(Store):
    """For a run that must leave nothing behind."""

    def __init__(self) -> None:
        super().__init__()
        self._files: dict[str, bytes] = {}

    def stamp(self, folds: Sequence[str]) -> None:
        return None  # so no scores are kept

    def remove(self, kind: str, key: str) -> None:
        self._files.pop(f"{kind}/{key}.json", None)

    def _read(self, name: str) -> bytes:
        if name not in self._files:
            raise FileNotFoundError(name)
        return self._files[name]

    def _write(self, name: str, content: bytes) -> None:
        self._files[name] = content


def _when_free(action: Callable[[], Value]) -> Value:
    """Windows refuses a file while another run or a virus scanner has it open, so try again."""
    for seconds in _WAITS_FOR_OPEN_FILE:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(seconds)
    return action()


def _check_format(document: dict[str, Any]) -> None:
    if document["format"] > FORMAT:
        raise NewerFormatError


def _parse_json(content: bytes) -> dict[str, Any]:
    document = json.loads(content)
    _check_format(document)
    if document["checksum"] != digest(document["content"]):
        raise ValueError("its checksum is wrong")
    return dict(document["content"])


def _parse_fold(content: bytes) -> tuple[FoldPredictions, LookedUp]:
    if not content.startswith(b"PK"):
        raise ValueError("it is not a zip file")
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        header = json.loads(archive["header"].tobytes())
        _check_format(header)
        columns, all_states = {name: archive[name] for name in _COLUMNS}, archive["states"]
    devices, start = {}, 0
    for id, count, names in header["devices"]:
        own, all_states = np.split(all_states, [count * len(names)])
        states = dict(zip(names, own.reshape(len(names), count), strict=True))
        rows = {name: values[start : start + count] for name, values in columns.items()}
        devices[id], start = RawTrack(**rows, states=states), start + count
    fold = FoldPredictions(devices, Weibull(*header["baseline"]), header["cap"], header["seconds"])
    return fold, [tuple(item) for item in header["wrapped"]]
