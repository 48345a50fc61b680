"""The loaders offer only what is known at the time of a record."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy

import rulbench
from rulbench_datasets.catalogue import CATALOGUE

HONEST = [cls for cls in CATALOGUE if not cls.leak]
CHARGE_STATISTICS = {
    *("CC Q", "CC charge time", "CV Q", "CV charge time"),
    *(
        f"{quantity} {statistic}"
        for quantity in ("voltage", "current")
        for statistic in ("mean", "std", "kurtosis", "skewness", "slope", "entropy")
    ),
}
ENGINE_SIGNALS = {f"setting_{n}" for n in (1, 2, 3)} | {f"sensor_{n + 1}" for n in range(21)}
SIGNALS = {
    "nasa-igbt": {
        *("std", "skewness", "kurtosis", "peak_to_peak", "rms", "energy", "sd_atan", "sd_asinh"),
        *("crest_factor", "shape_factor", "impulse_factor", "margin_factor"),
    },
    "perovskite-film": {"red", "green", "blue"},
    "xjtu-battery": CHARGE_STATISTICS,
    "tju-battery": CHARGE_STATISTICS,
    "isu-battery": {"Ah_throughput"},
    "bonded-joint": {"creep"},
    "gfrp-fatigue": {"creep"},
    **{f"cmapss-fd00{n}": ENGINE_SIGNALS - {"sensor_11"} for n in (1, 2, 3, 4)},
}
# Each condition's lowest and highest level, and its unit.
CONDITIONS = {
    "igbt-modules": {"delta_t": (70, 110, "coffin-manson")},
    "rf-amplifier": {"temperature": (150, 237, "arrhenius °C")},
    "led-a": {"temperature": (61, 130, "arrhenius °C"), "current": (30, 40, "inverse-power")},
    "xjtu-battery": {"charge_rate": (2, 3, "none")},
    "tju-battery": {"temperature": (25, 45, "arrhenius °C"), "charge_rate": (0.25, 1, "none")},
    "femto-bearing": {
        "speed": (1500, 1800, "inverse-power"),
        "load": (4000, 5000, "inverse-power"),
    },
    "nasa-milling": {
        "depth_of_cut": (0.75, 1.5, "none"),
        "feed": (0.25, 0.5, "none"),
        "material": (1, 2, "none"),
    },
    "creep": {
        "temperature": (850, 950, "arrhenius °C"),
        "stress": (20, 90, "inverse-power"),
        "helium": (0, 1, "none"),
    },
    "bonded-joint": {"stress": (8.4, 29.5, "inverse-power")},
    "gfrp-fatigue": {"stress": (60, 105, "inverse-power"), "stress_ratio": (0.1, 0.8, "none")},
}
NEVER_OFFERED = {
    "nasa-mosfet": ["dev*_Smth"],
    "isu-battery": ["cellNum", "cellID", "t_hrs", "numRPTs"],
    "harris-battery": ["other sheets"],
    "aachen-battery": [
        *("cyc_end", "cyc_middle", "cap_low", "cap_middle", "cap_aged", "spline_cap", "spline_cyc")
    ],
    "femto-bearing": ["Actual_RUL", "RUL", "Alive", "Hour", "Minute", "Second", "Timestamp"],
    "nasa-milling": ["tool_class", "cut_no", "window_start", "window_end"],
    "creep": ["state", "title"],
    "bonded-joint": ["run out", "hysteresis_area"],
    "gfrp-fatigue": ["run out", "hysteresis_area"],
}
# The column of the device, in the files that hold several one below the other.
DEVICE_COLUMNS = {
    "DeviceB.csv": "Device Number",
    "GaAsLaser.csv": "Unit Number",
    "LED-Azerostart.csv": "Unit Number",
    "NMC_data.csv": "cellID",
    "metadata.csv": "battery_id",
    "indicators.csv": "Bearing",
    "labels_with_tool_class.csv": "case",
    "AlloyA.csv": "Specimen Number",
}


@pytest.mark.parametrize("cls", HONEST, ids=lambda cls: cls.name)
def test_only_the_intended_signals_and_conditions_are_offered(mirror, cls):
    fleet = cls().load()
    assert fleet.devices[0].signals.keys() == SIGNALS.get(cls.name, set())
    levels = pd.DataFrame([device.conditions for device in fleet.devices])
    laws = {name: f"{law.name} {law.unit}".strip() for name, law in fleet.laws.items()}
    found = {n: (v.min(), v.max(), laws[n]) for n, v in levels.items()}
    assert found == CONDITIONS.get(cls.name, {})


@pytest.mark.parametrize(("name", "columns"), NEVER_OFFERED.items())
def test_the_card_names_what_is_never_offered(bench, name, columns):
    [card] = bench("show", name, "--json").json["cards"]
    shown = " ".join(bench("show", name).out.partition("Never offered")[2].split())
    assert all(column in card["never_offered"] and column in shown for column in columns)


@pytest.mark.parametrize(
    "name",
    ["isu-battery", "femto-bearing", "nasa-milling", "creep", "bonded-joint", "gfrp-fatigue"],
)
def test_a_fleet_is_the_same_without_the_columns_that_are_never_offered(mirror, monkeypatch, name):
    unused = set(NEVER_OFFERED[name]) - {"cellID", "state", "run out"}  # ids and outcomes
    dropped = set()

    def drop(path, copy):
        table = read_text_table(path)
        dropped.update(found := unused & set(table))
        table.drop(columns=found).to_csv(copy, sep=separator(path), index=False)

    whole, without = rulbench.dataset(name), load_edited(name, drop, monkeypatch)
    assert dropped == unused
    np.testing.assert_equal(list(map(vars, without.devices)), list(map(vars, whole.devices)))


@pytest.mark.parametrize("name", [cls.name for cls in HONEST])
def test_records_do_not_depend_on_later_rows_of_the_files(mirror, monkeypatch, name):
    whole, early = rulbench.dataset(name), load_edited(name, keep_early_rows, monkeypatch)
    assert sum(len(d.time) for d in early.devices) < sum(len(d.time) for d in whole.devices)
    for short, long in zip(early.devices, whole.devices, strict=True):
        records = len(short.time) - 1  # the last row of a file is kept even if it is off the grid
        before, after = short.history(records), long.history(records)
        for part in ("time", "signals", "conditions"):
            np.testing.assert_equal(getattr(before, part), getattr(after, part))
        np.testing.assert_allclose(before.health, after.health, rtol=1e-14)  # Excel's last digit


def test_an_infinite_signal_keeps_its_previous_value(mirror):
    files, filled = rulbench.create("dataset", "xjtu-battery").files(), 0
    for cell in rulbench.dataset("xjtu-battery").devices:
        entropy = cell.signals["voltage entropy"]
        raw = pd.read_csv(files[f"{cell.id}.csv"])["voltage entropy"][: len(entropy)]
        gaps = np.flatnonzero(np.isinf(raw))
        np.testing.assert_array_equal(entropy[gaps], entropy[gaps - 1])
        filled += len(gaps)
    assert filled > 100


def test_the_spacing_of_records_does_not_reveal_the_end(mirror):
    for specimen in rulbench.dataset("creep").devices:
        assert list(specimen.time[:-1]) == list(np.arange(0, specimen.end_of_life, 50))
    for laminate in rulbench.dataset("gfrp-fatigue").devices:
        assert laminate.time[0] == 100
        assert not any(laminate.time[1:-1] % 500)


def load_edited(name, edit, monkeypatch):
    """The fleet from copies of its files, each written by `edit(path, copy)`."""
    dataset = rulbench.create("dataset", name)
    originals = dataset.files

    def copies(*pattern):
        paths = originals(*pattern)
        for file, path in paths.items():
            edit(path, Path(file))
        return {file: Path(file) for file in paths}

    monkeypatch.setattr(dataset, "files", copies)
    return dataset.load()


def separator(path):
    return "\t" if path.name == "indicators.csv" else ","


def read_text_table(path):
    return pd.read_csv(path, sep=separator(path), dtype=str, keep_default_na=False)


def keep_early_rows(path, copy):
    """The file as it would be if the tests had stopped about halfway."""
    if path.name == "tests.csv":
        shutil.copyfile(path, copy)
    elif path.name in DEVICE_COLUMNS:
        table = read_text_table(path)
        devices = table.groupby(DEVICE_COLUMNS[path.name])
        early = devices.cumcount() <= devices[table.columns[0]].transform("size") // 2
        table[early].to_csv(copy, sep=separator(path), index=False)
    elif path.name.startswith("HYS_"):
        table = read_text_table(path)
        cycles = table["n_cycles"].astype(int)
        table[cycles <= max(500, cycles.max() // 2)].to_csv(copy, index=False)
    elif path.name.startswith("train_FD"):
        table = np.loadtxt(path)
        np.savetxt(copy, table[table[:, 1] <= 20])
    elif path.name.startswith("sample_"):
        np.savetxt(copy, np.loadtxt(path, delimiter=",")[:, :702], delimiter=",")
    elif path.suffix == ".mat":
        variables = scipy.io.loadmat(path, simplify_cells=True)
        scipy.io.savemat(copy, first_half({k: v for k, v in variables.items() if k[0] != "_"}))
    elif path.name == "harris2017.xlsx":
        pd.read_excel(path, nrows=300).to_excel(copy, index=False)
    elif path.suffix == ".xlsx":
        table = pd.read_excel(path)
        table[table["Number of cycles"] < 50_000].to_excel(copy, index=False)
    else:
        lines = path.read_bytes().splitlines(keepends=True)
        copy.write_bytes(b"".join(lines[: len(lines) // 2]))


def first_half(value):
    """Of each vector of numbers in a MATLAB variable."""
    if isinstance(value, dict):
        return {key: first_half(item) for key, item in value.items()}
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype != object:
        return value[: len(value) // 2]
    cells = np.empty(len(value), object)
    for index, cell in enumerate(value):
        cells[index] = first_half(cell)
    return cells
