"""NASA's simulated turbofan engines, C-MAPSS."""

from pathlib import Path

import numpy as np

import rulbench
from rulbench_datasets.catalogue.downloads import Downloaded

COLUMNS = [f"setting_{n}" for n in range(1, 4)] + [f"sensor_{n}" for n in range(1, 22)]
HEALTH = "sensor_11"
CAP = 125  # most publications train on min(RUL, 125), and recent ones cap the truth too

_TRAINING_ONLY = (
    "The fleet is the training file. Only scores with --protocol official, on the challenge's test "
    "engines, can be compared with published ones."
)
_ONE_REGIME = f"{_TRAINING_ONLY} Several sensors never change."
_SIX_REGIMES = (
    f"{_TRAINING_ONLY} The operating regime changes from cycle to cycle, and moves sensor 11 much "
    "more than wear does. The signal setting_1, rounded, identifies the regime."
)

_TABLES = "as given in Tables 4 and 5 of Li, Li and He, IEEE Access 7, 2019"
_LI_2019 = "Li, Li and He, IEEE Access 7, 2019, Tables 4 and 5 (doi 10.1109/ACCESS.2019.2919566)"
_COSTA = (
    "Costa and Sánchez 2022 (doi 10.1016/j.ress.2022.108353), from the saved output of the "
    "authors' notebook"
)
_DAST = (
    "Zhang, Song and Li 2022 (doi 10.1109/TIM.2022.3160561), from a third party's notes; the cap "
    "is in the authors' code"
)
# The method, its source, whether the truth was capped, and RMSE and PHM08 sum on FD001 to FD004.
_PUBLISHED = [
    ("Zhang 2022, DAST", _DAST, True, [(11.43, 203), (15.25, 925), (11.32, 155), (18.36, 1491)]),
    ("Costa 2022, RVE", _COSTA, True, [(13.43, 324), (14.92, 1379), (12.52, 256), (16.38, 1846)]),
    ("Li 2019, CNN-LSTM", _LI_2019, None,
     [(11.96, 229), (20.34, 2730), (12.46, 535), (22.43, 3370)]),
    ("Li 2018, CNN", f"Li, Ding and Sun 2018, {_TABLES}", None,
     [(12.61, 274), (22.36, 10400), (12.64, 284), (23.31, 12500)]),
    ("Zheng 2017, LSTM", f"Zheng et al. 2017, {_TABLES}", None,
     [(16.14, 338), (24.49, 4450), (16.18, 852), (28.17, 5550)]),
    ("Babu 2016, CNN", f"Babu et al. 2016, {_TABLES}", None,
     [(18.45, 1290), (30.29, 13600), (19.82, 1600), (29.16, 7890)]),
]  # fmt: skip


def _quoted(subset: int) -> list[rulbench.Quoted]:
    return [
        rulbench.Quoted(method, source, *scores[subset - 1], capped, confirmed=source != _DAST)
        for method, source, capped, scores in _PUBLISHED
    ]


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
    """The fleet is the `train_` file. The official split adds the `test_` and `RUL_` files."""

    origin = "simulated"
    domain = "machines"
    citation = "Saxena, Goebel, Simon and Eklund, PHM08, 2008."
    terms = "The files come from github.com/oluies/tedsds, under Apache-2.0."
    failure_rule = "Each engine failed at its last cycle."

    def load(self) -> rulbench.Fleet:
        [training] = self.files("train_*").values()
        engines = [engine.replace(end_of_life=engine.time[-1]) for engine in read_engines(training)]
        return rulbench.Fleet(engines, time_unit="cycles", health_name=HEALTH)

    def official_split(self) -> rulbench.Split:
        [test], [truth] = (self.files(pattern).values() for pattern in ("test_*", "RUL_*"))
        engines = [
            engine.replace(end_of_life=engine.time[-1] + left)
            for engine, left in zip(read_engines(test), np.loadtxt(truth), strict=True)
        ]
        return rulbench.Split(self.load(), engines, cap=CAP)


class CmapssFd001(Cmapss):
    """100 turbofan engines, one regime, one fault mode.

    The health is sensor 11. The other sensors and the settings are signals.
    """

    name = "cmapss-fd001"
    quoted_scores = _quoted(1)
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
    quoted_scores = _quoted(2)
    cautions = _SIX_REGIMES


class CmapssFd003(Cmapss):
    """100 turbofan engines, one regime, two fault modes.

    The health is sensor 11. The other sensors and the settings are signals.
    """

    name = "cmapss-fd003"
    quoted_scores = _quoted(3)
    cautions = _ONE_REGIME


class CmapssFd004(Cmapss):
    """249 turbofan engines, six regimes, two fault modes.

    The health is sensor 11. The other sensors and the settings are signals.
    """

    name = "cmapss-fd004"
    quoted_scores = _quoted(4)
    cautions = _SIX_REGIMES
