"""NASA's simulated turbofan engines, C-MAPSS."""

import numpy as np

import rulbench
from rulbench_datasets.catalogue.downloads import Downloaded


class CmapssFd001(Downloaded):
    """100 simulated turbofan engines run to failure: sensor 11, with the others as signals."""

    name = "cmapss-fd001"
    citation = "Saxena, Goebel, Simon and Eklund, PHM08, 2008."
    terms = "The file comes from github.com/mapr-demos/predictive-maintenance, under Apache-2.0."
    failure_rule = "Each engine failed at its last cycle."
    cautions = (
        "This is the training file alone, so scores cannot be compared with those on the "
        "challenge's test set. Several sensors never change."
    )
    origin = "simulated"

    def load(self) -> rulbench.Fleet:
        table = np.loadtxt(self.files()["train_FD001.txt"])
        names = [f"setting_{n}" for n in range(1, 4)] + [f"sensor_{n}" for n in range(1, 22)]
        devices = []
        for engine in np.unique(table[:, 0]):
            _, cycle, *columns = table[table[:, 0] == engine].T
            signals = dict(zip(names, columns, strict=True))
            health = signals.pop("sensor_11")
            devices.append(rulbench.Device(int(engine), cycle, health, cycle[-1], signals))
        return rulbench.Fleet(devices, time_unit="cycles", health_name="sensor_11")
