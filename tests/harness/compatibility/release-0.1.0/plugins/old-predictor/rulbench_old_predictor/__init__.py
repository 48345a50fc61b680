import numpy as np
import rulbench


class OldPredictor(rulbench.Predictor):
    """The lives that training devices had left when their health was like this."""

    name = "old-predictor"
    neighbours: int = 10  # records to take from each training device

    def fit(self, fleet: rulbench.Fleet) -> None:
        # Devices that have not failed are in fleet.devices too, with end_of_life None.
        self.examples = [(device.health, device.end_of_life - device.time) for device in fleet.failed]

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        # Return None to abstain. Take any random numbers from self.rng.
        now = history.health[-1]
        lives_left = [
            left[np.argsort(np.abs(health - now))[: self.neighbours]]
            for health, left in self.examples
        ]
        return rulbench.Prediction.from_samples(np.concatenate(lives_left))


@rulbench.hookimpl
def rulbench_predictors() -> list[type[rulbench.Predictor]]:
    return [OldPredictor]
