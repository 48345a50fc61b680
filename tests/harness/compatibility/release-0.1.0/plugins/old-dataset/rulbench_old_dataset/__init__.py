import numpy as np
import rulbench


class OldDataset(rulbench.Dataset):
    """Devices that wear by random amounts, each at a pace of its own."""

    name = "old-dataset"
    origin = "simulated"  # or "measured", or "reconstructed" from a paper's figures
    citation = ""
    failure_rule = "Wear reaches 100."
    devices: int = 8  # how many to draw
    seed: int = 0  # another seed draws another fleet

    def load(self) -> rulbench.Fleet:
        # For a file of your own: return rulbench.read(path, threshold=...)
        rng = np.random.default_rng(self.seed)
        hours = np.arange(300)
        made = [
            rulbench.Device(number, hours, rng.gamma(4, pace / 4, len(hours)).cumsum())
            for number, pace in enumerate(rng.uniform(0.6, 1.6, self.devices), 1)
        ]
        return rulbench.Fleet(made, threshold=100, time_unit="hours")


@rulbench.hookimpl
def rulbench_datasets() -> list[type[rulbench.Dataset]]:
    return [OldDataset]
