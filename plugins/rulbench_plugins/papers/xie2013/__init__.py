"""Phase durations and Monte Carlo (Xie 2013, chapters 4 and 5).

A device wears out through a fixed series of phases, found by k-means on the training readings.
Each phase lasts a random time, independent of the others, whose law is fitted by maximum
likelihood (`laws`). The sensor only says which phase a device is in, and since when. One draw of
RUL is what is left of a draw of this phase, plus a draw of each later one (`predictor`).
"""

from rulbench_plugins.papers.xie2013.predictor import PhaseMonteCarlo

__all__ = ["PhaseMonteCarlo"]
