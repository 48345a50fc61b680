"""Readings that leap away and come straight back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rulbench_plugins.numerics.scaling import Floats, centred_medians

_DEVIATIONS = 6.0  # of the noise: the smallest leap
_LEAST = 0.03  # of wear: a smaller leap does no harm
_WINDOW = 5  # readings; their median survives two spikes


@dataclass(frozen=True)
class Spikes:
    """When a leap is seen, nothing tells a spike from the step that ends a life.

    So the training fleet decides. Where most leaps came back, a new one is ignored at once.
    Elsewhere it is believed, until the next reading takes it back.
    """

    size: float = np.inf  # of the smallest leap
    usual: bool = False

    @classmethod
    def learn(cls, wears: Sequence[Floats]) -> Spikes:
        long = [wear for wear in wears if len(wear) > _WINDOW]
        if not long:
            return cls()
        changes = np.concatenate([np.diff(wear) for wear in long])
        trend = np.median(changes)  # a median of past readings lags behind it
        noise = np.median(np.abs(changes - trend)) / 0.954  # for a normal law
        size = float(max(_DEVIATIONS * noise, _LEAST) + _WINDOW * abs(trend))
        leaps = returns = 0
        for wear in long:
            medians = _trailing_medians(wear)
            leapt = np.abs(wear - medians) > size
            leaps += int(leapt.sum())
            returns += int((leapt[:-1] & (np.abs(wear[1:] - medians[:-1]) < size / 2)).sum())
        return cls(size, returns > leaps / 2)

    def removed(self, wear: Floats) -> Floats:
        medians = _trailing_medians(wear) if self.usual else centred_medians(wear)
        return np.where(np.abs(wear - medians) > self.size, medians, wear)


def _trailing_medians(wear: Floats) -> Floats:
    """Each reading's median with those just before it. The first few share the first median."""
    if len(wear) < _WINDOW:
        return wear
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(wear, _WINDOW), axis=1)
    return windows[np.maximum(np.arange(len(wear)) - _WINDOW + 1, 0), _WINDOW // 2]
