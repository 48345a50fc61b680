"""One indicator from health and the other signals, where that follows ageing much more closely."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.shared.curves import spaced
from rulbench_plugins.references.shared.mean_path import SHARES
from rulbench_plugins.references.shared.training import Training

_FEWEST_FAILURES = 3
_MOST_RECORDS = 200  # of each device
_FOLDS = 5
_PENALTY = 0.1  # of the ridge, for one device: it fades as devices are added
_MOST_RELATIVE_ERROR = 0.8  # the held-out squared error, against that of health alone


@dataclass(frozen=True)
class Fusion:
    """A ridge regression of the fleet's mean wear, at each share of life, on all the readings."""

    signals: list[str]
    centre: Floats
    weights: Floats

    @classmethod
    def learn(cls, fleet: rulbench.Fleet, training: Training) -> Fusion | None:
        signals = sorted(fleet.devices[0].signals)
        if not signals or len(fleet.failed) < _FEWEST_FAILURES:
            return None
        if training.scales.inspections.threshold is not None:
            return None  # health defines failure, and no other indicator says when it will cross
        kept = [spaced(len(device.time), _MOST_RECORDS) for device in fleet.failed]
        pairs = list(zip(fleet.failed, kept, strict=True))
        readings = np.vstack([_readings(device, signals)[records] for device, records in pairs])
        shares = np.concatenate([d.time[records] / d.last_seen for d, records in pairs])
        folds = np.repeat(np.arange(len(kept)) % _FOLDS, [len(records) for records in kept])
        centre, spread = readings.mean(axis=0), readings.std(axis=0)
        spread[spread <= 1e-9 * np.abs(centre) + 1e-300] = np.inf
        readings = (readings - centre) / spread

        def fitted(rows: Floats, target: Floats) -> Floats:
            ridge = _PENALTY / len(kept) * len(rows) * np.eye(rows.shape[1])
            return np.asarray(np.linalg.solve(rows.T @ rows + ridge, rows.T @ target), float)

        def unexplained(rows: Floats, target: Floats) -> float:
            errors = [
                target[folds == k] - rows[folds == k] @ fitted(rows[folds != k], target[folds != k])
                for k in np.unique(folds)
            ]
            return float((np.concatenate(errors) ** 2).sum() / (target @ target + 1e-300))

        # If health is blind, its mean path is no guide, and a plain convex curve stands in.
        targets = [t - t.mean() for t in (np.interp(shares, SHARES, training.path.mean), shares**2)]
        if not (targets := [target for target in targets if np.ptp(target)]):
            return None
        target = min(targets, key=lambda t: unexplained(readings, t))
        alone = min(unexplained(readings[:, :1], t) for t in targets)
        if unexplained(readings, target) >= _MOST_RELATIVE_ERROR * alone:
            return None
        return cls(signals, centre, fitted(readings, target) / spread)

    def health(self, record: rulbench.History | rulbench.Device) -> Floats:
        return (_readings(record, self.signals) - self.centre) @ self.weights

    def fleet(self, fleet: rulbench.Fleet) -> rulbench.Fleet:
        """The same devices and lives, with the fused indicator as their health."""
        return rulbench.Fleet(
            [d.replace(health=self.health(d)) for d in fleet.devices],
            rising=True,
            laws=fleet.laws,
        )


def _readings(record: rulbench.History | rulbench.Device, signals: list[str]) -> Floats:
    return np.array([record.health, *(record.signals[name] for name in signals)]).T
