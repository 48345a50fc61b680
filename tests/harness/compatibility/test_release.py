"""What release 0.1.0 offered still works. It wrote every file in `release-0.1.0`: never edit them.

`store-contents.json` is what its `stored_results` read from `store`, with each array as its sum.
"""

import json
import runpy
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import rulbench
from plugin_files import write_entry_point

RELEASE = Path(__file__).with_name("release-0.1.0")


@pytest.fixture
def install(monkeypatch):
    """Install a plugin that the release's `bench new-plugin` made, as pip would."""

    def call(kind):
        folder = shutil.copytree(RELEASE / "plugins" / f"old-{kind}", Path(kind).absolute())
        project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        [module] = project["entry-points"]["rulbench"].values()
        write_entry_point(folder, module, project["version"])
        monkeypatch.syspath_prepend(folder)
        return folder

    return call


def test_every_name_signature_flag_and_json_field_is_still_there():
    surface = runpy.run_path(str(Path(__file__).with_name("surface.py")))["surface"]()
    promised = (RELEASE / "surface.txt").read_text("utf-8").splitlines()
    assert [fact for fact in promised if fact not in surface] == []


def test_its_store_opens_whole():
    shutil.copytree(RELEASE / "store", ".rulbench")
    contents = json.loads((RELEASE / "store-contents.json").read_bytes())
    for result, expected in zip(rulbench.stored_results(), contents, strict=True):
        then, now = expected["result"], result.to_json()
        scores, devices = then.pop("metrics"), then.pop("devices")
        assert {field: now[field] for field in then} == then
        # A release may correct a metric's definition, but these have only one.
        for name in scores.keys() & {"skill", "crps", "mae", "rmse"}:
            assert result.metrics[name] == pytest.approx(scores[name])
        assert result.metrics.keys() >= scores.keys()
        assert [track.device for track in result.tracks()] == list(result.devices) == list(devices)
        for track in result.tracks():
            arrays, sums = vars(track) | track.states, expected["sums"][track.device]
            assert {name: np.nansum(arrays[name]) for name in sums} == pytest.approx(sums)


def test_its_published_files_are_ranked_and_verified(install, bench, monkeypatch):
    install("predictor")
    monkeypatch.setenv("RULBENCH_PUBLISHED", str(RELEASE / "published"))
    files = [json.loads(path.read_bytes()) for path in (RELEASE / "published").iterdir()]
    [board] = bench("leaderboard", "--dataset", "nottingham-igbt", "--json").json["boards"]
    shown = {row["name"]: row["datasets"]["nottingham-igbt"]["metrics"] for row in board["rows"]}
    assert len(shown) == len(files) == 3
    for file in files:
        for name in ("crps", "mae", "rmse"):
            assert shown[file["predictor"]][name] == file["metrics"][name]
    # With few neighbours, that plugin picks among ties in an order that depends on the processor.
    portable = [path for path in (RELEASE / "published").iterdir() if "predictor_" not in path.name]
    finished = bench("verify", *portable, "--jobs", 1, "--verbose")
    assert "2 of 2 verified" in finished.out
    assert finished.code == 0, finished.out


@pytest.mark.parametrize("kind", ["predictor", "feature", "metric", "dataset"])
def test_its_new_plugins_run_and_pass_their_own_tests(kind, install, bench):
    folder = install(kind)
    [test] = (folder / "tests").iterdir()
    for check in rulbench.checks(f"old-{kind}"):
        runpy.run_path(str(test))["test_passes_the_checks"](check)
    [usage] = [line for line in (folder / "README.md").read_text().splitlines() if " run " in line]
    small = () if kind == "dataset" else ("--dataset", "sim-mosfet:devices=3")
    finished = bench(*usage.split()[1:], *small, "--every", 50, "--jobs", 1, "--json")
    assert finished.code == 0, finished.err
    assert f"old-{kind}" in json.dumps(finished.json["results"][1])
