"""Lithium-ion cells, whose capacity falls."""

from pathlib import Path

import numpy as np
import scipy

import rulbench
from rulbench_datasets.catalogue.downloads import OUR_RULE, Downloaded, read_csv


class NasaBattery(Downloaded):
    """Four cells of 2 Ah at room temperature: discharge capacity."""

    name = "nasa-battery"
    domain = "batteries"
    citation = "Saha and Goebel, Battery Data Set, NASA Ames, 2007."
    terms = (
        "A third party's table with no licence file, from "
        "github.com/brendanlucas01/NASA-Battery-Degradation-Analysis-Dashboard."
    )
    failure_rule = "The capacity falls to 1.4 Ah. B0007 never does, and is censored."
    cautions = (
        "Capacity does not fall steadily: it recovers after each rest. Only three cells fail."
    )

    def load(self) -> rulbench.Fleet:
        import pandas as pd

        table = pd.read_csv(self.files()["metadata.csv"], dtype={"Capacity": str})
        discharges = table[table["type"] == "discharge"].sort_values("test_id")
        devices = []
        for cell in ("B0005", "B0006", "B0007", "B0018"):
            capacity = discharges.loc[discharges["battery_id"] == cell, "Capacity"].astype(float)
            devices.append(rulbench.Device(cell, np.arange(1, len(capacity) + 1), capacity))
        return rulbench.Fleet(devices, 1.4, "cycles", health_name="capacity (Ah)")


class LfpBattery(Downloaded):
    """123 fast-charged lithium iron phosphate cells: capacity."""

    name = "lfp-battery"
    domain = "batteries"
    citation = "Severson et al., Nature Energy 4, 2019."
    terms = "The files come from github.com/acthelen/battery_digital_twin, under the MIT licence."
    failure_rule = f"The capacity falls to 0.885 Ah. {OUR_RULE}"
    cautions = (
        "The published lives end at 0.88 Ah, which most of these records stop just short of. Lives "
        "here are therefore a little shorter than the published ones."
    )

    def load(self) -> rulbench.Fleet:
        devices = []
        for name, path in self.files().items():
            cycle, capacity = np.loadtxt(path, delimiter=",", usecols=(0, 1), unpack=True)
            devices.append(rulbench.Device(name.removesuffix(".csv"), cycle, capacity))
        return rulbench.Fleet(devices, 0.885, "cycles", health_name="capacity (Ah)")


_ROWS_AS_CYCLES = (
    "Time counts the rows of the file. Some cycles were removed from it by an unknown rule, so "
    "lives are a little short, and outliers may have been removed with knowledge of the future."
)
_PINN4SOH_TERMS = "The files come from github.com/wang-fujin/PINN4SOH, which states no licence."
_WANG = "Wang, Zhai, Zhao, Di and Chen, Nature Communications 15, 4332, 2024."


class XjtuBattery(Downloaded):
    """23 NCM cells of 2 Ah at two charge rates: capacity.

    The 16 signals are statistics of the end of each cycle's charge. Where voltage entropy is
    infinite, it keeps its previous value.
    """

    name = "xjtu-battery"
    domain = "batteries"
    citation = _WANG
    terms = _PINN4SOH_TERMS
    failure_rule = (
        f"The first of three cycles in a row at or below 1.7 Ah. {OUR_RULE} Most records end just "
        "above the usual 80 %, which is 1.6 Ah."
    )
    cautions = f"{_ROWS_AS_CYCLES} The capacity rises during the first few dozen cycles."

    def load(self) -> rulbench.Fleet:
        devices = [
            _cell_with_charge_statistics(path, {"charge_rate": int(path.stem.partition("C_")[0])})
            for path in self.files().values()
        ]
        return rulbench.Fleet(
            devices,
            1.7,
            "cycles",
            confirm=3,
            health_name="capacity (Ah)",
        )


class TjuBattery(Downloaded):
    """66 NCA cells of 3.5 Ah under five conditions: capacity.

    The 16 signals are statistics of the end of each cycle's charge. All cells are discharged at
    1 C.
    """

    name = "tju-battery"
    domain = "batteries"
    citation = f"Zhu et al., Nature Communications 13, 2261, 2022. Tabulated by {_WANG}"
    terms = _PINN4SOH_TERMS
    failure_rule = (
        f"The first of three cycles in a row at or below 2.8 Ah, 80 % of nominal. {OUR_RULE}"
    )
    cautions = (
        "Time counts the rows of the file, which may be fewer than the cycles. Ten cells are "
        "censored, and that puts the end of the test at cycle 193. 26 of the 56 failures come "
        "later, so pooled metrics such as CRPS do not score the ends of the long lives. The nine "
        "cells charged at 1 C fail after only 18 to 27 cycles."
    )

    def load(self) -> rulbench.Fleet:
        rates, devices = {"025": 0.25, "05": 0.5, "1": 1}, []
        for path in self.files().values():
            # A name is CY<temperature>-<charge rate>_<discharge rate>-<number>.
            temperature, rate = path.stem.removeprefix("CY").partition("_")[0].split("-")
            conditions = {"temperature": int(temperature), "charge_rate": rates[rate]}
            devices.append(_cell_with_charge_statistics(path, conditions))
        return rulbench.Fleet(
            devices,
            2.8,
            "cycles",
            confirm=3,
            health_name="capacity (Ah)",
            laws={"temperature": "°C"},
        )


def _cell_with_charge_statistics(path: Path, conditions: dict[str, float]) -> rulbench.Device:
    table = read_csv(path)
    capacity = table.pop("capacity")
    signals = dict(table.replace(-np.inf, np.nan).ffill().items())
    cycles = np.arange(1, len(table) + 1)
    return rulbench.Device(path.stem, cycles, capacity, None, signals, conditions)


class IsuBattery(Downloaded):
    """251 NMC cells in 63 test groups: relative capacity.

    The signal Ah_throughput is the charge that has passed through the cell so far.
    """

    name = "isu-battery"
    domain = "batteries"
    citation = (
        "ISU-ILCC battery aging data set, doi 10.25380/iastate.22582234. Tabulated by Li et al., "
        "Applied Energy, 2025, doi 10.1016/j.apenergy.2025.125703."
    )
    terms = (
        "The file comes from github.com/tingkai-li/empirical_early_prediction, under the MIT "
        "licence."
    )
    failure_rule = "The capacity falls to 0.8 of its first value, as in the source."
    cautions = (
        "A cell has 2 to 51 records, about 8 days apart, and lives are not interpolated between "
        "them. Training includes other cells of the held-out cell's group, so scores do not show "
        "how a method does under new conditions. The file does not give the groups' conditions."
    )
    never_offered = (
        "cellNum and the group in cellID, which identify the cell; t_hrs and numRPTs, which repeat "
        "the time."
    )

    def load(self) -> rulbench.Fleet:
        return rulbench.Fleet.from_frame(
            read_csv(self.files()["NMC_data.csv"]).rename(columns={"qdis": "relative capacity"}),
            device="cellID",
            time="t",
            health="relative capacity",
            threshold=0.8,
            signals=["Ah_throughput"],
            time_unit="days",
        )


_KNEE_REVIEW_TERMS = (
    "The file comes from github.com/tinosulzer/kneepoint-review, which states no licence. That is "
    "the repository of a review, not of the laboratory."
)


class HarrisBattery(Downloaded):
    """24 LCO pouch cells discharged at 10 C: relative capacity.

    All are charged at 1 C, and kept at 25 °C.
    """

    name = "harris-battery"
    domain = "batteries"
    citation = (
        "Harris, Harris and Li, Journal of Power Sources 342, 2017, doi "
        "10.1016/j.jpowsour.2016.12.083."
    )
    terms = _KNEE_REVIEW_TERMS
    failure_rule = f"The first of three cycles in a row at or below 0.8. {OUR_RULE}"
    cautions = (
        "The capacity repeatedly recovers, and sometimes dips for a single cycle. Near cycle 300 "
        "it drops in many cells at once."
    )
    never_offered = (
        "The rows below cycle 593 and the other sheets, which hold failure cycles, fits and "
        "generated failures."
    )

    def load(self) -> rulbench.Fleet:
        import pandas as pd

        table = pd.read_excel(self.files()["harris2017.xlsx"], nrows=593, index_col="Cycles")
        devices = []
        for header, column in table.items():
            capacity = column.dropna()
            devices.append(rulbench.Device(header.split("_")[2], capacity.index, capacity))
        return rulbench.Fleet(devices, 0.8, "cycles", confirm=3, health_name="relative capacity")


class AachenBattery(Downloaded):
    """48 cylindrical NMC cells cycled alike at 25 °C: capacity."""

    name = "aachen-battery"
    domain = "batteries"
    citation = (
        "Baumhöfer, Brühl, Rothgang and Sauer, Journal of Power Sources 247, 2014, doi "
        "10.1016/j.jpowsour.2013.08.108."
    )
    terms = _KNEE_REVIEW_TERMS
    failure_rule = "The capacity falls to 1.48 Ah, the limit in the source's plotting script."
    cautions = (
        "Records are about 160 cycles apart, so a cell has 7 to 10, and 38 cells have a life of "
        "either 1120 or 1280 cycles. The first record of ep_sanyo_039 is at cycle 160."
    )
    never_offered = (
        "cyc_end, cyc_middle, cap_low, cap_middle, cap_aged, spline_cap and spline_cyc, which are "
        "computed from the whole life."
    )

    def load(self) -> rulbench.Fleet:
        cells = scipy.io.loadmat(self.files()["baumhofer.mat"], simplify_cells=True)["lifetime"]
        devices = []
        for name, cell in cells.items():
            measured = ~np.isnan(cell["cyc"] + cell["cap"])
            cycles, first_rows = np.unique(cell["cyc"][measured], return_index=True)
            devices.append(rulbench.Device(name, cycles, cell["cap"][measured][first_rows]))
        return rulbench.Fleet(devices, 1.48, "cycles", health_name="capacity (Ah)")
