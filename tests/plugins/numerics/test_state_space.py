"""What `ekf`, `pf`, `gpr` and `verhulst-pf` share, and what each must do when called directly."""

import numpy as np
import pytest
import scipy

import rulbench
from fleets import awkward, rescaled, result_of, wearing
from rulbench_plugins.numerics.state_space import FilterCache, Measurements, Prior
from rulbench_plugins.papers.celaya2011.additions.kalman import gaussian_sum

each_method = pytest.mark.parametrize("name", ["ekf", "pf", "gpr", "verhulst-pf"])


def fitted(name, fleet):
    predictor = rulbench.predictor(name)
    predictor.rng = np.random.default_rng(0)
    predictor.fit(fleet)
    return predictor


def readings(*wear):
    return Measurements.of(np.arange(len(wear), dtype=float), np.array(wear, float))


def test_blocks_worked_by_hand():
    blocks = readings(0, 1, 3, np.nan, 4, 6, 9).in_blocks(2)
    assert np.array(blocks).tolist() == [[0, 1.5, 4.5], [0, 2, 5], [1, 2, 2]]
    assert readings(0, 1, 3, 4, 8).at_most(2).wear.tolist() == [0.5, 5]


def test_a_spike_is_cut_but_steps_and_noise_are_kept():
    assert readings(0, 0, -4, 0, 0, 0, 1, 1).despiked().wear.tolist() == [0] * 6 + [1, 1]
    noisy = readings(*np.random.default_rng(0).normal(0, 0.3, 1000))
    np.testing.assert_array_equal(noisy.despiked().wear, noisy.wear)


def test_the_cache_goes_on_with_a_longer_history_and_starts_again_with_another():
    class Log(list):
        def step(self, age, wear, records):
            self.append(wear)

    cache = FilterCache()
    first = cache.advanced(readings(1, 2), Log)
    assert cache.advanced(readings(1, 2, 3), Log) is first
    assert first == [1, 2, 3]
    assert cache.advanced(readings(1, 2), Log) == [1, 2]
    assert cache.advanced(readings(1, 5, 3), Log) == [1, 5, 3]


def test_drawn_and_split_priors_are_students_t():
    prior = Prior(np.array([1.0, 2, 3]), np.array([[1, 0.5, 0], [0.5, 4, 1], [0, 1, 2]]), 4)
    drawn = prior.draw(40_000, np.random.default_rng(0))[1]
    weights, means, covariances = gaussian_sum(prior, 400)
    for distance, slack in ((-3, 0.004), (-1, 0.02), (0.5, 0.02), (5, 0.002)):
        at, share = 2 + 2 * distance, scipy.stats.t.cdf(distance, 4)
        below = scipy.stats.norm.cdf(at, means[1], np.sqrt(covariances[1, 1]))
        assert np.mean(drawn < at) == pytest.approx(share, abs=slack)
        assert weights @ below == pytest.approx(share, abs=slack)


@each_method
@pytest.mark.parametrize("sign", [1, -1])
def test_works_when_called_directly_on_a_fleet_without_a_threshold(name, sign):
    device, *others = rescaled(wearing(devices=8, records=100), health=sign).devices
    history = device.history(len(device.time) * 3 // 4)
    said = fitted(name, rulbench.Fleet(others)).predict(history)
    assert said.median == pytest.approx(device.end_of_life - history.time[-1], rel=0.25)


@each_method
def test_integer_input_gives_what_the_same_floats_give(name):
    def said(kind):
        device, *others = (
            rulbench.Device(d.id, d.time.astype(kind), d.health.astype(kind), d.end_of_life)
            for d in rescaled(awkward()["integers"], time=2).devices
        )
        history = rulbench.History(device.time[:30].astype(kind), device.health[:30].astype(kind))
        return fitted(name, rulbench.Fleet(others, kind(20))).predict(history).quantiles

    np.testing.assert_array_equal(said(int), said(float))
    assert (said(int) % 1).any()


@each_method
@pytest.mark.parametrize("bad", [np.nan, -9.9e37])
def test_one_missing_or_overflowed_reading_hardly_matters(name, bad):
    device, *others = wearing(devices=8, records=100).devices
    predictor = fitted(name, rulbench.Fleet(others, 2))
    clean, spoiled = (device.history(len(device.time) * 3 // 4) for _ in range(2))
    spoiled.health[-10] = bad
    expected = predictor.predict(clean).median
    assert predictor.predict(spoiled).median == pytest.approx(expected, rel=0.1)


@each_method
def test_a_spike_in_every_device_costs_little_skill(name):
    clean, spiked = (
        result_of(name, fleet, every=4).metrics["skill"]
        for fleet in (wearing(), awkward()["outlier"])
    )
    assert spiked > clean - 0.1 > 0.3
