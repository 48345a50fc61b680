"""`ekf` and `pf`: two filters on the growth model of Celaya, Saxena, Saha and Goebel (2011).

Wear follows R = α(exp(βt) − 1), with α and β differing from device to device. Curve fits to the
training devices give the prior. A filter then tracks R, α and β from the readings, and each state
that it holds possible crosses the threshold at a time known in closed form.
"""

from rulbench_plugins.papers.celaya2011.filters import Ekf, Pf
from rulbench_plugins.papers.celaya2011.gpr import Gpr

__all__ = ["Ekf", "Gpr", "Pf"]
