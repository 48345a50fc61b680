"""What differs on Windows, by simulation. Its processes are in `execution/test_processes.py`."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import rulbench
from fleets import run, wearing
from rulbench.cli import app, messages
from rulbench.storage import store


@pytest.mark.parametrize(("chosen", "written"), [("", "α−".encode()), ("cp1252", b"??")])
def test_redirected_output_is_utf_8_unless_the_user_chose(chosen, written, monkeypatch):
    file = io.BytesIO()
    monkeypatch.setattr(messages, "WINDOWS", True)
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file, "cp1252"))
    messages.prepare_streams()
    print("α−", end="", flush=True)
    assert file.getvalue() == written


def test_a_closed_pipe_ends_quietly(monkeypatch, capsys):
    monkeypatch.setattr(messages, "WINDOWS", True)
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="1"):
        patch.setattr(os, "dup2", lambda *_: None)
        with messages.reported(verbose=False):
            raise OSError(errno.EINVAL, "Invalid argument")
    assert capsys.readouterr().err == ""


def test_typer_is_left_to_expand_wildcards(monkeypatch):
    given = []
    monkeypatch.setattr(sys, "argv", ["bench", "verify", "*.json"])
    monkeypatch.setattr(app, "build_app", lambda: lambda words, prog_name: given.append(words))
    app.main()
    assert given == [None]


@pytest.mark.parametrize("method", ["replace", "read_bytes"])
def test_the_store_waits_for_a_file_that_is_open_elsewhere(method, monkeypatch, caplog):
    real, attempts = getattr(Path, method), []

    def free_every_third_time(path, *arguments):
        if ".rulbench" in path.parts:
            attempts.append(path)
            if len(attempts) % 3:
                raise PermissionError(errno.EACCES, "Access is denied")
        return real(path, *arguments)

    monkeypatch.setattr(store, "_WAITS_FOR_OPEN_FILE", (0, 0))
    monkeypatch.setattr(Path, method, free_every_third_time)
    assert [run("fleet-life", wearing(), store=None)[0].cached for _ in "ab"] == [False, True]
    assert attempts and not caplog.text


def test_names_that_windows_forbids_never_become_file_names(bench):
    names = ["con", "a:b?*", "A|<b>", "x" * 300, "NUL.", "nul"]
    devices = [d.replace(id=id) for d, id in zip(wearing(devices=6).devices, names, strict=True)]
    run("fleet-life", dict.fromkeys(names, rulbench.Fleet(devices)), store=None)
    assert bench("publish", "--to", "out", "--site", "site").code == 0
    assert len(list(Path("out/results").iterdir())) == len(names)
    files = [path for path in Path().rglob("*") if path.is_file()]
    assert len({str(path).lower() for path in files}) == len(files)
    for path in files:
        assert not set(path.name) & set('<>:"|?*\\') and len(str(path)) < 160
        assert path.name.partition(".")[0].lower() not in ("con", "nul")


def test_no_command_leaves_a_files_encoding_to_the_system():
    Path("a.csv").write_text(
        "id,time,wear\n" + "\n".join(f"é{d},{t},{t * d}" for d in (1, 2, 3) for t in range(12)),
        "utf-8",
    )
    script = """
import contextlib, warnings
from rulbench.cli.app import main
warnings.filterwarnings("error", category=EncodingWarning, module="rulbench")
for words in [
    "new-plugin mine",
    "run --predictor fleet-life --data a.csv --threshold 9 --predictions b.csv --jobs 1 --verbose",
    "publish --site site",
    "verify leaderboard --data a.csv --threshold 9 --jobs 1",
    "data inspect a.csv --threshold 9",
]:
    try:
        main(words.split())
    except SystemExit as stop:
        assert not stop.code, words
"""
    command = [sys.executable, "-X", "warn_default_encoding", "-c", script]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
