"""Odd first readings, rows within cycles, false crossings, and thresholds that are shares."""

import numpy as np
import pandas as pd
import pytest

import rulbench


@pytest.mark.parametrize(
    "cells_affected", [["C1"], ["C1", "C3"], ["C1", "C2", "C3", "C4"]], ids=len
)
@pytest.mark.parametrize("zeros", [1, 7])
def test_zeros_before_the_first_reading_are_dropped(sample, cells, cells_affected, zeros):
    frame = cells.long()
    frame.loc[frame["Cell"].isin(cells_affected) & (frame["Cycle"] <= zeros), "Capacity"] = 0
    cells.check(sample.save(frame), warning="first real reading")


def test_health_that_rises_from_zero_keeps_its_first_record(sample, cells):
    frame = cells.long()
    frame["Capacity"] = (2 - frame["Capacity"]).where(frame["Cycle"] > 1, 0)
    assert cells.check(sample.save(frame), threshold=0.4).devices[0].health[0] == 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("odd", [1, 2])
def test_a_first_reading_past_the_threshold_does_not_turn_the_direction(sample, cells, sign, odd):
    frame = cells.long()
    frame["Capacity"] = sign * frame["Capacity"].where(frame["Cycle"] > odd, 0.7)
    path = sample.save(frame)
    assert f"--confirm {odd + 1}" in cells.refusal(path, threshold=1.6 * sign)
    assert cells.check(path, threshold=1.6 * sign, confirm=3).rising == (sign < 0)


def within_cycles(cells, shape, counter="Cycle"):
    frame = cells.long().loc[lambda f: f.index.repeat(len(shape))].reset_index(drop=True)
    frame["Capacity"] = (frame["Capacity"] * np.resize(shape, len(frame))).round(4)
    frame["Seconds"] = frame.groupby("Cell").cumcount() * 600
    return frame.rename(columns={"Cycle": counter})


SHAPES = {
    "counter": [0, 0, 0.5, 1],
    "fine counter": [0] * 20 + list(np.linspace(0, 1, 30)),
    "state of charge": [1, 0.6, 0.1, 0.6],
}


@pytest.mark.parametrize("counter", ["Cycle", "Zyklus", "n"])
@pytest.mark.parametrize("shape", SHAPES)
def test_rows_within_cycles(sample, cells, shape, counter):
    path = sample.save(within_cycles(cells, SHAPES[shape], counter))
    health = {"health_column": "Capacity"}
    assert f'--time-column "{counter}"' in cells.refusal(path, time_column="Seconds", **health)
    assert "--combine" in cells.refusal(path, time_column=counter, **health)
    cells.check(path, time_column=counter, combine="max", **health)


@pytest.mark.parametrize("shape", SHAPES)
def test_rows_within_cycles_that_are_not_counted(sample, cells, shape):
    frame = within_cycles(cells, SHAPES[shape]).drop(columns="Cycle")
    assert "--combine" in cells.refusal(sample.save(frame))


def test_a_counter_that_runs_on_through_the_cycles(sample, cells):
    frame = within_cycles(cells, [0, 0, 0.5, 0.5])
    frame["Capacity"] = frame.groupby("Cell")["Capacity"].cumsum()
    assert '"Cycle"' in cells.refusal(
        sample.save(frame), time_column="Seconds", health_column="Capacity"
    )


def test_the_steps_of_a_cycle_are_no_devices(sample, cells):
    frame = within_cycles(cells, SHAPES["counter"]).drop(columns="Seconds")
    frame["Ns"] = frame.index % 4
    for id, rows in frame.groupby("Cell"):
        sample.save(rows.drop(columns="Cell"), f"rig/{id}.csv")
    assert "--combine" in cells.refusal("rig", health_column="Capacity")
    cells.check("rig", health_column="Capacity", combine="max")


def test_a_counter_of_days_beside_slow_wear_is_no_cycle(sample, cells):
    frame = cells.long().assign(Day=lambda f: f["Cycle"] // 3)
    cells.check(sample.save(frame), time_column="Cycle", health_column="Capacity")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("cycles", [[2], [5], [7, 8], [17]], ids=str)
def test_a_dip_names_confirm(sample, cells, cycles, sign):
    frame = cells.long()
    frame.loc[(frame["Cell"] == "C4") & frame["Cycle"].isin(cycles), "Capacity"] = 1.1
    path, limit = sample.save(frame.assign(Capacity=sign * frame["Capacity"])), 1.6 * sign
    cells.check(
        path, (14, 16, 18, cycles[0]), warning=f"--confirm {len(cycles) + 1}", threshold=limit
    )
    cells.check(path, threshold=limit, confirm=3)


@pytest.mark.parametrize("last", [0, 0.9, 1.55])
def test_an_unfinished_last_cycle_names_confirm(sample, cells, last):
    survivor = cells.curve(90).head(25).assign(Cell="C5")
    survivor.loc[24, "Capacity"] = last
    path = sample.save(pd.concat([cells.long(), survivor]))
    cells.check(path, (*cells.LIVES, 25), warning="--confirm 2")
    cells.check(path, censored=1, confirm=2)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("records", [12, 400])
def test_noise_near_the_threshold_is_no_dip(sample, caplog, seed, records):
    rng, age = np.random.default_rng(seed), np.arange(records)
    wear = {
        f"D{i}": 2 - (age / (records * rng.uniform(0.6, 1))) ** 2 + rng.normal(0, 0.01, records)
        for i in range(12)
    }
    rulbench.read(sample.save(pd.DataFrame({"Hours": age, **wear}).round(3)), threshold=1.2)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(("share", "life"), [("85%", 2), ("85 %", 2), ("50%", 3), ("120%", None)])
def test_a_share_of_each_first_reading(sample, share, life):
    rows = [
        f"{id},{t},{first * part:.6g}"
        for id, first in (("a", 2.2), ("b", 700))
        for t, part in enumerate((1, 0.9, 0.85, 0.5))
    ]
    path = sample.save("unit,hours,x\n" + "\n".join(rows))
    if life is None:
        assert "already at or past" in sample.refusal(path, threshold=share)
        return
    fleet = rulbench.read(path, threshold=share)
    assert [device.end_of_life for device in fleet.devices] == [life, life]
    assert fleet.devices[1].health[:2].tolist() == [1, 0.9]


def test_a_share_above_100(sample):
    lives = [
        d.end_of_life for d in rulbench.read(sample.save(sample.wide), threshold="120%").devices
    ]
    assert lives == [3000, 1500, 2000, 6000]


@pytest.mark.parametrize(
    ("share", "words"),
    [
        ("100%", "not 100%"),
        ("0%", "above 0%"),
        ("-5%", "give 95%"),
        ("+150%", "give 250%"),
        ("20%", "120% is a rise of 20%"),
        ("a%", "not a number"),
    ],
)
def test_bad_shares(sample, share, words):
    assert words in sample.refusal(sample.save(sample.long), threshold=share)


def test_no_share_of_zero(sample):
    frame = sample.long.assign(Vce=lambda f: f["Vce"] - 1.8125)
    assert "without %" in sample.refusal(sample.save(frame), threshold="110%")


def test_a_share_of_an_odd_first_reading_is_warned_of(sample, cells):
    frame = cells.long(extra=0)
    frame.loc[0, "Capacity"] = 1.2
    cells.check(sample.save(frame), (16, 18, 21), censored=1, warning="line 2", threshold="80.2%")


def test_a_share_of_a_health_that_is_itself_in_per_cent(sample, cells):
    frame = cells.long()
    frame["SOH (%)"] = 45 * frame.pop("Capacity")
    cells.read(sample.save(frame), threshold="80%")
    assert "give --threshold without %" in cells.caplog.text
    frame["SOH (%)"] *= 100 / frame.groupby("Cell")["SOH (%)"].transform("first")
    cells.caplog.clear()
    cells.read(sample.save(frame), threshold="80%")
    assert "without %" not in cells.caplog.text
