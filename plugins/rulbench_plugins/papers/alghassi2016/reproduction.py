"""Alghassi, Perinpanayagam and Samie 2016: Tables IV to VII, with and without the true life.

As we read it, equation 8 multiplies by the tested device's true life. Only this module feeds it in.
"""

from typing import NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.phases import Phases, durations
from rulbench_plugins.numerics.scaling import FleetUnits, Floats
from rulbench_plugins.papers.alghassi2016 import TdnnFusion, fusion
from rulbench_plugins.papers.tables import Figure, Table

TABLE_IV_MEANS = (1.75, 104.75, 1207.5, 1526.25, 545, 344.25, 515, 213, 104.25, 56.25)
TABLE_IV_DEVIATIONS = (
    *(0.5, 30.685, 264.138, 283.491, 263.920),
    *(262.699, 264.054, 111.758, 71.978, 52.506),
)
# A row per phase, a column per device.
TABLE_V = np.array(
    [
        [1.15, 1.15, 1.16, 4.28],
        [1.10, 1.12, 0.85, 4.14],
        [0.89, 0.93, 0.84, 3.58],
        [0.90, 0.90, 0.87, 3.45],
        [0.94, 0.87, 0.91, 3.28],
        [0.97, 0.84, 0.91, 3.17],
    ]
)
TABLE_VI = np.array(
    [
        [99.9703, 99.9433, 99.9738, 99.9994],
        [99.9774, 99.9466, 99.9747, 100.00],
        [99.9905, 99.9380, 99.9579, 99.9912],
        [99.9924, 99.9245, 99.9487, 99.9747],
        [99.9939, 99.9233, 99.9492, 99.9714],
        [99.9940, 99.9249, 99.9511, 99.9678],
    ]
)
TABLE_VII = (0.9917, 0.9683, 0.9233, 3.65)
STATES, FAILED_STATE = 10, 7
MOMENTS_PER_PHASE = 50


class Scores(NamedTuple):
    """Each array is 2 × phases × devices: with the true life, and with the life estimated."""

    rmse: Floats  # in percent of the device's life
    relative_accuracy: Floats


def reproduce() -> list[Table]:
    fleet = rulbench.dataset("nottingham-igbt")
    return [normal_laws(fleet), *to_state_7(fleet), to_the_end(fleet)]


def normal_laws(fleet: rulbench.Fleet) -> Table:
    timelines = [(_starts(fleet, d, STATES), d.last_seen, True) for d in fleet.devices]
    laws = [fusion.normal_law(each) for each in durations(STATES, timelines)]
    figures = []
    for phase, law in enumerate(laws):
        figures += [
            Figure(f"Phase {phase + 1}, μ", TABLE_IV_MEANS[phase], float(law.mean)),
            Figure(f"Phase {phase + 1}, δ", TABLE_IV_DEVIATIONS[phase], float(law.deviation)),
        ]
    worst = max(abs(f.ours / f.paper - 1) for f in figures if f.ours and f.paper)
    return Table(
        "Table IV: the normal law of each phase, in cycles",
        figures,
        "From the quantised records of all four devices. The printed δ divides by n − 1, although "
        f"equation 5 says n, and so does ours. The largest difference is {100 * worst:.3f} %.",
    )


def to_state_7(fleet: rulbench.Fleet) -> list[Table]:
    """Tables V, VI and VII."""
    fleet = rulbench.Fleet(fleet.devices, np.unique(fleet.devices[0].health)[FAILED_STATE - 1])
    published, default = (_scores(fleet, FAILED_STATE - 1, paper) for paper in (True, False))
    true_life, estimated = published.rmse.mean(axis=(1, 2))
    table_v = Table(
        "Table V: RMSE of RUL in each phase, in % of life, with failure at state 7",
        _by_phase(TABLE_V, published.rmse),
        "tdnn-fusion:paper=true. Each device is predicted from the other three in both of our "
        "columns, as the paper's network is. They differ in one thing. Its way: equation 8 gets "
        "the tested device's true life, which is how we read its 'maximum real life time'. Held "
        "out: we estimate that life. The paper gives this table no unit, but its column means are "
        "Table VII's percentages, which we take to be of life. Our records are "
        "steps rebuilt from Table III, and the width of the normal densities of equation 9 is our "
        "choice, so single cells differ.",
    )
    table_vi = Table(
        "Table VI: relative accuracy in each phase, in %",
        _by_phase(TABLE_VI, published.relative_accuracy),
        "The same runs, with equation 13 averaged over each phase. It falls in the last phase, "
        "where it divides by a RUL near 0. We do not reproduce this table: a steady error of "
        "1 % of life, about that of Table V, gives at most 99 by equation 13. We found no reading "
        "of the paper that gives both tables.",
    )
    table_vii = Table(
        "Table VII: RMSE in % of life, with failure at state 7",
        _by_device(fleet, published, default, TABLE_VII),
        f"The means of Table V's columns. With the true life, our paper=true averages "
        f"{true_life:.2f}, against the paper's {np.mean(TABLE_VII):.2f}. With the life estimated "
        f"it averages {estimated:.2f}, and our default {default.rmse[1].mean():.2f}. A guess that "
        f"uses no sensor averages {_guess_errors(fleet).mean():.2f}.",
    )
    return [table_v, table_vi, table_vii]


def to_the_end(fleet: rulbench.Fleet) -> Table:
    published, default = (_scores(fleet, STATES, paper) for paper in (True, False))
    lives = np.array([device.last_seen for device in fleet.devices])
    true_life, estimated = published.rmse.mean(axis=(1, 2))
    return Table(
        "The same over all ten phases, the life of Table III and of nottingham-igbt",
        _by_device(fleet, published, default, (None,) * len(lives)),
        "The paper has no such table. The standard deviation of these lives is "
        f"{100 * lives.std(ddof=1) / lives.mean():.1f} % of their mean, so a guess that uses no "
        f"sensor averages {_guess_errors(fleet).mean():.2f}. Our paper=true averages "
        f"{true_life:.2f} with the true life and {estimated:.2f} with the life estimated. Our "
        f"default averages {default.rmse[1].mean():.2f}.",
    )


def _starts(fleet: rulbench.Fleet, device: rulbench.Device, states: int) -> Floats:
    wear = FleetUnits.learn(fleet).wear(device.health)
    return Phases.nearest(states, wear[0]).starts(device.time, wear)


def _scores(fleet: rulbench.Fleet, states: int, paper: bool) -> Scores:
    rmse, accuracy = np.empty((2, 2, states, len(fleet.devices)))
    for column, device in enumerate(fleet.devices):
        predictor, life = TdnnFusion(states=states, paper=paper), device.last_seen
        predictor.fit(fleet.with_devices(d for d in fleet.devices if d is not device))
        phases = np.split(device.time[:-1], _starts(fleet, device, states)[1:].astype(int))
        for row, cycles in enumerate(phases):
            asked = cycles[:: max(len(cycles) // MOMENTS_PER_PHASE, 1)]
            answers = [_answers(predictor, device.history(int(now) + 1), life) for now in asked]
            errors = np.transpose(answers) - (life - asked)
            rmse[:, row, column] = 100 * np.sqrt(np.mean(errors**2, axis=1)) / life
            accuracy[:, row, column] = 100 * np.mean(1 - np.abs(errors) / (life - asked), axis=1)
    return Scores(rmse, accuracy)


def _answers(predictor: TdnnFusion, history: rulbench.History, life: float) -> tuple[float, float]:
    """The mean RUL with the true life in equation 8, and with the predictor's estimate."""
    lives = fusion.state_lives(predictor.draw_durations(history)[0], np.array([life]))
    estimated = predictor.predict(history)
    assert estimated is not None
    return float(fusion.area_ahead(lives, history.time[-1]).mean()), estimated.mean


def _guess_errors(fleet: rulbench.Fleet) -> Floats:
    """The error of the other devices' mean life, in percent of each device's."""
    lives = np.array([device.last_seen for device in fleet.devices])
    return 100 * np.abs((lives.sum() - lives) / (len(lives) - 1) - lives) / lives


def _by_phase(paper: Floats, ours: Floats) -> list[Figure]:
    return [
        Figure(
            f"IGBT {n + 1}, phase {phase + 1}", paper.item(phase, n), *ours[:, phase, n].tolist()
        )
        for n, phase in np.ndindex(paper.T.shape)
    ]


def _by_device(
    fleet: rulbench.Fleet, published: Scores, default: Scores, paper: tuple[float | None, ...]
) -> list[Figure]:
    rows = {
        "true life given or estimated": zip(paper, *published.rmse.mean(axis=1), strict=True),
        "guess the others' mean life": ((None, None, error) for error in _guess_errors(fleet)),
        "our default": ((None, *errors) for errors in default.rmse.mean(axis=1).T),
    }
    return [
        Figure(f"IGBT {n}, {label}", *values)
        for label, by_device in rows.items()
        for n, values in enumerate(by_device, 1)
    ]
