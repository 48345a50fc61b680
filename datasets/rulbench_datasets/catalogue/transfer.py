"""Copying or downloading one pinned file. It is kept only if its hash is right."""

from __future__ import annotations

import os
import re
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO
from urllib.parse import urljoin, urlsplit

import rulbench
from rulbench_datasets.catalogue.sources import Source

if TYPE_CHECKING:
    import requests

TIMEOUT_SECONDS = 30.0


class UnreachableError(rulbench.InputError):
    """The server cannot be reached, so there is no use in asking it for other files."""


def transfer(
    source: Source, origin: Path | str, target: Path, advance: Callable[[int], None]
) -> None:
    """Copy a path, or download a URL, to `target`. `advance` gets each count of new bytes."""
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file:
            writer = _LimitedWriter(file, source, origin, advance)
            if isinstance(origin, Path):
                with origin.open("rb") as original:
                    shutil.copyfileobj(original, writer)
            else:
                _download(source, origin, writer)
        if not source.matches(partial):
            raise _wrong_content(source, origin, partial.stat().st_size)
        partial.replace(target)
    except OSError as error:
        raise rulbench.InputError(
            f"{source.relative_path} could not be saved in {target.parent}: "
            f"{error.strerror or error}. Choose another folder with RULBENCH_CACHE or --to."
        ) from error
    finally:
        if os.path.lexists(partial):
            partial.unlink()


class _LimitedWriter:
    """A file that reports what is written, and takes no more than the pinned size."""

    def __init__(
        self, file: BinaryIO, source: Source, origin: Path | str, advance: Callable[[int], None]
    ) -> None:
        self.file, self.source, self.origin, self.advance = file, source, origin, advance
        self.flush = file.flush

    def write(self, chunk: bytes) -> None:
        if (size := self.file.tell() + len(chunk)) > self.source.size:
            raise _wrong_content(self.source, self.origin, size)
        self.advance(self.file.write(chunk))


def _download(source: Source, url: str, file: _LimitedWriter) -> None:
    import pooch
    import requests

    mirrored = url != source.url
    hooks = {"response": _refuse_other_hosts} if mirrored else None
    failed = f"{source.relative_path} could not be downloaded from {_without_password(url)}"
    advice = (
        "Check RULBENCH_MIRROR. While it is set, only the mirror is used."
        if mirrored
        else "Try again, or set RULBENCH_MIRROR to a copy made with bench data fetch --to FOLDER."
    )
    try:
        download = pooch.HTTPDownloader(chunk_size=2**16, timeout=TIMEOUT_SECONDS, hooks=hooks)
        download(url, file, None)
    except requests.HTTPError as error:
        status = "an error" if error.response is None else error.response.status_code
        meaning = " (no such file)" if status == 404 else ""
        raise rulbench.InputError(
            f"{failed}: the server answered {status}{meaning}. {advice}"
        ) from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise rulbench.InputError(f"{failed}: the download stopped early. {advice}") from error
    except rulbench.InputError:
        raise
    except (requests.RequestException, ValueError) as error:  # the latter for a malformed URL
        raise UnreachableError(f"{failed}: {_cause(error)}. {advice}") from error


def _cause(error: Exception) -> str:
    import requests

    # A silence in the middle of a file is reported as a ConnectionError.
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return f"no answer for {TIMEOUT_SECONDS:g} seconds"
    if isinstance(error, requests.exceptions.SSLError):
        return "the secure connection could not be verified"
    if isinstance(error, requests.exceptions.ProxyError):
        return "no connection through the network's proxy"
    if isinstance(error, requests.ConnectionError):
        return "no network connection to the server"
    if isinstance(error, ValueError):
        return "that is not a valid URL"
    return f"the request failed ({type(error).__name__})"


def _refuse_other_hosts(response: requests.Response, **_: Any) -> None:
    if response.is_redirect:
        onward = urljoin(response.url, response.headers["location"])
        if urlsplit(onward).hostname != urlsplit(response.url).hostname:
            response.close()
            raise UnreachableError(
                f"The mirror redirects to another host, {_without_password(onward)}. Only the "
                "mirror's own host is used. Set RULBENCH_MIRROR to the host that holds the files."
            )


def _wrong_content(source: Source, origin: Path | str, size: int) -> rulbench.InputError:
    problem = f"its sha256 hash is not {source.sha256[:12]}…"
    if size < source.size:
        problem += f", and it stopped after {size:,} of {source.size:,} bytes"
    return rulbench.InputError(
        f"{_without_password(origin)} is not the expected {source.relative_path}: {problem}. "
        "It was not saved. The download was damaged, or the file on the server has changed. "
        "Try again, or set RULBENCH_MIRROR to a correct copy."
    )


def _without_password(origin: Path | str) -> str:
    return re.sub(r"(?<=://)[^/]*@", "", str(origin))
