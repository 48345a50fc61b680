"""Scores of the whole predicted distribution, pooled over all predictions of a data set."""

from collections.abc import Sequence

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats


def crps(quantiles: Floats, truth: Floats) -> Floats:
    """For each of n predictions: twice the mean pinball loss over its 99 percentiles."""
    miss = truth[:, None] - quantiles
    levels = rulbench.Prediction.LEVELS
    # A pinball loss is level · miss, less the miss where that is negative.
    return 2 * (miss @ levels - np.minimum(miss, 0).sum(axis=1)) / len(levels)


class Crps(rulbench.Metric):
    """Continuous ranked probability score: the error of a whole distribution.

    Twice the mean pinball loss over the 99 percentiles, in the fleet's time unit. For a point
    prediction it is the absolute error.
    """

    name = "crps"
    pooled = True

    def score(self, track: rulbench.Track) -> float:
        return float(crps(track.quantiles, track.true_rul).mean())


class Skill(rulbench.Metric):
    """The share of the baseline's error (CRPS) removed. The board ranks by this.

    1 is perfect; 0 is no better than knowing only the fleet's lives; below 0 is worse than that.
    """

    name = "skill"
    better = "higher"
    pooled = True

    def score(self, track: rulbench.Track) -> float:
        return self.combine([], [track])

    def combine(self, scores: Sequence[float], tracks: Sequence[rulbench.Track]) -> float:
        own = sum(crps(track.quantiles, track.true_rul).sum() for track in tracks)
        baseline = sum(crps(track.baseline, track.true_rul).sum() for track in tracks)
        if not baseline:
            return -np.inf if own else 0.0
        return float(1 - own / baseline)


class Coverage(rulbench.Metric):
    """The share of truths inside the 10–90 % band. 0.8 is ideal.

    A truth that equals several percentiles is spread evenly over their levels, and only the part
    between 10 and 90 % counts.
    """

    name = "coverage"
    better = 0.8
    pooled = True
    revision = 2  # revision 1 counted all of such a truth as inside

    def score(self, track: rulbench.Track) -> float:
        below_band, below_top = track.truth_below([10, 90]).T
        return float(np.mean(below_top - below_band))
