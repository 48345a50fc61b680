"""Fleets rebuilt from the phase durations that two papers print."""

from collections.abc import Sequence

import numpy as np

import rulbench
from rulbench_datasets.builtin.embedded import Embedded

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


class XieIgbt(Embedded):
    """Seven IGBTs, rebuilt as noise-free steps from Xie's Table 4-2.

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
    """Four power-cycled IGBTs, rebuilt as noise-free steps from Alghassi's Table III.

    The on-state voltage starts at 2.0 V and rises by 0.054 V as each phase ends, with a record per
    cycle.
    """

    name = "nottingham-igbt"
    origin = "reconstructed"
    citation = "Alghassi, Samie and Perinpanayagam, IEEE Transactions on Reliability, 2016."
    failure_rule = "The end of phase 10, which is the life in Table III."
    cautions = (
        "Only the times of the steps are real. The lives differ by about 2 %, so the baseline is "
        "very hard to beat."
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
