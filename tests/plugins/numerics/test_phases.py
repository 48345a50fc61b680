import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import calinski_harabasz_score

from rulbench_plugins.numerics.phases import (
    MAX_PHASES,
    Phases,
    calinski_harabasz,
    durations,
    running_maximum,
)

STEPS = np.repeat([0, 0.2, 0.5, 0.9], [300, 4, 100, 50])


def test_noise_free_steps_get_a_phase_each():
    assert Phases.kmeans(STEPS).levels == pytest.approx([0, 0.2, 0.5, 0.9])
    assert len(Phases.kmeans(STEPS, 9)) == 4
    assert len(Phases.kmeans(np.zeros(5))) == 1


def test_noisy_steps_are_counted_by_scikit_learns_index():
    wear = np.repeat([0, 0.3, 0.6, 0.9], 200) + np.random.default_rng(0).normal(0, 0.02, 800)
    phases = Phases.kmeans(wear)
    assert phases.levels == pytest.approx([0, 0.3, 0.6, 0.9], abs=0.01)
    expected = calinski_harabasz_score(wear[:, None], phases.of(wear))
    assert calinski_harabasz(wear, phases.levels) == pytest.approx(expected)


def test_a_smooth_curve_gets_the_cap():
    assert len(Phases.kmeans(np.linspace(0, 1, 500))) == MAX_PHASES


@given(st.lists(st.integers(0, 100), min_size=4, max_size=9, unique=True))
def test_kmeans_is_as_good_as_trying_every_split(percents):
    wear = np.sort(percents) / 100
    least = min(
        sum(len(part) * part.var() for part in np.split(wear, cuts))
        for cuts in itertools.combinations(range(1, len(wear)), 2)
    )
    phases = Phases.kmeans(wear, 3)
    assert np.sum((wear - phases.levels[phases.of(wear)]) ** 2) == pytest.approx(least)


def test_uniform_bands_hold_a_reading_on_their_edge():
    wear = np.array([-1, 0.09, 0.3 - 1e-15, 0.99, 7])
    assert Phases.uniform(10).of(wear).tolist() == [0, 0, 3, 9, 9]


def test_a_phase_never_goes_back_and_may_need_confirming():
    def reached(wear, confirm=1):
        return Phases.uniform(4).of(running_maximum(wear, confirm))

    wear = np.array([0.0, 0.9, 0.0, 0.3, 0.3, 0.1, 0.6, 0.8])
    assert reached(wear).tolist() == [0, 3, 3, 3, 3, 3, 3, 3]
    assert reached(wear, confirm=2).tolist() == [0, 0, 0, 0, 1, 1, 1, 2]
    assert reached(wear[1:2], confirm=3).tolist() == [0]


def test_steps_that_differ_a_little_by_device_stay_whole():
    wear = np.concatenate([STEPS + offset for offset in (-0.01, 0, 0.01)])
    wear += np.random.default_rng(0).normal(0, 0.002, len(wear))
    assert Phases.kmeans(wear).levels == pytest.approx([0, 0.2, 0.5, 0.9], abs=0.002)


def test_an_outlier_does_not_make_a_slope_one_step():
    assert len(Phases.kmeans(np.append(np.linspace(0, 1, 500), -9))) == MAX_PHASES


def test_durations_worked_on_paper():
    time, wear = np.array([1.0, 3, 4, 8]), np.array([0, 0.55, 0.3, 0.6])
    starts = Phases.uniform(4).starts(time, wear)
    assert starts.tolist() == [0, 3, 3]
    timed = durations(4, [(starts, 9, True), (starts, 8, False)])
    assert [each.complete.tolist() for each in timed] == [[3, 3], [0, 0], [6], [0]]
    assert [each.censored.tolist() for each in timed] == [[], [], [5], []]
