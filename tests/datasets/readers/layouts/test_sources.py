"""Files, subfolders and side tables."""

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("name", "labels"),
    [("Sample", "aabb"), ("Name", "abab"), ("Machine", "1112"), ("Werkstoff", "aabb")],
)
@pytest.mark.parametrize("jitter", [0, 0.25])
def test_a_label_that_files_share(sample, cells, name, labels, jitter):
    for i, (id, rows) in enumerate(cells.each().items()):
        sample.save(
            rows.assign(Cycle=rows["Cycle"] + i * jitter, **{name: labels[i]}), f"rig/{id}.csv"
        )
    cells.check("rig", cells.LIVES + np.arange(4) * jitter)


def test_a_device_in_several_files(sample, cells):
    for (id, late), rows in cells.long().groupby(["Cell", cells.long()["Cycle"] > 8]):
        sample.save(rows, f"on/{id}-{late}.csv")
        sample.save(rows.assign(Cycle=rows["Cycle"] - 8 * late), f"again/{id}-{late}.csv")
    cells.check("on")
    assert "parts of one life" in cells.refusal("again", all_failed=True)


def test_parts_of_lives_with_no_ids_are_warned_of(sample, cells, caplog):
    for id, rows in cells.each().items():
        sample.save(rows[:8], f"rig/{id}_a.csv")
        sample.save(rows[8:], f"rig/{id}_b.csv")
    cells.read("rig")
    assert "parts of one life" in caplog.text


@pytest.mark.parametrize(
    ("pattern", "first"),
    [
        ("{id}/summary.csv", "C1"),
        ("{id}/{id}_cycles.txt", "C1"),
        ("batch/{id}/data/log.mpt", "batch/C1"),
        ("{group}/{id}.csv", "25C/C1"),
        ("{group}/cell{n}.csv", "25C/cell1"),
    ],
)
def test_subfolders(sample, cells, pattern, first):
    for i, (id, rows) in enumerate(cells.each().items()):
        sample.save(rows, "rig/" + pattern.format(id=id, group=("25C", "45C")[i // 2], n=i % 2 + 1))
    sample.save("Four cells, 2 batches.\n", "rig/README.txt")
    assert cells.check("rig").devices[0].id == first


def test_subfolders_beside_the_records_are_not_read(sample, cells):
    sample.save(cells.long(), "rig/all.csv")
    sample.save(cells.wide(), "rig/old/all.csv")
    cells.check("rig")


def test_a_subfolder_with_the_parts_of_a_life(sample, cells):
    for id, rows in cells.each().items():
        for part in 0, 1:
            own = rows[(rows["Cycle"] > 8) == part]
            sample.save(own, f"on/{id}/part{part}.csv")
            sample.save(own.assign(Cycle=own["Cycle"] - 8 * part), f"again/{id}/part{part}.csv")
    cells.check("on")
    assert "--device-column folder" in cells.refusal("again")


def test_a_subfolder_with_two_kinds_of_file(sample, cells):
    for id, rows in cells.each().items():
        sample.save(rows, f"rig/{id}/discharge.csv")
        sample.save(rows.assign(Capacity=rows["Capacity"] + 0.1), f"rig/{id}/charge.csv")
        sample.save(rows.rename(columns={"Capacity": "R"})[::5], f"rig/{id}/impedance.csv")
    assert "--skip NAME" in cells.refusal("rig")
    cells.check("rig", skip="charge", warning="impedance.csv")


def test_a_link_back_to_the_folder(sample, cells):
    for id, rows in cells.each().items():
        path = sample.save(rows, f"rig/{id}/a.csv")
    try:
        (path.parents[1] / "loop").symlink_to(path.parents[1].resolve())
    except OSError:
        pytest.skip("needs symbolic links")
    cells.check("rig")


@pytest.mark.parametrize(
    ("file", "column", "listed"),
    [
        ("measure_{:03}.csv", "specimen number", "{}"),
        ("2021_test{}_raw.csv", "Probe", "Probe {:02}"),
        ("run{}/data.csv", "Test No.", "{}"),
        ("lot7-{:02}.csv", "File name", "lot7-{:02}.csv"),
        ("S{}.csv", "No.", "{}"),
    ],
)
def test_a_side_table_that_numbers_the_devices(sample, cells, file, column, listed):
    numbers = [1, 2, 10, 11]
    for n, rows in zip(numbers, cells.each(extra=0).values(), strict=True):
        sample.save(rows, "rig/" + file.format(n))
    side = {
        column: map(listed.format, [3, *numbers]),
        "Load": [3, *numbers],
        "Run out": [0, 0, 0, 0, 1],
    }
    sample.save(pd.DataFrame(side).assign(Date="2024-01-05")[::-1], "rig/tests.csv")
    fleet = cells.check(
        "rig", (14, 16, 18), censored=1, censored_column="Run out", conditions="Load"
    )
    assert [device.conditions["Load"] for device in fleet.devices] == numbers
    assert '"Run out"' in cells.refusal("rig", all_failed=True)


def test_a_side_table_of_other_devices(sample, cells):
    for id, rows in cells.each().items():
        sample.save(rows, f"rig/{id}.csv")
    sample.save(pd.DataFrame({"Cell": ["B1", "B2", "B3", "B4"], "Load": 5}), "rig/tests.csv")
    assert "has no row for device" in cells.refusal("rig", conditions="Load")


def test_a_label_of_devices_that_were_tested_in_turn(sample, cells):
    for i, (id, rows) in enumerate(cells.each(extra=0).items()):
        dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(rows.pop("Cycle") + 50 * i, "D")
        sample.save(rows.assign(Date=dates, Sample="aabb"[i]), f"rig/{id}.csv")
    assert "--device-column file" in cells.refusal("rig", all_failed=True)
    cells.check("rig", np.array(cells.LIVES) - 1, all_failed=True, device_column="file")
