"""`verhulst-pf`: a grey forecast, then a particle filter, after Meng, Chen and Zhou (2022).

Many devices age slowly for most of their life and fast at its end, and one curve fits both stages
badly. So a warning line splits the life. Below it, a grey model, which needs only a few points,
forecasts when the line will be reached. Above it, a particle filter tracks the parameters of a
curve that is fitted to the fast stage alone.
"""

from rulbench_plugins.papers.meng2022.predictor import VerhulstPf

__all__ = ["VerhulstPf"]
