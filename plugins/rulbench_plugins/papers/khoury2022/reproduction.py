"""Khoury et al. 2022, Table 3: MAPE from record 20, with settings tuned on one device at a time."""

from typing import Any, NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.khoury2022 import authors_script
from rulbench_plugins.papers.tables import Figure, Table, fresh_result

# A row per tested device, a column per tuning device.
TABLE_3 = np.array(
    [
        [20.3560, 31.5868, 59.6492, 48.3150],
        [23.0306, 15.1883, 34.4047, 15.2904],
        [67.4113, 76.0535, 70.8395, 74.9962],
        [40.7839, 31.4586, 37.6570, 28.2187],
    ]
)
FIRST = 20
MAPE = f"mape:first={FIRST}"
AS_PUBLISHED = "eefig:paper=true,max_rul=100"
FLEET_START = "eefig:calibrate=false,max_rul=100"
DEFAULT = "eefig:max_rul=100"


class Scores(NamedTuple):
    table: Floats  # laid out as Table 3
    held_out: Floats  # per device, tuned on the other three
    early: float  # the share of held-out estimates that fall short of the truth


def reproduce() -> list[Table]:
    released, causal = rulbench.dataset("khoury-igbt"), rulbench.dataset("nasa-igbt")
    return [
        _table_3(scores(AS_PUBLISHED, released)),
        _script(released),
        _additions(released),
        _causal(causal, "sd_atan"),
    ]


def scores(predictor: str, fleet: rulbench.Fleet, signal: str | None = None) -> Scores:
    columns = []
    for tuner in fleet.devices:
        others = [device.id for device in fleet.devices if device is not tuner]
        off = _run(predictor, fleet, signal, test=others)
        on = _run(predictor, fleet.with_devices([tuner]), signal, protocol="in-sample")
        columns.append(_mape(fleet, off, on))
    held_out = _run(predictor, fleet, signal, protocol="lodo")
    errors = np.concatenate([track.error[track.record >= FIRST] for track in held_out.tracks()])
    return Scores(np.transpose(columns), _mape(fleet, held_out), float(np.mean(errors < 0)))


def _run(
    predictor: str, fleet: rulbench.Fleet, signal: str | None, **protocol: Any
) -> rulbench.Result:
    return fresh_result(predictor, fleet, signal=signal, metrics=MAPE, every=1, **protocol)


def _mape(fleet: rulbench.Fleet, *results: rulbench.Result) -> Floats:
    by_id = {id: row["metrics"][MAPE] for result in results for id, row in result.devices.items()}
    return np.array([by_id[device.id] for device in fleet.devices])


def on_diagonal(table: Floats) -> float:
    return float(np.diag(table).mean())


def off_diagonal(table: Floats) -> float:
    return float(table[~np.eye(len(table), dtype=bool)].mean())


def _means(prefix: str, ours: Scores, paper: Floats | None) -> list[Figure]:
    return [
        Figure(
            f"{prefix}, {where}",
            None if paper is None else mean(paper),
            mean(ours.table),
            float(ours.held_out.mean()),
        )
        for where, mean in (("on the diagonal", on_diagonal), ("off the diagonal", off_diagonal))
    ]


def _table_3(ours: Scores) -> Table:
    cells = [
        Figure(
            f"Device {i + 1}, tuned on {j + 1}",
            TABLE_3.item(i, j),
            ours.table.item(i, j),
            ours.held_out.item(i),
        )
        for i, j in np.ndindex(TABLE_3.shape)
    ]
    gap = off_diagonal(ours.table) - off_diagonal(TABLE_3)
    return Table(
        "Table 3: MAPE from record 20 (%), the method as published",
        [*cells, *_means("Mean", ours, TABLE_3)],
        f"{AS_PUBLISHED} on khoury-igbt, the authors' released indicator, which is averaged over "
        "the current and the next four records. The cap on RUL is that of their script. "
        "The grid is searched on one device; on the "
        "diagonal that is the tested one, and off it the paper already holds the tested one out. "
        "'Held out' changes the training devices alone: it uses all three others. Off the "
        f"diagonal we differ from the paper by {gap:+.1f} points. With no constant term the "
        "forecast decays towards zero, while the indicator levels off near its threshold, so "
        f"{ours.early:.0%} of our held-out estimates are early. We follow the printed equations; "
        "the next table explains most of the difference.",
    )


def _script(fleet: rulbench.Fleet) -> Table:
    readings = {
        "The printed equations": (False, False),
        "With the script's gain": (True, False),
        "With the script's order of lags": (False, True),
        "With both, as the script has it": (True, True),
    }
    tables = {label: authors_script.table_3(fleet, FIRST, *r) for label, r in readings.items()}
    printed, *_, script = (np.abs(table - TABLE_3).mean() for table in tables.values())
    return Table(
        "Table 3's mean off the diagonal, by the equations and by the authors' script",
        [Figure(label, off_diagonal(TABLE_3), off_diagonal(t)) for label, t in tables.items()],
        "Every row is a single rule with no sliding window, and has the authors' best L and η in "
        "place of a search. The rows try two of the steps in which their "
        "released script departs from the paper: it adds 1 to the denominator of equation 18's "
        "gain, and its forecast takes the lags in the reverse of the order that they were learned "
        "in. With both, the "
        f"sixteen cells are {script:.1f} points from Table 3 on average; with neither, "
        f"{printed:.1f}.",
    )


def _default(fleet: rulbench.Fleet, signal: str | None = None) -> Figure:
    """Held out only: with a single tuning device the default does not calibrate."""
    held_out = _mape(fleet, _run(DEFAULT, fleet, signal, protocol="lodo"))
    return Figure("Fleet start, calibrated (default)", None, None, float(held_out.mean()))


def _additions(fleet: rulbench.Fleet) -> Table:
    ours = scores(FLEET_START, fleet)
    gap = off_diagonal(ours.table) - off_diagonal(TABLE_3)
    return Table(
        "Table 3's means with our additions",
        [*_means("Fleet start", ours, TABLE_3), _default(fleet)],
        "The same data and protocol. With the fleet start, the tuning devices also give the "
        "autoregression its zero and its first coefficients, so on the diagonal it has learned the "
        f"tested device's curve. Off the diagonal it differs from the paper by {gap:+.1f} points. "
        "Calibration against the training lives needs two of them, so it is only held out.",
    )


def _causal(fleet: rulbench.Fleet, signal: str) -> Table:
    return Table(
        f"The same means on the causal indicator, {signal} of nasa-igbt",
        [
            *_means("As published", scores(AS_PUBLISHED, fleet, signal), None),
            *_means("Fleet start", scores(FLEET_START, fleet, signal), None),
            _default(fleet, signal),
        ],
        "SD(atan V) of each record alone, as equation 35 defines it; the paper has no figures for "
        "it. It is noisier than the released indicator, life ends at nasa-igbt's 4.8 V, and the "
        "indicator's threshold is learned from the tuning devices, so the two sets of figures "
        "differ by more than the look-ahead. Calibration minimises CRPS. MAPE depends mostly on "
        "the last few records, where a low estimate scores better.",
    )
