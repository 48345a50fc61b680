"""The simulated fleets that the checks use, and how a check fails."""

import pickle

import numpy as np

from rulbench.model.device import Device
from rulbench.model.fleet import Fleet


class CheckError(Exception):
    pass


def require(condition: object, problem: str) -> None:
    if not condition:
        raise CheckError(problem)


def snapshot(value: object) -> bytes:
    return pickle.dumps(value)


def example_fleet(
    *,
    devices: int = 6,
    records: int = 50,
    seed: int = 0,
    irregular: bool = False,
    falling: bool = False,
    censored: bool = False,
) -> Fleet:
    """Noisy convex curves, with a signal `temperature` and a condition `load`."""
    rng = np.random.default_rng(seed)
    made = []
    for number in range(1, devices + 1):
        life, bend = rng.lognormal(np.log([100, 2]), [0.2, 0.15])
        gaps = rng.uniform(0.2, 1.8, 3 * records) if irregular else np.ones(3 * records)
        time = (np.cumsum(gaps) - gaps[0]) * 100 / records
        if censored and number % 3 == 0:
            time = time[time < 0.8 * life]
        wear = np.expm1(bend * time / life) / np.expm1(bend) + rng.normal(0, 0.01, len(time))
        signals = {"temperature": 60 + 5 * wear + rng.normal(0, 1, len(time))}
        health = 3 - wear if falling else 1 + wear
        made.append(Device(number, time, health, None, signals, {"load": 1 + number % 2}))
    return Fleet(made, threshold=2)
