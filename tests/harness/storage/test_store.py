import errno
import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import rulbench
from fleets import rescaled, run, wearing
from plugin_files import write_predictor

SMALL = "sim-mosfet:devices=3"
STORE = Path(".rulbench")


def cached(finished):
    assert finished.code == 0, finished.err
    return {result["predictor"]: result["cached"] for result in finished.json["results"]}


def stored(predictor="fleet-life", dataset=SMALL, **options):
    return run(predictor, dataset, store=STORE, **options)[-1]


def test_a_repeated_run_neither_computes_nor_loads(monkeypatch):
    first = stored()
    monkeypatch.setattr(rulbench.registered("dataset")["sim-mosfet"].cls, "load", None)
    second = stored()
    assert (first.cached, second.cached) == (False, True)
    assert (second.metrics, second.seconds) == (first.metrics, first.seconds)


def test_force_computes_again():
    stored()
    assert not stored(force=True).cached


def test_a_new_metric_or_point_needs_no_new_run():
    stored()
    again = stored(metrics="mape:first=100", point="mean")
    assert again.cached
    assert again.metrics["mape:first=100"] > again.metrics["mape"]


def test_the_order_of_arguments_does_not_matter():
    stored(dataset="sim-mosfet:devices=3,seed=1")
    assert stored(dataset="sim-mosfet:seed=1,devices=3").cached


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"every": 7},
        {"protocol": "in-sample"},
        {"dataset": "sim-mosfet:devices=3,seed=1"},
        {"predictor": "mine:level=2"},
        {"features": "moving-average"},
    ],
)
def test_whatever_can_change_predictions_changes_the_key(change):
    options = {"predictor": "mine", "plugins": write_predictor()}
    stored(**options)
    assert stored(**options).cached
    assert not stored(**options | change).cached


def test_a_fleet_is_known_by_its_content():
    first = stored(dataset=wearing())
    assert stored(dataset=wearing()).cached
    last_bits = stored(dataset=rulbench.Fleet(rescaled(wearing(), health=1 + 1e-15).devices, 2))
    assert not last_bits.cached
    assert last_bits.data_hash == first.data_hash != stored(dataset=wearing(seed=1)).data_hash


def test_an_edit_recomputes_its_own_results_and_those_of_its_wrappers(bench_process):
    Path("tables.py").write_text("RUL = 10")
    files = [
        write_predictor("inner", "import tables\nreturn rulbench.Prediction.point(tables.RUL)"),
        write_predictor(
            "outer", "return self.p.predict(history)", 'self.p = rulbench.predictor("inner")'
        ),
        write_predictor("other"),
    ]
    words = [word for file in files for word in ("--plugin", file, "--predictor", file.stem)]

    def again():
        return bench_process("run", *words, "--dataset", SMALL, "--json", "--jobs", 1)

    before = again()
    Path("tables.py").write_text("RUL = 99")
    after = again()
    assert cached(after) == {"fleet-life": True, "inner": False, "outer": False, "other": True}
    assert after.json["results"][2]["metrics"] != before.json["results"][2]["metrics"]
    write_predictor("other", "return None")
    assert cached(again()) == {"fleet-life": True, "inner": True, "outer": True, "other": False}


def test_a_data_file_is_in_the_key_of_its_owner_and_of_whoever_imports_that(bench, monkeypatch):
    files = [
        write_predictor("owner"),
        write_predictor("importer", fit="import owner"),
        write_predictor("other"),
    ]
    named = "    fingerprint_files = ['model/weights.bin']\n    level"
    files[0].write_text(files[0].read_text().replace("    level", named))
    words = [word for file in files for word in ("--plugin", file, "--predictor", file.stem)]

    def again(weights):
        if weights:
            Path("model/weights.bin").write_bytes(weights)
        monkeypatch.setattr("rulbench.plugins.registry._registry", None)  # as in a new command
        for file in files:
            sys.modules.pop(file.stem, None)
        return bench("run", *words, "--dataset", SMALL, "--json", "--jobs", 1, "--verbose")

    Path("model").mkdir()
    changed = {"fleet-life": True, "owner": False, "importer": False, "other": True}
    assert "weights.bin, which is not a file" in again(None).err
    assert cached(again(None)) == cached(again(b"1\n")) == changed
    assert all(cached(again(b"1\n")).values())
    assert cached(again(b"1\r\n")) == changed


def test_a_class_without_readable_source_is_never_served():
    def made(rul):
        class Made(rulbench.Predictor):
            def predict(self, history):
                return rulbench.Prediction.point(rul)

        return Made

    first, second = stored(made(1)), stored(made(100))
    assert not second.cached
    assert (first.tracks()[0].mean[0], second.tracks()[0].mean[0]) == (1, 100)


def test_a_file_edited_after_its_import_is_not_trusted():
    stored("mine", plugins=write_predictor())
    write_predictor(predict="return None")
    assert [stored("mine").cached, stored("mine").cached] == [False, False]


def test_a_failure_is_kept_for_the_board_but_never_served():
    file = write_predictor(fit='assert os.path.exists("mended")')
    assert stored("mine", plugins=file).status == "failed"
    assert [result.status for result in rulbench.stored_results()] == ["ok", "failed"]
    Path("mended").touch()
    assert stored("mine").status == "ok"
    assert [result.status for result in rulbench.stored_results()] == ["ok", "ok"]


@pytest.mark.parametrize("kind", ["folds", "fleets", "scores"])
@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-40], lambda b: b[: len(b) // 2] + b"~" + b[len(b) // 2 + 1 :]],
    ids=["empty", "cut", "one byte"],
)
def test_a_damaged_file_is_reported_and_recomputed(kind, damage, caplog):
    first = stored()
    victim = min((STORE / kind).iterdir())
    victim.write_bytes(damage(victim.read_bytes()))
    assert stored().metrics == first.metrics
    assert f"{victim.name} is damaged" in caplog.text
    assert stored().cached


def test_a_newer_format_is_refused_and_left_alone():
    stored()
    [file] = (STORE / "results").iterdir()
    file.write_text(json.dumps({"format": 2}))
    with pytest.raises(rulbench.InputError, match="newer rulbench"):
        rulbench.stored_results()


def test_a_store_of_format_1_opens():
    shutil.copytree(Path(__file__).with_name("store-format-1"), STORE)
    baseline, five = rulbench.stored_results()
    assert (baseline.predictor, five.predictor) == ("fleet-life", "says-five")
    # Lives of 2 and 4, so errors of 3, 4 and 1, 2, 3, 4.
    assert five.metrics["mae"] == pytest.approx(17 / 6)
    assert five.tracks()[1].states["records"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_disk_gets_a_message_and_leaves_no_stump(code, bench, monkeypatch):
    def refuse(path, content):
        path.touch()
        raise OSError(code, "the disk says no")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    finished = bench("run", "--predictor", "fleet-life", "--dataset", SMALL)
    assert finished.code == 2
    assert "the disk says no" in finished.err
    assert "RULBENCH_STORE" in finished.err
    assert not [path for path in STORE.rglob("*") if path.is_file()]


def test_two_runs_share_a_store(bench_process):
    words = ("run", "--predictor", "fleet-life", "--dataset", "sim-mosfet", "--json", "--jobs", 1)
    with ThreadPoolExecutor() as threads:
        one, two = threads.map(lambda _: bench_process(*words), range(2))
    assert one.err == two.err == ""
    assert one.json["results"][0]["metrics"] == two.json["results"][0]["metrics"]
    assert cached(bench_process(*words)) == {"fleet-life": True}
