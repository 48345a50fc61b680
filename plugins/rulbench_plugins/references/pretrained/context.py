"""The training devices, summarised at each record and ready to be compared with another device."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

import rulbench
from rulbench_plugins.numerics.scaling import FleetUnits, Floats
from rulbench_plugins.references.pretrained import summaries as s
from rulbench_plugins.references.pretrained.pace import PaceModel
from rulbench_plugins.references.shared.inspections import Inspections

Singles = NDArray[np.float32]

RECORDS_PER_LIFE = 100  # denser records are averaged in blocks
_MOST_BLOCKS = 600  # of one device
_COMPONENTS = 6  # the signals' principal components that are kept
_WEAR_LIMIT = 30.0
_CENSORED_WEIGHT = 0.4  # of a device whose life is only an estimate
# Where in its record a device's shape is tried. They are dense at both ends.
_SHARES = np.sin(np.linspace(0, np.pi / 2, 40)) ** 2
# Two devices that follow one curve share these, at any pace. Age only breaks ties.
_SHAPE_COLUMNS = np.array([0, 1, 2, 5, 6, 7, s.CHANGE, s.GAP, s.LOG_AGE])
_SHAPE_WEIGHTS = np.array([1, 1, 0.7, 0.15, 0.25, 0.3, 0.5, 0.4, 0.04], np.float32)


class Context:
    """Times are in typical lives under a device's own conditions. Arrays have a row per device."""

    def __init__(self, fleet: rulbench.Fleet) -> None:
        devices = fleet.devices
        units = FleetUnits.learn(fleet)
        self.inspections = inspections = Inspections.learn(fleet)
        self.has_threshold = inspections.threshold is not None
        self.units = units if self.has_threshold else _with_least_span(units, fleet)
        typical = np.median([len(device.time) for device in fleet.failed])
        self.block = int(np.ceil(typical / RECORDS_PER_LIFE))
        self._find_components(devices)
        self.failed = np.array([device.end_of_life is not None for device in devices])
        late = np.array([inspections.late(d) if d.end_of_life else 0 for d in devices])
        seen = np.array([device.last_seen for device in devices]) / self.units.life
        seen = np.maximum(seen - late / self.units.life, np.maximum(seen, 1e-6) / 100)

        readings = s.Readings.stacked([self.table(device) for device in devices])
        self._summarise(readings)
        lives = np.where(self.failed, seen, seen * self._extensions())
        self.paces = PaceModel(fleet, np.log(lives))
        pace = np.exp(self.paces.log_lives)
        if self.paces.terms:
            self._summarise(readings._replace(age=readings.age / pace[:, None]))
        self.lives, self.seen = np.array([lives, seen] / pace, np.float32)
        self.life_spread = float(np.log(self.lives).std())
        self.evidence = np.where(self.failed, 1, _CENSORED_WEIGHT).astype(np.float32)
        self.shape_rows = self._rows_at_share(_SHARES[:, None]).T
        self.shape_weights = _SHAPE_WEIGHTS.copy()
        self.shape_weights[-1] /= self.life_spread + 0.05
        shapes = self._at(self.shape_rows.ravel())[:, _SHAPE_COLUMNS] * self.shape_weights
        self.shapes, self.shape_norms = shapes.T.copy(), np.vecdot(shapes, shapes) / 2
        self._note_facts(late / self.units.life / lives)

    def meetings(self, own: Singles) -> tuple[Singles, Singles]:
        """Each device's summary at the same age, progress and shape, and 1 if it got that far.

        The axes are those three places, the rows of `own`, and the devices.
        """
        age = own[:, s.AGE, None]
        misfits = self.shape_norms - (own[:, _SHAPE_COLUMNS] * self.shape_weights) @ self.shapes
        best = misfits.reshape(-1, *self.shape_rows.shape).argmin(axis=2)
        rows = np.array(
            [
                self._rows_at_share((age - self.start) / self.span),
                self._rows_at_progress(own[:, s.PROGRESS]),
                self.shape_rows[np.arange(len(self.lives)), best],
            ]
        )
        reached = rows < self.last - 1e-6
        reached[0] = (age < self.lives) & (age <= self.seen * 1.02)
        return self._at(rows), reached.astype(np.float32)

    def table(self, record: rulbench.Device | rulbench.History, pace: float = 1.0) -> Floats:
        """Age, wear and the signals' components: the first record, then means of blocks."""
        wear = np.minimum(np.maximum(self.units.wear(record.health), -_WEAR_LIMIT), _WEAR_LIMIT)
        columns = [record.time / (self.units.life * pace), wear]
        if self.signals:
            values = np.array([record.signals[name] for name in self.signals]).T
            columns += list((np.arcsinh((values - self.centre) / self.spread) @ self.axes).T)
        table, count = np.array(columns).T, len(wear)
        block = max(self.block, count // _MOST_BLOCKS)
        if block == 1 or count == 1:
            return table
        # Blocks are counted from the end, so that the latest one is full.
        edges = np.concatenate([[0, 1], np.arange(count, 1, -block)[::-1]])
        return np.add.reduceat(table, edges[:-1]) / np.diff(edges)[:, None]

    def _at(self, rows: Floats) -> Singles:
        """Summaries at these rows, which may lie between two records."""
        below = rows.astype(np.intp)
        share = (rows - below).astype(np.float32)[..., None]
        return np.asarray(self.rows.take(below, 0) + share * self.steps.take(below, 0))

    def _rows_at_share(self, shares: Floats) -> Floats:
        """For shares of each device's record, along the last axis."""
        keys = np.minimum(np.maximum(shares, 0), 1) + self.offsets
        return np.minimum(np.interp(keys, self.share_keys, self.numbers), self.last)

    def _rows_at_progress(self, progress: Singles) -> Floats:
        """Where each device was as far on its way from its first reading to failure."""
        keys = np.minimum(np.maximum(progress[:, None], self.least), self.most) + 10 * self.offsets
        return np.interp(keys, self.progress_keys, self.numbers)

    def _summarise(self, readings: s.Readings) -> None:
        device, record = np.nonzero(np.arange(readings.age.shape[1]) < readings.lengths[:, None])
        rows = s.summaries(readings, device, record)
        self.rows = np.ascontiguousarray(rows, np.float32)
        self.last = readings.lengths.cumsum() - 1
        self.steps = np.diff(self.rows, axis=0, append=self.rows[-1:])
        self.steps[self.last] = 0
        self.numbers, self.offsets = np.arange(float(len(rows))), 2.0 * np.arange(len(self.last))
        self.start = readings.age[:, 0]
        self.span = readings.age[:, -1] - self.start + 1e-12
        self.share_keys = (rows[:, s.AGE] - self.start[device]) / self.span[device] + 2 * device
        # A rising curve through the progress: half way between its envelopes above and below.
        keys = rows[:, s.PROGRESS] + 20 * device
        keys = (np.maximum.accumulate(keys) + np.minimum.accumulate(keys[::-1])[::-1]) / 2
        self.progress_keys = keys + 1e-4 * (self.share_keys - 2 * device)
        self.least = self.progress_keys[self.last - readings.lengths + 1] - 10 * self.offsets
        self.most = self.progress_keys[self.last] - 10 * self.offsets

    def _note_facts(self, lateness: Floats) -> None:
        """What the network is told of each device as a whole, and of the fleet."""
        final = self.rows[self.last]
        self.device_facts = np.array(
            [
                self.failed,
                np.log(self.lives / self.seen),
                np.arcsinh(10 * lateness),
                *final[:, [s.GAP, 4, 6, s.NOISE]].T,
            ]
        )
        final = final[self.failed]
        self.fleet_facts = np.array(
            [
                np.log(len(self.lives)) - 2,
                np.log(len(final)) - 2,
                1 - self.failed.mean(),
                np.log(self.life_spread + 0.01) / 2 + 0.7,
                np.arcsinh(self.paces.log_lives.std() * 3),
                self.has_threshold,
                np.log(len(self.rows) / len(self.lives)) - 3,
                self.block > 1,
                np.log1p(self.rows.shape[1] - s.SIGNALS) / 2,
                *final[:, [s.GAP, 4, 5, 6, s.NOISE, s.LATEST, s.PEAK]].mean(axis=0),
                *np.log(final[:, [0, s.CHANGE]].std(axis=0) + 0.01) / 2 + 1,
            ]
        )

    def _extensions(self) -> Floats:
        """By what factor each device would outlast its record, going by its progress."""
        if self.failed.all():
            return np.ones(len(self.failed))
        ages = self._at(self._rows_at_progress(self.rows[self.last, s.PROGRESS])[:, self.failed])
        ends = (self.start + self.span)[self.failed]
        shares = np.clip(np.median(ages[..., s.AGE] / np.maximum(ends, 1e-9), axis=1), 0.04, 0.98)
        if self.has_threshold:
            return np.asarray(1 / shares)
        # Wear may say little of such lives, so survival alone has half the say.
        by_survival = np.maximum(1 / np.maximum(self.start + self.span, 1e-3), 1.4)
        return np.asarray(np.sqrt(by_survival / np.maximum(shares, 0.2)))

    def _find_components(self, devices: list[rulbench.Device]) -> None:
        self.signals = sorted(devices[0].signals)
        if not self.signals:
            return
        values = np.hstack(
            [
                np.array([d.signals[name][:: 1 + len(d.time) // 30] for name in self.signals])
                for d in devices
            ]
        ).T
        low, self.centre, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
        varies = high - low > 1e-9 * np.abs(self.centre)
        self.spread = np.where(varies, (high - low) / 2, np.inf)
        scaled = np.arcsinh((values - self.centre) / self.spread)
        scaled -= scaled.mean(axis=0)
        variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        self.axes = axes[:, variances > 1e-4][:, -_COMPONENTS:]


def _with_least_span(units: FleetUnits, fleet: rulbench.Fleet) -> FleetUnits:
    """With no threshold, health may end about where it began, and must not be blown up for that."""
    least = float(np.median([np.ptp(device.health) for device in fleet.failed])) / 3
    return FleetUnits(units.new, np.copysign(max(abs(units.span), least), units.span), units.life)
