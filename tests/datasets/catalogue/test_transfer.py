"""Saving a file whole or not at all, also with the locks that Windows has."""

from pathlib import Path

import pytest

import rulbench
from download_server import CRACKS, FILE, files_in, put, refusal
from rulbench_datasets.catalogue import transfer


def lock(monkeypatch, method, times):
    """Like Windows, refuse to replace or delete the file for as long as it is open elsewhere."""
    original, refusals = getattr(Path, method), iter(range(times))

    def locked(*paths):
        if Path(paths[-1]).name == Path(FILE).name and next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        return original(*paths)

    monkeypatch.setattr(Path, method, locked)


def test_a_damaged_file_that_is_open_for_a_moment_is_replaced(server, monkeypatch):
    path = put(".cache", b"damaged")
    lock(monkeypatch, "unlink", 1)
    lock(monkeypatch, "replace", 2)
    rulbench.dataset("alloy-a")
    assert (path.read_bytes(), files_in(".cache"), len(server.waits)) == (CRACKS, [FILE], 2)


def test_a_file_that_another_run_has_saved_and_opened_is_accepted(server, monkeypatch):
    lock(monkeypatch, "replace", 100)
    transfer.transfer(server.source, server.source.url, put(".cache", CRACKS), lambda _: None)
    assert (files_in(".cache"), server.waits) == ([FILE], [])


def test_a_file_that_stays_locked_is_explained(server, bench, monkeypatch):
    lock(monkeypatch, "replace", 100)
    assert "Close any program" in refusal(bench)


def test_an_interrupted_download_leaves_nothing(server):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        transfer.transfer(server.source, server.source.url, Path(".cache", FILE), interrupt)
    assert files_in(".cache") == []
