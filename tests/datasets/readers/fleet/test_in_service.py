"""What each option means for a file of devices in service."""

from pathlib import Path

import pandas as pd
import pytest

import rulbench

LIVE = "Cell,Cycle,Capacity,{}\n"
LIVE += "a,1,2,{no}\na,2,1.9,{yes}\nb,1,2,{no}\nb,2,1.95,{no}\nc,7,1.5,{yes}\nd,1,2,\n"


def failed(fleet):
    return {device.id: pytest.approx(device.end_of_life) for device in fleet.failed}


@pytest.mark.parametrize(
    ("option", "name", "yes", "no"),
    [("failed_column", "Failed", 1, 0), ("censored_column", "Censored", 0, 1)],
)
def test_failure_flags(sample, cells, option, name, yes, no):
    flagged = cells.read(sample.save(cells.long(extra=0).assign(**{name: yes})), **{option: name})
    by_threshold = cells.read(sample.save(cells.long()))
    path = sample.save(LIVE.format(name, yes=yes, no=no), "live.csv")
    assert failed(rulbench.read(path, unlabelled=True, like=flagged)) == {"a": 2, "c": 7}
    given = {"threshold": 1.6, option: name}
    assert failed(rulbench.read(path, unlabelled=True, like=by_threshold, **given)) == {
        "a": 2,
        "c": 7,
    }
    assert not rulbench.read(sample.save(cells.long()), unlabelled=True, like=flagged).failed


def test_flags_that_no_option_names_are_pointed_out(sample, cells, caplog):
    history = cells.read(sample.save(cells.long()))
    path = sample.save(LIVE.format("Failed", yes=1, no=0), "live.csv")
    assert not rulbench.read(path, unlabelled=True, like=history).failed
    assert '--failed-column "Failed"' in caplog.text


def test_only_the_latest_life_is_in_service(sample, cells):
    history = cells.read(sample.save(cells.long()), split_lives=True)
    path = sample.save(
        "Cell,Cycle,Capacity\nx,1,2\nx,2,1.8\nx,3,1.7\nx,4,1.5\nx,1,2\nx,2,1.9\ny,1,2\n", "live.csv"
    )
    fleet = rulbench.read(path, unlabelled=True, like=history)
    assert {d.id: d.health.tolist() for d in fleet.devices} == {"x": [2, 1.9], "y": [2]}


def test_a_share_needs_the_reading_when_new(sample, cells):
    history = cells.read(sample.save(cells.long()), threshold="80%")
    text = "Cell,Cycle,Capacity\nx,1,4\nx,9,3\n"
    [device] = rulbench.read(sample.save(text, "live.csv"), unlabelled=True, like=history).devices
    assert device.health.tolist() == [1, 0.75]
    late = sample.save(text + "y,9,1.9\n", "live.csv")
    assert '"y" has no record before' in cells.refusal(late, unlabelled=True, like=history)


def predicted(bench, *flags):
    files = ("--data", "tests.csv", "--in-service", "live.csv", "--jobs", 1, "--json")
    return bench("predict", "--predictor", "fleet-life", *files, *flags)


def test_the_flags_of_bench_predict(bench, sample, cells):
    sample.save(pd.concat([cells.long(), cells.long().assign(Capacity=0.0)]))
    sample.save("Cell,Cycle,Capacity\nx,1,2\nx,2,0\nx,2,1.9\ny,1,oops\n", "live.csv")
    flags = ("--threshold", "85%", "--combine", "max", "--skip", "C1,y")
    assert [device["device"] for device in predicted(bench, *flags).json["devices"]] == ["x"]
    assert 'No device "z"' in predicted(bench, *flags, "--skip", "z").err


def test_life_left_is_needed_only_in_the_history(bench, sample, cells):
    frame = cells.long(extra=0)
    sample.save(frame.assign(RUL=frame.groupby("Cell")["Cycle"].transform("max") - frame["Cycle"]))
    sample.save("Cell,Cycle,Capacity\nx,1,2\nx,2,1.9\n", "live.csv")
    assert predicted(bench, "--rul-column", "RUL").json["devices"][0]["age"] == 2


def test_a_threshold_for_the_history_and_flags_for_the_devices_in_service(bench, sample, cells):
    sample.save(cells.long())
    sample.save(LIVE.format("Failed", yes=1, no=0), "live.csv")
    assert predicted(bench, "--threshold", 1.6, "--failed-column", "Failed").code == 0


@pytest.mark.parametrize(
    ("heading", "units", "cell", "name"),
    [
        ("Temp (°C)", "", "125", "Temp (°C)"),
        ("Temp [K]", "", "125", "Temp [K]"),
        ("Temp", ",,Ah,°C\n", "125", "Temp (°C)"),
        ("Temp", ",[-],[Ah],[K]\n", "125", "Temp (K)"),
        ("Temp", "", "125 °C", "Temp (°C)"),
        ("Temp", "", "125℃", "Temp (°C)"),
        ("Temp °C", "", "125 °C", "Temp °C"),
        ("TempC", "", "125", "TempC"),
    ],
)
def test_a_conditions_name_keeps_its_unit(sample, cells, heading, units, cell, name):
    text = sample.save(cells.long().assign(**{heading: cell})).read_text("utf-8")
    path = sample.save(text.replace("\n", f"\n{units}", 1))
    history = cells.check(path, conditions=heading.split(" (")[0].lower())
    assert history.devices[0].conditions == {name: 125}
    assert rulbench.read(path, unlabelled=True, like=history).devices[0].conditions == {name: 125}


def test_a_condition_in_another_unit(sample, cells):
    history = cells.read(sample.save(cells.long().assign(Temp="125 °C")), conditions="Temp")
    for live in {"Temp": "398 K"}, {"Temp (K)": 398}:
        path = sample.save(cells.long().assign(**live), "live.csv")
        assert "is in K, but the history is in °C" in cells.refusal(
            path, unlabelled=True, like=history
        )


PLUGIN = """
import rulbench
@rulbench.hookimpl
def rulbench_read(path, options):
    assert options.threshold is None or options.threshold * 1.0
    devices = [rulbench.Device(n, range(9), [n * (10 - t) for t in range(9)]) for n in (1, 2, 3)]
    return rulbench.Fleet(devices, options.threshold)
"""


@pytest.mark.parametrize(("threshold", "lives"), [("6", [4, 7]), ("70%", [3, 3])])
def test_a_plugins_reader_that_knows_no_shares_and_no_skip(bench, threshold, lives):
    Path("reader.py").write_text(PLUGIN)
    Path("a.odd").touch()
    flags = ("--plugin", "reader.py", "--threshold", threshold, "--skip", 3, "--json")
    [fleet] = bench("data", "inspect", "a.odd", *flags).json["fleets"]
    assert [device["end_of_life"] for device in fleet["devices"].values()] == lives
