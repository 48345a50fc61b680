"""The particle filter, against exact posteriors, and the mistakes that other libraries made."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulbench_plugins.numerics.particle_filter import ParticleFilter, systematic
from rulbench_plugins.numerics.state_space import Noise

AGES = np.arange(1, 41) / 40
READINGS = 1.5 * AGES + np.random.default_rng(0).normal(0, 0.1, len(AGES))


class Lines:
    def __init__(self, parameters, age):
        self.slopes, self.age = parameters[0], age

    def rise_to(self, age):
        elapsed, self.age = age - self.age, age
        return self.slopes * elapsed


def on_lines(count=20_000, process=0.0, drift=0.0, rng=None):
    """Level ~ N(0, 0.2²) and slope ~ N(1, 0.5²), read with a noise of 0.1."""
    rng = rng or np.random.default_rng(1)
    states = np.array([np.zeros(count), rng.normal(1, 0.5, count)])
    return ParticleFilter(states, 0.04, Lines, Noise(0.1, process, np.array([drift])), rng)


def follow(cloud, readings):
    for age, reading in zip(AGES, readings, strict=True):
        cloud.step(age, reading)
    return cloud


@pytest.mark.parametrize(("process", "drift"), [(0, 0), (0.2, 0), (0.1, 0.5)])
def test_agrees_with_the_kalman_filter_where_that_is_exact(process, drift):
    mean, covariance = np.array([0.0, 1.0]), np.diag([0.04, 0.25])
    move = np.array([[1, 1 / 40], [0, 1]])
    for reading in READINGS:
        covariance = move @ (covariance + np.diag([process**2, drift**2]) / 40) @ move.T
        mean = move @ mean
        gain = covariance[0] / (covariance[0, 0] + 0.01)
        mean = mean + gain * (reading - mean[0])
        covariance = covariance - np.outer(gain, covariance[0])
    drawn = follow(on_lines(process=process, drift=drift), READINGS).sample(20_000)
    sd = np.sqrt(np.diag(covariance))
    assert (np.abs(drawn.mean(axis=1) - mean) < 0.1 * sd).all()
    assert drawn.std(axis=1) == pytest.approx(sd, rel=0.06)


def test_frequent_readings_lose_none_of_the_drift():
    cloud = on_lines(drift=2.0)
    for age in np.arange(1, 501) / 500:
        cloud.step(age, np.nan)
    assert cloud.states[1].var() == pytest.approx(0.25 + 4, rel=0.05)


def test_resampling_is_unbiased():
    rng, weights = np.random.default_rng(0), np.array([0.02, 0.55, 0, 0.13, 0.3])
    copies = [np.bincount(systematic(weights, 5, rng), minlength=5) for _ in range(4000)]
    assert np.mean(copies, axis=0) == pytest.approx(5 * weights, abs=0.025)


@given(
    weights=st.lists(st.integers(0, 1000), min_size=1, max_size=30).filter(any),
    count=st.integers(1, 200),
    seed=st.integers(0, 1000),
)
def test_each_particle_is_copied_its_share_rounded_up_or_down(weights, count, seed):
    chosen = systematic(np.array(weights, float), count, np.random.default_rng(seed))
    assert len(chosen) == count
    shares = count * np.array(weights) / sum(weights)
    assert (np.abs(np.bincount(chosen, minlength=len(weights)) - shares) < 1).all()


def test_resamples_only_below_half_the_particles_and_parts_the_copies():
    cloud, sizes = on_lines(1000), []
    for age, reading in zip(AGES, READINGS, strict=True):
        cloud.step(age, reading)
        sizes.append(cloud.effective_size)
    assert 500 <= min(sizes) < 600
    assert 1 <= sizes.count(1000) <= 5
    assert len(np.unique(cloud.states[1])) == 1000


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_one_missing_or_wild_reading_leaves_the_weights_sound(bad):
    spoiled = np.where(np.arange(len(AGES)) == 20, bad, READINGS)
    cloud, clean = follow(on_lines(2000), spoiled), follow(on_lines(2000), READINGS)
    assert np.isfinite(cloud.weights).all()
    assert cloud.sample(2000).mean(axis=1) == pytest.approx(
        clean.sample(2000).mean(axis=1), abs=0.02
    )


def test_a_lasting_jump_is_followed():
    cloud = follow(on_lines(2000), READINGS + 5 * (AGES > 0.5))
    assert cloud.sample(2000)[0].mean() == pytest.approx(6.5, abs=0.15)


def test_integer_input_does_not_round_the_state():
    def after_a_reading(kind):
        states = np.array([[0, 0, 0], [1, 2, 3]], kind)
        noise = Noise(kind(1), kind(0), np.zeros(1, kind))
        cloud = ParticleFilter(states, kind(1), Lines, noise, np.random.default_rng(0))
        cloud.step(kind(1), kind(2))
        return cloud.states[0].tolist()

    # Equal variances put each level halfway between its line and the reading.
    assert after_a_reading(int) == after_a_reading(float) == [1.5, 2, 2.5]
