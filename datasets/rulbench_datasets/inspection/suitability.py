"""How well each signal would serve as a health indicator. Every score but the last is 0 to 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rulbench

Floats = NDArray[np.float64]

TRENDABILITY_WEIGHT = 0.976  # Khoury et al. 2022, equation 1
_POINTS_PER_CURVE = 100
_MOST_CURVES_PAIRED = 1000


def ranked_signals(devices: Sequence[rulbench.Device], health_name: str) -> list[dict[str, Any]]:
    """Health and each signal, the most suitable first. One device gives only monotonicity."""
    times = [device.time for device in devices]
    scored = [{"name": health_name, "health": True, **_scores(times, [d.health for d in devices])}]
    for name in devices[0].signals:
        curves = [device.signals[name] for device in devices]
        scored.append({"name": name, "health": False, **_scores(times, curves)})
    return sorted(scored, key=lambda signal: -(signal["suitability"] or signal["monotonicity"]))


def monotonicity(curves: Sequence[Floats]) -> float:
    """|rises − falls| / (rises + falls), averaged over devices."""
    steps = [np.sign(np.diff(curve)) for curve in curves]
    return float(np.mean([abs(step.sum()) / max(np.count_nonzero(step), 1) for step in steps]))


def trendability(times: Sequence[Floats], curves: Sequence[Floats]) -> float:
    """The smallest absolute correlation of two devices' curves, each stretched to one length."""
    stride = -(-len(curves) // _MOST_CURVES_PAIRED)
    stretched = np.array(
        [
            np.interp(np.linspace(time[0], time[-1], _POINTS_PER_CURVE), time, curve)
            for time, curve in zip(times[::stride], curves[::stride], strict=True)
        ]
    )
    if not np.ptp(stretched, axis=1).all():
        return 0.0
    return float(np.abs(np.corrcoef(stretched)).min())


def prognosability(curves: Sequence[Floats]) -> float:
    """exp(−the standard deviation of the last values / the mean distance from first to last)."""
    travel = np.mean([abs(curve[-1] - curve[0]) for curve in curves])
    spread = np.std([curve[-1] for curve in curves], ddof=1)
    return float(np.exp(-spread / travel)) if travel else 0.0


def _scores(times: Sequence[Floats], curves: Sequence[Floats]) -> dict[str, float | None]:
    monotonic = monotonicity(curves)
    trend = prognosis = total = None
    if len(curves) > 1:
        trend, prognosis = trendability(times, curves), prognosability(curves)
        total = monotonic + TRENDABILITY_WEIGHT * trend + prognosis
    return {
        "monotonicity": monotonic,
        "trendability": trend,
        "prognosability": prognosis,
        "suitability": total,
    }
