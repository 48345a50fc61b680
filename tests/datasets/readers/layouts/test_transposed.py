"""A row for each device, and times at fixed levels of health."""

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize("heading", ["{}", "{} cycles", "t={}"])
@pytest.mark.parametrize("corner", [None, "", "Cycles", "Akku"])
@pytest.mark.parametrize("first", [0, 1])
def test_times_in_the_first_row(sample, cells, heading, corner, first):
    frame = cells.wide().assign(Cycle=lambda f: f["Cycle"] - 1 + first).set_index("Cycle").T
    path = sample.save(
        frame.rename(columns=heading.format), index=corner is not None, index_label=corner
    )
    fleet = cells.check(path, np.array(cells.LIVES) - 1 + first)
    assert fleet.devices[0].id == ("1" if corner is None else "C1")


@pytest.mark.parametrize("spell", ["{:.2E}".format, lambda n: f"{n:_}".replace("_", " ")], ids="es")
def test_spellings_of_the_times(sample, cells, spell):
    frame = cells.wide().set_index("Cycle").T.rename(columns=lambda cycle: spell(250 * cycle))
    cells.check(sample.save(frame), 250 * np.array(cells.LIVES))


def test_many_devices_with_few_uneven_times(sample, cells):
    rng, hours = np.random.default_rng(0), np.array([0, 24, 168, 500, 1000])
    rows = (
        2 - rng.uniform(0.9, 1.5, (30, 1)) * hours / 1000 + rng.normal(0, 0.005, (30, 5))
    ).round(3)
    lives = hours[np.argmax(rows <= 1.6, axis=1)]
    fleet = cells.read(sample.save(pd.DataFrame(rows, columns=hours)))
    assert [device.end_of_life for device in fleet.devices] == lives.tolist()


def test_a_first_row_that_rises_by_chance_is_a_record(sample, cells):
    frame = cells.wide()
    frame.iloc[0, 1:] = [1.991, 1.992, 1.993, 1.994]
    cells.check(sample.save(frame, header=False))
    frame = cells.long().assign(Cell=lambda f: f["Cell"].str[1].astype(int) - 1, a=50, b=700)
    cells.check(sample.save(frame, header=False))


LEVELS = [9, 11, 14, 18, 25, 36, 50]
TIMES = np.array([[0, 421, 847, 1214, 1590, 1898, 2132]]).T * [1, 1.07, 1.16, 1.24] // 1


def at_levels(name, ids=("S1", "S2", "S3", "S4"), levels=LEVELS):
    return pd.DataFrame(TIMES, pd.Index(levels, name=name), ids)


@pytest.mark.parametrize("name", ["Crack length", "a (mm)", "Risslänge [mm]"])
@pytest.mark.parametrize("ids", [[*"ABCD"], [f"Cycles {i}" for i in "1234"], [*"1234"]], ids=str)
def test_times_at_fixed_levels(sample, cells, name, ids):
    path = sample.save(at_levels(name, ids), index=True)
    assert cells.check(path, TIMES[-1], all_failed=True).devices[0].health.tolist() == LEVELS
    cells.check(path, TIMES[4], threshold=25)


def test_falling_levels_that_a_device_did_not_reach(sample, cells):
    frame = at_levels("Capacity (%)", levels=range(100, 69, -5))
    frame.iloc[-2:, 3] = np.nan
    cells.check(sample.save(frame, index=True), TIMES[-1, :3], censored=1, threshold=70)


def test_levels_under_an_unknown_name_are_asked_about(sample, cells):
    path = sample.save(at_levels("Riss"), index=True)
    assert '--health-column "Riss"' in cells.refusal(path, all_failed=True)
    cells.check(path, TIMES[-1], all_failed=True, health_column="Riss")


def test_levels_as_headings(sample, cells):
    frame = at_levels("a").T.rename(columns="{} mm".format).rename_axis("Specimen")
    cells.check(sample.save(frame, index=True), TIMES[-1], all_failed=True)


@pytest.mark.parametrize("name", ["Distance (m)", "Cutting length (mm)", "Throughput (Ah)"])
def test_use_that_is_no_time_is_not_taken_for_levels(sample, cells, name):
    used = np.arange(9)
    frame = pd.DataFrame({name: used * 100} | {f"T{i}": used * i / 100 for i in (10, 12, 15)})
    path = sample.save(frame)
    if "length" in name:
        assert "--time-column" in cells.refusal(path, threshold=0.6)
    cells.check(
        path, (400, 500, 600), threshold=0.6, time_column=name if "length" in name else None
    )


@pytest.mark.parametrize("header", [True, False])
def test_levels_with_small_times_are_asked_about(sample, cells, header):
    path = sample.save(at_levels("a") / 100, index=True, header=header)
    assert "levels of health" in cells.refusal(path, all_failed=True)
    cells.check(path, TIMES[-1] / 100, all_failed=True, health_column="a" if header else "1")


@pytest.mark.parametrize("leading", [{"No.": [1, 2, 3, 4]}, {"Temp": [55, 55, 85, 85]}], ids=str)
def test_other_columns_before_the_times(sample, cells, leading):
    frame = cells.wide().set_index("Cycle").T.rename(columns="{} h".format).reset_index(drop=True)
    cells.check(sample.save(pd.concat([pd.DataFrame(leading), frame], axis=1)))
