"""Copying or downloading one pinned file. It is saved only if its hash is right."""

import contextlib
import uuid
from collections.abc import Callable
from pathlib import Path
from time import sleep

import rulbench
from rulbench_datasets.catalogue.http_client import download, without_password
from rulbench_datasets.catalogue.sources import Source

LOCKED_FILE_WAITS = (0.1, 0.2, 0.4, 0.8, 1.6)  # seconds


def transfer(
    source: Source, origin: Path | str, target: Path, advance: Callable[[int], None]
) -> None:
    """Copy a path, or download a URL, to `target`. `advance` gets each count of new bytes."""
    partial = target.with_name(f".{uuid.uuid4().hex[:16]}.part")  # short, for Windows' path limit
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(origin, Path):
            content = origin.read_bytes()
            advance(len(content))
        else:
            content = download(source, origin, advance)
        if not source.is_content(content):
            raise rulbench.InputError(
                f"{without_password(str(origin))} is not the expected {source.relative_path}: its "
                f"sha256 hash is not {source.sha256[:12]}…. It was not saved. The download was "
                "damaged, or the file on the server has changed. Try again, or set RULBENCH_MIRROR "
                "to a correct copy."
            )
        partial.write_bytes(content)
        _replace(source, partial, target)
    except OSError as error:
        raise rulbench.InputError(
            f"{source.relative_path} could not be saved in {target.parent}: "
            f"{error.strerror or error}. Close any program that has the file open, or choose "
            "another folder with RULBENCH_CACHE or --to."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _replace(source: Source, partial: Path, target: Path) -> None:
    """Windows refuses while another run or a virus scanner has either file open."""
    for wait in LOCKED_FILE_WAITS:
        try:
            partial.replace(target)
        except PermissionError:
            if source.matches(target):  # another run has saved it
                return
            sleep(wait)
        else:
            return
    partial.replace(target)
