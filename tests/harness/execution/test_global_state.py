"""One row's global state never touches another's, wherever the folds are computed."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import rulbench
from fleets import run, wearing
from plugin_files import (
    IMPORTS,
    SETTINGS,
    write_installed,
    write_meddler,
    write_predictor,
    write_witness,
)
from rulbench.execution.local import RowQueue

SMALL = ("--dataset", "sim-mosfet:devices=3", "--every", 90, "--json")
HERE = ("--jobs", 1, "--verbose")


def errors(finished):
    assert finished.out, finished.err
    return {result["predictor"]: result.get("error") for result in finished.json["results"]}


@pytest.mark.parametrize("when", ["fit", "import"])
@pytest.mark.parametrize("where", [HERE, ("--jobs", 1)], ids=["in-process", "worker"])
def test_no_setting_reaches_another_row_or_the_command(when, where, bench_process):
    words = ("--plugin", write_meddler(when).name, "--plugin", write_witness().name)
    words += ("--predictor", "meddler", "--predictor", "witness", "--predictions", "out.csv")
    finished = bench_process("run", *words, *SMALL, *where)
    assert errors(finished) == {"fleet-life": None, "meddler": None, "witness": None}
    assert Path("out.csv").exists()


def test_the_witness_would_notice_each_setting():
    for number, (kind, (change, is_set)) in enumerate(SETTINGS.items()):
        check = f"{IMPORTS}; assert not ({is_set}); {change}; assert not ({is_set}), {kind!r}"
        file = write_predictor(f"mine{number}", fit=check)
        assert kind in run(file.stem, wearing(), plugins=file, test="1")[1].error


@pytest.mark.parametrize("installed", [False, True])
def test_a_worker_keeps_even_unknown_state_from_the_next_row(installed, bench, monkeypatch):
    mark = "import json; json.JSONEncoder.marked = True"
    file = write_predictor(
        "marker", fit=mark, top=f"os.getpid() != {os.getpid()} and exec({mark!r})"
    )
    words = [
        "--plugin",
        write_predictor("clean", "import json; assert not hasattr(json.JSONEncoder, 'marked')"),
    ]
    if installed:
        write_installed(Path("site"), "theirs", file.read_text())
        monkeypatch.syspath_prepend("site")
    else:
        words += ["--plugin", file]
    words += ["--predictor", "marker", "--predictor", "clean", "--jobs", 1]
    assert set(errors(bench("run", *words, *SMALL)).values()) == {None}


def test_a_rows_folds_start_alike_so_results_do_not_depend_on_jobs():
    count = "os.environ['FITS'] = os.environ.get('FITS', '') + 'x'"
    answer = "return rulbench.Prediction.point(len(os.environ['FITS']))"
    file = write_predictor(predict=answer, fit=count)
    for jobs, verbose in [(1, True), (1, False), (2, False)]:
        result = run("mine", wearing(), plugins=file, jobs=jobs, verbose=verbose)[1]
        assert {value for track in result.tracks() for value in track.mean} == {1}


def test_a_check_leaves_nothing_to_the_next_or_to_the_caller(bench):
    # `censored-fleet` is the last check, and the only one with a device that has not failed.
    fit = "assert len(fleet.failed) == len(fleet.devices) or np.geterr()['under'] != 'raise'"
    file = write_predictor(
        fit=f"{fit}; np.seterr(under='raise'); warnings.simplefilter('ignore')",
        top="import warnings",
    )
    assert "passes 8 of 8" in bench("check", "mine", "--plugin", file).out
    before = (np.geterr(), list(warnings.filters))
    rulbench.checks("mine")[0]()
    assert (np.geterr(), list(warnings.filters)) == before


OTHER_KINDS = """
import os, rulbench
os.environ["OWN"] = "1"
def meddle():
    assert os.environ.pop("OWN") and "MEDDLED" not in os.environ
    os.environ["MEDDLED"] = "1"
class Rig(rulbench.Dataset):
    name = "rig"
    def __init__(self):
        meddle()
    def load(self):
        return meddle() or rulbench.dataset("sim-mosfet", devices=2)
class Score(rulbench.Metric):
    name = "score"
    def score(self, track):
        return 1
    def combine(self, scores, tracks):
        return meddle() or 7
class Mine(rulbench.Predictor):
    name = "mine"
rulbench_predictors = rulbench.hookimpl(lambda: [Mine])
rulbench_datasets = rulbench.hookimpl(lambda: [Rig])
rulbench_metrics = rulbench.hookimpl(lambda: [Score])
rulbench_read = rulbench.hookimpl(lambda path: meddle() or rulbench.dataset("xie-igbt"))
rulbench_report = rulbench.hookimpl(lambda results: meddle() or print(results[1].metrics["score"]))
@rulbench.hookimpl
def rulbench_commands(app):
    app.command("own")(lambda: print(os.environ["OWN"]))
"""


def test_every_kind_of_plugin_has_its_own_settings_and_no_others(bench, monkeypatch):
    Path("kinds.py").write_text(OTHER_KINDS)
    words = ("--predictor", "fleet-life", "--dataset", "rig", "--data", "kinds.py", *HERE)
    finished = bench("run", "--plugin", "kinds.py", *words)
    assert (finished.code, finished.err) == (0, "")
    assert "7.0\n" in finished.out
    assert bench("own", "--plugin", "kinds.py").out == "1\n"
    assert not {"OWN", "MEDDLED"} & os.environ.keys()
    monkeypatch.setenv("OWN", "to be undone")
    rulbench.predictor("mine")  # for direct use
    assert os.environ["OWN"] == "1"


def test_a_library_first_imported_in_a_fold_goes_back_to_its_defaults(bench_process):
    kinds = [SETTINGS[kind] for kind in ("scipy", "sklearn", "pandas")]
    lines = [IMPORTS, *(f"assert not ({is_set}); {change}" for change, is_set in kinds)]
    words = ("--plugin", write_predictor(fit="; ".join(lines)), "--predictor", "mine")
    assert errors(bench_process("run", *words, *SMALL, "--jobs", 1))["mine"] is None


def test_workers_keep_to_their_rows_and_then_help_with_the_rest():
    queue = RowQueue([iter(["a1", "a2"]), iter(["b1", "b2", "b3"]), iter(["c1"])])
    taken = [queue.next_job(worker) for worker in "xyxxxyx"]
    assert taken == ["a1", "b1", "a2", "c1", "b2", "b3", None]
