"""Removing what is not wear: a device's own offset, temperature, the operating regime."""

from typing import Annotated

import numpy as np
from annotated_types import Interval

import rulbench
from rulbench_plugins.features.windows import Windowed
from rulbench_plugins.numerics.regimes import Regimes
from rulbench_plugins.numerics.scaling import Floats

CELAYA = "Celaya, Saxena, Saha and Goebel, PHM Society Conference, 2011."


class PristineShift(Windowed):
    """Subtract the mean of the device's own first records, so that every device starts at zero.

    Until there are that many, the mean so far is subtracted.
    """

    name = "pristine-shift"
    citation = CELAYA

    def transform(self, history: rulbench.History) -> Floats:
        change = history.health - history.health[0]
        early = change[: self.records]
        pristine = np.cumsum(early) / np.arange(1, len(early) + 1)
        return change - np.append(pristine, np.full(len(change) - len(early), pristine[-1]))


class TemperatureNormalise(rulbench.Feature):
    """Remove the part of health that follows a temperature signal.

    The slope of health against temperature is fitted to the training devices' early life, before
    wear can be mistaken for it. Each reading is then moved to their mean early temperature.
    """

    name = "temperature-normalise"
    citation = CELAYA

    signal: str | None = None  # by default the only signal with "temp" in its name
    early: Annotated[float, Interval(gt=0, le=1)] = 0.2  # the share of each record that is fitted

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.source = self._choose(list(fleet.devices[0].signals))
        starts = [d.history(max(3, round(self.early * len(d.time)))) for d in fleet.devices]
        heats = [start.signals[self.source] for start in starts]
        healths = [start.health for start in starts]
        self.reference = float(np.concatenate(heats).mean())
        if not any(np.ptp(heat) for heat in heats):
            # Each device is held at a temperature of its own, so only their differences tell.
            heats, healths = [np.concatenate(heats)], [np.concatenate(healths)]
        heat, health = _about_own_means(heats), _about_own_means(healths)
        self.slope = float(heat @ health / (heat @ heat)) if np.ptp(heat) else 0.0

    def transform(self, history: rulbench.History) -> Floats:
        return history.health - self.slope * (history.signals[self.source] - self.reference)

    def _choose(self, signals: list[str]) -> str:
        if self.signal is not None:
            if self.signal not in signals:
                raise rulbench.InputError.unknown("signal", self.signal, signals)
            return self.signal
        likely = [name for name in signals if "temp" in name.lower()]
        if len(likely) == 1:
            return likely[0]
        if not signals:
            raise rulbench.InputError(
                f"{self.name} needs a temperature signal, but this fleet has no signals."
            )
        cause = f"{len(likely)} signals have" if likely else "No signal has"
        raise rulbench.InputError(
            f'{cause} "temp" in the name. Name the temperature with --feature '
            f"{self.name}:signal=NAME. Choose from: {', '.join(likely or signals)}."
        )


class WithinRegimes(rulbench.Feature):
    """Standardise health and every signal within its operating regime.

    The regimes, and each one's means and standard deviations, come from the training devices. With
    no regimes, nothing changes.
    """

    name = "regimes"

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.regimes = Regimes.find(fleet)

    def transform(self, history: rulbench.History) -> Floats:
        return (self.regimes.standardised(history) if self.regimes else history).health

    def transform_signals(self, history: rulbench.History) -> dict[str, Floats]:
        return (self.regimes.standardised(history) if self.regimes else history).signals


def _about_own_means(series: list[Floats]) -> Floats:
    return np.concatenate([values - values.mean() for values in series])
