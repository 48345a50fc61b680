"""Small data sets for the protocols that have a board of their own, as a plugin file."""

import numpy as np

import rulbench


def line(id, life, shown=None, **conditions):
    time = np.linspace(0, life, 11)[:shown]
    return rulbench.Device(id, time, time / life, life, conditions=conditions)


class Ovens(rulbench.Dataset):
    """Three devices at each of three temperatures."""

    name = "ovens"

    def load(self):
        lives = {105: 900, 125: 300, 145: 100}
        return rulbench.Fleet(
            line(f"{heat}-{n}", life * (0.9 + n / 10), heat=heat)
            for heat, life in lives.items()
            for n in range(3)
        )


class Challenge(rulbench.Dataset):
    """Its test devices have 10, 40 and 90 hours left."""

    name = "challenge"
    origin = "simulated"
    pace: int = 1
    quoted_scores = (
        rulbench.Quoted("Capped <b>", "Journal A", 0.25, 3, capped=True),
        rulbench.Quoted("Hearsay", "Notes B", 7.5, capped=True, confirmed=False),
        rulbench.Quoted("Plain", "Journal C", 21.25, 44, capped=False),
        rulbench.Quoted("Unclear", "Journal D", 12.75, 55),
    )

    def load(self):
        return rulbench.Fleet((line(n, 80 + 20 * n) for n in range(4)), time_unit="hours")

    def official_split(self):
        test = [line(n, 100 * self.pace, shown) for n, shown in enumerate([10, 7, 2])]
        return rulbench.Split(self.load(), test, cap=50)


class Skewed(rulbench.Predictor):
    """Its median is `late` more than the truth, and its mean 3.3 more than that."""

    name = "skewed"
    late: float = 2

    def predict(self, history):
        if not history.health[-1]:
            return None
        median = history.time[-1] * (1 / history.health[-1] - 1) + self.late
        return rulbench.Prediction(median + 3.3, median + np.repeat([0, 9.9], [66, 33]))


@rulbench.hookimpl
def rulbench_datasets():
    return [Ovens, Challenge]


@rulbench.hookimpl
def rulbench_predictors():
    return [Skewed]
