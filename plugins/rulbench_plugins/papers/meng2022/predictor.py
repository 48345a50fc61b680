"""Smoothing, the warning line, and the switch from one stage to the other."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge, Interval

import rulbench
from rulbench_plugins.numerics.scaling import (
    STEPS_PER_LIFE,
    FleetUnits,
    Floats,
    noise_level,
    records_per_life,
    sample_devices,
    trailing_mean,
)
from rulbench_plugins.numerics.state_space import MIN_NOISE, FilterCache, Measurements
from rulbench_plugins.papers.base import PaperPredictor
from rulbench_plugins.papers.meng2022.additions import (
    DriftingFilter,
    SlowStage,
    robust_onset,
    verhulst_usual,
)
from rulbench_plugins.papers.meng2022.curves import CURVES
from rulbench_plugins.papers.meng2022.fast_stage import FastStage, PublishedFilter
from rulbench_plugins.papers.meng2022.grey import GreyModel, gm11, gm21, time_to_line, verhulst
from rulbench_plugins.papers.meng2022.stages import (
    FastDurations,
    first_crossing,
    knee,
)

TRAINING_DEVICES = 24
PAPER_WINDOW = 20
DRAWS = 400
_MARGIN = 1e-6  # of a tie: a flat step may lie on the line, and rounding must not decide its side
_FORMS = {"usual": verhulst_usual, "paper": verhulst}


class VerhulstPf(PaperPredictor):
    """Forecast the slow stage with a grey model, and the fast one with a particle filter."""

    name = "verhulst-pf"
    citation = (
        "Meng, Chen and Zhou, Segmental Degradation RUL Prediction of IGBT Based on "
        "Combinatorial Prediction Algorithms, IEEE Access, 2022."
    )
    set_by_paper: ClassVar = {"form": "paper"}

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
        # Only the default lets the duration depend on the age at which the stage begins.
        scaling = self.segmented and not self.paper
        self.durations = FastDurations(np.array(onsets) * scaling, lasted)
        self.fast = FastStage(CURVES[self.curve], fast, self.durations, max(scatter, MIN_NOISE))
        self.horizon = 3 * max(readings.age[-1] for readings in raw)
        self.model = self._grey_models()[0]
        if self.segmented and not self.paper:
            starts = [self.fast_from(readings) for readings in raw]
            slow = [
                readings.part(slice(start + 1))
                for readings, start, device in zip(raw, starts, devices, strict=True)
                if start < len(readings.age) or device.end_of_life
            ]
            self.slow = SlowStage(self._grey_models(), slow, self.line, self.horizon)
            self.model = self.slow.model
        self.cache: FilterCache[PublishedFilter | DriftingFilter] = FilterCache()

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        readings = self.readings(history)
        start = self.fast_from(readings)
        self.past_line = start < len(readings.age)
        if self.past_line:
            stage = self._stage(readings, start).in_blocks(self.block)
            onset = readings.age[start]
            kind = PublishedFilter if self.paper else DriftingFilter
            cloud = self.cache.advanced(
                stage, lambda: kind(self.fast, onset, self.particles, self.rng)
            )
            lives = onset + cloud.age + cloud.remaining()
        elif self.segmented and (to_line := self._times_to_line(readings)) is not None:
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
            states["usual_form"] = float(self.model is _FORMS["usual"])
        return states

    def _times_to_line(self, readings: Measurements) -> Floats | None:
        if not self.paper:
            return self.slow.draw(readings, DRAWS, self.rng)
        time = time_to_line(self.model, readings, self.line, self.horizon)
        return None if time is None else np.full(DRAWS, time)

    def _grey_models(self) -> list[GreyModel]:
        if self.grey != "verhulst":
            return [{"gm11": gm11, "gm21": gm21}[self.grey]]
        return list(_FORMS.values()) if self.form == "best" else [_FORMS[self.form]]

    def readings(self, history: rulbench.History) -> Measurements:
        """The trailing mean. The default dates each at its middle, to undo its lag."""
        age, wear, records = self._unsmoothed(history)
        if not self.paper:
            age = trailing_mean(age, self.averaged)
        return Measurements(age, trailing_mean(wear, self.averaged), records)

    def fast_from(self, readings: Measurements) -> int:
        """Where the fast stage begins; the number of readings if it has not."""
        if not self.segmented:
            return 0
        return (first_crossing if self.paper else robust_onset)(readings.wear, self.line)

    def _unsmoothed(self, history: rulbench.History) -> Measurements:
        seen = Measurements.in_units(history, self.units)
        return seen if self.paper else seen.despiked()

    def _stage(self, readings: Measurements, start: int) -> Measurements:
        stage = readings.part(slice(start, None))
        return stage._replace(age=stage.age - stage.age[0])
