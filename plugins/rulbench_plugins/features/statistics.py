"""Khoury's statistics (Tables 1 and 2, equation 2), taken over records instead of a waveform.

They depend on where zero is, and the trigonometric ones on the unit too. As in the paper they
take health as it stands; with `wear=true` they take it scaled from 0, new, to 1, failed.
"""

import numpy as np

import rulbench
from rulbench_plugins.features.windows import Windowed, trailing_moments
from rulbench_plugins.numerics.scaling import Floats, WearScale


class Statistic(rulbench.Feature):
    citation = "Khoury, Bessa, Puig, Nejjari and Palhares, PHM Society European Conference, 2022."

    wear: bool = False  # first scale health from 0 (new) to 1 (failed), so units do not matter

    def fit(self, fleet: rulbench.Fleet) -> None:
        super().fit(fleet)
        self.scale = WearScale.learn(fleet)

    def values(self, history: rulbench.History) -> Floats:
        return self.scale.wear(history.health) if self.wear else history.health


class SdAtan(Statistic, Windowed):
    """The standard deviation of atan(health) over the latest records."""

    name = "sd-atan"

    def transform(self, history: rulbench.History) -> Floats:
        return np.sqrt(trailing_moments(np.arctan(self.values(history)), self.records)[1])


class SdAsinh(Statistic, Windowed):
    """The standard deviation of asinh(health) over the latest records."""

    name = "sd-asinh"

    def transform(self, history: rulbench.History) -> Floats:
        return np.sqrt(trailing_moments(np.arcsinh(self.values(history)), self.records)[1])


class Energy(Statistic, Windowed):
    """The sum of squares of the latest records.

    A window that is not yet full is scaled up, so that filling it does not look like wear.
    """

    name = "energy"

    def transform(self, history: rulbench.History) -> Floats:
        return self.records * _mean_square(self.values(history), self.records)


class Rms(Statistic, Windowed):
    """The root mean square of the latest records."""

    name = "rms"

    def transform(self, history: rulbench.History) -> Floats:
        return np.sqrt(_mean_square(self.values(history), self.records))


class Cumulative(Statistic):
    """The running total of health, divided by the square root of its size (equation 2)."""

    name = "cumulative"

    def transform(self, history: rulbench.History) -> Floats:
        total = np.cumsum(self.values(history))
        return np.sign(total) * np.sqrt(np.abs(total))


def _mean_square(values: Floats, window: int) -> Floats:
    mean, variance = trailing_moments(values, window)
    return mean**2 + variance
