"""Writing the store's results to a folder: a file for each, and the board as its README."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import rulbench
from rulbench_leaderboard.published import result_files
from rulbench_leaderboard.published.differences import ROUNDING, Document, differences
from rulbench_leaderboard.ranking.boards import rank
from rulbench_leaderboard.render.captions import by_cause
from rulbench_leaderboard.render.documents import as_markdown
from rulbench_leaderboard.results import BASELINE, Record

MARKER = "<!-- Written by `bench publish` from the files in results/. Edits here will be lost. -->"
_INTRODUCTION = """# Leaderboard

Each score comes from a file in [results/](results).
To run them all again and compare: `bench verify results`.
"""

log = logging.getLogger("rulbench")


def check_folder(folder: Path) -> None:
    """Before anything is written: nothing of the user's may be in the way."""
    for path in (folder, folder / "results"):
        if path.exists() and not path.is_dir():
            raise rulbench.InputError(f"{path} is a file; results are published to a folder.")
    readme = folder / "README.md"
    if readme.exists() and not (readme.is_file() and MARKER.encode() in readme.read_bytes()):
        raise rulbench.InputError(
            f"{readme} was not written by bench publish, and would be lost. Move it, or choose "
            "another folder with --to."
        )


def refusal(record: Record) -> str:
    """Why this result cannot be published, if it cannot."""
    result = record.result
    if result.status != "ok":
        return f"it failed: {result.error}"
    if record.caveat:
        return record.caveat
    names = [result.predictor, result.dataset, result.signal, *result.features]
    if any(map(result_files.is_local_path, names)):
        return "a name or a parameter holds a local path; use a relative one"
    if any(map(result_files.is_local_path, result.devices)):
        return "a device's id is a local path; rename the devices"
    return ""


def publishable(records: Sequence[Record]) -> list[Record]:
    """Those that may be published. A refusal is an error if a run failed, or nothing is left."""
    accepted = [record for record in records if not refusal(record)]
    for status in ("ok", "failed"):
        level = logging.WARNING if status == "ok" and accepted else logging.ERROR
        causes = [(r, refusal(r)) for r in records if r.result.status == status and refusal(r)]
        for rows, datasets, cause in by_cause(causes):
            log.log(level, "Refused %s on %s (%s).", rows, datasets, cause)
    return accepted


def tally(outcomes: Mapping[Path, str]) -> str:
    kinds = list(outcomes.values())
    return ", ".join(f"{kinds.count(kind)} {kind}" for kind in ("new", "updated", "unchanged"))


def write_results(records: Iterable[Record], folder: Path) -> dict[Path, str]:
    """For each file: "new", "updated" or "unchanged"."""
    outcomes = {}
    for record in records:
        # A copy, so that the predictions read for its sample are let go.
        document = result_files.document_of(dataclasses.replace(record))
        path = folder / result_files.file_name(record)
        content = result_files.text_of(document).encode()
        try:
            fresh = result_files.parse(content, path)
        except rulbench.InputError as error:
            log.error("Refused %s on %s: %s", record.name, record.result.dataset, error)
            continue
        outcome = "updated" if path.exists() else "new"
        with contextlib.suppress(rulbench.InputError):
            if _says_the_same(result_files.parse(result_files.read_bytes(path), path), fresh):
                outcome = "unchanged"
        if outcome != "unchanged":
            _write(path, content)
        outcomes[path] = outcome
    return outcomes


def _says_the_same(earlier: Document, fresh: Document) -> bool:
    """If so the file stays, so that one more submission does not rewrite every baseline's."""
    return (
        (fresh["predictor"] == BASELINE or earlier["packages"] == fresh["packages"])
        and earlier["parameters"] == fresh["parameters"]
        and earlier["metrics"].keys() == fresh["metrics"].keys()
        and not differences(earlier, fresh, ROUNDING)
    )


def readme_of(records: Sequence[Record]) -> str:
    return f"{MARKER}\n\n{_INTRODUCTION}\n{as_markdown(rank(records), ())}"


def write_readme(records: Sequence[Record], folder: Path) -> None:
    content = readme_of(records).encode()
    path = folder / "README.md"
    # Git may have given a checkout other line endings.
    if not path.exists() or path.read_bytes().replace(b"\r\n", b"\n") != content:
        _write(path, content)


def _write(path: Path, content: bytes) -> None:
    """All or nothing; and a link in the file's place is replaced, not followed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise rulbench.InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
