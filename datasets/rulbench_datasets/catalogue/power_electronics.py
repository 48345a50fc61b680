"""NASA's thermally overstressed IGBTs, as summarised per record by Khoury et al."""

from collections.abc import Callable, Mapping

import numpy as np
import scipy

import rulbench
from rulbench_datasets.catalogue.downloads import Downloaded

DEVICES = (1, 2, 3, 4)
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
    """Four IGBTs under thermal overstress: the mean collector-emitter voltage of each record."""

    name = "nasa-igbt"
    needs = "nasa-igbt/device?_features.mat"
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
        for number in DEVICES:
            mat = scipy.io.loadmat(files[f"device{number}_features.mat"], simplify_cells=True)
            table = mat["features"]
            signals = {name: table[column] for name, column in SIGNALS.items()}
            signals["sd_atan"] = square_wave_sd(table, np.arctan)
            signals["sd_asinh"] = square_wave_sd(table, np.arcsinh)
            time = np.arange(len(table["Mean"]))
            devices.append(rulbench.Device(number, time, table["Mean"], signals=signals))
        return rulbench.Fleet(devices, 4.8, "records", health_name="mean Vce (V)")


class KhouryIgbt(Downloaded):
    """The indicator that Khoury et al. released for nasa-igbt. It looks ahead."""

    name = "khoury-igbt"
    needs = "nasa-igbt/*"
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
        for number in DEVICES:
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
