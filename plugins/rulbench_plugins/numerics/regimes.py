"""Operating regimes: a few working points, between which a device moves back and forth.

A regime shows as a column whose values fall into separate clusters. It counts if devices return to
clusters that they have left, which tells it from stages of wear, and if other columns jump with it.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import rulbench
from rulbench_plugins.numerics.scaling import Floats

Labels = NDArray[np.intp]

_MOST_DEVICES, _MOST_RECORDS = 50, 400  # that are searched for regimes
_MOST_REGIMES = 24
_GAP = 0.02  # of a column's range: an empty stretch this wide parts two clusters
_RAREST = 0.01  # the share of records that a regime must have
_NEGLIGIBLE = 0.1  # of health's standard deviation
_EXPLAINED = 0.7  # the share of a column's jumps, squared, that regimes must account for


@dataclass(frozen=True)
class Regimes:
    """Columns are the health, then `signals`. Arrays have a row for each regime."""

    signals: list[str]
    settings: list[int]  # the columns that tell the regime
    centres: Floats  # of those columns
    ranges: Floats  # of those columns, over all regimes
    means: Floats
    deviations: Floats  # infinite where a column is constant within the regime
    moves_health: bool

    @classmethod
    def find(cls, fleet: rulbench.Fleet) -> Regimes | None:
        """`None` if the fleet's signals show no regimes."""
        signals = sorted(fleet.devices[0].signals)
        if not signals:
            return None
        some = fleet.devices[:: 1 + len(fleet.devices) // _MOST_DEVICES]
        tables = [_table(device.history(_MOST_RECORDS), signals) for device in some]
        settings, labels = _settings(tables)
        if not settings:
            return None
        values = np.vstack(tables)[:, settings]
        centres = np.array([values[labels == k].mean(axis=0) for k in range(labels.max() + 1)])
        ranges = np.ptp(values, axis=0)
        table = np.vstack([_table(device, signals) for device in fleet.devices])
        labels = _nearest(table[:, settings], centres, ranges)
        found = np.unique(labels)
        means = np.array([table[labels == k].mean(axis=0) for k in found])
        deviations = np.array([table[labels == k].std(axis=0) for k in found])
        deviations[deviations <= 1e-9 * np.abs(means) + 1e-300] = np.inf
        moves_health = bool(means[:, 0].std() > _NEGLIGIBLE * table[:, 0].std())
        if not moves_health:  # so it keeps its unit, and any threshold
            means[:, 0], deviations[:, 0] = 0, 1
        return cls(signals, settings, centres[found], ranges, means, deviations, moves_health)

    def standardised(self, record: rulbench.History | rulbench.Device) -> rulbench.History:
        """Each reading less its regime's mean, over its regime's standard deviation."""
        table = _table(record, self.signals)
        labels = _nearest(table[:, self.settings], self.centres, self.ranges)
        health, *signals = ((table - self.means[labels]) / self.deviations[labels]).T
        by_name = dict(zip(self.signals, signals, strict=True))
        return rulbench.History(record.time, health, by_name, record.conditions)

    def fleet(self, fleet: rulbench.Fleet) -> rulbench.Fleet:
        """The same devices and lives, standardised."""
        pairs = [(device, self.standardised(device)) for device in fleet.devices]
        devices = [device.replace(health=new.health, signals=new.signals) for device, new in pairs]
        if self.moves_health:
            return rulbench.Fleet(devices, laws=fleet.laws)
        return fleet.with_devices(devices)


def _table(record: rulbench.History | rulbench.Device, signals: list[str]) -> Floats:
    return np.array([record.health, *(record.signals[name] for name in signals)]).T


def _nearest(values: Floats, centres: Floats, ranges: Floats) -> Labels:
    return np.asarray((((values[:, None] - centres) / ranges) ** 2).sum(axis=2).argmin(axis=1))


def _settings(tables: list[Floats]) -> tuple[list[int], Labels]:
    """Columns whose clusters together make the regimes, added while each explains other columns."""
    table = np.vstack(tables)
    device = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    follows = device[1:] == device[:-1]

    def jumps(labels: Labels) -> Floats:
        means = np.array([table[labels == k].mean(axis=0) for k in range(labels.max() + 1)])
        return np.asarray((np.diff(table - means[labels], axis=0)[follows] ** 2).sum(axis=0))

    clustered = {
        i: labels for i, c in enumerate(table.T) if _recurs(labels := _clusters(c), device)
    }
    settings: list[int] = []
    labels = np.zeros(len(table), np.intp)
    whole = jumps(labels) + 1e-300
    while clustered:
        before, gains = jumps(labels), {}
        for column, own in clustered.items():
            joint = np.unique(labels * _MOST_REGIMES + own, return_inverse=True)[1]
            if labels.max() < joint.max() < _MOST_REGIMES:
                # A column with no jumps left has nothing more to explain.
                explained = (before - jumps(joint)) / (before + 1e-12 * whole + 1e-300)
                explained[column] = 0
                gains[column] = explained[explained > _EXPLAINED].sum(), joint
        best = max(gains, key=lambda column: gains[column][0], default=None)
        if best is None or not gains[best][0]:
            break
        settings.append(best)
        labels = gains[best][1]
        del clustered[best]
    return settings, labels


def _clusters(values: Floats) -> Labels:
    """Runs of sorted values between wide gaps. A rare run joins the nearest common one."""
    ordered = np.sort(values)
    edges = np.flatnonzero(np.diff(ordered) > _GAP * np.ptp(ordered)) + 1
    runs = [run for run in np.split(ordered, edges) if len(run) >= max(_RAREST * len(values), 3)]
    if not 1 < len(runs) <= _MOST_REGIMES:
        return np.zeros(len(values), np.intp)
    cuts = [(low[-1] + high[0]) / 2 for low, high in itertools.pairwise(runs)]
    return np.searchsorted(cuts, values)


def _recurs(labels: Labels, device: Labels) -> bool:
    """Do devices come back to clusters that they have left, on average twice or more?"""
    visits = 1 + np.count_nonzero((np.diff(labels) != 0) | (np.diff(device) != 0))
    first_visits = len(np.unique(device * _MOST_REGIMES + labels))
    return bool(visits - first_visits >= 2 * (device[-1] + 1))
