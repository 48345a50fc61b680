"""Smoothers. All of them trail: a centred window would look ahead."""

from typing import Annotated

import numpy as np
from annotated_types import Gt

import rulbench
from rulbench_plugins.features.windows import Windowed, trailing_moments, typical_duration
from rulbench_plugins.numerics.scaling import Floats

Duration = Annotated[float, Gt(0)] | None


class MovingAverage(Windowed):
    """The mean of the latest records."""

    name = "moving-average"
    citation = "Meng, Chen and Zhou, IEEE Access, 2022."

    def transform(self, history: rulbench.History) -> Floats:
        return trailing_moments(history.health, self.records)[0]


class LowPass(rulbench.Feature):
    """A one-pole low-pass filter, which allows for uneven gaps between records.

    It starts at the first reading. After a gap Δt it moves the share 1 − exp(−Δt/τ) of the way to
    the new one, where τ is the time constant.
    """

    name = "low-pass"
    citation = "Alghassi, Perinpanayagam and Samie, IEEE Transactions on Reliability, 2016."

    time_constant: Duration = None  # in the fleet's time unit; by default a fortieth of a life

    def fit(self, fleet: rulbench.Fleet) -> None:
        # This lags as much as the default moving average.
        self.typical = typical_duration(fleet) / 2

    def transform(self, history: rulbench.History) -> Floats:
        gaps = np.diff(history.time, prepend=history.time[0])
        kept = np.exp(-gaps / (self.time_constant or self.typical))
        level = (1 - kept) * (history.health - history.health[0])
        # The recursion level[k] += kept[k]·level[k − 1], reaching twice as far back on each pass.
        reach = 1
        while reach < len(level):
            level[reach:] += kept[reach:] * level[:-reach]
            kept[reach:] = kept[reach:] * kept[:-reach]
            reach *= 2
        return history.health[0] + level


class BlockMean(rulbench.Feature):
    """The mean of the latest finished block of time, such as a minute.

    Blocks start at the first record. Until the first one ends, this is the mean so far.
    """

    name = "block-mean"
    citation = "Celaya, Saxena, Saha and Goebel, PHM Society Conference, 2011."

    width: Duration = None  # in the fleet's time unit; by default a twentieth of a life

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.typical = typical_duration(fleet)

    def transform(self, history: rulbench.History) -> Floats:
        position = (history.time - history.time[0]) / (self.width or self.typical)
        # The slack keeps a record that sits on an edge in the later block, whatever the time unit.
        block = np.cumsum(np.diff(np.floor(position + 1e-9), prepend=0) > 0)
        sizes = np.bincount(block)
        means = np.bincount(block, history.health) / sizes
        so_far = np.cumsum(history.health[: sizes[0]]) / np.arange(1, sizes[0] + 1)
        return np.append(so_far, means[block[sizes[0] :] - 1])
