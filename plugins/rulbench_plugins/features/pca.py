"""One indicator from many signals: their first principal component."""

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats


class Pca(rulbench.Feature):
    """The first principal component of health and the signals, turned so that it rises with age.

    Each is standardised on the training devices first, and any that is constant there is ignored.
    """

    name = "pca"

    signals: tuple[str, ...] = ()  # those to combine with health, as a+b+c; by default all

    def fit(self, fleet: rulbench.Fleet) -> None:
        known = fleet.devices[0].signals
        for name in self.signals:
            if name not in known:
                raise rulbench.InputError.unknown("signal", name, known)
        # After --signal, health is one of the signals, and must not count twice.
        self.sources = [
            name
            for name in dict.fromkeys(self.signals or known)
            if not all(np.array_equal(d.signals[name], d.health) for d in fleet.devices)
        ]
        table = np.concatenate([np.column_stack(self._columns(d)) for d in fleet.devices])
        self.means = table.mean(axis=0)
        scales = np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), np.inf)
        table = (table - self.means) / scales
        direction = np.linalg.eigh(table.T @ table)[1][:, -1]
        ages = np.concatenate([device.time - device.time.mean() for device in fleet.devices])
        self.weights = direction / scales * (1 if ages @ table @ direction >= 0 else -1)

    def transform(self, history: rulbench.History) -> Floats:
        # Column by column, since a matrix product rounds differently as the history grows.
        total = np.zeros(len(history.time))
        columns = self._columns(history)
        for column, mean, weight in zip(columns, self.means, self.weights, strict=True):
            total += weight * (column - mean)
        return total

    def _columns(self, record: rulbench.History | rulbench.Device) -> list[Floats]:
        return [record.health, *(record.signals[name] for name in self.sources)]
