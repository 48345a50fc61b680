"""Writing the store's results to a folder: a file for each, and the board as its README."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import rulbench
from rulbench_leaderboard.documents.markdown import as_markdown
from rulbench_leaderboard.published import result_files
from rulbench_leaderboard.published.differences import differences
from rulbench_leaderboard.ranking.boards import rank
from rulbench_leaderboard.render import sections
from rulbench_leaderboard.render.captions import by_cause
from rulbench_leaderboard.render.tables import View
from rulbench_leaderboard.results import BoardResult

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
            raise rulbench.InputError(f"{path} is a file. Give a folder with --to.")
    readme = folder / "README.md"
    if readme.exists() and not (readme.is_file() and MARKER.encode() in readme.read_bytes()):
        raise rulbench.InputError(
            f"{readme} was not written by bench publish, and would be lost. Move it, or choose "
            "another folder with --to."
        )


def refusal(result: BoardResult) -> str:
    """Why this result cannot be published, if it cannot."""
    if result.status != "ok":
        return f"it failed: {result.error}"
    if result.caveat:
        return result.caveat
    names = [result.predictor, result.dataset, result.signal, *result.features]
    if any(map(result_files.is_local_path, names)):
        return "a name or a parameter holds a local path; use a relative one"
    if any(map(result_files.is_local_path, result.devices)):
        return "a device's id is a local path; rename the devices"
    return ""


def publishable(results: Sequence[BoardResult]) -> list[BoardResult]:
    """Those that may be published. A refusal is an error if a run failed, or nothing is left."""
    failed = {_row_of(result): result for result in results if result.status != "ok"}

    def cause(result: BoardResult) -> str:
        # Publishing the other seeds would hide the failure from their mean.
        other = failed.get(_row_of(result))
        return refusal(result) or (f"its seed {other.seed} failed" if other else "")

    accepted = [result for result in results if not cause(result)]
    for status in ("ok", "failed"):
        level = logging.WARNING if status == "ok" and accepted else logging.ERROR
        causes = [(r, cause(r)) for r in results if r.status == status and cause(r)]
        for rows, datasets, why in by_cause(causes):
            log.log(level, "Refused %s on %s (%s).", rows, datasets, why)
    return accepted


def _row_of(result: BoardResult) -> tuple[str, str, str]:
    return result.row, result.dataset, result.comparison


def report_earlier_seeds(results: Iterable[BoardResult], changes: Mapping[Path, str]) -> None:
    """Where a row's files changed, those of its other seeds are probably from earlier code."""
    for result in results:
        paths = [each.path for each in result.by_seed if each.path]
        if any(changes.get(path) == "updated" for path in paths):
            for path in (path for path in paths if path not in changes):
                log.warning(
                    "%s is from an earlier run, and still counts in the mean. Run its seed again, "
                    "or remove the file.",
                    path,
                )


def tally(changes: Mapping[Path, str]) -> str:
    kinds = list(changes.values())
    return ", ".join(f"{kinds.count(kind)} {kind}" for kind in ("new", "updated", "unchanged"))


def write_results(results: Iterable[BoardResult], folder: Path) -> dict[Path, str]:
    """For each file: "new", "updated" or "unchanged"."""
    changes = {}
    for result in results:
        # A copy, so that the predictions read for its sample are let go.
        values = result_files.to_json(dataclasses.replace(result))
        path = folder / result_files.file_name(result)
        content = result_files.text_of(values).encode()
        try:
            fresh = result_files.parse(content, path)
        except rulbench.InputError as error:
            log.error("Refused %s on %s: %s", result.name, result.dataset, error)
            continue
        change = "updated" if path.exists() else "new"
        with contextlib.suppress(rulbench.InputError):
            if _says_the_same(result_files.read(path), fresh):
                change = "unchanged"
        if change != "unchanged":
            _write(path, content)
        changes[path] = change
    return changes


def _says_the_same(earlier: BoardResult, fresh: BoardResult) -> bool:
    """If so the file stays, so that one more submission does not rewrite every baseline's."""
    return (
        (fresh.is_baseline or earlier.packages == fresh.packages)
        and earlier.parameters == fresh.parameters
        and earlier.metrics.keys() == fresh.metrics.keys()
        and earlier.revisions == fresh.revisions
        and not differences(earlier, fresh)
    )


def readme_of(results: Sequence[BoardResult]) -> str:
    boards = as_markdown([sections.of_board(board, View(full=True)) for board in rank(results)])
    return f"{MARKER}\n\n{_INTRODUCTION}\n{boards}"


def write_readme(results: Sequence[BoardResult], folder: Path) -> None:
    content = readme_of(results).encode()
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
