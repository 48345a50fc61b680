"""Which column is the device, the time and the health."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rulbench


@pytest.mark.parametrize(
    "names",
    [
        ("Unit Number", "Operating hours", "Vce (V)"),
        ("serial_no", "cycle", "capacity"),
        ("S/N", "t", "y"),
        ("DeviceID", "Age [d]", "T"),
        ("Prüfling", "Zeit", "Verschleiß"),
        ("样品", "时间", "电压"),
        ("foo", "bar", "baz"),
    ],
    ids=str,
)
@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1], [1, 0, 2]], ids=str)
@pytest.mark.parametrize("rows", ["Unit", "Hours"])
def test_guesses_are_right_and_printed(sample, caplog, names, order, rows):
    frame = sample.long.sort_values(rows, kind="stable").set_axis(names, axis=1)
    sample.check(sample.save(frame.iloc[:, order]))
    assert 'guessed device "{}", time "{}", health "{}"'.format(*names) in caplog.text


def test_text_with_no_header_as_in_cmapss(sample):
    frame = sample.long.assign(Unit=lambda f: f["Unit"].str[1], a=sample.noise(500), b=100.0)
    frame["c"] = sample.noise(390).round().astype(int)
    path = sample.save(
        frame.to_csv(sep=" ", header=False, index=False).replace("\n", "  \n"), "a.txt"
    )
    fleet = sample.check(path, ("1", "2", "3", "4"))
    assert list(fleet.devices[0].signals) == ["4", "6"]
    assert "--health-column" in sample.refusal(path, threshold=None, all_failed=True)
    assert rulbench.read(path, all_failed=True, health_column="4").devices[0].health[0] > 400


@pytest.mark.parametrize(
    ("extra", "flag"),
    [
        (lambda f: {"Cycles": f["Hours"] * 60}, "--time-column"),
        (lambda f: {"Vge": f["Vce"] + 0.1}, "--health-column"),
    ],
)
def test_a_doubt_lists_the_columns_and_the_flag(sample, extra, flag):
    path = sample.save(sample.long.assign(**extra(sample.long)))
    assert f"Add {flag} COLUMN" in sample.refusal(path)
    assert '"Unit", "Hours", "Vce"' in sample.refusal(path)
    sample.check(path, device_column="unit", time_column="HOURS", health_column=" vce")


def test_columns_that_only_look_like_the_device_or_the_time(sample):
    frame = sample.long.assign(Part="IRG4", Lot=lambda f: f["Unit"] < "C", T=sample.noise(80))
    frame["Date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame["Hours"] * 2, "h")
    frame["Rise time"] = sample.noise(30)
    frame.insert(0, "ID", frame.index + 1)
    assert list(sample.check(sample.save(frame)).devices[0].signals) == ["T", "Rise time"]


def test_a_table_with_no_time(sample):
    frame = sample.long.drop(columns="Hours").assign(Temp=sample.noise(80))
    assert "--time-column row" in sample.refusal(sample.save(frame))
    sample.check(sample.save(frame), scale=1 / 500, time_column="row")


def test_a_misspelt_column(sample):
    assert 'Did you mean "Vce"?' in sample.refusal(sample.save(sample.long), health_column="Vcee")


def test_ids_that_start_afresh_in_each_lot(sample):
    frame = sample.long
    frame["Lot"] = np.where(frame["Unit"] < "C", "x", "y")
    frame["Unit"] = frame["Unit"].str[1].astype(int) % 2
    path = sample.save(frame)
    assert "Lot+Unit" in sample.refusal(path)
    sample.check(path, ("x-1", "x-0", "y-1", "y-0"), device_column="Lot+Unit")


def test_alloy_a_needs_only_its_threshold(bench, mirror):
    if "://" in mirror:
        pytest.skip("needs a mirror folder")
    both = ("--dataset", "alloy-a", "--data", Path(mirror, "alloy-a", "AlloyA.csv"))
    done = bench(
        "run", "--predictor", "fleet-life", *both, "--threshold", 1.6, "--jobs", 1, "--json"
    )
    catalogued, own = done.json["results"]
    assert (own["metrics"], own["devices"]) == (catalogued["metrics"], catalogued["devices"])


@pytest.mark.parametrize("header", [["Rig", "When", "y"], False], ids=str)
def test_numbered_devices_that_share_no_moment(sample, header):
    frame = sample.long.assign(Unit=lambda f: f["Unit"].str[1].astype(int))
    frame["Hours"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(
        frame["Hours"] + frame["Unit"], "h"
    )
    sample.check(sample.save(frame, header=header), ("1", "2", "3", "4"), scale=1 / 24)


def test_the_phases_of_one_device_are_not_devices(sample):
    frame = sample.each["A1"].assign(Phase=["warm"] * 6 + ["hot"] * 6)
    assert "--device-column" in sample.refusal(sample.save(frame))


def test_the_order_of_rows_does_not_change_the_clock(sample):
    frame = sample.long
    frame["Date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame["Hours"] * 2, "h")
    assert sample.check(sample.save(frame.sample(frac=1, random_state=0))).time_unit == "hours"


def test_spaces_inside_cells_are_no_separator(sample):
    sample.check(sample.save(sample.long.assign(Start="[2010.  7.  21.  15.  0.  35.1]")))


@pytest.mark.parametrize(
    ("time", "health"),
    [
        ("Operations", "Bounce time (ms)"),
        ("Starts", "Cycle time"),
        ("Load cycles", "Stiffness"),
        ("Shots", "Percent remaining"),
    ],
)
@pytest.mark.parametrize("shuffled", [False, True])
def test_values_settle_what_names_confuse(sample, time, health, shuffled):
    frame = sample.long.set_axis(["Unit", time, health], axis=1)
    sample.check(sample.save(frame.sample(frac=1, random_state=0) if shuffled else frame))


def test_a_name_and_values_that_disagree_are_asked_about(sample):
    path = sample.save(sample.long.set_axis(["Unit", "Starts", "Run time"], axis=1))
    assert 'could be "Run time", "Starts"' in sample.refusal(path)
    sample.check(path, time_column="Starts")


def test_times_taken_at_even_steps_of_health(sample):
    frame = sample.long.assign(Vce=lambda f: f["Vce"] - 1.8125, Hours=lambda f: f["Hours"] + 2000)
    path = sample.save(frame.set_axis(["Unit", "Crack", "Load cycles"], axis=1))
    assert rulbench.read(path, all_failed=True).health_name == "Crack"


@pytest.mark.parametrize(("written", "read"), [("{}.5", "{}.5"), ("{}.000000e+00", "{}")])
def test_ids_that_look_like_measurements(sample, written, read):
    frame = sample.long.assign(Unit=lambda f: f["Unit"].str[1].map(written.format))
    name = "Unit" if "e" in written else "Brake"
    sample.check(sample.save(frame.rename(columns={"Unit": name})), [*map(read.format, "1234")])


@pytest.mark.parametrize("name", ["Time cycled (h)", "Days on test", "Ah throughput", "Dauer [h]"])
def test_a_second_time_is_not_the_health(sample, cells, name):
    frame = cells.long()
    path = sample.save(
        frame.assign(**{name: frame["Cycle"] * (0.2 + frame["Cell"].str[1].astype(int) / 50)})
    )
    assert cells.check(path, time_column="Cycle").health_name == "Capacity"
    assert cells.read(path, time_column="Cycle", threshold=1).health_name == "Capacity"
