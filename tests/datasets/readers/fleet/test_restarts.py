"""One id that holds several lives or devices."""

import numpy as np
import pandas as pd
import pytest


def two_machines(cells, jitter=0.0):
    frame = cells.long(extra=0)
    frame["Cycle"] = frame["Cycle"] + jitter * frame["Cell"].isin(["C2", "C4"])
    frame["Machine"] = frame["Cell"].map({"C1": "M1", "C2": "M1", "C3": "M2", "C4": "M2"})
    return frame.drop(columns="Cell")


@pytest.mark.parametrize("jitter", [0, 0.25])
@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("rule", [{"all_failed": True}, {"threshold": 1.6}], ids=str)
def test_an_age_that_restarts(sample, cells, jitter, step, rule):
    path = sample.save(two_machines(cells, jitter)[::step])
    assert "restarts" in cells.refusal(path, **rule)
    fleet = cells.check(path, (14, 16 + jitter, 18, 21 + jitter), split_lives=True, **rule)
    assert [device.id for device in fleet.devices] == ["M1-1", "M1-2", "M2-1", "M2-2"]
    assert fleet.devices[0].end_of_life == 14


def test_one_restart_in_one_file_of_a_folder(sample, cells):
    each = cells.each()
    each["C3"] = pd.concat([each["C3"], each.pop("C4")])
    for id, rows in each.items():
        sample.save(rows, f"rig/{id}.csv")
    assert "rig/C3.csv, line 22" in cells.refusal("rig")
    cells.check("rig", split_lives=True)
    cells.check("rig", (14, 16, 18), split_lives=True, skip="C3-2")


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("extra", [{}, {"Resistance": 0.1}], ids=str)
def test_lives_stacked_without_ids(sample, cells, header, extra):
    frame = cells.long().drop(columns="Cell")
    frame = frame.assign(**{name: part / frame["Capacity"] for name, part in extra.items()})
    path = sample.save(frame.round(4), header=header)
    assert "--split-lives" in cells.refusal(path)
    assert [device.id for device in cells.check(path, split_lives=True).devices] == [*"1234"]


def test_rows_out_of_order_are_no_restart(sample, cells):
    frame = cells.long()
    late, middle = frame["Cycle"] > 8, frame["Cycle"].between(5, 10)
    for parts in (
        [frame[late], frame[~late]],
        [frame[~middle], frame[middle]],
        [frame[frame["Cycle"] < 12], frame[frame["Cycle"] > 6]],
        [frame[frame["Cycle"] != 2], frame[frame["Cycle"] == 2]],
        [frame.sample(frac=1, random_state=0)],
    ):
        cells.check(sample.save(pd.concat(parts)))


@pytest.mark.parametrize("time", ["meter", "date"])
@pytest.mark.parametrize("column", ["failed_column", "censored_column"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_new_life_after_each_failure(sample, cells, time, column, shuffled):
    frame = two_machines(cells)
    failed = (frame["Capacity"] <= 1.6) & (frame.index < len(frame) - 1)
    frame["Mark"] = (failed == (column == "failed_column")).astype(int)
    frame["Cycle"] = frame.groupby("Machine").cumcount() + 1
    if time == "date":
        frame["Date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.pop("Cycle"), "D")
    path = sample.save(frame.sample(frac=1, random_state=0) if shuffled else frame)
    assert "--split-lives" in cells.refusal(path, **{column: "Mark"})
    lives = np.array([14, 16, 18]) - (time == "date")
    cells.check(path, lives, censored=1, split_lives=True, **{column: "Mark"})


def test_repairs_with_no_flag_are_warned_of(sample, cells):
    frame = two_machines(cells)
    frame["Cycle"] = frame.groupby("Machine").cumcount() + 1
    cells.check(sample.save(frame), (30, 39), warning="--split-lives", all_failed=True)


@pytest.mark.parametrize(
    ("name", "levels"), [("Temp", (55, 85)), ("Los", ("a", "b")), ("I", (0.35, 0.7))]
)
@pytest.mark.parametrize("jitter", [0, 0.25])
@pytest.mark.parametrize("order", [[], ["Cycle"], ["Sample", "Cycle"]], ids=str)
def test_ids_reused_in_groups(sample, cells, name, levels, jitter, order):
    frame = cells.long()
    second = frame["Cell"].isin(["C3", "C4"])
    frame[name], frame["Cycle"] = (
        np.where(second, levels[1], levels[0]),
        frame["Cycle"] + jitter * second,
    )
    frame["Sample"] = frame.pop("Cell").isin(["C2", "C4"]) + 1
    path = sample.save(frame.sort_values(order, kind="stable"))
    assert f'--device-column "{name}+Sample"' in cells.refusal(path)
    assert f'--device-column "{name}+Sample"' in cells.refusal(path, conditions=name)
    lives = (14, 16, 18 + jitter, 21 + jitter)
    cells.check(path, lives, device_column=f"{name}+Sample", conditions=name)


def test_operating_regimes_are_no_reused_ids(sample, cells):
    frame = cells.long(extra=0).assign(Regime=lambda f: f["Cycle"] % 2)
    frame["Capacity"] += frame["Regime"]
    cells.check(sample.save(frame), all_failed=True, health_column="Capacity")


@pytest.mark.parametrize("place", ["file", "sheet"])
def test_ids_reused_in_files(sample, cells, place):
    frame = cells.long()
    groups = frame.groupby(frame["Cell"].isin(["C3", "C4"]).map({False: "cool", True: "hot"}))
    tables = {name: rows.replace({"C3": "C1", "C4": "C2"}) for name, rows in groups}
    for name, rows in tables.items():
        sample.save(rows, f"rig/{name}.csv")
    path = "rig" if place == "file" else sample.workbook(tables)
    assert f'--device-column "{place}+Cell"' in cells.refusal(path)
    assert cells.check(path, device_column=f"{place}+Cell").devices[0].id == "cool-C1"


def test_an_age_that_restarts_beside_a_date(sample, cells):
    frame = two_machines(cells)
    frame["Date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.index, "D")
    path = sample.save(frame)
    assert "restarts" in cells.refusal(path, all_failed=True)
    cells.check(path, all_failed=True, time_column="Cycle", split_lives=True)


def test_a_threshold_does_not_drop_later_lives_in_silence(sample, cells):
    frame = cells.long(extra=0).assign(Cell=lambda f: np.where(f["Cell"] < "C3", "A", "B"))
    frame["Date"] = pd.Timestamp(2024, 1, 1) + pd.to_timedelta(frame.index, "D")
    assert '"Cycle" --split-lives' in cells.refusal(sample.save(frame), time_column="Date")
    cells.check("tests.csv", time_column="Cycle", split_lives=True)


def test_a_counter_that_restarts_within_one_life(sample, cells):
    path = sample.save(cells.long().assign(Cycle=lambda f: (f["Cycle"] - 1) % 12 + 1))
    cells.check(path, (2, 4, 6, 9), censored=4, warning="--time-column row", split_lives=True)
    cells.check(path, (13, 15, 17, 20), time_column="row", health_column="Capacity")
