"""Failed downloads, and further attempts. Waits are recorded in `server.waits`, not made."""

import dataclasses
import email.utils
import gzip
import socket
import time
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import rulbench
from download_server import CRACKS, FILE, pin, refusal
from rulbench_datasets.catalogue import downloads, http_client, transfer


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"body": CRACKS.replace(b"1.00", b"1.01")}, "sha256"),
        ({"body": CRACKS * 1000}, "sha256"),
        ({"body": CRACKS[:50]}, "stopped after 50"),
        ({"body": CRACKS[:50], "headers": {"Content-Length": len(CRACKS)}}, "stopped early"),
        ({"status": 404}, "404 (no such file)"),
        ({"status": 503}, "503"),
        ({"body": CRACKS[:50], "stalls": True}, "stopped early"),
    ],
)
def test_a_bad_download_is_explained_and_leaves_nothing(server, bench, monkeypatch, fault, words):
    if "stalls" in fault:
        monkeypatch.setattr(http_client, "TIMEOUT_SECONDS", 0.3)
    vars(server).update(fault)
    message = refusal(bench)
    assert words in message
    assert FILE in message


def test_no_network_points_to_the_mirror(server, bench, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        pin(monkeypatch, f"http://127.0.0.1:{deaf.getsockname()[1]}/source")
        monkeypatch.setattr(http_client, "TIMEOUT_SECONDS", 5)
        message = refusal(bench)
    assert "no network connection" in message or "no answer" in message  # macOS stays silent
    assert "RULBENCH_MIRROR" in message
    assert server.waits == []


def test_a_silent_server_is_not_asked_again(server, bench, monkeypatch):
    monkeypatch.setattr(http_client, "TIMEOUT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        pin(monkeypatch, f"http://127.0.0.1:{silent.getsockname()[1]}/source")
        assert "no answer for 0.2 seconds" in refusal(bench)
    assert server.waits == []


@pytest.mark.parametrize(
    "fault",
    [
        *({"status": status} for status in (408, 429, 500, 502, 503, 504, None)),
        {"body": CRACKS[:50]},
        {"body": CRACKS[:50], "headers": {"Content-Length": len(CRACKS)}},
    ],
)
def test_a_temporary_failure_is_tried_again(server, fault):
    server.first, counts = [fault, fault], []
    transfer.transfer(server.source, server.source.url, Path(FILE), counts.append)
    assert Path(FILE).read_bytes() == CRACKS
    assert (server.waits, sum(counts)) == ([1, 2], len(CRACKS))


@pytest.mark.parametrize(
    "fault",
    [
        {"status": 403},
        {"status": 404},
        {"body": CRACKS[::-1]},
        {"body": b"Log in", "headers": {"Content-Length": 6}},
    ],
)
def test_a_lasting_failure_is_not_tried_again(server, bench, fault):
    server.first = [fault]
    refusal(bench)
    assert (len(server.asked), server.waits) == (1, [])


def test_a_busy_server_gets_five_attempts_and_no_request_for_other_files(
    server, bench, monkeypatch
):
    other = dataclasses.replace(server.source, folder="nasa-battery")
    monkeypatch.setattr(downloads, "pinned", lambda: (server.source, other))
    server.status = 429
    done = bench("data", "fetch", "alloy-a", "nasa-battery")
    assert (done.code, len(server.asked), server.waits) == (2, 5, [1, 2, 4, 8])
    assert "Trying again in 8 s" in done.err
    assert "5 attempts" in done.err


SERVER_CLOCK = {"Date": "Sun, 06 Nov 1994 08:49:00 GMT"}


@pytest.mark.parametrize(
    ("value", "wait"),
    [
        ("37", 37),
        ("120", 120),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 37),  # the three dates of RFC 9110
        ("Sunday, 06-Nov-94 08:49:37 GMT", 37),
        ("Sun Nov  6 08:49:37 1994", 37),
        *((value, 1) for value in ("0", "-5", "nan", "soon", "", "Sat, 05 Nov 1994 08:49:37 GMT")),
    ],
)
def test_retry_after_is_honoured(server, value, wait):
    server.first = [{"status": 503, "headers": {"Retry-After": value} | SERVER_CLOCK}]
    assert len(rulbench.dataset("alloy-a").devices) == 3
    assert server.waits == [wait]


def test_a_date_is_compared_with_our_clock_if_the_server_gives_none():
    later = email.utils.formatdate(time.time() + 3600, usegmt=True)
    assert http_client.retry_after({"Retry-After": later}) == pytest.approx(3600, abs=60)


@given(st.text() | st.from_regex(r"\d+ (Nov|Feb) \d+ \d+:\d+(:\d+)? ([+-]\d+|GMT)", fullmatch=True))
@example("9" * 5000)
def test_any_retry_after_gives_a_number_of_seconds(value):
    assert 0 <= http_client.retry_after({"Retry-After": value}) < float("inf")


@pytest.mark.parametrize(("seconds", "waits"), [(121, []), (50, [50, 50])])
def test_waiting_has_a_limit(server, bench, seconds, waits):
    server.status, server.headers = 429, {"Retry-After": seconds}
    assert f"in {seconds} seconds, but the limit is 120" in refusal(bench)
    assert (server.waits, len(server.asked)) == (waits, len(waits) + 1)


@pytest.mark.parametrize(("path", "unpacked"), [("alloy-a/a.txt.gz", False), (FILE, True)])
def test_only_a_file_that_the_server_compressed_is_unpacked(server, monkeypatch, path, unpacked):
    server.body, server.headers = gzip.compress(CRACKS), {"Content-Encoding": "gzip"}
    content = CRACKS if unpacked else server.body
    pin(monkeypatch, server.source.url, content, path)
    [saved] = rulbench.create("dataset", "alloy-a").files().values()
    assert saved.read_bytes() == content
