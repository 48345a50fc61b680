"""Alghassi, Samie and Perinpanayagam 2016: Table IV, and Table VII with and without the true life.

Equation 8 multiplies by the tested device's true life. Only this module feeds that in.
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
TABLE_VII = (0.9917, 0.9683, 0.9233, 3.65)
STATES, FAILED_STATE = 10, 7
MOMENTS_PER_PHASE = 50


class Errors(NamedTuple):
    """For each device, the mean over phases of the RMSE of RUL, in percent of its life."""

    with_true_life: Floats
    estimated: Floats  # with the life estimated
    guess: Floats  # of the others' mean life


def reproduce() -> list[Table]:
    fleet = rulbench.dataset("nottingham-igbt")
    return [normal_laws(fleet), to_state_7(fleet), to_the_end(fleet)]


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


def to_state_7(fleet: rulbench.Fleet) -> Table:
    level = np.unique(fleet.devices[0].health)[FAILED_STATE - 1]
    errors = _errors(rulbench.Fleet(fleet.devices, level), FAILED_STATE - 1)
    return Table(
        "Table VII: RMSE in % of life, with failure at state 7",
        _figures(errors, TABLE_VII),
        "The mean of the RMSEs of phases 1 to 6, each device predicted from the other three, as "
        "in the paper. 'Its way' puts the tested device's true life into equation 8, as the paper "
        f"does, and averages {errors.with_true_life.mean():.2f} against the paper's "
        f"{np.mean(TABLE_VII):.2f}. The error that remains comes from the normal densities of "
        "equations 9 to 11, whose width is our choice. Single devices differ, because our records "
        "are steps rebuilt from Table III. 'Held out' estimates the life, as tdnn-fusion does, and "
        f"averages {errors.estimated.mean():.2f}. A guess that uses no sensor averages "
        f"{errors.guess.mean():.2f}.",
    )


def to_the_end(fleet: rulbench.Fleet) -> Table:
    errors = _errors(fleet, STATES)
    lives = np.array([device.last_seen for device in fleet.devices])
    return Table(
        "The same over all ten phases, the life of Table III and of nottingham-igbt",
        _figures(errors, (None,) * len(lives)),
        "The paper has no such table. The standard deviation of these lives is "
        f"{100 * lives.std(ddof=1) / lives.mean():.1f} % of their mean, so a guess with no sensor "
        f"averages {errors.guess.mean():.2f}, against {errors.estimated.mean():.2f} for "
        f"tdnn-fusion and {errors.with_true_life.mean():.2f} with the true life.",
    )


def _starts(fleet: rulbench.Fleet, device: rulbench.Device, states: int) -> Floats:
    wear = FleetUnits.learn(fleet).wear(device.health)
    return Phases.nearest(states, wear[0]).starts(device.time, wear)


def _errors(fleet: rulbench.Fleet, states: int) -> Errors:
    rows = []
    for device in fleet.devices:
        others = fleet.with_devices(d for d in fleet.devices if d is not device)
        predictor, life = TdnnFusion(states=states), device.last_seen
        predictor.fit(others)
        by_phase = []
        for cycles in np.split(device.time[:-1], _starts(fleet, device, states)[1:].astype(int)):
            asked = cycles[:: max(len(cycles) // MOMENTS_PER_PHASE, 1)]
            answers = [_answers(predictor, device.history(int(now) + 1), life) for now in asked]
            by_phase.append(np.sqrt(np.mean((answers - (life - asked)[:, None]) ** 2, axis=0)))
        guess = np.mean([other.last_seen for other in others.devices])
        rows.append(100 * np.append(np.mean(by_phase, axis=0), abs(guess - life)) / life)
    return Errors(*np.transpose(rows))


def _answers(predictor: TdnnFusion, history: rulbench.History, life: float) -> tuple[float, float]:
    """The mean RUL with the true life in equation 8, and with the predictor's estimate."""
    lives = fusion.state_lives(predictor.draw_durations(history)[0], np.array([life]))
    estimated = predictor.predict(history)
    assert estimated is not None
    return float(fusion.area_ahead(lives, history.time[-1]).mean()), estimated.mean


def _figures(errors: Errors, paper: tuple[float | None, ...]) -> list[Figure]:
    rows = list(enumerate(zip(paper, *(column.tolist() for column in errors), strict=True), 1))
    return [
        *(Figure(f"IGBT {n}, true life given or estimated", *row[:3]) for n, row in rows),
        *(Figure(f"IGBT {n}, guess the others' mean life", None, None, row[3]) for n, row in rows),
    ]
