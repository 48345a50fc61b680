"""MATLAB and Parquet files, and input that is too large or unsafe."""

import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from rulbench_datasets.readers.tables.limits import LIMITS

NUMBERED = ("1", "2", "3", "4")


def vectors(frame):
    return {
        name: np.array(frame[name].tolist(), object if name == "Unit" else float) for name in frame
    }


def objects(items):
    array = np.empty(len(items), object)
    for i, item in enumerate(items):
        array[i] = item
    return array


def matlab_layouts(sample):
    each = {id: vectors(rows) for id, rows in sample.each.items()}
    numbered = sample.long.assign(Unit=lambda f: f["Unit"].str[1].astype(int))
    fields = [("id", object), ("Hours", object), ("Vce", object)]
    structs = np.array([(id, *own.values()) for id, own in each.items()], fields)
    readings = sample.wide.drop(columns="Hours").to_numpy()
    return {
        "vectors": (vectors(sample.long), tuple(each)),
        "a struct": ({"data": vectors(sample.long), "note": "rig 4"}, tuple(each)),
        "a struct each": (each, tuple(each)),
        "a struct array": ({"units": structs}, tuple(each)),
        "a matrix": ({"data": numbered.to_numpy(float)}, NUMBERED),
        "a matrix each": ({id: rows.to_numpy() for id, rows in sample.each.items()}, tuple(each)),
        "cells": ({"runs": objects([r.to_numpy() for r in sample.each.values()])}, NUMBERED),
        "wide": (
            {"t": sample.wide["Hours"].to_numpy(), "V": readings},
            [f"V_{n}" for n in NUMBERED],
        ),
    }


@pytest.mark.parametrize(
    "layout",
    [
        "vectors",
        "a struct",
        "a struct each",
        "a struct array",
        "a matrix",
        "a matrix each",
        "cells",
        "wide",
    ],
)
def test_matlab(sample, layout):
    variables, ids = matlab_layouts(sample)[layout]
    savemat("tests.mat", variables, do_compression=True)
    sample.check("tests.mat", ids)


def test_a_folder_of_matlab_files(sample):
    Path("rig").mkdir()
    for id, rows in sample.each.items():
        savemat(f"rig/{id}.mat", {"run": {**vectors(rows), "load": 40.0}})
    assert sample.check("rig", conditions=("load",)).devices[0].conditions == {"load": 40}


@pytest.mark.parametrize("shape", ["long", "wide"])
def test_parquet(sample, shape):
    pytest.importorskip("pyarrow")
    getattr(sample, shape).sample(frac=1, random_state=0).to_parquet("tests.parquet")
    assert sample.check("tests.parquet").devices[0].signals == {}


def test_parquet_with_time_as_its_index(sample):
    pytest.importorskip("pyarrow")
    frame = sample.wide.drop(columns="Hours").set_axis(pd.RangeIndex(0, 7000, 500, name="Hours"))
    frame.to_parquet("tests.parquet")
    sample.check("tests.parquet")


class Bomb:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize("suffix", ["pkl", "csv", "mat", "xlsx", "parquet", "npy"])
def test_nothing_is_unpickled(sample, suffix):
    assert f"tests.{suffix}" in sample.refusal(sample.save(pickle.dumps(Bomb()), f"tests.{suffix}"))
    assert not Path("unpickled").exists()


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(600), "-v7"),
        ("a.xls", b"\xd0\xcf\x11\xe0".ljust(600), ".xlsx"),
        ("a.xlsx", b"PK\x03\x04".ljust(600), "damaged"),
        ("a.mat", b"MATLAB 5.0 MAT-file".ljust(600), "damaged"),
        ("a.7z", b"7z", "Unpack"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_says_what_to_do(sample, name, content, advice):
    assert advice in sample.refusal(sample.save(content, name))


def test_a_workbook_that_unpacks_to_gigabytes(sample):
    with zipfile.ZipFile(path := sample.workbook({"a": sample.long}), "a") as archive:
        archive.writestr("xl/worksheets/sheet2.xml", "")
        archive.getinfo("xl/worksheets/sheet2.xml").file_size = 4_000_000_000
    assert "bytes when unpacked, and the limit is" in sample.refusal(path)


@pytest.mark.parametrize("limit", ["bytes", "rows", "cells", "columns", "devices", "files"])
def test_limits(sample, monkeypatch, limit):
    for id, rows in sample.long.groupby("Unit"):
        sample.save(rows, f"rig/{id}.csv")
    monkeypatch.setitem(LIMITS, limit, 2)
    assert f" {limit}, and the limit is 2." in sample.refusal("rig")


def test_a_matlab_file_that_unpacks_too_far(sample, monkeypatch):
    savemat("tests.mat", {"data": np.zeros((10_000, 3))}, do_compression=True)
    monkeypatch.setitem(LIMITS, "bytes when unpacked", 100_000)
    assert "too large" in sample.refusal("tests.mat")


def test_the_manual_states_the_limits():
    page = (Path(__file__).parents[4] / "docs" / "your-data.md").read_text("utf-8")
    spelled = {1_000_000_000: "1 GB", 500_000_000: "500 MB"}
    assert [n for n in LIMITS.values() if spelled.get(n, f"{n:,}") not in page] == []


@pytest.mark.parametrize("end", ["", "\n1,2\n"])
def test_an_endless_line(sample, monkeypatch, end):
    monkeypatch.setitem(LIMITS, "bytes in a line", 100)
    text = sample.long.to_csv(index=False, lineterminator="\n")
    sample.check(sample.save(text))
    refusal = sample.refusal(sample.save(text + "1," * 51 + end))
    assert "line 44 is too large: 102 bytes in a line" in refusal


def with_rows(sample, rows):
    with zipfile.ZipFile(sample.workbook({"a": sample.long})) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile("far.xlsx", "w") as new:
        for name, part in parts.items():
            new.writestr(name, part.replace(b"</sheetData>", f"{rows}</sheetData>".encode()))
    return "far.xlsx"


def test_cells_in_the_far_corners_of_a_sheet(sample):
    def far(cell):
        return "".join(f'<row r="{i}"><c r="XFD{i}"{cell}</row>' for i in range(50, 7000))

    sample.check(with_rows(sample, far(' s="0"/>')))
    assert "cells, and the limit" in sample.refusal(with_rows(sample, far("><v>1</v></c>")))
    assert "ends at row" in sample.refusal(with_rows(sample, '<row r="2000000000"></row>'))


def test_a_cell_array_for_each_column(sample):
    def cells(name):
        return np.array([rows[name].to_numpy() for rows in sample.each.values()], object)

    savemat("tests.mat", {"hours": cells("Hours"), "vce": cells("Vce")})
    sample.check("tests.mat", "1234")


@pytest.mark.parametrize(
    "layout", ["pairs", "swapped", "with ids", "rows", "columns", "variables", "groups"]
)
def test_a_cell_array_for_each_device(cells, layout):
    pairs = [
        [rows["Cycle"].to_numpy(), rows["Capacity"].to_numpy()] for rows in cells.each().values()
    ]
    grid = np.empty((4, 2), object)
    for i, pair in enumerate(pairs):
        grid[i] = objects(pair)
    each = [objects(pair) for pair in grid]
    variables = {
        "pairs": {"obs": objects(each)},
        "swapped": {"obs": objects([pair[::-1] for pair in each])},
        "with ids": {"obs": objects([objects([f"C{i}", 25.0, *p]) for i, p in enumerate(each)])},
        "rows": {"obs": grid},
        "columns": {"obs": grid.T},
        "variables": {f"cell{i}": pair for i, pair in enumerate(each)},
        "groups": {"obs": objects([objects(each[:2]), objects(each[2:])])},
    }
    savemat("tests.mat", variables[layout])
    cells.check("tests.mat")
