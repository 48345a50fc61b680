"""What the default `phase-mc` adds to the thesis, whose readings are clean steps.

On noisy or short records, plain k-means finds too many phases, and one outlier moves a device to a
later phase for the rest of its life.
"""

from __future__ import annotations

import numpy as np

from rulbench_plugins.numerics.phases import MAX_PHASES, Phases
from rulbench_plugins.numerics.scaling import Floats

_MIN_RECORDS_PER_PHASE = 3  # with fewer, a duration is mostly rounding


def robust_phases(curves: list[Floats], count: int | None, records: int) -> tuple[Phases, int]:
    """The phases, and how many readings in a row begin one.

    `curves` holds each device's wear, `count` is the number of phases if it is given, and `records`
    the number of records in a typical life.
    """
    most = min(MAX_PHASES, max(records // _MIN_RECORDS_PER_PHASE, 2))
    phases = Phases.kmeans(np.concatenate(curves), count, most)
    falls_back = any((np.diff(phases.of(curve)) < 0).any() for curve in curves)
    return phases, min(3, 1 + records // (5 * len(phases))) if falls_back else 1
