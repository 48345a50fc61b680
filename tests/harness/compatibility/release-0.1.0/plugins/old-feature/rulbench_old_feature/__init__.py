import numpy as np
import rulbench


class OldFeature(rulbench.Feature):
    """The worst health so far, since wear does not heal."""

    name = "old-feature"

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.rising = fleet.rising

    def transform(self, history: rulbench.History) -> np.ndarray:
        # One value per record, each from that record and earlier ones alone.
        worse = np.maximum if self.rising else np.minimum
        return worse.accumulate(history.health)


@rulbench.hookimpl
def rulbench_features() -> list[type[rulbench.Feature]]:
    return [OldFeature]
