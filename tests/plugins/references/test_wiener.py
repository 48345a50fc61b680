"""`wiener` against the process that it assumes."""

import numpy as np
import pytest
import scipy

import rulbench
from fleets import result_of
from rulbench_plugins.references.wiener import Clock, first_passage


def brownian(devices, clock, noise=0.0, diffusion=0.01, seed=0):
    """Drifts are normal(1, 0.15). Wear reaches 1 after about 100 records."""
    rng, time = np.random.default_rng(seed), np.arange(500.0)
    ticks, made = np.diff(clock(time / 100)), []
    for number in range(devices):
        steps = rng.normal(rng.normal(1, 0.15) * ticks, np.sqrt(diffusion * ticks))
        health = np.r_[0, steps.cumsum()] + rng.normal(0, noise, len(time))
        made.append(rulbench.Device(number, time, health))
    return rulbench.Fleet(made, 1.0)


def fitted(fleet):
    predictor = rulbench.predictor("wiener")
    predictor.fit(fleet)
    return predictor


@pytest.mark.parametrize("variance", [0, 0.04, 0.5])
@pytest.mark.parametrize("clock", [0.3, 0.8, 2.5])
def test_first_passage_is_an_inverse_gaussian_averaged_over_drifts(clock, variance):
    gap, drift, diffusion = 0.7, 1.1, 0.2

    def density(t):  # Si et al.'s, which has a closed form too
        spread = variance * t**2 + diffusion * t
        return gap / t * scipy.stats.norm.pdf(gap, drift * t, np.sqrt(spread))

    chance = first_passage(np.array(clock), gap, drift, variance, diffusion)
    assert chance == pytest.approx(scipy.integrate.quad(density, 0, clock)[0], abs=1e-8)
    if not variance:
        shape = gap**2 / diffusion
        law = scipy.stats.invgauss(gap / drift / shape, scale=shape)
        assert chance == pytest.approx(law.cdf(clock))


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("clock", [Clock(), Clock(0.5), Clock(2), Clock(rate=2)], ids=str)
def test_recovers_the_clock_the_drifts_and_the_diffusion(clock, noise):
    predictor = fitted(brownian(120, clock, noise))
    process, units = predictor.process, predictor.scales.units
    ages = np.array([0.25, 0.5, 1])
    wear = process.drift * process.clock(ages * 100 / units.life) * units.span
    assert wear == pytest.approx(clock(ages), rel=0.08)
    assert np.sqrt(process.drift_variance) / process.drift == pytest.approx(0.15, rel=0.3)
    assert process.diffusion / process.drift * units.span == pytest.approx(0.01, rel=0.25)


def test_the_drift_is_updated_by_bayes_rule():
    predictor = fitted(brownian(40, Clock()))
    process, units = predictor.process, predictor.scales.units
    time = np.arange(31.0)
    predictor.predict(rulbench.History(time, time / 50))
    ticks, rise = process.clock(units.age(30)), 0.6 / units.span
    precision = 1 / process.drift_variance + ticks / process.diffusion
    conjugate = (process.drift / process.drift_variance + rise / process.diffusion) / precision
    assert conjugate > 1.1 * process.drift
    assert predictor.explain()["drift"] == pytest.approx(conjugate, rel=0.02)


def test_the_band_holds_the_truth_four_times_in_five():
    held_out = [str(number) for number in range(100)]
    metrics = result_of("wiener", brownian(160, Clock(1.5), 0.005), test=held_out, every=25).metrics
    # Lives are whole records, and a band holds both of its ends: about four points more.
    assert metrics["coverage"] == pytest.approx(0.84, abs=0.06)
    assert metrics["skill"] > 0.2
