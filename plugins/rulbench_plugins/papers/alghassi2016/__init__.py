"""`tdnn-fusion`: a time-delay network fused with normal laws (Alghassi et al. 2016).

Wear is divided into health states. A small network learns the next reading from the last few. It
tracks the state, and with its output fed back it forecasts how long each later state will last.
Those durations get a normal law each and are stretched to fill the device's life. The part of them
that lies ahead is the RUL.

    IV-B, equations 1 and 2   the network, and Levenberg-Marquardt    network
    III-C, IV-A, IV-C         smoothing, classes, the closed loop     tracker
    V, equations 3 to 11      normal laws, and the RUL                fusion
    not in the paper          an estimate in place of the true life,  additions
                              and what makes the default more robust
    Tables IV to VII                                                  reproduction

`predictor` joins the steps.
"""

from rulbench_plugins.papers.alghassi2016.predictor import TdnnFusion

__all__ = ["TdnnFusion"]
