"""Questions about a simulated fleet's further devices, with their true answers."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rulbench
from rulbench_plugins.numerics.scaling import Floats
from rulbench_plugins.references.pretrained import summaries as s
from rulbench_plugins.references.pretrained.comparison import Inputs, Questions, compare
from rulbench_plugins.references.pretrained.context import Context
from rulbench_plugins.references.pretrained.training.simulator import simulate

QUESTIONS = 32  # about each fleet
SEEDS_PER_FILE = 5000

Group = list[np.ndarray]  # fleets with the same number of neighbours: four inputs, then the truth


class Example(NamedTuple):
    """Times are in typical lives under each device's conditions."""

    inputs: Inputs
    offset: Floats  # that of `log_time`
    rul: Floats
    known_until: Floats  # the device was seen no further, so the RUL is clipped here
    scored_until: Floats  # the end of the training devices' test, at which a board clips it
    weight: Floats  # turns a time into the fleet's unit


def example(seed: int) -> Example | None:
    if (simulated := simulate(seed)) is None:
        return None
    fleet, devices = simulated
    context, rng = Context(fleet), np.random.default_rng([seed, 1])
    paces = [context.paces.pace(device.conditions) for device in devices]
    log_pace, uncertainty, distances = map(np.array, zip(*paces, strict=True))
    scale = context.units.life * np.exp(log_pace)
    tables = [context.table(d, np.exp(log)) for d, log in zip(devices, log_pace, strict=True)]
    readings = s.Readings.stacked(tables)

    seen = np.array([device.last_seen for device in devices])
    failed = np.array([device.end_of_life is not None for device in devices])
    ends = seen - [_late(context, d, rng) if d.end_of_life else 0 for d in devices]
    end_of_test = fleet.end_of_test or np.inf
    asked = np.arange(readings.age.shape[1]) < readings.lengths[:, None] - 1
    asked &= readings.age < (np.minimum(seen, 1.5 * end_of_test) / scale)[:, None]
    device, record = np.nonzero(asked)
    if len(device) < 8:
        return None
    chosen = ((np.arange(QUESTIONS) + rng.random(QUESTIONS)) * len(device) / QUESTIONS).astype(int)
    device, record = device[chosen], record[chosen]

    age = readings.age[device, record]
    questions = Questions(
        s.summaries(readings, device, record),
        log_pace[device],
        uncertainty[device],
        distances[device],
        record + 1.0,
        age - readings.age[device, np.maximum(record - 1, 0)],
    )
    rul = np.maximum((ends / scale)[device] - age, 0)
    return Example(
        compare(context, questions),
        s.time_offset(age),
        rul,
        np.where(failed, np.inf, seen / scale)[device] - age,
        np.maximum(end_of_test / scale[device] - age, 0),
        np.exp(log_pace[device]),
    )


def _late(context: Context, device: rulbench.Device, rng: np.random.Generator) -> float:
    """How long before its end of life a device failed. It is the failure that is predicted."""
    threshold = context.inspections.threshold
    if threshold is not None and device.health[-2] < threshold <= device.health[-1]:
        return context.inspections.late(device)
    if context.inspections.last_gaps is None:
        return 0.0
    return float(device.time[-1] - device.time[-2]) * rng.random()


def written(seeds: range, folder: Path) -> Path:
    """The file with these seeds' examples, made if it is missing. Features have half precision."""
    file = folder / f"{seeds.start}-{seeds.stop}.npz"
    if not file.exists():
        groups = defaultdict(list)
        for made in filter(None, map(example, seeds)):
            *features, base = made.inputs
            truth = np.stack([base, *made[1:]], -1, dtype=np.float32)
            groups[features[1].shape[1]].append([*(f.astype(np.float16) for f in features), truth])
        arrays = [np.array(a) for size in sorted(groups) for a in zip(*groups[size], strict=True)]
        np.savez(partial := file.with_suffix(".partial.npz"), *arrays)
        partial.replace(file)
    return file


def read(file: Path) -> list[Group]:
    with np.load(file) as archive:
        arrays = list(archive.values())
    return [arrays[i : i + 5] for i in range(0, len(arrays), 5)]
