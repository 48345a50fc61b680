"""`phase-mc`: phase durations and Monte Carlo (Xie 2013).

A device wears out through a fixed series of phases. Each lasts a random time, independent of the
others. The sensor only says which phase a device is in, and since when. One draw of RUL is what is
left of a draw of this phase, plus a draw of each later one.

    4.2.1, equation 4-1     k-means finds the phases         numerics.phases
    4.3, 4.4                a law for each phase's duration  numerics.life_laws
    4.5, 5.2, appendix A    Monte Carlo draws of RUL         predictor
    not in the thesis       phases in noisy readings         additions
    Tables 4-7, 6-3, 6-4                                     reproduction
"""

from rulbench_plugins.papers.xie2013.predictor import PhaseMonteCarlo

__all__ = ["PhaseMonteCarlo"]
