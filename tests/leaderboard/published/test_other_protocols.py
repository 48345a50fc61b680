"""Publishing, verifying and plotting results of loco and official."""

import json
import shutil
from pathlib import Path

import pytest

import protocol_data

PLUGIN = ("--plugin", "mine.py")
HERE = ("--jobs", 1, "--verbose", *PLUGIN)
DATA = {"loco": "ovens", "official": "challenge"}


@pytest.fixture(autouse=True)
def plugin():
    shutil.copy(protocol_data.__file__, "mine.py")


def flags(protocol):
    return ("--predictor", "skewed", "--dataset", DATA[protocol], "--protocol", protocol, *HERE)


@pytest.mark.parametrize(
    ("protocol", "edit", "words"),
    [
        ("loco", lambda f: f["conditions"]["heat=105"].update(end_of_test=5), "conditions is"),
        ("loco", lambda f: f["conditions"].pop("heat=105"), "each device once"),
        ("official", lambda f: f.update(cap=60), "cap is 60"),
        ("official", lambda f: f["metrics"].update({"rmse:cap=50": 1}), "rmse:cap=50 is 1"),
        ("official", lambda f: f["with_mean"].update(rmse=5), "rmse with the mean is 5"),
        ("official", lambda f: f["with_mean"].update(phm08=2), "phm08 with the mean is 2"),
    ],
)
def test_a_result_verifies_until_it_is_edited(bench, protocol, edit, words):
    bench("run", *flags(protocol))
    assert bench("publish", *PLUGIN).code == 0
    assert "2 of 2 verified" in bench("verify", "leaderboard", *HERE).out
    [path] = Path("leaderboard/results").glob("*skewed*")
    file = json.loads(path.read_bytes())
    edit(file)
    path.write_text(json.dumps(file))
    done = bench("verify", "leaderboard", *HERE)
    assert done.code == 1 and words in done.out


def test_a_file_holds_the_scores_that_the_mean_gives(bench):
    [_, ran] = bench("run", *flags("official"), "--point", "mean", "--json").json["results"]
    bench("publish", *PLUGIN)
    [file] = (json.loads(p.read_bytes()) for p in Path("leaderboard/results").glob("*skewed*"))
    assert file["metrics"]["rmse"] == 2 and file["with_mean"]["rmse"] == 5.3
    names = ("rmse", "phm08", "rmse:cap=50", "phm08:cap=50")
    assert file["with_mean"] == pytest.approx({n: ran["metrics"][n] for n in names}, rel=1e-5)
    assert file["curves"]["questions"]["true_rul"] == [10, 40, 90]


def test_plots_name_the_condition_and_order_the_questions(bench):
    assert "Device 105-1, heat=105" in bench("plot", *flags("loco"), "--device", "105-1").out
    drawn = bench("plot", *flags("official"), "--device", "0,2").out
    assert "2 test devices" in drawn and "in order of true RUL" in drawn
    assert "Showing challenge" in bench("plot", "--protocol", "official", *HERE).err


def test_plots_that_cannot_be_made_are_refused(bench):
    assert "Give --dataset" in bench("plot", "--protocol", "loco", *HERE).err
    done = bench("plot", "states", *flags("official")[2:], "--predictor", "phase-mc")
    assert done.code == 2 and "another protocol" in done.err
