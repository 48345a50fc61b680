"""How many devices will fail in a given time.

Their forecasts come from one fit, so if it is wrong, it is wrong for all of them at once. Each
device's fate is therefore a normal draw with a part that all share: a one-factor Gaussian copula.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rulbench.model.advice import Forecast
from rulbench.model.stress import Interval, LifeStress

_DRAWS = 4000
# The error of a tail percentile fitted to n lives has about this variance, over n, in units of
# the lives' own.
_FIT_VARIANCE = 2.0


def expected_failures(
    forecasts: Sequence[Forecast],
    laws: LifeStress | None,
    failures_seen: int,
    chance_of_crossing: Callable[[Forecast], float] = lambda forecast: 0.0,
) -> Interval | None:
    """With an 80 % band, among the working devices that have a chance of failing.

    The forecasts are of the record that finds a failure. The top of the band also counts those that
    will have happened unseen, by `chance_of_crossing`.
    """
    from scipy.special import ndtri

    counted = [f for f in forecasts if f.status == "forecast" and f.chance_within is not None]
    if not counted:
        return None
    chances = np.array([forecast.chance_within for forecast in counted], float)
    unseen = np.maximum(chances, [chance_of_crossing(forecast) for forecast in counted])
    rng = np.random.default_rng(0)
    common, counts = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), np.zeros((2, _DRAWS))
    for forecast, limits in zip(counted, ndtri([chances, unseen]).T, strict=True):
        shared = _FIT_VARIANCE / failures_seen + _law_variance(laws, forecast)
        fate = (shared**0.5 * common + rng.standard_normal(_DRAWS)) / (1 + shared) ** 0.5
        counts += fate < limits[:, None]
    low, high = np.quantile(counts, [0.1, 0.9], axis=1, method="inverted_cdf").diagonal()
    return Interval(float(low), float(chances.sum()), float(high))


def _law_variance(laws: LifeStress | None, forecast: Forecast) -> float:
    """Of its log median life, in units of the variance between devices."""
    if laws is None:
        return 0.0
    low, _, high = laws.median_life(forecast.conditions, level=0.6827)
    if not 0 < low <= high:
        return 0.0
    return float((np.log(high / low) / 2 / max(laws.scatter, 1e-6)) ** 2)
