"""Small fleets for tests, and a quick way to run on them."""

import numpy as np

import rulbench


def run(predictors, datasets, **options):
    """`rulbench.run` in this process and in memory, so that a warning fails the fold."""
    return rulbench.run(
        predictors, datasets, **{"jobs": 1, "verbose": True, "store": False} | options
    )


def result_of(predictor, dataset, **options):
    """One predictor's result on one data set, which must not have failed."""
    result = run(predictor, dataset, **options)[-1]
    assert result.status == "ok", result.error
    return result


def wearing(devices=5, records=40, noise=0.01, seed=0, irregular=False):
    """Convex curves from 1 to the threshold 2, with lives around 100."""
    rng = np.random.default_rng(seed)
    made = []
    for number in range(1, devices + 1):
        life, bend = rng.lognormal(np.log([100, 2]), [0.25, 0.15])
        gaps = rng.uniform(0.2, 1.8, 3 * records) if irregular else np.ones(3 * records)
        time = (np.cumsum(gaps) - gaps[0]) * 100 / records
        health = 1 + np.expm1(bend * time / life) / np.expm1(bend) + rng.normal(0, noise, len(time))
        made.append(rulbench.Device(number, time, health))
    return rulbench.Fleet(made, threshold=2.0)


def rescaled(fleet, time=1.0, health=1.0, offset=0.0):
    """The same fleet in other units. A negative `health` makes it fall."""
    devices = [
        d.replace(
            time=d.time * time,
            health=d.health * health + offset,
            end_of_life=d.end_of_life and d.end_of_life * time,
        )
        for d in fleet.devices
    ]
    threshold = None if fleet.threshold is None else fleet.threshold * health + offset
    return rulbench.Fleet(devices, threshold)


def stopped(device, records):
    """The device as if its test had been stopped after so many records."""
    past = device.history(records)
    return rulbench.Device(device.id, past.time, past.health, None, past.signals, past.conditions)


def with_split(split):
    """A data set whose official split this is."""

    class Given(rulbench.Dataset):
        name = "given"

        def official_split(self):
            return split

    return Given


def awkward():
    """Fleets on which every predictor must finish without a warning, by name."""
    plain = wearing()

    def changed(change, threshold=2.0):
        devices = [d.replace(health=change(d.health.copy())) for d in plain.devices]
        return rulbench.Fleet(devices, threshold)

    def flat_middle(health):
        health[5:20] = health[5]
        return health

    def spiked(health):
        health[len(health) // 3] = -5
        return health

    censored = [stopped(d, len(d.time) * 9 // 10) for d in plain.devices[:2]] + plain.devices[2:]
    return {
        "falling": rescaled(plain, health=-1),
        "irregular": wearing(irregular=True),
        "ten records": wearing(records=10),
        "three devices": wearing(devices=3),
        "two devices": wearing(devices=2),
        "censored": rulbench.Fleet(censored, 2.0),
        "constant stretch": changed(flat_middle),
        "integers": changed(lambda health: np.floor(10 * health).astype(int), 20),
        "outlier": changed(spiked),
        "no threshold": rulbench.Fleet(plain.devices),
        "constant": changed(np.ones_like, None),
        "noise-free": wearing(noise=0),
    }
