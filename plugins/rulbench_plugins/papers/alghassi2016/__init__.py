"""A time-delay network fused with normal laws of phase duration (Alghassi et al. 2016).

Wear is quantised into health states. A small network learns the next reading from the last few
(`network`). It tracks the state, and fed its own output it says how long each state still to
come will last. Those durations get a normal law each, are stretched to fill an estimate of the
device's life, and the part of them that lies ahead is the RUL (`fusion`).
"""

from rulbench_plugins.papers.alghassi2016.predictor import TdnnFusion

__all__ = ["TdnnFusion"]
