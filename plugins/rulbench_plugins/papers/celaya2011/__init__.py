"""`gpr`, `ekf` and `pf`: three methods of Celaya, Saxena, Saha and Goebel (2011).

`gpr` extrapolates wear with a Gaussian process. For the two filters, wear follows
R = α(exp(βt) − 1), with α and β differing from device to device. A filter tracks the state from the
measurements, and each state crosses the threshold at a time that is known in closed form.

    4.1, equations 1 and 2   the curve, its step and its fit       growth
    4.2                      the Gaussian process                  gaussian_process, gpr
    4.3, equation 3          the extended Kalman filter            kalman
    4.4                      the particle filter                   numerics.particle_filter
    not in the paper         the prior, the noise, a Gaussian sum  additions
    Table 1                                                        reproduction

`filters` holds the predictors `ekf` and `pf`.
"""

from rulbench_plugins.papers.celaya2011.filters import Ekf, Pf
from rulbench_plugins.papers.celaya2011.gpr import Gpr

__all__ = ["Ekf", "Gpr", "Pf"]
