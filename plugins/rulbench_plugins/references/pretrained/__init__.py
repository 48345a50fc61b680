"""`pretrained`: a prior-fitted network, in the manner of TabPFN (Hollmann et al. 2023).

It was trained once, on simulated fleets only (`training`). It reads the training devices as its
`context`, and sets the device in question beside each of them (`summaries`, `comparison`). The
`network` turns that comparison into quantiles of the RUL. No weight is fitted to a user's fleet.
"""

from rulbench_plugins.references.pretrained.predictor import Pretrained

__all__ = ["Pretrained"]
