"""`eefig`: evolving ellipsoidal fuzzy information granules (Khoury et al. 2022).

A Takagi-Sugeno model learns from a device as it ages. Each rule reads "if the recent energy lies
in this granule, the next health value is this weighted sum of the last few". A run of energies that
fits no granule starts a new one, so granules mark stages of wear. The rules, blended by their
present memberships, are run forward to the threshold.

    equations 35 and 36   health and energy, on even steps              series
    equations 3 to 12     the granules                                  granules
    equations 13 to 20    each rule's autoregression                    consequents
    equations 21 to 34    the forecast and its band                     forecast
                          all of these, along one device                model
    equations 37 and 38   the grid search                               tuning
    not in the paper      a start from the training devices             additions.fleet_start
                          the forecast weighed against their lives      additions.calibration
    Table 3                                                             reproduction, authors_script

`predictor` joins the steps.
"""

from rulbench_plugins.papers.khoury2022.predictor import Eefig

__all__ = ["Eefig"]
