"""NASA's simulated turbofan engines, C-MAPSS."""

from pathlib import Path

import numpy as np

import rulbench
from rulbench_datasets.catalogue.downloads import Downloaded

COLUMNS = [f"setting_{n}" for n in range(1, 4)] + [f"sensor_{n}" for n in range(1, 22)]
HEALTH = "sensor_11"

_TRAINING_ONLY = (
    "This is the training file alone, so scores cannot be compared with those on the challenge's "
    "test set."
)
_ONE_REGIME = f"{_TRAINING_ONLY} Several sensors never change."
_SIX_REGIMES = (
    f"{_TRAINING_ONLY} The operating regime changes from cycle to cycle, and moves sensor 11 much "
    "more than wear does. The signal setting_1, rounded, identifies the regime."
)


def read_engines(path: Path) -> list[rulbench.Device]:
    """The engines of a training or a test file, gzipped or not. None has an end of life yet."""
    table = np.loadtxt(path)
    engines = []
    for number in np.unique(table[:, 0]):
        _, cycle, *columns = table[table[:, 0] == number].T
        signals = dict(zip(COLUMNS, columns, strict=True))
        health = signals.pop(HEALTH)
        engines.append(rulbench.Device(int(number), cycle, health, signals=signals))
    return engines


class Cmapss(Downloaded):
    """The fleet is the `train_` file. The `test_` and `RUL_` files are pinned beside it."""

    origin = "simulated"
    domain = "machines"
    citation = "Saxena, Goebel, Simon and Eklund, PHM08, 2008."
    terms = "The files come from github.com/oluies/tedsds, under Apache-2.0."
    failure_rule = "Each engine failed at its last cycle."

    def load(self) -> rulbench.Fleet:
        [training] = self.files("train_*").values()
        engines = [engine.replace(end_of_life=engine.time[-1]) for engine in read_engines(training)]
        return rulbench.Fleet(engines, time_unit="cycles", health_name=HEALTH)


class CmapssFd001(Cmapss):
    """100 turbofan engines, one regime, one fault mode.

    The health is sensor 11. The other sensors and the settings are signals.
    """

    name = "cmapss-fd001"
    terms = (
        "The files come from github.com/mapr-demos/predictive-maintenance and "
        "github.com/oluies/tedsds, both under Apache-2.0."
    )
    cautions = _ONE_REGIME


class CmapssFd002(Cmapss):
    """260 turbofan engines, six regimes, one fault mode.

    The health is sensor 11. The other sensors and the settings are signals.
    """

    name = "cmapss-fd002"
    cautions = _SIX_REGIMES


class CmapssFd003(Cmapss):
    """100 turbofan engines, one regime, two fault modes.

    The health is sensor 11. The other sensors and the settings are signals.
    """

    name = "cmapss-fd003"
    cautions = _ONE_REGIME


class CmapssFd004(Cmapss):
    """249 turbofan engines, six regimes, two fault modes.

    The health is sensor 11. The other sensors and the settings are signals.
    """

    name = "cmapss-fd004"
    cautions = _SIX_REGIMES
