"""What a metric or a plot sees of one held-out device."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rulbench.model.fleet import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """One device's n predictions, the baseline's, and the truth.

    Arrays have n values; `quantiles` and `baseline` are n × 99, at `Prediction.LEVELS`.
    """

    device: str
    end_of_life: float | None
    record: NDArray[np.int64]  # the last record shown, counted from 0
    time: Floats
    true_rul: Floats  # NaN for a censored device, unless clipped for a pooled metric
    estimate: Floats  # the median, or the mean with `--point mean`
    mean: Floats
    quantiles: Floats
    baseline: Floats
    abstained: NDArray[np.bool_]
    states: Mapping[str, Floats] = field(default_factory=dict)  # see `Predictor.explain`

    @property
    def error(self) -> Floats:
        """Estimate minus truth: above 0, the device fails sooner than predicted."""
        return self.estimate - self.true_rul
