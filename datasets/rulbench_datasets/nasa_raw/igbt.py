"""NASA's IGBT files: statistics of each record's collector-emitter voltage, as Khoury took them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from rulbench_datasets.catalogue.power_electronics import SIGNALS
from rulbench_datasets.nasa_raw.matlab import Floats, channel, entries, measurement_in, stamp

FILE_NAME = re.compile(r"Device *(?P<device>\d+) +(?P<run>\d+)\.mat", re.IGNORECASE)
EXAMPLE = "Device2  1.mat"
COLUMNS = ["time", "health", *SIGNALS, "sd_atan", "sd_asinh"]
MEANING = "time counts records, and health is the mean collector-emitter voltage"


def rows(runs: Iterable[Path], dropped: Counter[str]) -> Iterator[dict[str, float]]:
    """A row per record of one device. An empty record is left out, but keeps its number."""
    records = (record for path in runs for record in _records(path))
    for number, record in enumerate(records):
        if record is None:
            dropped["records with an empty waveform"] += 1
        else:
            yield {"time": number, **record}


def statistics(voltage: Floats) -> dict[str, float]:
    """Under the names, and by the definitions, of the signals of `nasa-igbt`."""
    centred = voltage - voltage.mean()
    variance = np.mean(centred**2) if np.ptp(voltage) else 0.0
    energy = np.sum(voltage**2)
    rms, peak, size = np.sqrt(energy / len(voltage)), voltage.max(), np.abs(voltage).mean()
    return {
        "health": voltage.mean(),
        "std": voltage.std(ddof=1),
        "skewness": _ratio(np.mean(centred**2 * centred), variance**1.5),
        "kurtosis": _ratio(np.mean((centred**2) ** 2), variance**2),
        "peak_to_peak": np.ptp(voltage),
        "rms": rms,
        "crest_factor": _ratio(peak, rms),
        "shape_factor": _ratio(rms, size),
        "impulse_factor": _ratio(peak, size),
        "margin_factor": _ratio(peak, size**2),
        "energy": energy,
        "sd_atan": np.arctan(voltage).std(ddof=1),
        "sd_asinh": np.arcsinh(voltage).std(ddof=1),
    }


def _records(path: Path) -> Iterator[dict[str, float] | None]:
    transients = entries(measurement_in(path), "transient")
    stamps = [stamp(transient, "timeSinceEpoch") for transient in transients]
    if np.isfinite(stamps).all():
        transients = [transients[index] for index in np.argsort(stamps, kind="stable")]
    for transient in transients:
        voltage = channel(transient, "collectorEmitterVoltage")
        voltage = voltage[np.isfinite(voltage)]
        yield statistics(voltage) if len(voltage) > 1 else None


def _ratio(above: float, below: float) -> float:
    return above / below if below else 0.0
