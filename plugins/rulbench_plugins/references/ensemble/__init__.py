"""`ensemble`: prior knowledge of how things wear, and what the fleet itself can teach.

`pretrained` brings the first, and decides on a small fleet. `forest` learns from the fleet alone,
and gains weight as the fleet grows. Where signals say much more than health, `fusion` makes a
better indicator of them, and on a large fleet `signal_regression` takes over. Where lives are
nearly equal, `stress-life` guards against readings that mislead.
"""

from rulbench_plugins.references.ensemble.predictor import Ensemble

__all__ = ["Ensemble"]
