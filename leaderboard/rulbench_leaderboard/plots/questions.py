"""An official split's questions in order of their true RUL: one device gives no curve there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rulbench_leaderboard.plots.description import Axis, Mark, Panel, with_unit
from rulbench_leaderboard.results import Curve

NOT_CAPPED = "Neither the truth nor the predictions are capped."


def questions_axes(compared: Sequence[Curve], unit: str) -> tuple[Axis, Axis]:
    """Shared by every row on one data set. Very high predictions leave the top of the panel."""
    longest = max(float(curve.true_rul.max()) for curve in compared)
    highest = max(float(curve.high.max()) for curve in compared)
    count = max(len(curve.time) for curve in compared)
    return (
        Axis("Questions, in order of true RUL", 0.5, count + 0.5, whole=True),
        Axis(with_unit("RUL", unit), 0, 1.03 * min(max(highest, longest), 1.5 * longest)),
    )


def questions_panel(
    title: str, curve: Curve, axes: tuple[Axis, Axis], point: str = "median"
) -> Panel:
    order = np.arange(1.0, len(curve.time) + 1)
    marks = [
        Mark("truth", "true RUL", order, curve.true_rul),
        Mark("estimate", point, order, curve.median),
    ]
    if (curve.high > curve.low).any():
        marks.insert(0, Mark("band", "10–90% band", order, curve.low, curve.high))
    if (beyond := curve.median > axes[1].high).any():
        edge = np.where(beyond, 0.98 * axes[1].high, np.nan)
        marks.append(Mark("beyond", f"{point} above the top", order, edge))
    return Panel(title, *axes, marks)
