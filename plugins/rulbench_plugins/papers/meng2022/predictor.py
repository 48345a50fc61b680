"""Smoothing, the warning line, and the switch from one stage to the other."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Interval

import rulbench
from rulbench_plugins.numerics.particle_filter import ParticleFilter
from rulbench_plugins.numerics.scaling import (
    STEPS_PER_LIFE,
    FleetUnits,
    noise_level,
    records_per_life,
    sample_devices,
)
from rulbench_plugins.numerics.state_space import MIN_NOISE, FilterCache, Measurements
from rulbench_plugins.papers.meng2022.additions import SlowStage, verhulst_usual
from rulbench_plugins.papers.meng2022.curves import CURVES
from rulbench_plugins.papers.meng2022.fast_stage import FastStage
from rulbench_plugins.papers.meng2022.grey import GreyModel, gm11, gm21, verhulst
from rulbench_plugins.papers.meng2022.stages import FastDurations, knee, trailing_mean

TRAINING_DEVICES = 24
PAPER_WINDOW = 20
DRAWS = 400
_MARGIN = 1e-6  # of a tie: a flat step may lie on the line, and rounding must not decide its side
_FORMS = {"usual": verhulst_usual, "paper": verhulst}


class VerhulstPf(rulbench.Predictor):
    """Forecast the slow stage with a grey model, and the fast one with a particle filter."""

    name = "verhulst-pf"
    citation = (
        "Meng, Chen and Zhou, Segmental Degradation RUL Prediction of IGBT Based on "
        "Combinatorial Prediction Algorithms, IEEE Access, 2022."
    )
    grey: Literal["verhulst", "gm11", "gm21"] = "verhulst"  # the slow stage's model
    form: Literal["best", "paper", "usual"] = "best"  # of Verhulst; best: on the training devices
    curve: Literal["double-gaussian", "double-exponential"] = "double-gaussian"  # the fast stage's
    segmented: bool = True  # false: one filter over the whole life
    warning: Annotated[float, Interval(gt=0, lt=1)] | None = None  # 0 new, 1 failed; or the knee
    window: Annotated[int, Ge(1)] | None = None  # records averaged; or 2 % of a life, at most 20
    particles: Annotated[int, Interval(ge=10, le=1_000_000)] = 1000  # more are slower and steadier

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.units = FleetUnits.learn(fleet)
        records = int(records_per_life(fleet))
        self.averaged = self.window or int(np.clip(records // 50, 1, PAPER_WINDOW))
        self.block = max(1, records // STEPS_PER_LIFE)
        devices = sample_devices(fleet, TRAINING_DEVICES, self.rng)
        raw = [self.readings(device.history()) for device in devices]
        scatter = noise_level(self._unsmoothed(device.history())[:2] for device in devices)
        failed = [
            (readings, device.end_of_life / self.units.life)
            for readings, device in zip(raw, devices, strict=True)
            if device.end_of_life
        ]
        self.line = (self.warning or knee([readings for readings, _ in failed])) + _MARGIN
        fast, onsets = [], []
        for readings, _ in failed:
            # A device that failed below the line has a fast stage of one record.
            start = min(self.fast_from(readings), max(len(readings.age) - 2, 0))
            fast.append(self._stage(readings, start))
            onsets.append(readings.age[start])
        lasted = np.maximum(np.array([end for _, end in failed]) - onsets, _MARGIN)
        self.durations = FastDurations(np.array(onsets) * self.segmented, lasted)
        self.fast = FastStage(CURVES[self.curve], fast, self.durations, max(scatter, MIN_NOISE))
        if self.segmented:
            starts = [self.fast_from(readings) for readings in raw]
            slow = [
                readings.part(slice(start + 1))
                for readings, start, device in zip(raw, starts, devices, strict=True)
                if start < len(readings.age) or device.end_of_life
            ]
            horizon = 3 * max(readings.age[-1] for readings in raw)
            self.slow = SlowStage(self._grey_models(), slow, self.line, horizon)
        self.cache: FilterCache[ParticleFilter] = FilterCache()

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        readings = self.readings(history)
        start = self.fast_from(readings)
        self.past_line = start < len(readings.age)
        if self.past_line:
            stage = self._stage(readings, start).in_blocks(self.block)
            onset = readings.age[start]
            cloud = self.cache.advanced(
                stage, lambda: self.fast.start(onset, self.particles, self.rng)
            )
            lives = onset + cloud.age + self.fast.remaining(cloud, self.rng)
        elif self.segmented and (to_line := self.slow.draw(readings, DRAWS, self.rng)) is not None:
            onsets = readings.age[-1] + to_line
            lives = onsets + self.durations.draw(onsets, self.rng)
        else:
            return None
        remaining = np.maximum(lives * self.units.life - history.time[-1], 0)
        return rulbench.Prediction.from_samples(remaining) if remaining.size else None

    def explain(self) -> dict[str, float]:
        """The stage (1 slow, 2 fast), the line in health's units, and which Verhulst form won."""
        if not self.segmented:
            return {}
        states = {"stage": 1.0 + self.past_line, "warning_line": self.units.health(self.line)}
        if self.grey == "verhulst":
            states["usual_form"] = float(self.slow.model is _FORMS["usual"])
        return states

    def _grey_models(self) -> list[GreyModel]:
        if self.grey != "verhulst":
            return [{"gm11": gm11, "gm21": gm21}[self.grey]]
        return list(_FORMS.values()) if self.form == "best" else [_FORMS[self.form]]

    def readings(self, history: rulbench.History) -> Measurements:
        """The trailing mean. Each is dated at the middle of its window, so that it does not lag."""
        raw = self._unsmoothed(history)
        age, wear = (trailing_mean(values, self.averaged) for values in (raw.age, raw.wear))
        return Measurements(age, wear, raw.records)

    def fast_from(self, readings: Measurements) -> int:
        """Where the fast stage begins; the number of readings if it has not.

        This is the split that leaves the fewest readings on the wrong side of the line, so that a
        spike does not start the stage, nor a dip end it.
        """
        if not self.segmented:
            return 0
        return int(np.argmin(np.cumsum(np.append(0, np.where(readings.wear >= self.line, 1, -1)))))

    def _unsmoothed(self, history: rulbench.History) -> Measurements:
        return Measurements.of(
            self.units.age(history.time), self.units.wear(history.health)
        ).despiked()

    def _stage(self, readings: Measurements, start: int) -> Measurements:
        stage = readings.part(slice(start, None))
        return stage._replace(age=stage.age - stage.age[0])
