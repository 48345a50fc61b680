"""Find the phases, time them on the training devices, and draw the rest of a life."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Interval

import rulbench
from rulbench_plugins.numerics.life_laws import LAWS, Gamma, Law
from rulbench_plugins.numerics.phases import Durations, Phases, durations
from rulbench_plugins.numerics.scaling import FleetUnits, Floats, records_per_life
from rulbench_plugins.papers.base import PaperPredictor
from rulbench_plugins.papers.xie2013.additions import robust_phases

LawName = Literal["gamma", "exponential", "poisson", "weibull", "normal", "combined"]

_MAX_CLUSTERED = 200  # devices; a sample of a larger fleet finds the same levels


class PhaseMonteCarlo(PaperPredictor):
    """Add up random durations of the degradation phases still to come."""

    name = "phase-mc"
    citation = (
        "Xie, Prognostics for Electronics Components of Avionics – NASA IGBT Accelerated Ageing "
        "Case Study, MSc thesis, Cranfield University, 2013."
    )
    set_by_paper: ClassVar = {"condition": False}

    law: LawName = "gamma"  # of each phase's duration
    draws: Annotated[int, Interval(ge=1, le=1_000_000)] = 1000  # made afresh for each prediction
    phases: Annotated[int, Interval(ge=1, le=100)] | None = None  # none: by Calinski-Harabasz
    condition: bool = False  # draw the current phase given that it has lasted this long

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        if self.paper and self.law == "normal":
            raise self.not_in_paper("law")

    def fit(self, fleet: rulbench.Fleet) -> None:
        self.units = FleetUnits.learn(fleet)
        self._find_phases(fleet)
        gaps = [np.diff(d.time) if len(d.time) > 1 else [d.last_seen] for d in fleet.failed]
        self.record_gap = float(np.median(np.concatenate(gaps)))
        timelines = [
            (self.starts(d) / self.record_gap, d.last_seen / self.record_gap, bool(d.end_of_life))
            for d in fleet.devices
        ]
        self.laws = [LAWS[self.law].fit(each) for each in durations(len(self.bands), timelines)]
        if self.law == "combined":
            self.end_laws = [Gamma.fit(_end_times(p, timelines)) for p in range(len(self.bands))]
        self.phase = 0

    def starts(self, record: rulbench.Device | rulbench.History) -> Floats:
        """When each phase so far began."""
        return self.bands.starts(record.time, self.units.wear(record.health), self.confirm)

    def predict(self, history: rulbench.History) -> rulbench.Prediction:
        """Equation 5-5, with a phase that is overdue ending now, as in the thesis's appendix."""
        starts = self.starts(history) / self.record_gap
        self.phase, now = len(starts) - 1, history.time[-1] / self.record_gap
        end = starts[-1] + self._draw(self.laws[self.phase], now - starts[-1])
        if self.law == "combined":
            end = (end + self._draw(self.end_laws[self.phase], max(now, 0))) / 2
        left = np.maximum(end - now, 0)
        for law in self.laws[self.phase + 1 :]:
            left += law.draw(self.rng, self.draws)
        return rulbench.Prediction.from_samples(left * self.record_gap)

    def explain(self) -> dict[str, float]:
        return {"phase": self.phase + 1}

    def _draw(self, law: Law, lasted: float) -> Floats:
        if self.condition:
            return law.draw_conditional(self.rng, self.draws, lasted)
        return law.draw(self.rng, self.draws)

    def _find_phases(self, fleet: rulbench.Fleet) -> None:
        devices = fleet.devices
        if len(devices) > _MAX_CLUSTERED:
            devices = [devices[i] for i in self.rng.choice(len(devices), _MAX_CLUSTERED, False)]
        # The reading at failure belongs to no phase.
        curves = [self.units.wear(d.health[d.time < (d.end_of_life or np.inf)]) for d in devices]
        if self.paper:
            self.bands = Phases.kmeans(np.concatenate(curves), self.phases, guarded=False)
            self.confirm = 1
        else:
            records = int(records_per_life(fleet))
            self.bands, self.confirm = robust_phases(curves, self.phases, records)


def _end_times(phase: int, timelines: list[tuple[Floats, float, bool]]) -> Durations:
    """The ages at which devices left a phase (section 5.2.5)."""
    complete: list[float] = []
    censored: list[float] = []
    for starts, last_seen, failed in timelines:
        if phase + 1 < len(starts):
            complete.append(starts[phase + 1])
        else:
            (complete if failed else censored).append(last_seen)
    return Durations(np.array(complete), np.array(censored))
