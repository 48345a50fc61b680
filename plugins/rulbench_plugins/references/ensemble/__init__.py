"""`ensemble`: several quick methods, each trusted as far as it earned on held-out training devices.

`fusion` decides whether the other signals make a better indicator. `inner_folds` holds out training
devices and has each member predict them. `blend` turns those errors into weights and a spread for
each stage of life. The device being predicted plays no part in any of it.
"""

from rulbench_plugins.references.ensemble.predictor import Ensemble

__all__ = ["Ensemble"]
