"""Finding plugins, and each hook."""

import subprocess
import sys
from pathlib import Path

import pytest

import rulbench
from plugin_files import write_installed, write_predictor
from rulbench import hookspecs

EVERY_HOOK = """
import rulbench

class P(rulbench.Predictor):
    name = "p"
    def predict(self, history):
        return rulbench.Prediction.point(history.health[-1])

class F(rulbench.Feature):
    name = "f"
    def transform(self, history):
        return history.time + 1

class M(rulbench.Metric):
    name = "m"
    def score(self, track):
        return track.estimate.sum()

class D(rulbench.Dataset):
    name = "d"
    def load(self):
        return rulbench.Fleet(rulbench.Device(n, [0, 1, 2], [5, 6, 7], 2) for n in "ab")

@rulbench.hookimpl
def rulbench_predictors(): return [P]
@rulbench.hookimpl
def rulbench_features(): return [F]
@rulbench.hookimpl
def rulbench_metrics(): return [M]
@rulbench.hookimpl
def rulbench_datasets(): return [D]
@rulbench.hookimpl
def rulbench_read(path, options):
    return D().load() if path.suffix == ".odd" else None
@rulbench.hookimpl
def rulbench_report(results, console):
    console.out("reported", [r.metrics["m"] for r in results if r.predictor == "p"])
@rulbench.hookimpl(tryfirst=True)
def rulbench_view(name):
    return (lambda **given: given["runs"]) if name == "board" else None
@rulbench.hookimpl
def rulbench_commands(app):
    @app.command()
    def limit(options: rulbench.ReadOptions):
        print("limit", options.threshold)
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    folder = tmp_path / "site"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)
    return folder


@pytest.mark.parametrize("installed", [False, True])
def test_every_hook_works_from_a_file_and_from_a_package(installed, site, bench):
    if installed:
        write_installed(site, "everything", EVERY_HOOK)
    else:
        Path("everything.py").write_text(EVERY_HOOK)
    plugin = () if installed else ("--plugin", "everything.py")
    Path("mine.odd").touch()
    words = ("--predictor", "p", "--feature", "f", "--dataset", "d", "--data", "mine.odd")
    assert "reported [3.0, 3.0]" in bench("run", *words, *plugin).out
    assert bench("limit", "--threshold", 4, *plugin).out == "limit 4.0\n"
    listed = {p["name"]: p for p in bench("list", "--json", *plugin).json["predictors"]}
    origin = ("everything", "1.2") if installed else ("everything.py", "")
    assert (listed["p"]["package"], listed["p"]["version"]) == origin
    assert rulbench.board([]) == []


@pytest.mark.parametrize("hook", [name for name in vars(hookspecs) if name.startswith("rulbench_")])
def test_every_hook_is_tested_and_documented(hook):
    assert f"def {hook}(" in EVERY_HOOK
    assert f"`{hook}(" in (Path(__file__).parents[3] / "docs" / "plugins.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_library", "No module named 'no_such_library' (broken.py, line 1)"),
        ("def f(:", "SyntaxError"),
        ("raise SystemExit", "SystemExit"),
        (
            "import rulbench\n@rulbench.hookimpl\ndef rulbench_predictor(): ...",
            '"rulbench_predictors"',
        ),
        (
            "import rulbench\n@rulbench.hookimpl\ndef rulbench_predictors(): return [1]",
            "subclasses",
        ),
        ("import rulbench\n@rulbench.hookimpl\ndef rulbench_commands(app): 1 / 0", "ZeroDivision"),
    ],
)
def test_a_broken_plugin_takes_one_line_and_the_rest_works(source, cause, site, bench):
    write_installed(site, "broken", source)
    finished = bench("list", "predictors")
    assert finished.code == 0
    assert "fleet-life" in finished.out
    [line] = finished.err.splitlines()
    assert "broken" in line
    assert cause in line


def test_two_plugins_with_one_name_are_both_named(site, bench):
    write_installed(site, "theirs", write_predictor("twin").read_text())
    finished = bench("run", "--plugin", "twin.py", "--predictor", "twin")
    assert finished.code == 2
    assert "theirs 1.2" in finished.err
    assert "twin.py" in finished.err


def test_a_file_named_like_a_library_does_not_replace_it(bench):
    Path("elsewhere").mkdir()
    write_predictor().rename("elsewhere/json.py")
    words = ("--plugin", "elsewhere/json.py", "--predictor", "mine", "--dataset", "nottingham-igbt")
    assert bench("run", *words, "--json").json["results"][1]["status"] == "ok"


def test_a_metric_that_raises_costs_only_its_own_scores(bench):
    Path("bad.py").write_text(EVERY_HOOK.replace("track.estimate.sum()", "1 / 0"))
    finished = bench("run", "--plugin", "bad.py", "--predictor", "p", "--dataset", "d", "--json")
    scores = finished.json["results"][1]["metrics"]
    assert (finished.code, scores["m"], scores["mae"]) == (1, None, 4)
    assert finished.err.count("Metric m failed") == 1


@pytest.mark.parametrize("words", [["--help"], ["list"]])
def test_heavy_libraries_are_imported_late(words):
    command = [sys.executable, "-X", "importtime", "-m", "rulbench", *words]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    heavy = {
        "pandas",
        "sklearn",
        "matplotlib",
        "scipy.stats",
        "scipy.optimize",
        "requests",
        "jinja2",
    }
    assert "rulbench" in imported
    assert not imported & heavy


def test_direct_use_needs_no_run():
    fleet, predictor = rulbench.dataset("sim-mosfet", devices=5), rulbench.predictor("fleet-life")
    predictor.fit(fleet)
    lives = [device.end_of_life for device in fleet.devices]
    assert min(lives) < predictor.predict(rulbench.History([0], [0])).median < max(lives)
