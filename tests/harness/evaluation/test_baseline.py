import numpy as np
import pytest
from scipy import stats

import rulbench
from rulbench.evaluation.baseline import Weibull


def fleet_of(lives, stops=()):
    failed = [rulbench.Device(f"f{n}", [0, t], [0, 1], t) for n, t in enumerate(lives)]
    alive = [rulbench.Device(f"c{n}", [0, t], [0, 1]) for n, t in enumerate(stops)]
    return rulbench.Fleet(failed + alive)


@pytest.mark.parametrize(("shape", "censored"), [(0.7, 0), (3, 0), (3, 6), (25, 4)])
def test_fit_matches_scipy(shape, censored):
    rng = np.random.default_rng(1)
    lives, stops = 40 * rng.weibull(shape, 12), 40 * rng.weibull(shape, censored)
    expected, _, scale = stats.weibull_min.fit(stats.CensoredData(lives, right=stops), floc=0)
    fitted = Weibull.fit(fleet_of(lives, stops))
    assert (fitted.shape, fitted.scale) == pytest.approx((expected, scale), rel=1e-3)


@pytest.mark.parametrize("lives", [[5e8], [7, 7, 7]])
def test_equal_lives_stop_at_the_largest_shape(lives):
    fitted = Weibull.fit(fleet_of(lives))
    assert (fitted.shape, fitted.scale) == pytest.approx((200, lives[0]))


@pytest.mark.parametrize("age", [0, 30, 70])
@pytest.mark.parametrize("shape", [0.8, 3])
def test_remaining_life_is_conditioned_on_survival(shape, age):
    law = stats.truncweibull_min(shape, age / 50, 1e3, scale=50)
    [mean], [quantiles] = Weibull(shape, 50).remaining([age])
    np.testing.assert_allclose(quantiles, law.ppf(rulbench.Prediction.LEVELS) - age)
    whole = stats.weibull_min(shape, scale=50)
    assert mean == pytest.approx(whole.expect(lb=age, conditional=True) - age, rel=1e-5)


def test_a_device_far_older_than_any_life_has_none_left():
    assert Weibull(200, 1).remaining([1e6])[1].max() < 1e-6
