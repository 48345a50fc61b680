"""Specimens under fatigue or creep."""

from typing import ClassVar

import numpy as np

import rulbench
from rulbench_datasets.catalogue.downloads import Downloaded, read_csv


class AlloyA(Downloaded):
    """21 notched metal specimens under fatigue: crack length."""

    name = "alloy-a"
    domain = "materials"
    citation = "Lu and Meeker, Technometrics 35, 1993."
    terms = "The file comes from github.com/wqmeeker/SMRD2Data, under GPL-3.0."
    failure_rule = "The crack reaches 1.6 in. Nine specimens never get there, and are censored."
    cautions = "The lengths were read off a figure, and a specimen has only 10 to 13 of them."

    def load(self) -> rulbench.Fleet:
        import pandas as pd

        return rulbench.Fleet.from_frame(
            pd.read_csv(self.files()["AlloyA.csv"]),
            device="Specimen Number",
            time="Millions of Cycles",
            health="Length (in)",
            threshold=1.6,
            time_unit="million cycles",
        )


class Creep(Downloaded):
    """41 metal specimens under constant stress: strain.

    There is a record every 50 hours, with the latest reading at that time, and one at rupture.
    The condition helium is 1 for a test in helium and 0 for one in air.
    """

    name = "creep"
    domain = "materials"
    citation = (
        "Choi's moga_neml repository, which cites no paper for the tests. They seem to be of Alloy "
        "617, from the Korea Atomic Energy Research Institute."
    )
    terms = "The files come from github.com/ACME-MG/moga_neml, which states no licence."
    failure_rule = "Each specimen ruptured at its last record."
    cautions = (
        "Each file has 400 to 1000 rows however long the test was, so the spacing of its rows "
        "would reveal the life. That is why a fixed grid is used. The repository has three more "
        "specimens, whose curves look fitted or interpolated; they are left out."
    )
    never_offered = "state, which is the outcome of the test; title, which is the specimen's id."

    def load(self) -> rulbench.Fleet:
        devices = []
        for path in self.files().values():
            table = read_csv(path)
            hours = np.maximum.accumulate(table["time"].to_numpy()) / 3600  # a few rows step back
            grid = np.arange(0, hours[-1], 50)
            rows = [0, *(np.searchsorted(hours, grid[1:], side="right") - 1), -1]
            test = table.iloc[0]
            conditions = {
                "temperature": test["temperature"],
                "stress": test["stress"],
                "helium": {"Air": 0, "He": 1}[test["medium"]],
            }
            life = hours[-1] if test["state"] == "Ruptured" else None
            time, strain = [*grid, hours[-1]], table["strain"].iloc[rows]
            devices.append(rulbench.Device(path.stem, time, strain, life, None, conditions))
        return rulbench.Fleet(
            devices,
            time_unit="hours",
            health_name="strain",
            laws={"temperature": "°C"},
        )


class CompositeFatigue(Downloaded):
    """Load-controlled tests from the CCFatigue platform: `tests.csv`, and a file per specimen."""

    domain = "materials"
    terms = "The files come from github.com/EPFL-ENAC/CCFatiguePlatform, under the MIT licence."
    never_offered = (
        "run out, which is the outcome of the test; hysteresis_area, which is multiplied by the "
        "distance to the next stored cycle."
    )
    condition_columns: ClassVar[tuple[tuple[str, str], ...]]  # our name, and that in tests.csv
    unlisted_run_outs: ClassVar[tuple[int, ...]] = ()

    def usable(self, cycles: np.ndarray) -> np.ndarray:
        """Which of the cycles that were stored before the break may become records."""
        raise NotImplementedError

    def load(self) -> rulbench.Fleet:
        files, devices = self.files(), []
        for number, test in read_csv(files["tests.csv"], index_col="specimen number").iterrows():
            rows = read_csv(files[f"HYS_measure_{number:03}.csv"])
            rows = rows[rows["stiffness"] > 1000]  # the others come after the break
            rows = rows[self.usable(rows["n_cycles"].to_numpy())]
            rows = rows[log_spaced(rows["n_cycles"].to_numpy())]
            broke = test["run out"] == "No" and number not in self.unlisted_run_outs
            device = rulbench.Device(
                number,
                time=rows["n_cycles"],
                health=rows["stiffness"] / rows["stiffness"].iloc[0],
                end_of_life=rows["n_cycles"].iloc[-1] if broke else None,
                signals={"creep": rows["creep"]},
                conditions={name: test[column] for name, column in self.condition_columns},
            )
            devices.append(device)
        return rulbench.Fleet(
            devices,
            time_unit="cycles",
            health_name="relative stiffness",
        )


def log_spaced(cycles: np.ndarray) -> np.ndarray:
    """Marks the first row of each step of 1/30 in ln(cycles), and the last row."""
    steps = np.maximum.accumulate(np.floor(30 * np.log(cycles)))
    kept = (np.diff(steps, prepend=-np.inf) > 0) & (cycles < cycles[-1])
    kept[-1] = True
    return kept


_FATIGUE_CAUTIONS = (
    "The lives differ by a factor of over 1000, so the few longest decide the CRPS. Stiffness is "
    "computed from the displacement of the machine."
)


class BondedJoint(CompositeFatigue):
    """14 bonded basalt-fibre joints under fatigue: stiffness.

    Records start at cycle 20, and are thinned to about one for each 3 % of age. The signal creep is
    the strain at the middle of a cycle's range.
    """

    name = "bonded-joint"
    citation = (
        "Liu, Wang, Wu and Keller, Composite Structures, 2021, doi "
        "10.1016/j.compstruct.2021.113925. Data of EPFL's Composite Construction Laboratory."
    )
    failure_rule = (
        "Each joint broke at its last record, except joint 14. Censoring it is our choice: the "
        "source does not list it as a run-out, but its test stops at 1,999,000 cycles with no "
        "damage."
    )
    cautions = (
        f"{_FATIGUE_CAUTIONS} Fewer cycles were stored at lower stress, so the spacing of records "
        "reveals about as much as the condition stress. The frequency is set by the stress, and is "
        "left out. Joint 8 has one irregular record in its last 100 cycles."
    )
    condition_columns = (("stress", "maximum stress"),)
    unlisted_run_outs = (14,)

    def usable(self, cycles: np.ndarray) -> np.ndarray:
        return cycles >= 20


class GfrpFatigue(CompositeFatigue):
    """23 glass-fibre epoxy laminates under fatigue: stiffness.

    Records are cycle 100, the multiples of 500 and the last cycle, thinned to about one for each
    3 % of age. The signal creep is the strain at the middle of a cycle's range.
    """

    name = "gfrp-fatigue"
    citation = (
        "Khalooei, tests of 2021 at EPFL's Composite Construction Laboratory. No paper is named."
    )
    failure_rule = (
        "Each laminate broke at its last record, except the run-outs 7, 8, 18 and 20, which are "
        "censored."
    )
    cautions = (
        f"{_FATIGUE_CAUTIONS} The files store extra cycles just before a break; they would reveal "
        "it, and are left out. There is no common level of failure: laminates 9 to 23 become at "
        "least 15 % stiffer and soften only just before they break, often still above 1. The first "
        "records of laminate 21 are disturbed."
    )
    condition_columns = (("stress", "maximum stress"), ("stress_ratio", "stress ratio"))

    def usable(self, cycles: np.ndarray) -> np.ndarray:
        regular = (cycles == 100) | (cycles % 500 == 0)
        return (cycles >= 100) & (regular | (cycles == cycles[-1]))
