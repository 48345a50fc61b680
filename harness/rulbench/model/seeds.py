"""Random generators that depend on names and ids, never on data."""

from __future__ import annotations

import hashlib
import json

import numpy as np


def generator(seed: int, *names: str) -> np.random.Generator:
    digest = hashlib.sha256(json.dumps([seed, *names]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
