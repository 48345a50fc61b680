"""Seeded ageing tests that follow Arrhenius's law, and devices in service far below them."""

import numpy as np

import rulbench

BOLTZMANN = 8.617333e-5


def accelerated(rng, kelvin=False, falling=False):
    """21 devices at 105, 125 and 145 °C, each level at its own interval; and a maker of more.

    `in_service(celsius, share)` gives a history up to that share of a life, and the true RUL.
    """
    energy, scatter = rng.uniform(0.5, 1), rng.uniform(0.12, 0.3)
    power, noise = rng.uniform(0.7, 2), rng.uniform(0.005, 0.02)

    def median_life(celsius):
        return 1000 * np.exp(energy / BOLTZMANN * (1 / (celsius + 273.15) - 1 / 398.15))

    def device(id, celsius, life, time):
        wear = (time / life) ** power + rng.normal(0, noise, len(time))
        conditions = {"Temperature (K)": celsius + 273.15} if kelvin else {"Temp (°C)": celsius}
        return rulbench.Device(
            id, time, 100 + (-50 if falling else 50) * wear, None, {}, conditions
        )

    def in_service(celsius, share):
        life = median_life(celsius) * rng.lognormal(0, scatter)
        time = np.linspace(0, share * life, 8 if share else 1)
        return device("new", celsius, life, time).history(), life - time[-1]

    devices = [
        device(
            i, c, median_life(c) * rng.lognormal(0, scatter), np.arange(70) * median_life(c) / 17
        )
        for i, c in enumerate([105, 125, 145] * 7)
    ]
    return rulbench.Fleet(devices, 50 if falling else 150), in_service
