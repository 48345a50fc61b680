"""One small fleet, and ways to save it. Every way of saving it must read back the same."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rulbench

# Vce rises by this much every 500 hours, from 1.8125 V. At 2.5 V a life ends.
PACES = {"A1": 0.0625, "B2": 0.125, "C3": 0.09375, "D4": 0.03125}
LIVES = {"A1": 5500, "B2": 3000, "C3": 4000, "D4": None}
RECORDS = {"A1": 12, "B2": 7, "C3": 9, "D4": 14}


class Sample:
    @property
    def long(self):
        rows = [
            (id, 500 * i, 1.8125 + pace * i)
            for id, pace in PACES.items()
            for i in range(RECORDS[id])
        ]
        return pd.DataFrame(rows, columns=["Unit", "Hours", "Vce"])

    @property
    def wide(self):
        return self.long.pivot(index="Hours", columns="Unit", values="Vce").reset_index()

    @property
    def each(self):
        return {id: rows[["Hours", "Vce"]] for id, rows in self.long.groupby("Unit")}

    def noise(self, centre):
        return np.round(np.random.default_rng(centre).normal(centre, 1, len(self.long)), 2)

    def save(self, content, name="tests.csv", **options):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(**{"index": False, "lineterminator": "\n", **options})
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def workbook(self, sheets, name="tests.xlsx", **options):
        with pd.ExcelWriter(name) as writer:
            for title, frame in sheets.items():
                frame.to_excel(writer, sheet_name=title, **{"index": False, **options})
        return Path(name)

    def check(self, path, ids=tuple(PACES), scale=1, **options):
        fleet = rulbench.read(path, **{"threshold": 2.5, **options})
        found = {device.id: device for device in fleet.devices}
        assert sorted(found) == sorted(ids)
        for id, known in zip(ids, PACES, strict=True):
            steps = np.arange(RECORDS[known])
            assert found[id].time.tolist() == pytest.approx(500 * steps * scale)
            assert found[id].health.tolist() == (1.8125 + PACES[known] * steps).tolist()
            assert found[id].end_of_life == (LIVES[known] and pytest.approx(LIVES[known] * scale))
        return fleet

    def refusal(self, path, **options):
        with pytest.raises(rulbench.InputError) as raised:
            rulbench.read(path, **{"threshold": 2.5, **options})
        assert "could not be read" not in str(raised.value)  # which is how a crash is reported
        return str(raised.value)


@pytest.fixture
def sample(caplog):
    caplog.set_level(logging.INFO, "rulbench")
    return Sample()


class Cells:
    """Four noisy cells, whose capacity falls from 2.0 and passes 1.6 at the cycles in `LIVES`."""

    LIVES = (14, 16, 18, 21)

    def __init__(self, caplog):
        self.caplog = caplog

    def curve(self, life, extra=2):
        cycles = np.arange(1, life + extra + 1)
        noise = np.random.default_rng(life).normal(0, 0.002, len(cycles))
        capacity = 2 - 0.4 * (cycles / (life - 0.5)) ** 1.5 + noise
        return pd.DataFrame({"Cycle": cycles, "Capacity": capacity.round(4)})

    def each(self, extra=2):
        return {f"C{i}": self.curve(life, extra) for i, life in enumerate(self.LIVES, 1)}

    def long(self, extra=2):
        frames = [frame.assign(Cell=id) for id, frame in self.each(extra).items()]
        return pd.concat(frames, ignore_index=True)[["Cell", "Cycle", "Capacity"]]

    def wide(self):
        return self.long().pivot(index="Cycle", columns="Cell", values="Capacity").reset_index()

    def read(self, path, **options):
        rules = {"all_failed", "censored", "failed_column", "censored_column", "rul_column"}
        return rulbench.read(
            path, **({} if rules & options.keys() else {"threshold": 1.6}) | options
        )

    def check(self, path, lives=LIVES, censored=0, warning=None, **options):
        """The lives are right, and there is a warning with these words, or none at all."""
        self.caplog.clear()
        fleet = self.read(path, **options)
        assert sorted(device.end_of_life for device in fleet.failed) == pytest.approx(sorted(lives))
        assert len(fleet.devices) == len(lives) + censored
        warnings = [r.getMessage() for r in self.caplog.records if r.levelno >= logging.WARNING]
        assert any(warning in text for text in warnings) if warning else not warnings, warnings
        return fleet

    def refusal(self, path, **options):
        with pytest.raises(rulbench.InputError) as raised:
            self.read(path, **options)
        assert "could not be read" not in str(raised.value)
        return str(raised.value)


@pytest.fixture
def cells(caplog):
    caplog.set_level(logging.INFO, "rulbench")
    return Cells(caplog)
