"""EEFIG: evolving ellipsoidal fuzzy information granules (Khoury et al. 2022).

A Takagi-Sugeno model learns from a device as it ages. Each rule reads "if the recent energy lies
in this granule, the next health value is this weighted sum of the last few". A run of energies that
fits no granule founds a new one, so granules mark stages of wear (`granules`). Recursive least
squares keeps each rule's autoregression up to date (`consequents`). The rules, blended by their
present memberships, are run forward to the threshold, and the one-step error is carried along to
give a band (`forecast`). Five settings come from a grid search on the training devices (`tuning`).

Two things are ours: the rules start from the training fleet's autoregression, not from zero, and
the forecast is weighed against the training lives (`calibration`). `start=paper,calibrate=false`
turns both off.
"""

from rulbench_plugins.papers.khoury2022.predictor import Eefig

__all__ = ["Eefig"]
