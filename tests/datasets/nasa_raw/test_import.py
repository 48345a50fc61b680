"""NASA's raw layouts, on constructed files whose answers are known."""

import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy

from rulbench_datasets.nasa_raw import igbt, matlab, mosfet

GATE = np.repeat([0.0, 1, 0], [10, 20, 10])
DAY = 734_000.25  # a MATLAB datenum


def save(name, **kinds):
    """Write each list of records as a MATLAB struct array."""
    measurement = {}
    for kind, records in kinds.items():
        fields = [(field, object) for field in (records[0] if records else ["timeEpoch"])]
        measurement[kind] = np.array([tuple(record.values()) for record in records], fields)
    path = Path("raw", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    scipy.io.savemat(path, {"measurement": measurement})


def pulse(second, ohms, amperes=4.0, **changes):
    current = np.where(GATE, amperes, 0.25)
    voltage = np.where(GATE, ohms * amperes, 5.0)
    voltage[10] = 5.0  # the drain is still falling as the gate turns on
    channels = {
        "dt": 1e-6,
        "gateSignalVoltage": 15 * GATE,
        "gateSourceVoltage": 14 * GATE,
        "drainSourceVoltage": voltage,
        "drainCurrent": current,
    }
    return {"timeEpoch": DAY + second / 86_400, "timeDomain": channels | changes}


def steady(second, package, flange):
    channels = {"packageTemperature": package, "flangeTemperature": flange}
    return {"timeEpoch": DAY + second / 86_400, "timeDomain": channels}


def mosfet_run(name, ohms_by_minute, start=0, flange=90.0):
    seconds = start + np.arange(0, 60 * len(ohms_by_minute), 20)
    ohms = np.repeat(ohms_by_minute, 3) + np.tile([-0.001, 0, 0.001], len(ohms_by_minute))
    temperatures = [
        steady(second, 100 + 10 * r, flange) for second, r in zip(seconds, ohms, strict=True)
    ]
    save(name, transient=list(map(pulse, seconds, ohms)), steadyState=temperatures)


def record(number, voltage):
    channels = {"dt": 1e-8, "collectorEmitterVoltage": voltage}
    return {"date": "1 May", "timeSinceEpoch": 1000.0 + number, "timeDomain": channels}


def imported(bench, kind):
    done = bench("data", "import", kind, "raw", "--to", "fleet.csv")
    assert done.code == 0, done.err
    return pd.read_csv("fleet.csv"), done.err


def lives_in_a_run(bench, threshold):
    words = ["--data", "fleet.csv", "--threshold", threshold, "--jobs", 1, "--json"]
    done = bench("run", "--predictor", "fleet-life", *words)
    assert done.code == 0, done.err
    return {id: device["end_of_life"] for id, device in done.json["results"][0]["devices"].items()}


def test_mosfet_runs_join_in_numerical_order_without_their_gaps(bench):
    mosfet_run("Test_36_run_10.mat", [0.5], start=900_000)
    mosfet_run("Test_36_run_2.mat", [0.3, 0.4], start=90_007)
    mosfet_run("more/Test_36_run_1.mat", [0.1, 0.2])
    table, _ = imported(bench, "nasa-mosfet")
    assert table["time"].tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(table["on_resistance"], [0.1, 0.2, 0.3, 0.4, 0.5])
    np.testing.assert_allclose(table["health"], [0, 0.1, 0.2, 0.3, 0.4], atol=1e-12)
    np.testing.assert_allclose(table["package_temperature"], [101, 102, 103, 104, 105])


def test_mosfet_oddities(bench):
    transients = [
        pulse(0, 0.2),
        pulse(10, 9, drainCurrent=np.empty(0)),
        pulse(20, 0.2, drainCurrent=np.where(GATE, 4, 0.25)[:33]),
        pulse(30, 9, gateSignalVoltage=0 * GATE),
        pulse(60, 0.3, gateSignalVoltage=np.empty(0)),
        *(pulse(second, 20, amperes=0.28) for second in range(100, 20_000, 2000)),
        pulse(90, 7, amperes=0.6),
    ]
    readings = [steady(0, 100, 90), steady(9, 102, -2279), steady(61, 104, -2279)]
    save("Test_9_run_1.mat", transient=transients, steadyState=[*readings, steady(9000, 25, 25)])
    save("Test_9_run_2.mat", transient=[], steadyState=[])
    save(
        "Test_9_run_3.mat", transient=[pulse(90_000, 0.4)], steadyState=[steady(90_000, 106, -2279)]
    )
    Path("raw/Test_9_notes.mat").write_text("not a run")
    table, messages = imported(bench, "nasa-mosfet")
    assert table["time"].tolist() == [1, 2]
    np.testing.assert_allclose(table["on_resistance"], [0.2, 0.35])
    assert table["package_temperature"].tolist() == [101, 105]
    assert table["flange_temperature"].tolist() == [90, 90]
    for words in ("Test_9_notes.mat", "collapsed: 11", "gate off: 2", "flange_temperature: 3"):
        assert words in messages


@pytest.mark.parametrize("flange", [90.0, -2279.0])
def test_imported_mosfets_can_be_scored(bench, flange):
    for device, rate in ((8, 0.011), (9, 0.008), (12, 0.015)):
        ohms = 0.2 + rate * np.arange(9)
        mosfet_run(f"Test_{device}_run_1.mat", ohms, flange=flange if device == 9 else 80.0)
    imported(bench, "nasa-mosfet")
    assert lives_in_a_run(bench, 0.05) == {"8": 6, "9": 8, "12": 5}


def test_igbt_statistics_are_scipys(bench):
    wave = 1 + 1.4 * np.tile(GATE, 9)[5:] + np.random.default_rng(0).normal(0, 0.02, 355)
    records = [record(2, 2 * wave), record(0, wave), record(1, np.empty(0))]
    save("Device 2/Device2  1.mat", transient=records)
    save("Device 2/Device2  2.mat", transient=[record(3, np.full(7, 0.1))])
    save("Device 2/Device2 check.mat", transient=records)
    table, messages = imported(bench, "nasa-igbt")
    assert table["time"].tolist() == [0, 2, 3]
    expected = {
        "health": wave.mean(),
        "std": scipy.stats.tstd(wave),
        "skewness": scipy.stats.skew(wave),
        "kurtosis": scipy.stats.kurtosis(wave, fisher=False),
        "energy": wave @ wave,
        "sd_atan": scipy.stats.tstd(np.arctan(wave)),
        "sd_asinh": scipy.stats.tstd(np.arcsinh(wave)),
    }
    assert table.loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert np.isfinite(table.to_numpy()).all()
    assert "empty waveform: 1" in messages
    assert "Device2 check.mat" in messages


def test_imported_igbts_can_be_scored(bench):
    for device in (2, 3, 4):
        records = [record(n, 1.5 + GATE + n * 2.9 / (3 + device)) for n in range(9)]
        save(f"Device{device}  1.mat", transient=records)
    imported(bench, "nasa-igbt")
    assert lives_in_a_run(bench, 4.8) == {"2": 5, "3": 6, "4": 7}


@pytest.mark.parametrize("layout", [igbt, mosfet])
def test_one_file_is_in_memory_at_a_time(bench, monkeypatch, layout):
    waveforms = []

    def watched(path):
        assert all(waveform() is None for waveform in waveforms)
        measurement = matlab.measurement_in(path)
        last = measurement["transient"][-1]["timeDomain"]
        waveforms.append(weakref.ref(list(last.values())[-1]))
        return measurement

    monkeypatch.setattr(layout, "measurement_in", watched)
    for device, run in ((1, 1), (1, 2), (2, 1)):
        mosfet_run(f"Test_{device}_run_{run}.mat", [0.2])
        save(f"Device{device}  {run}.mat", transient=[record(0, GATE), record(1, GATE)])
    imported(bench, "nasa-igbt" if layout is igbt else "nasa-mosfet")
    assert len(waveforms) == 3


@pytest.mark.parametrize("damage", ["cut", "empty", "foreign"])
def test_a_damaged_run_costs_only_its_device(bench, damage):
    for name in ("Test_1_run_1.mat", "Test_1_run_2.mat", "Test_2_run_1.mat"):
        mosfet_run(name, [0.2])
    path = Path("raw/Test_1_run_2.mat")
    path.write_bytes(path.read_bytes()[: 600 if damage == "cut" else 0])
    if damage == "foreign":
        scipy.io.savemat(path, {"other": 1})
    done = bench("data", "import", "nasa-mosfet", "raw", "--to", "fleet.csv")
    assert done.code == 1
    assert path.name in done.err
    assert pd.read_csv("fleet.csv")["device"].tolist() == [2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nasa-mosfett", "raw", "--to", "a.csv"], 'Did you mean "nasa-mosfet"?'),
        (["nasa-igbt", "raw", "--to", "a.csv"], "no file named like"),
        (["nasa-mosfet", "absent", "--to", "a.csv"], "not a folder"),
        (["nasa-mosfet", "raw", "--to", "absent/a.csv"], "no folder"),
        (["nasa-mosfet", "raw", "--to", "a.xlsx"], ".csv"),
        (["nasa-mosfet", "raw", "--to", "mine.csv"], "exists"),
        (["nasa-mosfet", "raw", "--to", "a.csv"], "same run"),
        (["nasa-mosfet", "raw/dead", "--to", "a.csv"], "no usable record"),
    ],
)
def test_bad_usage_writes_nothing(bench, words, message):
    mosfet_run("Test_1_run_1.mat", [0.2])
    save("dead/Test_1_run_1.mat", transient=[pulse(0, 20, amperes=0.25)])
    Path("mine.csv").write_text("device,time,health\n")
    done = bench("data", "import", *words)
    assert done.code == 2
    assert message in done.err
    assert [path.read_text() for path in Path().glob("*.*") if path.is_file()] == [
        "device,time,health\n"
    ]
