"""What planning and scoring need to know of a fleet, so that a stored run need not load it."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass

import numpy as np

from rulbench.model.device import Floats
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
