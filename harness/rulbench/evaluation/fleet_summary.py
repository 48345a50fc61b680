"""What planning and scoring need to know of a fleet, so that a stored run need not load it."""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rulbench.model.device import Device, Floats
from rulbench.model.fleet import Fleet, end_of_test


@dataclass(frozen=True)
class FleetSummary:
    ends: dict[str, float | None]  # by id, in natural order
    last_seen: dict[str, float]
    records: dict[str, int]
    signals: list[str]
    time_unit: str
    exact_hash: str
    portable_hash: str
    conditions: dict[str, list[str]]  # the devices under each combination of stress levels
    # Of an official split: by test device, the records asked; and the cap on RUL.
    questions: dict[str, list[int]] = field(default_factory=dict)
    cap: float | None = None

    @classmethod
    def of(cls, fleet: Fleet) -> FleetSummary:
        return cls(
            ends={device.id: device.end_of_life for device in fleet.devices},
            last_seen={device.id: device.last_seen for device in fleet.devices},
            records={device.id: len(device.time) for device in fleet.devices},
            signals=list(fleet.devices[0].signals),
            time_unit=fleet.time_unit,
            exact_hash=_exact_hash(fleet),
            # Platforms differ in the last bits of exp and atan, and published hashes must not.
            portable_hash=_content_hash(fleet, bits=28),
            conditions=_by_condition(fleet),
        )

    @property
    def end_of_test(self) -> float | None:
        lives = [end for end in self.ends.values() if end is not None]
        stops = [self.last_seen[id] for id, end in self.ends.items() if end is None]
        return end_of_test(lives, stops)

    @property
    def withdrawn(self) -> set[str]:
        """The censored devices that stopped before the end of the test. They only train."""
        limit = self.end_of_test
        censored = [id for id, end in self.ends.items() if end is None]
        return {id for id in censored if limit is None or self.last_seen[id] < limit}

    @property
    def tests_by_condition(self) -> dict[str, dict[str, Any]]:
        """For each condition, its `end_of_test` and the `devices` that were not withdrawn before.

        Levels are often stopped at different times. The fleet's one end would be that of a hot
        level, and would hide the lives at the coolest.
        """
        tests, common = {}, self.end_of_test
        for condition, ids in self.conditions.items():
            lives = [self.last_seen[id] for id in ids if self.ends[id] is not None]
            stops = [self.last_seen[id] for id in ids if self.ends[id] is None]
            end = end_of_test(lives or stops, stops)
            if end is None and common is not None and max(lives) <= common:
                end = common  # a survivor would have been stopped there
            kept = (
                id
                for id in ids
                if self.ends[id] is not None or (end is not None and self.last_seen[id] >= end)
            )
            tests[condition] = {"devices": list(kept), "end_of_test": end}
        return tests


def _by_condition(fleet: Fleet) -> dict[str, list[str]]:
    """In order of the levels. Twelve digits make 378.15 one level, however it was computed."""
    names = list(fleet.devices[0].conditions)

    def levels(device: Device) -> list[tuple[bool, float | str]]:
        return [(isinstance(level := device.conditions[name], str), level) for name in names]

    found = defaultdict(list)
    for device in sorted(fleet.devices, key=levels) if names else ():
        texts = [level if is_text else f"{level:z.12g}" for is_text, level in levels(device)]
        found[", ".join(map("{}={}".format, names, texts))].append(device.id)
    return dict(found)


def _exact_hash(fleet: Fleet) -> str:
    """Laws can change predictions, but not the data: the portable hash leaves them out."""
    facts = [_content_hash(fleet, bits=53), {name: vars(law) for name, law in fleet.laws.items()}]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _content_hash(fleet: Fleet, bits: int) -> str:
    digest = hashlib.sha256(json.dumps([fleet.threshold, bool(fleet.rising)]).encode())
    for device in fleet.devices:
        names = sorted(device.signals)
        facts = [device.id, device.end_of_life, len(device.time), names, device.conditions]
        digest.update(json.dumps(facts, sort_keys=True).encode())
        digest.update(_rounded(device.time, 53))
        for column in (device.health, *(device.signals[name] for name in names)):
            digest.update(_rounded(column, bits))
    return digest.hexdigest()


def _rounded(values: Floats, bits: int) -> bytes:
    fraction, exponent = np.frexp(values)
    rounded = np.ldexp(np.round(np.ldexp(fraction, bits)), exponent - bits)
    return bytes((rounded + 0.0).astype("<f8").tobytes())  # adding zero turns −0 into 0
