"""Power semiconductors and capacitors."""

from collections.abc import Callable, Mapping

import numpy as np
import scipy

import rulbench
from rulbench_datasets.catalogue.downloads import OUR_RULE, Downloaded, read_csv

NASA_IGBTS = (1, 2, 3, 4)
SIGNALS = {
    "std": "Std",
    "skewness": "Skewness",
    "kurtosis": "Kurtosis",
    "peak_to_peak": "Peak2Peak",
    "rms": "RMS",
    "crest_factor": "CrestFactor",
    "shape_factor": "ShapeFactor",
    "impulse_factor": "ImpulseFactor",
    "margin_factor": "MarginFactor",
    "energy": "Energy",
}


class NasaIgbt(Downloaded):
    """Four IGBTs under thermal overstress: each record's mean Vce."""

    name = "nasa-igbt"
    domain = "power-electronics"
    file_pattern = "nasa-igbt/device?_features.mat"
    citation = (
        "Celaya, Wysocki and Goebel, IGBT Accelerated Aging Data Set, NASA Ames, 2009 (its devices "
        "2 to 5). Statistics per record by Khoury, Bessa, Puig, Nejjari and Palhares, PHM Society "
        "European Conference, 2022."
    )
    terms = "The files come from github.com/iurybessa/healthaware-igbt, which states no licence."
    failure_rule = "The mean voltage reaches 4.8 V, which is the sixth step in Xie's thesis."
    cautions = (
        "The same four devices are 1, 3, 5 and 7 of xie-igbt, so the two data sets are not "
        "independent. Latch-up comes well after this end of life, at records 109, 96, 104 and 103. "
        "The 0.5 V steps may be changes of the supply and not wear; this is unconfirmed. sd_atan "
        "and sd_asinh are derived from each record's moments, taking its 125,000 samples for a "
        "square wave."
    )

    def load(self) -> rulbench.Fleet:
        files, devices = self.files(), []
        for number in NASA_IGBTS:
            mat = scipy.io.loadmat(files[f"device{number}_features.mat"], simplify_cells=True)
            table = mat["features"]
            signals = {name: table[column] for name, column in SIGNALS.items()}
            signals["sd_atan"] = square_wave_sd(table, np.arctan)
            signals["sd_asinh"] = square_wave_sd(table, np.arcsinh)
            time = np.arange(len(table["Mean"]))
            devices.append(rulbench.Device(number, time, table["Mean"], signals=signals))
        return rulbench.Fleet(devices, 4.8, "records", health_name="mean Vce (V)")


class KhouryIgbt(Downloaded):
    """The indicator that Khoury et al. released for nasa-igbt."""

    name = "khoury-igbt"
    domain = "power-electronics"
    file_pattern = "nasa-igbt/*"
    citation = "Khoury, Bessa, Puig, Nejjari and Palhares, PHM Society European Conference, 2022."
    terms = NasaIgbt.terms
    failure_rule = "The indicator reaches 0.035327, the authors' threshold."
    cautions = (
        "It exists to reproduce the paper's Table 3. The indicator is SD(asinh(asinh V)), where "
        "the paper says SD(atan V). For a fair score use nasa-igbt with --signal sd_atan."
    )
    leak = "its indicator is averaged over the current and the next four records"

    def load(self) -> rulbench.Fleet:
        files, devices = self.files(), []
        for number in NASA_IGBTS:
            released = scipy.io.loadmat(files[f"device{number}_scaledtrigfeatures.mat"])
            plain = scipy.io.loadmat(files[f"device{number}_features.mat"], simplify_cells=True)
            indicator = released["Mfeatures2"][:, 3]
            signals = {"energy": plain["features"]["Energy"]}
            time = np.arange(len(indicator))
            devices.append(rulbench.Device(number, time, indicator, signals=signals))
        return rulbench.Fleet(devices, 0.035327, "records", health_name="released indicator")


def square_wave_sd(
    table: Mapping[str, np.ndarray], function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The standard deviation of function(V), from the moments of a two-level waveform."""
    skewness = table["Skewness"]
    upper_share = (1 - skewness / np.sqrt(skewness**2 + 4)) / 2
    spread = np.sqrt(upper_share * (1 - upper_share))
    gap = table["Std"] / spread
    lower = table["Mean"] - upper_share * gap
    return spread * (function(lower + gap) - function(lower))


class NasaMosfet(Downloaded):
    """Five power MOSFETs under thermal overstress: on-resistance."""

    name = "nasa-mosfet"
    domain = "power-electronics"
    citation = (
        "Celaya, Saxena, Saha and Goebel, PHM Society Conference, 2011. Series extracted by "
        "Baharani et al., 2019, doi 10.1109/JIOT.2019.2896174."
    )
    terms = "The file comes from github.com/TeCSAR-UNCC/Deep_RACE, under BSD-3-Clause."
    failure_rule = "The peak of a block of 90 samples reaches 0.05 Ω."
    cautions = (
        "The file has no times. Blocks of 90 samples give device 36 the paper's life of 228 "
        "minutes, but on other devices a block may not be a minute. The samples seem to have been "
        "smoothed over about a block, and it is unknown whether that used later samples."
    )
    never_offered = "dev*_Smth, which are centred means and so use later samples."

    def load(self) -> rulbench.Fleet:
        series = scipy.io.loadmat(self.files()["RoIFor5Devs.mat"], simplify_cells=True)
        devices, block = [], 90
        for number in (9, 11, 12, 36, 38):
            samples = series[f"dR_realPoint{number}"]
            peaks = np.maximum.reduceat(samples, np.arange(0, len(samples), block))
            devices.append(rulbench.Device(number, np.arange(1, len(peaks) + 1), peaks))
        return rulbench.Fleet(devices, 0.05, "blocks", health_name="ΔRds(on) (Ω)")


class IgbtModules(Downloaded):
    """Nine power-cycled IGBT modules: the drift of Vce."""

    name = "igbt-modules"
    domain = "power-electronics"
    citation = "Ghrabli et al., doi 10.1016/j.microrel.2025.115644."
    terms = "The files come from github.com/MehdiGhrabli/PIMC4RUL, which states no licence."
    failure_rule = "Each module failed at its last inspection."
    cautions = (
        "A module is one device, because its two switches stop together; health is the larger of "
        "their drifts. The timing of records says something about the end: inspections become more "
        "frequent near it. Modules on one rig share them, so 22 and 23 end on the same cycle. "
        "Life depends strongly on the condition delta_t, the temperature swing."
    )

    def load(self) -> rulbench.Fleet:
        import pandas as pd

        modules_by_swing = {110: (21, 22, 23), 90: (27, 28, 29), 70: (33, 34, 35)}
        cycles, change = "Number of cycles", "delta Vce / Vce %"
        files, devices = self.files(), []
        for swing, modules in modules_by_swing.items():
            for module in modules:
                switches = [pd.read_excel(files[f"{module}{side}.xlsx"]) for side in "HL"]
                rows = pd.concat([switch[[cycles, change]] for switch in switches]).dropna()
                drift = rows.groupby(cycles)[change].max()
                devices.append(
                    rulbench.Device(
                        module, drift.index, drift, drift.index[-1], conditions={"delta_t": swing}
                    )
                )
        return rulbench.Fleet(devices, time_unit="cycles", health_name="ΔVce (%)")


class CapacitorStorage(Downloaded):
    """Eight electrolytic capacitors in storage: capacitance lost."""

    name = "capacitor-storage"
    domain = "power-electronics"
    citation = (
        'Dutta et al., "PoFINN: Integrating Physics of Failure and Neural Networks for Long-term '
        'Degradation Forecasting of Aluminum Electrolytic Capacitors", repository of 2025.'
    )
    terms = "The file comes from github.com/Anurag-Dutta/PoFINN, under the MIT licence."
    failure_rule = f"20 % of the first capacitance is lost. {OUR_RULE}"
    cautions = (
        "The values seem to be measured, but the source names no laboratory and no temperature. A "
        "capacitor has 10 to 19 records, so lives are coarse: four are 238 hours. At some "
        "inspections, such as at 118 hours, all eight change together, so their errors are not "
        "independent."
    )

    def load(self) -> rulbench.Fleet:
        table = read_csv(self.files()["data_combined.csv"], index_col="Ageing Time")
        lost = 100 * (1 - table / table.iloc[0])
        devices = [rulbench.Device(name, lost.index, column) for name, column in lost.items()]
        return rulbench.Fleet(devices, 20, "hours", health_name="capacitance lost (%)")
