"""Half-finished code hangs, crashes and prints. The run outlives it."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import rulbench
from fleets import run, wearing
from plugin_files import write_predictor

SMALL = ("--dataset", "sim-mosfet:devices=4", "--every", 40, "--json")
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

FAULTS = {
    "raises": ("return 1 / 0", "ZeroDivisionError: division by zero (raises.py, line 8)"),
    "inlibrary": ("np.linalg.inv(np.zeros((2, 2)))", "Singular matrix (inlibrary.py, line 8)"),
    "exits": ("sys.exit(3)", "SystemExit: 3 (exits.py, line 8)"),
    "nan": ("return rulbench.Prediction.point(np.nan)", "(nan.py, line 8)"),
    "number": ("return 5.0", "predict returned float"),
    "loops": ("while True: pass", "timed out after 1 s (loops.py, line 8)"),
    "compiled": ("sum(range(10**15))", "timed out after 1 s (compiled.py, line 8)"),
    "segfault": ("ctypes.string_at(0)", "(segfault.py, line 8)"),
    "quits": ("os._exit(7)", "exited with code 7"),
    "killed": ("os.kill(os.getpid(), signal.SIGKILL)", "killed by SIGKILL"),
}


@posix
def test_each_fault_fails_its_own_result_only(bench):
    files = [write_predictor(name, body) for name, (body, _) in FAULTS.items()]
    files.append(write_predictor("sound"))
    words = [word for file in files for word in ("--plugin", file, "--predictor", file.stem)]
    finished = bench("run", *words, *SMALL, "--timeout", 1, "--jobs", 1)
    results = {result["predictor"]: result for result in finished.json["results"]}
    assert finished.code == 1
    assert results["sound"]["status"] == results["fleet-life"]["status"] == "ok"
    for name, (_, cause) in FAULTS.items():
        assert (results[name]["status"], results[name]["metrics"]) == ("failed", {})
        assert cause in results[name]["error"]
    assert "Traceback" not in finished.err


def test_a_plugin_may_keep_much_memory(bench):
    hoard = "sys.hoard = getattr(sys, 'hoard', None) or (np.ones(45_000_000), time.sleep(1.1))"
    plugin = ("--plugin", write_predictor("hungry", hoard), "--predictor", "hungry")
    assert bench("run", *plugin, *SMALL, "--jobs", 1).code == 0


def test_a_constructor_or_a_data_set_that_raises_fails_alone():
    class Unborn(rulbench.Predictor):
        name = "unborn"

        def __init__(self):
            raise KeyError("weights")

    class Lost(rulbench.Dataset):
        def load(self):
            raise KeyError("file")

    statuses = [result.status for result in run(Unborn, [wearing(), Lost])]
    assert statuses == ["ok", "failed", "failed", "failed"]


@pytest.mark.parametrize("flags", [(), ("--verbose",), ("--verbose", "--jobs", 1)])
def test_prints_never_spoil_json(flags, bench_process):
    noise = 'print("noise"); os.write(1, b"noise")'
    file = write_predictor(predict=noise, top='print("hello"); os.write(1, b"hello")')
    finished = bench_process("run", "--plugin", file, "--predictor", "mine", *SMALL, *flags)
    assert finished.json["results"][1]["status"] == "ok"
    assert ("noise" in finished.err) == bool(flags)


CHATTY = """
import rulbench
class Chatty:
    def __init__(self, **parameters):
        print("noise")
        super().__init__(**parameters)
class Guess(Chatty, rulbench.Predictor):
    name = "guess"
    def predict(self, history):
        return print("noise")
class Score(Chatty, rulbench.Metric):
    name = "score"
    def score(self, track):
        return print("noise") or 1
class Rig(Chatty, rulbench.Dataset):
    name = "rig"
    def load(self):
        return print("noise") or rulbench.dataset("sim-mosfet", devices=2)
rulbench_predictors = rulbench.hookimpl(lambda: [Guess])
rulbench_metrics = rulbench.hookimpl(lambda: [Score])
rulbench_datasets = rulbench.hookimpl(lambda: [Rig])
rulbench_read = rulbench.hookimpl(lambda path: Rig().load())
"""


def test_no_kind_of_plugin_spoils_any_commands_json(bench):
    Path("chatty.py").write_text(CHATTY)
    plugin, here = ("--plugin", "chatty.py"), ("--jobs", 1, "--verbose")
    bench("run", "--predictor", "guess", "--dataset", "rig", *plugin, *here)
    assert bench("publish", *plugin).out == ""
    for words in [
        ("leaderboard", "--predictor", "guess", "--rank-by", "score"),
        ("verify", "leaderboard", *here),
        ("data", "inspect", "rig", "--data", "chatty.py", "--all-failed"),
        ("predict", "--data", "chatty.py", "--in-service", "chatty.py", "--predictor", "guess"),
    ]:
        finished = bench(*words, *plugin, "--json")
        assert (finished.code, finished.json["format"]) == (0, 1)
        assert "noise" in finished.err


def test_other_threads_leave_standard_output_alone():
    seen = []

    class Rig(rulbench.Dataset):
        def load(self):
            seen.append(sys.stdout)
            return wearing()

    with ThreadPoolExecutor(1) as threads:
        threads.submit(run, "fleet-life", Rig).result()
    assert seen == [sys.stdout]


@pytest.mark.parametrize("states", [None, [1], {"phase": "early"}, {(1, 2): 3}, {np.int64(1): 2}])
def test_a_wrong_explanation_fails_its_own_result_and_a_check(states):
    class Muddled(rulbench.Predictor):
        def predict(self, history):
            return rulbench.Prediction.point(1)

        def explain(self):
            return states

    baseline, muddled = run(Muddled, wearing())
    assert baseline.status == "ok"
    assert "numbers by name" in muddled.error
    assert "test_workers.py, line" in muddled.error
    with pytest.raises(AssertionError, match="explain returned"):
        rulbench.checks(Muddled)[0]()


def test_results_are_identical_for_any_jobs():
    class FromNotebook(rulbench.Predictor):
        def predict(self, history):
            return rulbench.Prediction.normal(50 * self.rng.random(), np.random.random())

    here = run(FromNotebook, wearing()).predictions()
    for jobs in (1, 3):
        assert here.equals(
            rulbench.run(FromNotebook, wearing(), jobs=jobs, store=False).predictions()
        )


def test_a_script_needs_no_main_guard():
    write_predictor("script")
    with Path("script.py").open("a") as script:
        script.write('print(rulbench.run(Mine, "sim-mosfet:devices=3", jobs=2)[1].status)')
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("ok\n", "")


def test_workers_limit_their_blas_threads(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    threads = "max([1, *(pool['num_threads'] for pool in threadpoolctl.threadpool_info())])"
    file = write_predictor(
        predict=f"return rulbench.Prediction.point({threads})", top="import threadpoolctl"
    )
    result = rulbench.run("mine", wearing(), plugins=file, test="1", every=99, store=False)[1]
    assert result.tracks()[0].mean.tolist() == [1]


def test_one_verbose_job_allows_a_debugger(bench_process):
    file = write_predictor(fit="breakpoint()")
    words = ("--plugin", file, "--predictor", "mine", *SMALL, "--test", 1, "--jobs", 1, "--verbose")
    finished = bench_process("run", *words, input="p len(fleet.devices) * 1111\nc\n")
    assert "3333" in finished.err


@pytest.mark.parametrize("flags", [(), ("--verbose",)])
def test_a_print_that_the_code_page_lacks_fails_no_fold(flags, bench, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")  # as on Windows, except at a console
    plugin = ("--plugin", write_predictor(fit="print(chr(945))"), "--predictor", "mine")
    assert bench("run", *plugin, *SMALL, "--test", 1, "--jobs", 2, *flags).code == 0
