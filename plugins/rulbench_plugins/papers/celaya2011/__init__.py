"""`gpr`, `ekf` and `pf`: three methods of Celaya, Saxena, Saha and Goebel (2011).

`gpr` extrapolates wear with a Gaussian process. For the two filters, wear follows
R = α(exp(βt) − 1), with α and β differing from device to device. A filter tracks the state from the
measurements, and each state crosses the threshold at a time that is known in closed form.

    3.3, 4.1, equations 1 and 2   the model, its step and its fit   growth
    4.2                           the Gaussian process              gaussian_process, gpr
    4.3, equation 3               the extended Kalman filter        filters
    4.4                           the particle filter               filters
    not in the paper              the default ekf and pf            additions
    Table 1                                                         reproduction

`predictors` holds `ekf` and `pf`, which run `filters` if `paper=true`.
"""

from rulbench_plugins.papers.celaya2011.gpr import Gpr
from rulbench_plugins.papers.celaya2011.predictors import Ekf, Pf

__all__ = ["Ekf", "Gpr", "Pf"]
