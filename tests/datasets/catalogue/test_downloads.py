"""Downloads, the cache and the mirror, against a server on localhost."""

import dataclasses
import hashlib
import http.server
import socket
import threading
from pathlib import Path

import platformdirs
import pytest

import rulbench
from rulbench_datasets.catalogue import downloads, transfer
from rulbench_datasets.catalogue.sources import Source

CRACKS = b"Specimen Number,Millions of Cycles,Length (in)\n" + b"".join(
    b"%d,%d,%.2f\n" % (specimen, cycle, 1 + cycle / (4 + 2 * specimen))
    for specimen in (1, 2, 3)
    for cycle in range(9)
)
PLACE = "alloy-a/AlloyA.csv"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        self.send_response(server.status)
        for header in server.headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(server.body)
        if server.stalls:
            server.released.wait(10)

    def log_message(self, *_):
        pass


def pin(monkeypatch, url, content=CRACKS):
    """Make alloy-a the whole catalogue, with a file of our own at `url`."""
    source = Source(*PLACE.split("/"), len(content), hashlib.sha256(content).hexdigest(), url)
    monkeypatch.setattr(downloads, "pinned", lambda: (source,))
    return source


@pytest.fixture
def server(monkeypatch):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.asked, server.status, server.headers, server.body = [], 200, {}, CRACKS
        server.stalls, server.released = False, threading.Event()
        server.source = pin(monkeypatch, f"{server.url}/source")
        monkeypatch.delenv("RULBENCH_MIRROR")
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


def put(folder, content):
    path = Path(folder, PLACE)
    path.parent.mkdir(parents=True)
    path.write_bytes(content)
    return path


def refusal(bench):
    done = bench("run", "--predictor", "fleet-life", "--dataset", "alloy-a", "--jobs", 1)
    assert done.code == 2
    assert "Traceback" not in done.err
    assert files_in(".cache") == []
    return done.err


def test_a_file_is_downloaded_once_and_progress_stays_off_standard_output(server, bench):
    done = bench("run", "--predictor", "fleet-life", "--dataset", "alloy-a", "--json", "--jobs", 1)
    assert done.json["results"][0]["devices"]["1"]["end_of_life"] == 4
    assert "Fetching alloy-a: 1 file" in done.err
    assert len(rulbench.dataset("alloy-a").failed) == 3
    assert server.asked == ["/source"]
    assert files_in(".cache") == [PLACE]


def test_a_terminal_gets_a_progress_bar(server, bench, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert f"{len(CRACKS)}/{len(CRACKS)} bytes" in bench("data", "fetch", "alloy-a").err


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"body": CRACKS.replace(b"1.00", b"1.01")}, "sha256"),
        ({"body": CRACKS * 1000}, "sha256"),
        ({"body": CRACKS[:50]}, "stopped after 50"),
        ({"body": CRACKS[:50], "headers": {"Content-Length": len(CRACKS)}}, "stopped early"),
        ({"status": 404}, "404 (no such file)"),
        ({"status": 503}, "503"),
        ({"body": CRACKS[:50], "stalls": True}, "no answer for 0.3 seconds"),
    ],
)
def test_a_bad_download_is_explained_and_leaves_nothing(server, bench, monkeypatch, fault, words):
    if "stalls" in fault:
        monkeypatch.setattr(transfer, "TIMEOUT_SECONDS", 0.3)
    vars(server).update(fault)
    message = refusal(bench)
    assert words in message
    assert PLACE in message


def test_no_network_points_to_the_mirror(server, bench, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        pin(monkeypatch, f"http://127.0.0.1:{deaf.getsockname()[1]}/source")
        monkeypatch.setattr(transfer, "TIMEOUT_SECONDS", 5)
        message = refusal(bench)
    assert "no network connection" in message or "no answer" in message  # macOS stays silent
    assert "RULBENCH_MIRROR" in message


def test_an_interrupted_download_leaves_nothing(server):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        transfer.transfer(server.source, server.source.url, Path(".cache", PLACE), interrupt)
    assert files_in(".cache") == []


def test_a_damaged_cache_file_is_reported_and_replaced(server, bench):
    path = put(".cache", CRACKS[::-1])
    done = bench("data", "fetch", "alloy-a")
    assert (done.code, path.read_bytes()) == (0, CRACKS)
    assert "damaged" in done.err


def test_a_damaged_cache_file_goes_even_if_it_cannot_be_replaced(server, bench):
    put(".cache", b"")
    server.status = 500
    assert "damaged" in refusal(bench)


def test_a_cache_that_cannot_be_written_names_its_setting(server):
    Path(".cache").write_text("a file")
    with pytest.raises(rulbench.InputError, match="RULBENCH_CACHE"):
        rulbench.dataset("alloy-a")


def test_the_default_cache_is_the_users(monkeypatch):
    monkeypatch.setenv("RULBENCH_CACHE", "")
    assert downloads.cache_folder() == platformdirs.user_cache_path("rulbench", appauthor=False)


def test_a_mirror_url_replaces_the_source(server, monkeypatch):
    monkeypatch.setenv("RULBENCH_MIRROR", f"{server.url}/lab/")
    rulbench.dataset("alloy-a")
    assert server.asked == [f"/lab/{PLACE}"]


def test_a_mirror_url_that_lacks_the_file_hides_its_password(server, bench, monkeypatch):
    monkeypatch.setenv("RULBENCH_MIRROR", server.url.replace("//", "//lab:secret@"))
    server.status = 404
    message = refusal(bench)
    assert "RULBENCH_MIRROR" in message
    assert "secret" not in message
    assert server.asked == [f"/{PLACE}"]


def test_a_malformed_mirror_url_is_explained(server, bench, monkeypatch):
    monkeypatch.setenv("RULBENCH_MIRROR", f"{server.url}x")
    assert "not a valid URL" in refusal(bench)


def test_a_mirror_cannot_send_us_to_another_host(server, bench, monkeypatch):
    monkeypatch.setenv("RULBENCH_MIRROR", server.url)
    server.status = 302
    server.headers = {"Location": f"http://localhost:{server.server_port}/elsewhere"}
    assert "redirects" in refusal(bench)
    assert server.asked == [f"/{PLACE}"]


@pytest.mark.parametrize(
    ("content", "words"), [(None, "missing from the mirror"), (CRACKS[::-1], "damaged")]
)
def test_a_faulty_mirror_folder_is_left_alone_and_nothing_is_contacted(
    server, bench, monkeypatch, content, words
):
    monkeypatch.setenv("RULBENCH_MIRROR", "lab")
    assert "neither a folder nor" in refusal(bench)
    Path("lab").mkdir()
    if content:
        put("lab", content)
    assert words in refusal(bench)
    assert files_in("lab") == ([PLACE] if content else [])
    assert server.asked == []


def test_fetch_fills_a_mirror_that_then_serves_a_lab(server, bench, monkeypatch):
    assert "fetched" in bench("data", "fetch", "alloy-a", "--to", "my lab").out
    assert "already there" in bench("data", "fetch", "alloy-a", "--to", "my lab").out
    assert (files_in("my lab"), files_in(".cache")) == ([PLACE], [])
    Path("plain").touch()
    assert Path("my lab", PLACE).stat().st_mode == Path("plain").stat().st_mode
    for mirror in ("my lab", Path("my lab").resolve().as_uri()):
        monkeypatch.setenv("RULBENCH_MIRROR", mirror)
        assert len(rulbench.dataset("alloy-a").devices) == 3
    assert server.asked == ["/source"]


def test_fetch_goes_on_after_one_data_set_fails(server, bench, monkeypatch):
    moved = dataclasses.replace(server.source, folder="nasa-battery", sha256="0" * 64)
    monkeypatch.setattr(downloads, "pinned", lambda: (moved, server.source))
    done = bench("data", "fetch", "nasa-battery", "xie-igbt", "alloy-a")
    assert (done.code, files_in(".cache")) == (2, [PLACE])
    assert "Not fetched: nasa-battery." in done.err
    assert "xie-igbt needs no download" in done.out


def test_fetch_checks_every_name_first(server, bench):
    done = bench("data", "fetch", "alloy-a", "nasa-igtb")
    assert (done.code, server.asked) == (2, [])
    assert 'Did you mean "nasa-igbt"?' in done.err


def test_fetch_all_copies_the_whole_catalogue(mirror, bench):
    assert bench("data", "fetch", "all", "--to", "lab").code == 0
    assert files_in("lab") == sorted(source.relative_path for source in downloads.pinned())


def test_the_fingerprint_follows_the_hashes_and_not_the_host(server, monkeypatch):
    fingerprint = rulbench.create("dataset", "alloy-a").fingerprint
    first = fingerprint()
    pin(monkeypatch, f"{server.url}/moved")
    assert fingerprint() == first
    pin(monkeypatch, f"{server.url}/source", CRACKS + b"\n")
    assert fingerprint() != first
    assert server.asked == []
