"""Downloading one URL, with further attempts after a failure that may pass."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import sleep
from typing import TYPE_CHECKING, Any
from urllib.parse import urljoin, urlsplit

import rulbench
from rulbench_datasets.catalogue.sources import Source

if TYPE_CHECKING:
    import requests

log = logging.getLogger("rulbench")

TIMEOUT_SECONDS = 30.0
BACK_OFF_SECONDS = (1, 2, 4, 8)  # before the second attempt, the third, and so on
MAX_WAIT_SECONDS = 120  # between the attempts at one file, in all
BUSY_STATUSES = (429, 503)
TEMPORARY_STATUSES = (408, 500, 502, 504, *BUSY_STATUSES)


class UnreachableError(rulbench.InputError):
    """The server is out of reach or busy, so it should not be asked for other files."""


class _AttemptError(Exception):
    """Why one attempt failed. `whole_server` means that other files would fail too."""

    def __init__(
        self, cause: str, temporary: bool, whole_server: bool = False, retry_after: float = 0
    ) -> None:
        super().__init__(cause)
        self.temporary, self.whole_server, self.retry_after = temporary, whole_server, retry_after


def download(source: Source, url: str, advance: Callable[[int], None]) -> bytes:
    """What `url` holds, cut off soon after the pinned size. `advance` gets counts of new bytes."""
    back_offs, waited = iter(BACK_OFF_SECONDS), 0.0
    while True:
        content = bytearray()
        try:
            for chunk in _chunks(source, url):
                content += chunk
                advance(len(chunk))
            return bytes(content)
        except _AttemptError as failure:
            advance(-len(content))
            back_off = next(back_offs, None)
            if not failure.temporary:
                raise _final_error(source, url, failure, "") from failure
            if back_off is None:
                note = f" There were {len(BACK_OFF_SECONDS) + 1} attempts."
                raise _final_error(source, url, failure, note) from failure
            wait = max(back_off, failure.retry_after)
            if (waited := waited + wait) > MAX_WAIT_SECONDS:
                note = (
                    f" The next attempt would be in {wait:,.0f} seconds, but the limit is "
                    f"{MAX_WAIT_SECONDS} seconds of waiting for each file."
                )
                raise _final_error(source, url, failure, note) from failure
            log.warning("%s: %s. Trying again in %.0f s.", source.relative_path, failure, wait)
            sleep(wait)


def without_password(url: str) -> str:
    return re.sub(r"(?<=://)[^/]*@", "", url)


def _chunks(source: Source, url: str) -> Iterator[bytes]:
    """One attempt."""
    import requests

    hooks = {} if url == source.url else {"response": _refuse_other_hosts}
    gzipped = source.file.endswith(".gz")
    headers = {"Accept-Encoding": "identity"} if gzipped else {}
    response = None
    try:
        with requests.get(
            url, stream=True, timeout=TIMEOUT_SECONDS, hooks=hooks, headers=headers
        ) as response:
            _check_status(response)
            if gzipped:  # some servers label it as encoded, and requests would then unpack it
                response.raw.headers.discard("Content-Encoding")
            received = 0
            for chunk in response.iter_content(2**16):
                yield chunk
                if (received := received + len(chunk)) > source.size:
                    return
            if received < source.size and "Content-Length" not in response.headers:
                cause = f"the download stopped after {received:,} of {source.size:,} bytes"
                raise _AttemptError(cause, temporary=True)
    except rulbench.InputError:
        raise
    except (requests.RequestException, ValueError) as error:  # the latter for a malformed URL
        if response is not None:
            raise _AttemptError("the download stopped early", temporary=True) from error
        if "Connection aborted" in str(error):
            raise _AttemptError("the server closed the connection", temporary=True) from error
        raise _AttemptError(_why_unreachable(error), temporary=False, whole_server=True) from error


def _check_status(response: requests.Response) -> None:
    if not response.ok:
        status = response.status_code
        meaning = {404: " (no such file)", 429: " (too many requests)", 503: " (unavailable)"}
        raise _AttemptError(
            f"the server answered {status}{meaning.get(status, '')}",
            temporary=status in TEMPORARY_STATUSES,
            whole_server=status in BUSY_STATUSES,
            retry_after=retry_after(response.headers),
        )


def retry_after(headers: Mapping[str, str]) -> float:
    """The seconds that `Retry-After` asks for, as a number or as a date; 0 if it is unreadable."""
    value = headers.get("Retry-After", "").strip()
    if re.fullmatch("[0-9]+", value):
        return min(float(value), 1e9)
    if (then := _http_date(value)) is None:
        return 0
    now = _http_date(headers.get("Date", "")) or datetime.now(UTC)  # our clock may be wrong
    return max(0, (then - now).total_seconds())


def _http_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)


def _why_unreachable(error: Exception) -> str:
    import requests

    if isinstance(error, requests.Timeout):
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


def _final_error(source: Source, url: str, failure: _AttemptError, note: str) -> Exception:
    advice = (
        "Try again later, or set RULBENCH_MIRROR to a copy made with bench data fetch --to FOLDER."
        if url == source.url
        else "Check RULBENCH_MIRROR. While it is set, only the mirror is used."
    )
    kind = UnreachableError if failure.whole_server else rulbench.InputError
    return kind(
        f"{source.relative_path} could not be downloaded from {without_password(url)}: "
        f"{failure}.{note} {advice}"
    )


def _refuse_other_hosts(response: requests.Response, **_: Any) -> None:
    if response.is_redirect:
        onward = urljoin(response.url, response.headers["location"])
        if urlsplit(onward).hostname != urlsplit(response.url).hostname:
            response.close()
            raise UnreachableError(
                f"The mirror redirects to another host, {without_password(onward)}. Only the "
                "mirror's own host is used. Set RULBENCH_MIRROR to the host that holds the files."
            )
