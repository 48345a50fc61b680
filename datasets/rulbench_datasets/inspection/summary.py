"""What `bench data inspect` shows of a fleet, as JSON values."""

from typing import Any

import numpy as np

import rulbench
from rulbench_datasets.inspection.laws import tested_laws
from rulbench_datasets.inspection.suitability import ranked_signals


def summarise(name: str, fleet: rulbench.Fleet, labelled: bool) -> dict[str, Any]:
    """Unless the fleet is `labelled`, nobody has said which devices failed."""
    lives = [device.last_seen for device in fleet.failed]
    on_failed = len(lives) > 1
    laws = tested_laws(fleet)
    return {
        "name": name,
        "health": fleet.health_name,
        "rising": fleet.rising,
        "threshold": fleet.threshold,
        "time_unit": fleet.time_unit,
        "failed": len(lives) if labelled else None,
        "censored": len(fleet.devices) - len(lives) if labelled else None,
        "lives": _spread(lives) if lives else None,
        "devices": {device.id: _device(device) for device in fleet.devices},
        "signals_scored_on": "failed" if on_failed else "all",
        "signals": ranked_signals(fleet.failed if on_failed else fleet.devices, fleet.health_name),
        "laws": laws,
        "best_law": next((law["name"] for law in laws if not law["rejected"]), None),
    }


def _spread(lives: list[float]) -> dict[str, float]:
    return {"shortest": min(lives), "median": float(np.median(lives)), "longest": max(lives)}


def _device(device: rulbench.Device) -> dict[str, Any]:
    return {
        "records": len(device.time),
        "end_of_life": device.end_of_life,
        "last_seen": device.last_seen,
        "first_health": float(device.health[0]),
        "last_health": float(device.health[-1]),
        "conditions": device.conditions,
    }
