"""The predictor: fit on a fleet, then follow one device."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge, Gt, Interval

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.papers.base import PaperPredictor
from rulbench_plugins.papers.khoury2022 import tuning
from rulbench_plugins.papers.khoury2022.additions.calibration import Calibration, Forecasts
from rulbench_plugins.papers.khoury2022.additions.fleet_start import best_start
from rulbench_plugins.papers.khoury2022.additions.lives import LifePrior
from rulbench_plugins.papers.khoury2022.granules import Granules
from rulbench_plugins.papers.khoury2022.model import DeviceModel, Model, Setting, Start
from rulbench_plugins.papers.khoury2022.series import Sampling, Series, resolution

MAX_VALIDATION_DEVICES = 8
MAX_TRAINING_DEVICES = 40
HORIZON_IN_LONGEST_RECORDS = 3
CALIBRATION_STEPS = 20  # per device
# P₀ depends on the unit of health. With paper=true, health is scaled to be as large as the paper's.
PAPER_INDICATOR = 0.16

MEDIAN_AND_EARLY = np.array([0.0, 1.0])
EVERY_PERCENTILE = -rulbench.Prediction.normal(0, 1).quantiles

Count = Annotated[int, Interval(ge=1, le=20)]


class Eefig(PaperPredictor):
    """Evolving fuzzy granules, each with an autoregression that is run on to the threshold."""

    name = "eefig"
    citation = (
        "Khoury, Bessa, Puig, Nejjari and Palhares, Data-driven Prognostics based on Evolving "
        "Fuzzy Degradation Models for Power Semiconductor Devices, PHM Society European "
        "Conference, 2022"
    )
    set_by_paper: ClassVar = {"start": "paper", "calibrate": False}

    tune: bool = True  # search the grid for each of the next five that is not given
    lags: Count | None = None  # L: past values in each autoregression
    premise_lags: Count | None = None  # τ: past energies that place a step in a granule
    forgetting: Annotated[float, Interval(ge=0.5, le=1)] | None = None  # η of the least squares
    window: Count | None = None  # φ: steps in each least-squares update
    anomalies: Count | None = None  # ζ: a new granule needs more than this many in a row
    separation: Annotated[float, Ge(0)] = 2.0  # c: lower it for more granules
    start: Literal["fleet", "paper"] = "fleet"  # from the training devices, or from zero
    calibrate: bool = True  # weigh the forecast against the training lives; not in the paper
    max_rul: Annotated[float, Gt(0)] | None = None  # answer this if no crossing comes sooner

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.sampling = Sampling.learn(fleet)
        self.longest = HORIZON_IN_LONGEST_RECORDS * self.sampling.longest
        reach = min(self.longest, self.max_rul or math.inf)
        horizon = math.ceil(round(reach / self.sampling.step, 6))
        sample = self._sample(fleet.devices, MAX_TRAINING_DEVICES)
        training = {device.id: self.sampling.series(device) for device in sample}
        self.resolution = resolution(list(training.values()))
        grid, units = self._grid(), self.sampling.units
        validation = self._validation_devices(
            self._sample(fleet.failed, MAX_VALIDATION_DEVICES), training, grid
        )
        search = tuning.Search(validation, self.sampling, horizon)
        start = best_start(search, self._untuned()) if self.start == "fleet" else self._cold_start()
        setting = search.best_setting(grid, start)
        self.model = Model(setting, start, list(training.values()), horizon)
        # With one failure there is no device to hold out, and so nothing to calibrate on.
        self.calibrated = self.calibrate and len(fleet.failed) > 1
        if self.calibrated:
            self.lives = LifePrior.learn(fleet.devices, units)
            self.calibration = self._calibration(validation, fleet)
        self.run = self._new_run()
        self.states: dict[str, float] = {}

    def predict(self, history: rulbench.History) -> rulbench.Prediction | None:
        self.states = {}
        if history.time[-1] - history.time[0] > self.longest:
            return None
        series = self.sampling.series(history)
        if not self.run.is_prefix_of(series):
            self.run = self._new_run()
        self.run.advance(series, MEDIAN_AND_EARLY if self.calibrated else EVERY_PERCENTILE)
        self.states["granule"] = float(self.run.granules.memberships[-1].argmax() + 1)
        rul = self._rul(self.run.bounds, since=history.time[-1] - series.time[-1])
        median = rul[0 if self.calibrated else len(rul) // 2]
        if np.isinf(median):
            return None
        self.states["forecast"] = float(median)
        if self.calibrated:
            forecast = self._forecasts(rul[:, None], history.time[-1:], self.lives)
            rul = self.calibration.percentiles(forecast) * self.sampling.units.life
            rul = np.minimum(rul, self.max_rul or np.inf)
        return rulbench.Prediction(rul.mean(), rul)

    def explain(self) -> dict[str, float]:
        """The active `granule`, counted from 1, and the RUL `forecast` before calibration."""
        return self.states

    def _cold_start(self) -> Start:
        """θ = 0 and P₀, with the zero of health where it is."""
        units = self.sampling.units
        largest = max(abs(units.health(0)), abs(units.health(1)))
        scale = PAPER_INDICATOR / largest if self.paper else 1
        return Start(offset=units.new / units.span, span=units.span * scale)

    def _untuned(self) -> Setting:
        given = {name: getattr(self, name) for name in Setting._fields}
        return tuning.MIDDLE._replace(**{k: v for k, v in given.items() if v is not None})

    def _grid(self) -> tuning.Grid:
        return {
            name: tuning.GRID[name] if self.tune and getattr(self, name) is None else [value]
            for name, value in self._untuned()._asdict().items()
        }

    def _sample(self, devices: list[rulbench.Device], most: int) -> list[rulbench.Device]:
        return [devices[i] for i in sorted(self.rng.permutation(len(devices))[:most])]

    def _validation_devices(
        self, failed: list[rulbench.Device], training: dict[str, Series], grid: tuning.Grid
    ) -> list[tuning.ValidationDevice]:
        all_series = [self.sampling.series(device) for device in failed]
        granulations = tuning.granulate(all_series, grid, self.separation, self.resolution)
        validation = []
        for device, series, rules in zip(failed, all_series, granulations, strict=True):
            # Its start comes from the other devices, as that of a device in service will.
            others = [each for id, each in training.items() if id != device.id] or [series]
            rul = (device.last_seen - series.time) / self.sampling.step
            validation.append(
                tuning.ValidationDevice(
                    device.id, series, others, rul[: max(1, (rul > 1e-6).sum())], rules
                )
            )
        return validation

    def _calibration(
        self, validation: list[tuning.ValidationDevice], fleet: rulbench.Fleet
    ) -> Calibration:
        """Learned from forecasts for each device, by a model and lives that have not seen it."""
        setting, forecasts, truths = self.model.setting, [], []
        for held_out in validation:
            model = Model(setting, self.model.start, held_out.others, self.model.horizon)
            wear, steps = held_out.series.wear, held_out.spread_steps(CALIBRATION_STEPS)
            rules = held_out.rules[setting.premise_lags, setting.anomalies]
            coefficients = model.coefficients(wear, rules, np.arange(len(wear)))
            rul = self._rul(model.bounds(wear, coefficients, steps, MEDIAN_AND_EARLY))
            crossed = np.isfinite(rul[0])
            others = [device for device in fleet.devices if device.id != held_out.id]
            lives = LifePrior.learn(others, self.sampling.units)
            steps = steps[crossed]
            forecasts.append(self._forecasts(rul[:, crossed], held_out.series.time[steps], lives))
            truths.append(self.sampling.units.age(held_out.true_rul[steps] * self.sampling.step))
        return Calibration.learn(forecasts, truths)

    def _new_run(self) -> DeviceModel:
        setting = self.model.setting
        granules = Granules(
            setting.premise_lags, setting.anomalies, self.separation, self.resolution
        )
        return DeviceModel(self.model, granules)

    def _rul(self, steps: Floats, since: float = 0.0) -> Floats:
        """From steps after the latest step to time after the latest record."""
        left = self.sampling.on_next_record(steps - since / self.sampling.step)
        return np.minimum(left * self.sampling.step, self.max_rul or np.inf)

    def _forecasts(self, rul: Floats, times: Floats, lives: LifePrior) -> Forecasts:
        age = self.sampling.units.age
        edges, prior = lives.remaining(age(times), float(age(self.longest)))
        return Forecasts(age(rul[0]), age(rul[1]), edges, prior)
