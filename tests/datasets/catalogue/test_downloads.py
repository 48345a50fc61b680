"""The cache, the mirror and `bench data fetch`, against a server on localhost."""

import dataclasses
from pathlib import Path

import platformdirs
import pytest

import rulbench
from download_server import CRACKS, FILE, files_in, pin, put, refusal
from rulbench_datasets.catalogue import downloads


def test_a_file_is_downloaded_once_and_progress_stays_off_standard_output(server, bench):
    done = bench("run", "--predictor", "fleet-life", "--dataset", "alloy-a", "--json", "--jobs", 1)
    assert done.json["results"][0]["devices"]["1"]["end_of_life"] == 4
    assert "Fetching alloy-a: 1 file" in done.err
    assert len(rulbench.dataset("alloy-a").failed) == 3
    assert server.asked == ["/source"]
    assert files_in(".cache") == [FILE]


def test_a_terminal_gets_a_progress_bar(server, bench, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert f"{len(CRACKS)}/{len(CRACKS)} bytes" in bench("data", "fetch", "alloy-a").err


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
    assert server.asked == [f"/lab/{FILE}"]


def test_a_mirror_url_that_lacks_the_file_hides_its_password(server, bench, monkeypatch):
    monkeypatch.setenv("RULBENCH_MIRROR", server.url.replace("//", "//lab:secret@"))
    server.status = 404
    message = refusal(bench)
    assert "RULBENCH_MIRROR" in message
    assert "secret" not in message
    assert server.asked == [f"/{FILE}"]


def test_a_malformed_mirror_url_is_explained(server, bench, monkeypatch):
    monkeypatch.setenv("RULBENCH_MIRROR", f"{server.url}x")
    assert "not a valid URL" in refusal(bench)


def test_a_mirror_cannot_send_us_to_another_host(server, bench, monkeypatch):
    monkeypatch.setenv("RULBENCH_MIRROR", server.url)
    server.status = 302
    server.headers = {"Location": f"http://localhost:{server.server_port}/elsewhere"}
    assert "redirects" in refusal(bench)
    assert server.asked == [f"/{FILE}"]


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
    assert files_in("lab") == ([FILE] if content else [])
    assert server.asked == []


def test_fetch_fills_a_mirror_that_then_serves_a_lab(server, bench, monkeypatch):
    assert "fetched" in bench("data", "fetch", "alloy-a", "--to", "my lab").out
    assert "already there" in bench("data", "fetch", "alloy-a", "--to", "my lab").out
    assert (files_in("my lab"), files_in(".cache")) == ([FILE], [])
    Path("plain").touch()
    assert Path("my lab", FILE).stat().st_mode == Path("plain").stat().st_mode
    for mirror in ("my lab", Path("my lab").resolve().as_uri()):
        monkeypatch.setenv("RULBENCH_MIRROR", mirror)
        assert len(rulbench.dataset("alloy-a").devices) == 3
    assert server.asked == ["/source"]


def test_fetch_goes_on_after_one_data_set_fails(server, bench, monkeypatch):
    moved = dataclasses.replace(server.source, folder="nasa-battery", sha256="0" * 64)
    monkeypatch.setattr(downloads, "pinned", lambda: (moved, server.source))
    done = bench("data", "fetch", "nasa-battery", "xie-igbt", "alloy-a")
    assert (done.code, files_in(".cache")) == (2, [FILE])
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
