import numpy as np
import rulbench


class OldMetric(rulbench.Metric):
    """The share of predictions that promise more life than was left."""

    name = "old-metric"
    better = "lower"
    margin: float = 0.1  # the excess to forgive, as a share of the true RUL

    def score(self, track: rulbench.Track) -> float:
        # One device's score. Devices are averaged, unless you override combine.
        return float(np.mean(track.estimate > (1 + self.margin) * track.true_rul))


@rulbench.hookimpl
def rulbench_metrics() -> list[type[rulbench.Metric]]:
    return [OldMetric]
