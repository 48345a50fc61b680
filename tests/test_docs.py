"""The docs' examples run, page by page and in order, and their links lead somewhere.

A block with a title is a file to write. `python` and `sh` blocks are run; `text` blocks are not.
"""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import rulbench
from plugin_files import write_entry_point

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
DOWNLOADED = [
    name for name, entry in rulbench.registered("dataset").items() if not entry.cls.embedded
]


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[1] or block[0] in ("python", "sh")]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_examples_run(page, request, monkeypatch):
    if any(
        word in code for *_, code in examples(page) for word in (*DOWNLOADED, "fetch", "reproduce")
    ):
        request.getfixturevalue("mirror")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.syspath_prepend(Path.cwd())  # as in a script or a notebook
    namespace = {"__name__": "__main__"}
    for language, title, code in examples(page):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            for line in code.replace("\\\n", " ").splitlines():
                run_line(line, monkeypatch)


def run_line(line, monkeypatch):
    for command in line.split(" && "):
        words = shlex.split(command, comments=True)
        if words[:2] == ["pip", "install"]:
            stand_in_for_pip(Path(words[-1]), monkeypatch)
        elif words and words[0] != "pytest" and ".venv" not in command:  # both are running now
            done = subprocess.run(command, shell=True, capture_output=True, text=True)
            assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"


def stand_in_for_pip(folder, monkeypatch):
    """pip would go to the network for a build backend. rulbench itself is installed already."""
    if (folder / "pyproject.toml").exists():
        project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        [module] = project["entry-points"]["rulbench"].values()
        write_entry_point(folder, module, project["version"])
        monkeypatch.setenv("PYTHONPATH", str(folder.absolute()), prepend=os.pathsep)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_ci_runs_the_readmes_test_command():
    [line] = re.findall(r".* && pytest.*", (ROOT / "README.md").read_text("utf-8"))
    steps = [f"step {command}\n" for command in line.split(" && ") if ".venv" not in command]
    assert "".join(steps) in (ROOT / ".ci" / "run").read_text("utf-8")


@pytest.mark.parametrize("name", rulbench.__all__)
def test_every_public_name_is_documented(name):
    assert re.search(rf"`{name}\b", (ROOT / "docs" / "api.md").read_text("utf-8"))


@pytest.mark.parametrize("name", sorted(set(rulbench.registered("predictor")) - {"fleet-life"}))
def test_every_method_has_a_page_with_its_parameters(name):
    text = (ROOT / "docs" / "methods" / f"{name}.md").read_text("utf-8")
    assert [key for key in rulbench.predictor(name).parameters if f"`{key}" not in text] == []
