"""Light sources, amplifiers and solar-cell films."""

import numpy as np
import scipy

import rulbench
from rulbench_datasets.catalogue.downloads import OUR_RULE, Downloaded, read_csv

MEEKER_BOOK = (
    "Meeker, Escobar and Pascual, Statistical Methods for Reliability Data, 2nd edition, 2021."
)
MEEKER_TERMS = "The file comes from github.com/wqmeeker/SMRD2Data, under GPL-3.0."
MEEKER_CAUTION = "The source does not say how the values were recorded or rescaled."


class RfAmplifier(Downloaded):
    """34 RF amplifiers ("Device-B") at three temperatures: power."""

    name = "rf-amplifier"
    domain = "optoelectronics"
    citation = f"Meeker, Escobar and Lu, Technometrics, 1998. From the data of {MEEKER_BOOK}"
    terms = MEEKER_TERMS
    failure_rule = (
        "The power has fallen by 0.5 dB. This limit is customary; we did not check it against the "
        "paper."
    )
    cautions = (
        "No device at 150 °C fails, and every other one does. Records are 125 hours apart, and 14 "
        f"devices have at most four, so lives are coarse. {MEEKER_CAUTION}"
    )

    def load(self) -> rulbench.Fleet:
        table = read_csv(self.files()["DeviceB.csv"])
        return rulbench.Fleet.from_frame(
            table.rename(
                columns={"Power Drop (dB)": "power change (dB)", "DegreesC": "temperature"}
            ),
            device="Device Number",
            time="Hours",
            health="power change (dB)",
            threshold=-0.5,
            conditions=["temperature"],
            laws={"temperature": "°C"},
            time_unit="hours",
        )


class GaasLaser(Downloaded):
    """15 GaAs lasers at 80 °C: rise of the operating current."""

    name = "gaas-laser"
    domain = "optoelectronics"
    citation = MEEKER_BOOK
    terms = MEEKER_TERMS
    failure_rule = (
        f"The current has risen by 6 %. {OUR_RULE} The book uses 10 %, which three lasers reach."
    )
    cautions = (
        "Lives are known only to the 250 hours between records. Each laser's current rises almost "
        f"linearly. {MEEKER_CAUTION}"
    )

    def load(self) -> rulbench.Fleet:
        table = read_csv(self.files()["GaAsLaser.csv"])
        return rulbench.Fleet.from_frame(
            table.rename(columns={"Percent Increase": "rise of current (%)"}),
            device="Unit Number",
            time="Hours",
            health="rise of current (%)",
            threshold=6,
            time_unit="hours",
        )


class LedA(Downloaded):
    """180 LEDs at six pairs of temperature and current: light."""

    name = "led-a"
    domain = "optoelectronics"
    citation = f"Pascual, Meeker and Escobar, 2006. From the data of {MEEKER_BOOK}"
    terms = MEEKER_TERMS
    failure_rule = f"The light falls to 0.85 of its first value. {OUR_RULE}"
    cautions = (
        "All LEDs share 14 inspections, so lives are coarse. No LED fails at 61 °C. In the first "
        "hours many become up to 15 % brighter, and the book leaves out readings before 138 hours. "
        "It also treats 130 °C with 40 mA as a different failure mode. Both are kept here. "
        f"{MEEKER_CAUTION}"
    )

    def load(self) -> rulbench.Fleet:
        names = {
            "Relative Change": "relative light output",
            "DegreesC": "temperature",
            "Current (mA)": "current",
        }
        return rulbench.Fleet.from_frame(
            read_csv(self.files()["LED-Azerostart.csv"]).rename(columns=names),
            device="Unit Number",
            time="Hours",
            health="relative light output",
            threshold=0.85,
            conditions=["temperature", "current"],
            laws={"temperature": "°C"},
            time_unit="hours",
        )


class InfraredLed(Downloaded):
    """25 infrared LEDs: light lost.

    Each gets a first record of no loss at time 0, which the file does not have.
    """

    name = "infrared-led"
    domain = "optoelectronics"
    citation = "Yang, Life Cycle Reliability Engineering, Wiley, 2007."
    terms = (
        "A third party's copy, from github.com/statcp/wiener_random_effect, which states no "
        "licence."
    )
    failure_rule = f"10 % of the light is lost. {OUR_RULE}"
    cautions = (
        'The file is described only as "LED data": we inferred the kind of LED and the units. All '
        "LEDs share 11 inspections, so lives are coarse. Values have one decimal, and the loss "
        "sometimes falls from one to the next."
    )

    def load(self) -> rulbench.Fleet:
        series = scipy.io.loadmat(self.files()["dataLED.mat"], simplify_cells=True)["obs"]
        devices = [
            rulbench.Device(number, np.append(0.0, hours), np.append(0.0, loss))
            for number, (hours, loss) in enumerate(series, 1)
        ]
        return rulbench.Fleet(devices, 10, "hours", health_name="light lost (%)")


class PerovskiteFilm(Downloaded):
    """28 halide perovskite films that decompose: change of colour.

    The health is the sum of the absolute changes in red, green and blue since the first
    photograph. Every fifth photograph is used: about one in 25 minutes.
    """

    name = "perovskite-film"
    domain = "optoelectronics"
    citation = "Sun et al., Matter, 2021, doi 10.1016/j.matt.2021.01.008."
    terms = (
        "The files come from github.com/PV-Lab/SPProC. Its README says Apache-2.0, but it has no "
        "licence file."
    )
    failure_rule = f"The change of colour reaches 60. {OUR_RULE}"
    cautions = (
        "The films are not working solar cells, and colour is only an indirect measure of decay. "
        "There are two films of each of 14 compositions, which the files do not name, so training "
        "usually includes a film of the same composition as the held-out one. All were in one "
        "chamber under one camera, and share small steps. Five fail in the first 80 minutes, three "
        "of them at the second record. Some stop changing below the threshold, and may never fail."
    )

    def load(self) -> rulbench.Fleet:
        files = self.files()
        minutes = np.loadtxt(files["times.csv"])[::5]
        colours = {
            colour: np.loadtxt(files[f"sample_{colour[0]}_cal.csv"], delimiter=",")[:, ::5]
            for colour in ("red", "green", "blue")
        }
        devices = []
        for film in range(len(colours["red"])):
            signals = {colour: values[film] for colour, values in colours.items()}
            change = sum(np.abs(values - values[0]) for values in signals.values())
            devices.append(rulbench.Device(film + 1, minutes, change, signals=signals))
        return rulbench.Fleet(devices, 60, "minutes", health_name="change of colour")
