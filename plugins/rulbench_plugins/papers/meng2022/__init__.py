"""`verhulst-pf`: a grey forecast, then a particle filter (Meng, Chen and Zhou 2022).

Many devices age slowly for most of their life and fast at its end, and one curve fits both stages
badly. So a warning line splits the life. Below it, a grey model, which needs only a few points,
forecasts when the line will be reached. Above it, a particle filter tracks the parameters of a
curve that is fitted to the fast stage alone.

    IV-A                        the warning line                   stages
    II, equations 1 to 14       the grey models                    grey
    IV-C, equation 21           the curves of the fast stage       curves
    III, equations 15 to 20     the particle filter                fast_stage
    not in the paper            our filter, and a slow stage that  additions
                                learns from the fleet
    Tables 1 and 2                                                 reproduction

`predictor` smooths the readings and joins the stages.
"""

from rulbench_plugins.papers.meng2022.predictor import VerhulstPf

__all__ = ["VerhulstPf"]
