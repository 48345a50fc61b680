"""Repeated rows, --combine and --skip."""

import numpy as np
import pandas as pd
import pytest

import rulbench


def with_repeat(cells, cycle, change):
    frame = cells.long()
    again = frame[(frame["Cell"] == "C2") & (frame["Cycle"] == cycle)]
    return pd.concat([frame, again.assign(Capacity=again["Capacity"] + change)])


@pytest.mark.parametrize(("cycle", "change"), [(1, 0.004), (9, -0.01), (16, -0.005), (18, 0.03)])
def test_a_repeated_reading_needs_no_flag(sample, cells, cycle, change):
    fleet = cells.check(sample.save(with_repeat(cells, cycle, change)))
    assert fleet.devices[1].health.tolist() == cells.each()["C2"]["Capacity"].head(16).tolist()


@pytest.mark.parametrize("order", [["Cell", "Cycle"], ["Cycle"]], ids=str)
def test_every_reading_may_be_repeated(sample, cells, order):
    frame = pd.concat([cells.long()] * 3).sort_values(order, kind="stable")
    frame["Capacity"] += np.random.default_rng(0).normal(0, 0.003, len(frame)).round(4)
    cells.check(sample.save(frame.assign(Temp=np.arange(len(frame)) % 7)), health_column="Capacity")


def test_repeats_that_disagree_about_failure(sample, cells):
    path = sample.save(with_repeat(cells, 15, -0.03))
    assert "Only one is past the threshold" in cells.refusal(path)
    for how, life in ("max", 16), ("min", 15), ("mean", 16), ("last", 15):
        cells.check(path, (14, life, 18, 21), combine=how)


def test_repeats_whose_flags_disagree(sample, cells):
    text = "unit,hours,wear,failed\na,0,1,0\na,1,2,0\na,2,3,0\na,2,{},1\n"
    assert "disagree" in cells.refusal(sample.save(text.format(3)), failed_column="failed")
    cells.check(sample.save(text.format(3)), [2], failed_column="failed", combine="last")
    cells.check(sample.save(text.format("")), [2], failed_column="failed")


def test_two_devices_under_one_id_are_no_repeats(sample, cells):
    frame = cells.long().replace("C2", "C1").sort_values(["Cell", "Cycle"], kind="stable")
    assert 'second reading of device "C1"' in cells.refusal(sample.save(frame))


@pytest.mark.parametrize(
    ("how", "health", "signal"),
    [("max", 5, 30), ("min", 1, 10), ("mean", 3, 20), ("last", 3, 10)],
)
def test_combine_joins_the_signals_too(sample, how, health, signal):
    path = sample.save("unit,hours,x,y\na,0,1,30\na,0,5,\na,0,3,20\na,0,,10\na,1,9,70\na,2,8,5\n")
    [device] = rulbench.read(path, unlabelled=True, health_column="x", combine=how).devices
    assert (device.health[0], device.signals["y"][0]) == (health, signal)


def test_an_unknown_way_to_combine(sample):
    assert "max, min, mean, last" in sample.refusal(sample.save(sample.long), combine="sum")


@pytest.mark.parametrize("layout", ["long", "wide", "folder", "sheets"])
def test_a_skipped_device_may_hold_anything(sample, cells, layout):
    bad = pd.DataFrame({"Cycle": [1, 2, 3], "Capacity": [1.2, "open", 1.1]})
    if layout == "long":
        path = sample.save(pd.concat([cells.long(), bad.assign(Cell="C5")]))
    elif layout == "wide":
        path = sample.save(cells.wide().assign(C5=bad["Capacity"]))
    elif layout == "sheets":
        path = sample.workbook(cells.each() | {"C5": bad.rename(columns={"Capacity": "Q"})})
    else:
        for id, rows in cells.each().items():
            path = sample.save(rows, f"rig/{id}.csv").parent
        sample.save(b"PK\x03\x04", "rig/C5.xlsx")
    assert "C5" in cells.refusal(path) or layout == "long"
    cells.check(path, skip="C5")
    cells.check(path, (14, 18, 21), skip=("C5", "c2"))


def test_skip_names_a_device_that_exists(sample, cells):
    path = sample.save(cells.long())
    assert 'No device "C44". Did you mean "C4"?' in cells.refusal(path, skip="C44")
    assert "leaves no device" in cells.refusal(path, skip=("C1", "C2", "C3", "C4"))
