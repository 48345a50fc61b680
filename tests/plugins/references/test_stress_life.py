"""`stress-life` against the accelerated failure time model that it assumes."""

import numpy as np
import pytest
import scipy

import rulbench

LEVELS = rulbench.Prediction.LEVELS


def fitted(lives, conditions, stop=np.inf):
    devices = [
        rulbench.Device(i, [0, min(life, stop)], [0, 1], life if life < stop else None, {}, each)
        for i, (life, each) in enumerate(zip(lives, conditions, strict=True))
    ]
    predictor = rulbench.predictor("stress-life")
    predictor.fit(rulbench.Fleet(devices))
    return predictor


def percentiles(predictor, age=0, health=0, **conditions):
    return predictor.predict(rulbench.History([age], [health], {}, conditions)).quantiles


def weibull(count, shape=4):
    """Evenly spaced quantiles, shuffled: a sample with no sampling noise."""
    shares = (np.random.default_rng(0).permutation(count) + 0.5) / count
    return scipy.stats.weibull_min(shape).ppf(shares)


@pytest.mark.parametrize("stop", [np.inf, 900])
@pytest.mark.parametrize(("volts", "age"), [(10, 0), (15, 0), (20, 200), (50, 0)])
def test_recovers_a_power_law_between_and_beyond_the_levels_tested(volts, age, stop):
    tested = np.repeat([10, 20, 40], 60)
    lives = 1e5 / tested**2 * np.tile(weibull(60), 3)
    predictor = fitted(lives, [{"volts": each} for each in tested], stop)
    law = scipy.stats.weibull_min(4, scale=1e5 / volts**2)
    truth = law.isf(law.sf(age) * (1 - LEVELS)) - age
    assert percentiles(predictor, age, volts=volts)[9:90] == pytest.approx(truth[9:90], rel=0.06)
    assert predictor.explain()["shape"] == pytest.approx(4, rel=0.05)


def test_a_category_matters_and_an_idle_condition_or_serial_number_does_not():
    makers = np.repeat(["a", "b"], 20)
    lives = np.where(makers == "a", 100, 300) * np.tile(weibull(20), 2)
    conditions = [
        {"maker": m, "rack": i // 20 ^ i % 2, "serial": f"s{i}"} for i, m in enumerate(makers)
    ]
    predictor = fitted(lives, conditions)
    a, b = (percentiles(predictor, maker=maker, rack=0, serial="s0") for maker in "ab")
    assert b[49] / a[49] == pytest.approx(3, rel=0.03)
    np.testing.assert_array_equal(percentiles(predictor, maker="a", rack=1, serial="s7"), a)
    assert a[49] < percentiles(predictor, maker="new")[49] < b[49]


def test_the_band_is_honest_with_only_three_lives():
    rng, law, held = np.random.default_rng(0), scipy.stats.weibull_min(4), []
    for _ in range(120):
        band = percentiles(fitted(law.rvs(3, random_state=rng), [{}] * 3))[[9, 89]]
        held.append(np.diff(law.cdf(band)))
    assert np.mean(held) == pytest.approx(0.8, abs=0.05)


def test_uses_no_sensor():
    predictor = fitted(weibull(8), [{}] * 8)
    np.testing.assert_array_equal(percentiles(predictor, 0.5, 0), percentiles(predictor, 0.5, 0.99))
