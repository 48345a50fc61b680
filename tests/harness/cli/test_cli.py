import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rulbench
from fleets import run, stopped, wearing
from plugin_files import write_predictor

BASELINE = ("run", "--predictor", "fleet-life")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("run", "--predictor", "fleet-lif"), 'Did you mean "fleet-life"?'),
        (("run", "--dataset", "xie"), "See bench list."),
        (("run", "--dataset", "sim-mosfet:device=3"), 'Did you mean "devices"?'),
        (("run", "--metric", "crsp"), 'Did you mean "crps"?'),
        (("run", "--feature", "lowpass"), 'Did you mean "low-pass"?'),
        (("run", "--protocol", "insample"), 'Did you mean "in-sample"?'),
        (("run", "--point", "mode"), "median, mean"),
        (("run", "--every", 0), "at least 1"),
        (("run", "--jobs", -1), "at least 1"),
        (("run", "--timeout", "nan"), "positive"),
        (("run", "--threshold", 3), "add --data"),
        (("run", "--data", "nowhere.csv"), "no such file"),
        (("run", "--plugin", "nowhere.py"), "no such file"),
        (("run", "--predictions", "no/folder.csv"), "folder that exists"),
        (("run", "--dataset", "sim-mosfet:devices=1"), "At least two"),
        (("run", "--predictor", "mine.py"), "--plugin mine.py"),
        (("run", "--predictor", "pf,ekf"), "repeat --predictor"),
        (("run", "--predictor", "all"), "leave out --predictor"),
        (("run", "--dataset", "."), "use --data ."),
        (("show", "crsp"), 'Did you mean "crps"?'),
        (("list", "metric"), 'Did you mean "metrics"?'),
        (("check", "crsp"), 'Did you mean "crps"?'),
        (("reproduce", "xie2012"), 'Did you mean "xie2013"?'),
    ],
)
def test_bad_usage_exits_with_2_and_says_why(words, message, bench):
    finished = bench(*words)
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err
    assert "Traceback" not in finished.err


def test_with_no_data_set_named_the_embedded_fleets_run(bench):
    document = bench(*BASELINE, "--json").json
    assert document["format"] == 1
    names = {result["dataset"] for result in document["results"]}
    assert names == {"xie-igbt", "nottingham-igbt", "sim-mosfet", "sim-two-stage"}
    promised = {"predictor", "features", "signal", "dataset", "protocol", "status", "cached"}
    assert document["results"][0].keys() >= promised | {
        "seconds",
        "abstained",
        "metrics",
        "devices",
    }


def test_all_leaves_out_a_data_set_that_leaks():
    from rulbench.running.resolve import choose_datasets

    names = {dataset.name for dataset in choose_datasets("all")}
    assert set(rulbench.registered("dataset")) - names == {"khoury-igbt"}


def test_predictions_file(bench):
    rows = [("=1+1", [0, 1, 3]), ("b", [0, 1, 1, 3]), ("alive", [0, 1, 1, 1, 1])]
    lines = [f"{id},{t},{health}" for id, healths in rows for t, health in enumerate(healths)]
    Path("own.csv").write_text("\n".join(["device,time,health", *lines]))
    words = (*BASELINE, "--data", "own.csv", "--threshold", 2, "--predictions")
    assert bench(*words, "own.csv").code == 2
    assert bench(*words, "out.csv").code == 0
    header, *written = csv.reader(Path("out.csv").read_text().splitlines())
    assert ",".join(header[:8]) == "predictor,dataset,device,time,true_rul,abstained,mean,q01"
    assert (len(header), header[-1]) == (106, "q99")
    truths = {(row[2], row[3]): row[4] for row in written}
    assert (truths["'=1+1", "0.0"], truths["b", "2.0"], truths["alive", "1.0"]) == (
        "2.0",
        "1.0",
        "",
    )


def test_results_as_data_frames():
    first, *others = wearing().devices
    results = run("fleet-life", {"rig": rulbench.Fleet([stopped(first, 5), *others])})
    scores, predictions = results.scores(), results.predictions()
    assert scores[["predictor", "dataset"]].to_numpy().tolist() == [["fleet-life", "rig"]]
    errors = predictions["q50"] - predictions["true_rul"]
    assert scores["mae"][0] == pytest.approx(errors.abs().mean())
    assert isinstance(rulbench.Results([]).predictions(), pd.DataFrame)


def test_show_gives_parameters_with_their_comments(bench):
    assert "how many to draw" in bench("show", "sim-mosfet").out


def test_a_plugins_text_cannot_act_on_the_terminal(bench):
    file = write_predictor(top="NAME = '[red]x\\x1b[2J'")
    file.write_text(file.read_text().replace("name = 'mine'", "name = NAME"))
    listed = bench("list", "predictors", "--plugin", file).out
    assert "[red]x\\x1b[2J" in listed


def test_h_is_short_for_help(bench):
    assert bench("data", "inspect", "-h").out == bench("data", "inspect", "--help").out != ""


def test_a_warning_is_given_once(bench):
    Path(".rulbench/results").mkdir(parents=True)
    Path(".rulbench/results/cut-short.json").write_text("{")
    assert bench("plot", "degradation").err.count("is damaged") == 1


def test_a_mistyped_folder_of_published_results_is_named(bench, monkeypatch):
    monkeypatch.setenv("RULBENCH_PUBLISHED", "bord")
    assert "bord, which is not a folder" in bench("leaderboard").err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_names_the_file_of_predictions(bench):
    words = ("--dataset", "xie-igbt", "--jobs", 1, "--verbose", "--predictions", "/dev/full")
    assert "Cannot write /dev/full" in bench(*BASELINE, *words).err


def test_one_name_may_come_bare_and_a_count_from_numpy():
    run("fleet-life", {"rig": wearing()}, store=None, every=np.int64(7))
    assert [result.every for result in rulbench.stored_results(datasets="rig")] == [7]
    table = pd.DataFrame({"device": 1, "time": [0, 1], "health": [0, 1], "heat": 3, "load": 2})
    [device] = rulbench.Fleet.from_frame(
        table, failed=True, signals="heat", conditions="load"
    ).devices
    assert (list(device.signals), device.conditions) == (["heat"], {"load": 2})


@pytest.mark.parametrize("data", [pd.DataFrame({"time": [0]}), wearing().devices, Path("a.csv")])
def test_data_that_are_not_yet_a_fleet_get_advice(data):
    with pytest.raises(rulbench.InputError, match="from_frame"):
        run("fleet-life", data)


def test_a_tilde_in_the_stores_name_is_the_home_folder(monkeypatch, tmp_path):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    run("fleet-life", wearing(), store="~/store")
    assert (tmp_path / "home/store/results").is_dir()
