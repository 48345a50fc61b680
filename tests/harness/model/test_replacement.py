import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import rulbench
from rulbench import Prediction, best_replacement

LEVELS = Prediction.LEVELS


def weibull_after(age, shape):
    return (age**shape - np.log1p(-LEVELS)) ** (1 / shape) - age


def textbook_optimum(shape, ratio):
    """The age-replacement model for a Weibull life of scale 1."""

    def rate(age):
        life = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        return (1 - (ratio - 1) * np.expm1(-(age**shape))) / life

    found = optimize.minimize_scalar(rate, bounds=(1e-3, 1.5), method="bounded")
    return found.x, found.fun


@pytest.mark.parametrize("ratio", [3, 10, 1000])
@pytest.mark.parametrize("shape", [2, 3.5, 20, 200])
def test_a_weibull_life_gives_the_textbook_age_at_every_age(shape, ratio):
    best, rate = textbook_optimum(shape, ratio)
    time, found = best_replacement(weibull_after(0, shape), 0, ratio)
    assert time == pytest.approx(best, rel=0.04)
    assert found == pytest.approx(rate, rel=0.002)
    ages = best * np.array([0.5, 0.9, 0.99, 1.1])
    waits, _ = best_replacement([weibull_after(a, shape) for a in ages], ages, ratio, rate)
    assert ages + waits == pytest.approx(np.maximum(ages, best), rel=0.02)


@pytest.mark.parametrize("shape", [0.7, 1])
def test_a_device_that_does_not_wear_runs_to_failure(shape):
    time, rate = best_replacement(weibull_after(0, shape), 0)
    assert time == np.inf
    assert rate == pytest.approx(10 / special.gamma(1 + 1 / shape), rel=0.01)


def test_a_uniform_life_worked_on_paper():
    # (1 + 9 T) / (T − T²/2) is least where 9 T² + 2 T − 2 = 0.
    time, _ = best_replacement(Prediction.from_quantiles([0, 1], [0, 1]).quantiles, 0)
    assert time == pytest.approx((76**0.5 - 2) / 18, rel=0.06)


def test_a_dearer_failure_moves_a_sharp_forecast_below_its_first_percentile():
    quantiles = Prediction.normal(100, 10).quantiles

    def rate(time, ratio):
        return (1 + (ratio - 1) * stats.norm.cdf(time, 100, 10)) / (300 + time)

    found = {ratio: best_replacement(quantiles, 300, ratio)[0] for ratio in (10, 100, 10_000)}
    assert quantiles[0] > found[10] > found[100] > found[10_000] > 0
    for ratio, slack in {10: 1.005, 100: 1.02, 10_000: 1.15}.items():  # its tail is no Weibull's
        assert rate(found[ratio], ratio) < slack * rate(np.arange(100), ratio).min()


@pytest.mark.parametrize(
    ("samples", "expected"),
    [([0], 0), ([-5], 0), ([np.inf], np.inf), ([7, 7, 7, np.inf], 7), ([0, 0, 0, 50], 0)],
)
def test_zero_and_infinity(samples, expected):
    assert best_replacement(Prediction.from_samples(samples).quantiles, 100)[0] == pytest.approx(
        expected
    )


@given(
    st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=9),
    st.integers(0, 1000),
    st.sampled_from([2.0**-20, 2.0**12]),
)
def test_the_unit_of_time_does_not_matter(samples, age, unit):
    quantiles = Prediction.from_samples(samples).quantiles
    time, rate = best_replacement(quantiles, age)
    assert time >= 0
    assert best_replacement(quantiles * unit, age * unit) == pytest.approx(
        (time * unit, rate / unit)
    )


def test_a_failure_must_cost_more_than_a_replacement():
    with pytest.raises(rulbench.InputError, match="above 1"):
        best_replacement(LEVELS, 0, 1)
