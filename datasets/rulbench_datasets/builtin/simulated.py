"""Seeded fleets drawn from the degradation curves of two papers."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Interval

import rulbench
from rulbench_datasets.builtin.embedded import Embedded


class Simulated(Embedded):
    origin = "simulated"
    cautions = "A method built on the same curve has an advantage that real devices will not give."

    devices: Annotated[int, Interval(ge=1, le=10_000)] = 12  # how many to draw
    seed: Annotated[int, Ge(0)] = 0  # another seed draws another fleet

    def generators(self) -> dict[int, np.random.Generator]:
        """One per device, so that a larger fleet begins with the devices of a smaller one."""
        return dict(enumerate(np.random.default_rng(self.seed).spawn(self.devices), 1))


class SimMosfet(Simulated):
    """MOSFETs whose on-resistance grows as α(exp(βt) − 1), with noise.

    α and β are log-normal across devices, so that lives run from about 100 to 300 minutes. There
    is a record a minute.
    """

    name = "sim-mosfet"
    citation = "The curve of Celaya, Saxena, Saha and Goebel, PHM Society Conference, 2011."
    failure_rule = "The on-resistance has grown by 0.05 Ω or more."

    def load(self) -> rulbench.Fleet:
        threshold, devices = 0.05, []
        for number, rng in self.generators().items():
            scale, rate = rng.lognormal(np.log([0.003, 0.016]), [0.25, 0.2])
            time = np.arange(np.log1p(2 * threshold / scale) / rate)
            growth = scale * np.expm1(rate * time) + rng.normal(0, 0.001, len(time))
            devices.append(rulbench.Device(number, time, growth))
        return rulbench.Fleet(devices, threshold, "minutes", health_name="ΔRds(on) (Ω)")


class SimTwoStage(Simulated):
    """IGBTs that age slowly for about 17.5 hours, then fast for about 2.5, with noise.

    The on-state voltage climbs from 1.8 V to a knee at 1.95 V, then ever faster. Both durations
    and both curvatures vary by device. There is a record every three minutes.
    """

    name = "sim-two-stage"
    citation = "The shape described by Meng, Chen and Zhou, IEEE Access, 2022."
    failure_rule = "The on-state voltage reaches 2.4 V."

    def load(self) -> rulbench.Fleet:
        new, knee, threshold, devices = 1.8, 1.95, 2.4, []
        for number, rng in self.generators().items():
            slow, fast = rng.lognormal(np.log([17.5, 2.5]), [0.15, 0.2])
            slow_bend, fast_bend = rng.lognormal(np.log([0.5, 1.5]), 0.2)
            time = np.arange(int(20 * (slow + 1.5 * fast))) / 20
            early = np.expm1(slow_bend * np.minimum(time / slow, 1)) / np.expm1(slow_bend)
            late = np.expm1(fast_bend * np.maximum(time - slow, 0) / fast) / np.expm1(fast_bend)
            voltage = new + (knee - new) * early + (threshold - knee) * late
            devices.append(rulbench.Device(number, time, voltage + rng.normal(0, 0.005, len(time))))
        return rulbench.Fleet(devices, threshold, "hours", health_name="Vce(on) (V)")
