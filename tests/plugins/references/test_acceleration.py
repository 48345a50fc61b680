"""Acceleration laws: the fit against other people's, and the bands far from the tested stresses."""

import numpy as np
import pytest
import scipy

import rulbench
from accelerated import accelerated

BOLTZMANN = scipy.constants.k / scipy.constants.e


def fitted(lives, conditions, stops=np.inf, **laws):
    lives = np.array(lives)
    devices = [
        rulbench.Device(i, [0], [0], life, {}, each)
        if life < stop
        else rulbench.Device(i, [0, stop], [0, 0], None, {}, each)
        for i, (life, each, stop) in enumerate(
            zip(lives, conditions, stops + 0 * lives, strict=True)
        )
    ]
    predictor = rulbench.predictor("stress-life")
    predictor.fit(rulbench.Fleet(devices, laws=laws))
    return predictor


def median_lives(kelvin, volts):
    return 1000 * np.exp(0.7 / BOLTZMANN * (1 / kelvin - 1 / 398)) * (volts / 300) ** -2.5


def two_stresses():
    kelvin, volts = np.repeat([378.0, 398, 418], 12), np.tile([200.0, 300, 400], 12)
    scatter = scipy.stats.norm.ppf((np.arange(36) * 13 % 37 % 36 + 0.5) / 36)
    return np.round(median_lives(kelvin, volts) * np.exp(0.4 * scatter)), kelvin, volts


def new_unit(predictor, **conditions):
    return predictor.predict(rulbench.History([0], [0], {}, conditions))


def test_with_censored_devices_the_fit_is_that_of_the_reliability_package():
    """Its Fit_Lognormal_Power_Exponential, in version 0.9.0, gave these values for these lives."""
    lives, kelvin, volts = two_stresses()
    conditions = [{"T (K)": k, "volts": v} for k, v in zip(kelvin, volts, strict=True)]
    stops = 1.5 * median_lives(kelvin, volts)
    fit = fitted(lives, conditions, stops).life_stress()
    failures = (lives < stops).sum()
    # It takes the scatter as maximum likelihood has it, and a normal law for the interval.
    widening = np.sqrt(failures / (failures - 3)) * scipy.stats.t.ppf(0.975, failures - 3)
    theirs = {"T (K)": (7509.267 * BOLTZMANN, 687.027 * BOLTZMANN), "volts": (2.185235, 0.247719)}
    for name, (value, error) in theirs.items():
        low, ours, high = fit.parameter(name)
        assert ours == pytest.approx(value, rel=1e-4)
        assert (high - low) / 2 == pytest.approx(error * widening, rel=0.01)


def test_with_no_censoring_the_interval_is_that_of_least_squares():
    lives, kelvin, _ = two_stresses()
    fit = fitted(lives, [{"Temp (°C)": k - 273.15} for k in kelvin]).life_stress()
    line = scipy.stats.linregress(1 / (BOLTZMANN * kelvin), np.log(lives))
    reach = line.stderr * scipy.stats.t.ppf(0.975, len(lives) - 2)
    assert fit.parameter("Temp (°C)") == pytest.approx(line.slope + reach * np.arange(-1, 2), 1e-3)
    at_use = np.exp(line.intercept + line.slope / (BOLTZMANN * 328.15))
    assert fit.median_life({"Temp (°C)": 55}).value == pytest.approx(at_use, rel=1e-3)
    factor = np.exp(line.slope / BOLTZMANN * (1 / 328.15 - 1 / 418))
    assert fit.factor({"Temp (°C)": 55}).value == pytest.approx(factor, rel=1e-3)


def test_one_tested_level_needs_the_parameter():
    lives = 1000 * np.exp(0.2 * scipy.stats.norm.ppf((np.arange(12) + 0.5) / 12))
    unaided, told = (fitted(lives, [{"TempC": 125}] * 12, **x) for x in ({}, {"TempC": "0.8"}))
    assert np.isnan(unaided.life_stress().parameter("TempC").value)
    assert new_unit(unaided, TempC=55) is None
    assert new_unit(unaided, TempC=125).median == pytest.approx(1000, rel=0.05)
    assert new_unit(told, TempC=55).median == pytest.approx(144_616, rel=0.05)


def test_stresses_that_always_moved_together_cannot_be_told_apart():
    lives = [1000, 1100, 900, 200, 230, 170]
    predictor = fitted(lives, [{"TempC": 100, "volts": 5}] * 3 + [{"TempC": 130, "volts": 8}] * 3)
    assert new_unit(predictor, TempC=50, volts=5) is None
    assert new_unit(predictor, TempC=100, volts=5).median == pytest.approx(1000, rel=0.15)


@pytest.mark.parametrize("name", ["stress-life", "ensemble"])
def test_the_band_widens_with_distance_from_the_test(name):
    predictor = rulbench.predictor(name)
    predictor.fit(accelerated(np.random.default_rng(0))[0])
    bands = [new_unit(predictor, **{"Temp (°C)": t}).quantiles[[9, 89]] for t in (105, 80, 55, 30)]
    assert (np.diff([high / low for low, high in bands]) > 0).all()


def test_a_vague_law_leaves_the_lowest_percentiles_apart():
    lives = {105: (3000, 6000), 115: (1500, 3500), 125: (700, 1900)}
    devices = [
        rulbench.Device(life, np.linspace(0, life, 9), np.arange(9), life, {}, {"TempC": celsius})
        for celsius in lives
        for life in lives[celsius]
    ]
    predictor = rulbench.predictor("ensemble")
    predictor.fit(rulbench.Fleet(devices))
    logs = np.log(new_unit(predictor, TempC=55).quantiles)
    # In a lognormal law, the first percentile is 1.8 times as far from the median as the tenth.
    assert logs[49] - logs[9] > 2
    assert (logs[49] - logs[0]) / (logs[49] - logs[9]) < 2.5


@pytest.mark.parametrize(("name", "shares"), [("stress-life", [0]), ("ensemble", [0, 0.2, 0.5])])
def test_the_band_holds_the_truth_far_below_the_test(name, shares):
    held, ratios = [], []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        fleet, in_service = accelerated(rng, kelvin=seed % 2, falling=seed // 2 % 2)
        predictor = rulbench.predictor(name)
        predictor.fit(fleet)
        for celsius, share in zip(np.linspace(40, 80, 12), np.resize(shares, 12), strict=True):
            history, rul = in_service(celsius, share)
            low, high = predictor.predict(history).quantiles[[9, 89]]
            held.append(low <= rul <= high)
            ratios.append(high / low)
    assert 0.70 < np.mean(held) < 0.92
    assert np.median(ratios) < 4


def test_readings_overrule_the_law():
    fleet, in_service = accelerated(np.random.default_rng(1))
    predictor = rulbench.predictor("ensemble")
    predictor.fit(fleet)
    errors = []
    for history, rul in (in_service(55, 0.6) for _ in range(10)):
        faster = rulbench.History(history.time / 3, history.health, {}, history.conditions)
        errors.append(predictor.predict(faster).median / (rul / 3) - 1)
    assert np.median(np.abs(errors)) < 0.15
