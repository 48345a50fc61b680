"""Guessed columns, signals, leaks and conditions."""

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


LEAKS = {
    "RUL": lambda t, end: end - t,
    "in days, rounded": lambda t, end: ((end - t) / 24).round(1),
    "plus one": lambda t, end: (end - t) / 500 + 1,
    "negative": lambda t, end: t - end,
    "capped": lambda t, end: np.minimum(end - t, 2000),
    "logarithm": lambda t, end: np.log1p(end - t),
    "share used": lambda t, end: (t / end).round(3),
    "percent left": lambda t, end: (100 - 100 * t / end).round(),
    "failing soon": lambda t, end: (end - t < 1200).astype(int),
    "at each device's own pace": lambda t, end: (end - t) * np.sqrt(end),
    "to an end after the records": lambda t, end: end * 1.2 - t,
    "share of an end between records": lambda t, end: t / (end + 100),
    "the same, rounded": lambda t, end: (t / (end + 130)).round(2),
    "the same, per mille": lambda t, end: (1000 * t / (end + 130)).round(),
    "blurred": lambda t, end: end - t + 20 * np.sin(t + end),
    "noisy": lambda t, end: end - t + 250 * np.sin(t + end),
    "noisy in proportion": lambda t, end: (end - t) * (1 + 0.05 * np.sin(t + end)),
    "capped, plus one": lambda t, end: np.minimum(end - t, 2000) + 1,
    "stage of life": lambda t, end: np.digitize(t / end, [0.5, 0.8]),
    "with gaps": lambda t, end: (end - t).where(t != 1000),
}


@pytest.mark.parametrize("rule", [{}, {"threshold": None, "censored": ("D4",)}], ids=str)
@pytest.mark.parametrize("leak", LEAKS)
def test_the_answer_is_left_out_under_any_name(sample, caplog, leak, rule):
    frame = sample.long
    frame["x7"] = LEAKS[leak](frame["Hours"], frame.groupby("Unit")["Hours"].transform("max"))
    frame["Temp"] = sample.noise(80)
    fleet = sample.check(sample.save(frame), health_column="Vce", **rule)
    assert list(fleet.devices[0].signals) == ["Temp"]
    assert 'giving the answer away: "x7"' in caplog.text


def test_a_countdown_to_the_threshold_is_left_out_though_records_go_on(sample):
    frame = sample.long
    crossing = frame["Hours"].where(frame["Vce"] >= 2.1).groupby(frame["Unit"]).transform("min")
    path = sample.save(frame.assign(x=(crossing - frame["Hours"]) / 7))
    fleet = rulbench.read(path, threshold=2.1)
    assert (fleet.health_name, fleet.devices[0].signals) == ("Vce", {})


def test_honest_signals_stay(sample):
    frame = sample.long
    share = frame["Hours"] / frame.groupby("Unit")["Hours"].transform("max")
    honest = {
        "a second clock": frame["Hours"] * 60,
        "throughput": (frame["Hours"] * frame["Unit"].str[1].astype(int)),
        "a very good sensor": share + sample.noise(0) / 100,
        "Remaining capacity": 50 - sample.noise(9).cumsum() / 100,
        "a heater switched on": (frame["Hours"] > 1000) * 1,
        "a curve with no noise": 25 + 10 * share**2,
        "a line with no noise": 3 * frame["Vce"] + 20,
        "a stress step": (frame["Hours"] > 1000) * 40 + 85,
    }
    path = sample.save(frame.assign(**honest))
    assert list(sample.check(path, health_column="Vce").devices[0].signals) == list(honest)


def test_the_answer_is_no_health_and_no_condition(sample):
    frame = sample.long.assign(End=lambda f: f.groupby("Unit")["Hours"].transform("max"))
    path = sample.save(frame.assign(RUL=frame["End"] - frame["Hours"]))
    rule = {"threshold": None, "all_failed": True}
    assert rulbench.read(path, **rule).health_name == "Vce"
    assert "answer away" in sample.refusal(path, health_column="RUL", **rule)
    assert "answer away" in sample.refusal(path, conditions=("End",), **rule)


def test_a_gap_in_a_signal_never_shows_the_future(sample, caplog):
    frame = sample.long.assign(Temp=sample.noise(80)).astype(object)
    readings = frame["Temp"].tolist()
    frame.loc[[0, 2, 3], "Temp"] = ["", "", "open"]
    filled = sample.check(sample.save(frame)).devices[0].signals["Temp"]
    others_start = np.median(frame.loc[frame["Hours"] == 0, "Temp"][1:].tolist())
    assert filled[:5].tolist() == [others_start, *[readings[1]] * 3, readings[4]]
    assert 'line 5, column "Temp": "open"' in caplog.text


def test_conditions(sample, caplog):
    frame = sample.long.assign(Load=lambda f: f["Unit"].str[1], Lot=lambda f: f["Unit"].str[0])
    frame.loc[frame["Hours"] > 0, "Load"] = ""
    path = sample.save(frame)
    assert sample.check(path).devices[1].conditions == {}
    assert 'unused without --condition: "Load"' in caplog.text
    fleet = sample.check(path, conditions=("load", "Lot"))
    assert fleet.devices[1].conditions == {"Load": 2, "Lot": "B"}
    frame.loc[5, "Load"] = "9"
    assert 'line 7, column "Load"' in sample.refusal(sample.save(frame), conditions=("Load",))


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


def test_a_noisy_share_of_life_stays_with_a_warning(sample, caplog):
    frame = sample.long
    share = frame["Hours"] / frame.groupby("Unit")["Hours"].transform("max")
    noisy = {"x": share + sample.noise(0) / 100, "y": 5 + share + sample.noise(0) / 100}
    assert list(sample.check(sample.save(frame.assign(**noisy))).devices[0].signals) == ["x", "y"]
    assert '"x" is very like' in caplog.text
    assert '"y" is very like' not in caplog.text


def test_the_answer_in_another_unit_is_no_condition_and_a_countdown_no_time(sample):
    frame = sample.long
    end = frame.groupby("Unit")["Hours"].transform("max")
    path = sample.save(frame.assign(x=(end / 24).round(), RUL=end - frame["Hours"]))
    assert "answer away" in sample.refusal(path, conditions="x")
    assert "counts down" in sample.refusal(path, time_column="RUL")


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


def test_devices_in_service_keep_the_unit_and_spelling_of_their_history(sample):
    def saved(unit, lot):
        text = sample.long.assign(Lot=lot).to_csv(index=False)
        return sample.save(text.replace("\n", f"\n,h,{unit},\n", 1))

    like = {"like": sample.check(saved("V", "new"), conditions="Lot"), "unlabelled": True}
    assert rulbench.read(saved("V", "NEW"), **like).devices[0].conditions == {"Lot": "new"}
    assert "is in mV, but the history is in V" in sample.refusal(saved("mV", "new"), **like)


def test_a_sensor_in_step_with_a_straight_health_stays(sample):
    frame = sample.long
    share = frame["Hours"] / frame.groupby("Unit")["Hours"].transform("max")
    path = sample.save(frame.assign(Vce=1 + share, Temp=35 + 10 * share, x=100 * share))
    assert list(rulbench.read(path, threshold=2).devices[0].signals) == ["Temp"]
