"""Fleets that need no download: rebuilt from the tables of papers, or drawn from their curves."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Ge, Interval

import rulbench

# Xie's Table 4-2: when each of the six phases ends.
XIE_PHASE_ENDS = [
    (670, 970, 1368, 2369, 3793, 5079),
    (827, 827, 1389, 1389, 2306, 3208),
    (1099, 1099, 1905, 2490, 2900, 3889),
    (894, 894, 1733, 2384, 2789, 3887),
    (927, 1055, 2115, 2544, 3388, 7449),
    (578, 578, 1560, 2109, 3403, 4236),
    (750, 1631, 2755, 3001, 3757, 5079),
]

# Alghassi's Table III: how long each of the ten phases lasts.
ALGHASSI_PHASE_DURATIONS = [
    (1, 109, 1245, 1440, 656, 88, 521, 282, 45, 111),
    (2, 132, 955, 1429, 866, 164, 879, 94, 78, 6),
    (2, 61, 1069, 1940, 317, 645, 266, 145, 209, 17),
    (2, 117, 1561, 1296, 341, 480, 394, 331, 85, 91),
]


class Embedded(rulbench.Dataset):
    embedded = True
    domain = "power-electronics"
    terms = "Built by rulbench, under its MIT licence."

    def fingerprint(self) -> str:
        return "its source code and parameters"


class XieIgbt(Embedded):
    """Seven IGBTs, as noise-free steps from Xie's Table 4-2.

    The collector-emitter voltage starts at 2.45 V and rises by 0.5 V as each phase ends, with a
    record per time unit.
    """

    name = "xie-igbt"
    origin = "reconstructed"
    citation = "Xie, MSc thesis, Cranfield University, 2013, Table 4-2."
    failure_rule = "5.2 V or more: the step to 5.45 V that ends phase 6."
    cautions = (
        "Only the times of the steps are real. Devices 1, 3, 5 and 7 are the four of nasa-igbt, "
        "so the two data sets are not independent."
    )

    def load(self) -> rulbench.Fleet:
        devices = [_staircase(n, ends, 2.45, 0.5) for n, ends in enumerate(XIE_PHASE_ENDS, 1)]
        return rulbench.Fleet(devices, 5.2, "time units", health_name="Vce (V)")


class NottinghamIgbt(Embedded):
    """Four IGBTs, as noise-free steps from Alghassi's Table III.

    The on-state voltage starts at 2.0 V and rises by 0.054 V as each phase ends, with a record per
    cycle.
    """

    name = "nottingham-igbt"
    origin = "reconstructed"
    citation = "Alghassi, Perinpanayagam and Samie, IEEE Transactions on Reliability, 2016."
    failure_rule = "The end of phase 10, which is the life in Table III."
    cautions = (
        "Only the times of the steps are real. The lives differ by about 2 %, so the baseline is "
        "already very accurate."
    )

    def load(self) -> rulbench.Fleet:
        devices = [
            _staircase(number, np.cumsum(durations).tolist(), 2.0, 0.054)
            for number, durations in enumerate(ALGHASSI_PHASE_DURATIONS, 1)
        ]
        return rulbench.Fleet(devices, devices[0].health[-1], "cycles", health_name="Vce (V)")


def _staircase(number: int, ends: Sequence[int], start: float, rise: float) -> rulbench.Device:
    time = np.arange(ends[-1] + 1)
    return rulbench.Device(number, time, start + rise * np.searchsorted(ends, time, side="right"))


class Simulated(Embedded):
    origin = "simulated"
    cautions = "A method that assumes the same curve scores better here than on real devices."

    devices: Annotated[int, Interval(ge=1, le=10_000)] = 12  # how many to draw
    seed: Annotated[int, Ge(0)] = 0  # another seed draws another fleet

    def generators(self) -> dict[int, np.random.Generator]:
        """One per device, so that a larger fleet begins with the devices of a smaller one."""
        return dict(enumerate(np.random.default_rng(self.seed).spawn(self.devices), 1))


class SimMosfet(Simulated):
    """MOSFETs whose noisy on-resistance grows as α(exp(βt) − 1).

    α and β are log-normal across devices, so that lives run from about 100 to 300 minutes. There
    is a record a minute.
    """

    name = "sim-mosfet"
    citation = "The curve of Celaya, Saxena, Saha and Goebel, PHM Society Conference, 2011."
    failure_rule = "The on-resistance has grown by 0.05 Ω or more."

    def load(self) -> rulbench.Fleet:
        threshold, devices = 0.05, []
        for number, rng in self.generators().items():
            scale, rate = rng.lognormal(np.log([0.003, 0.016]), [0.25, 0.2])
            time = np.arange(np.log1p(2 * threshold / scale) / rate)
            growth = scale * np.expm1(rate * time) + rng.normal(0, 0.001, len(time))
            devices.append(rulbench.Device(number, time, growth))
        return rulbench.Fleet(devices, threshold, "minutes", health_name="ΔRds(on) (Ω)")


class SimTwoStage(Simulated):
    """IGBTs that age slowly for about 17.5 h, then fast for 2.5 h.

    The noisy on-state voltage climbs from 1.8 V to a knee at 1.95 V, then ever faster. Both
    durations and both curvatures vary by device. There is a record every three minutes.
    """

    name = "sim-two-stage"
    citation = "The shape described by Meng, Chen and Zhou, IEEE Access, 2022."
    failure_rule = "The on-state voltage reaches 2.4 V."

    def load(self) -> rulbench.Fleet:
        new, knee, threshold, devices = 1.8, 1.95, 2.4, []
        for number, rng in self.generators().items():
            slow, fast = rng.lognormal(np.log([17.5, 2.5]), [0.15, 0.2])
            slow_bend, fast_bend = rng.lognormal(np.log([0.5, 1.5]), 0.2)
            time = np.arange(int(20 * (slow + 1.5 * fast))) / 20
            early = np.expm1(slow_bend * np.minimum(time / slow, 1)) / np.expm1(slow_bend)
            late = np.expm1(fast_bend * np.maximum(time - slow, 0) / fast) / np.expm1(fast_bend)
            voltage = new + (knee - new) * early + (threshold - knee) * late
            devices.append(rulbench.Device(number, time, voltage + rng.normal(0, 0.005, len(time))))
        return rulbench.Fleet(devices, threshold, "hours", health_name="Vce(on) (V)")


EMBEDDED = [XieIgbt, NottinghamIgbt, SimMosfet, SimTwoStage]
