"""What the references share: summaries of a past, and the schedule of inspections."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import rulbench
from fleets import stopped, wearing
from rulbench_plugins.references.shared.curves import EDGES, Curve, block_ends, block_means, profile
from rulbench_plugins.references.shared.distributions import LEVELS, NORMAL, mixture, widened
from rulbench_plugins.references.shared.inspections import Inspections
from rulbench_plugins.references.shared.spikes import Spikes
from rulbench_plugins.references.shared.training import MOST_DEVICES, Training, sampled


def test_the_profile_of_a_line_is_the_line_at_the_middle_of_each_block():
    age = np.array([0, 0.1, 0.7, 2.0, 5.0])
    [wear] = profile(Curve(age, 1 + 3 * age), np.array([3]))
    assert wear == pytest.approx(1 + 3 * (EDGES[1:] + EDGES[:-1]))


@given(st.lists(st.floats(0.01, 5), min_size=1, max_size=40), st.data())
def test_blocks_share_out_the_records_so_far(gaps, data):
    age = np.cumsum(gaps)
    moment = data.draw(st.integers(0, len(age) - 1))
    ends = block_ends(Curve(age, age), np.array([moment]))
    parts = np.split(age[: moment + 1], ends[0, 1:-1])
    assert block_means(age, ends)[0] == pytest.approx([p.mean() if p.size else 0 for p in parts])


@pytest.mark.parametrize(
    "name", ["stress-life", "wiener", "general-path", "similarity", "forest:early=true"]
)
def test_many_moments_at_once_see_no_more_than_one_at_a_time(name):
    """The ensemble's inner hold-out, and the forest's training rows, depend on it."""
    devices = [d.replace(signals={"x": d.health**2}) for d in wearing(irregular=True).devices]
    device, method = devices.pop(), rulbench.create("predictor", name)
    method.learn(Training(rulbench.Fleet(devices, 2)))
    asked = np.array([0, 1, 7, 20])
    together = method.remaining(method.scales.curve(device.history()), asked)
    for row, moment in zip(together, asked, strict=True):
        [alone] = method.remaining(method.scales.curve(device.history(moment + 1)), moment[None])
        assert row == pytest.approx(alone, rel=1e-6, abs=1e-9)


def inspected(*times):
    devices = [rulbench.Device(i, time, np.array(time) / 9) for i, time in enumerate(times)]
    return Inspections.learn(rulbench.Fleet(devices, 1))


@pytest.mark.parametrize(
    ("training", "seen", "expected"),
    [
        ([[0, 5, 10], [0, 5, 10]], [0, 5], [5, 5, 20]),
        ([[0, 2, 4, 6, 8, 10], [0, 2, 6, 8, 10]], [0, 2, 6], [2, 4, 20]),
        ([[0, 2, 5, 11], [0, 2, 5, 11]], [0, 2], [3, 9, 23]),
    ],
    ids=["even", "records missing", "calendar"],
)
def test_a_life_ends_at_the_inspection_that_finds_the_failure(training, seen, expected):
    history = rulbench.History(seen, np.zeros(len(seen)))
    found = inspected(*training).found(np.repeat([1.0, 4, 20], 33), history)
    assert found[[0, 49, 98]] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("training", "seen", "gap"),
    [
        ([[0, 5, 10], [0, 5, 10]], [0, 3], 5),
        ([[0, 2, 5, 11], [0, 2, 5, 11]], [0, 3], 6),
        ([[0, 2, 5, 11], [0, 2, 5, 11]], [0, 2, 5, 11], 6),
        ([[0, 2, 10], [0, 4, 12]], [0, 2], 8),
    ],
    ids=["off the interval", "off the calendar", "past it", "no schedule"],
)
def test_with_no_schedule_to_go_by_a_failure_is_found_within_one_gap(training, seen, gap):
    history = rulbench.History(seen, np.zeros(len(seen)))
    found = inspected(*training).found(np.full(99, 20.0), history)
    assert found[[9, 49, 89]] == pytest.approx(20 + gap * np.array([0.1, 0.5, 0.9]), abs=0.04 * gap)


def test_each_stress_level_may_have_its_own_interval():
    time = np.arange(11)
    devices = [
        rulbench.Device(i, time * gap, time / 10, conditions={"load": 1 / gap})
        for i, gap in enumerate([1, 1, 7, 7])
    ]
    inspections = Inspections.learn(rulbench.Fleet(devices, 1))
    for gap, records in ((1, 1), (7, 1), (7, 3)):
        history = rulbench.History(time[:records] * gap, time[:records], {}, {"load": 1 / gap})
        assert set(inspections.found(np.full(99, 1.5 * gap), history)) == {2 * gap}


def test_a_sample_of_a_large_fleet_keeps_its_rare_failure():
    failed = wearing(devices=1).devices[0]
    survivors = [stopped(failed, 3).replace(id=f"s{i}") for i in range(5 * MOST_DEVICES)]
    sample = sampled(rulbench.Fleet([failed, *survivors]), np.random.default_rng(0))
    assert (len(sample.failed), len(sample.devices)) == (1, MOST_DEVICES + 1)


def test_spikes_are_removed_and_the_other_readings_kept():
    clean = np.linspace(0, 1, 100)
    wear = clean.copy()
    wear[[0, 20, 50, 52, 80]] += 0.5
    filtered = Spikes.learn([wear]).removed(wear)
    assert filtered == pytest.approx(clean, abs=0.035)
    assert np.mean(filtered == clean) > 0.9


@pytest.mark.parametrize(
    "wear",
    [np.arange(60) // 10 / 5, np.linspace(0, 1, 12) ** 4, np.random.default_rng(0).normal(size=99)],
    ids=["steps", "a knee", "noise"],
)
def test_real_leaps_and_plain_noise_are_not_spikes(wear):
    np.testing.assert_array_equal(Spikes.learn([wear]).removed(wear), wear)


def test_an_unheard_of_leap_is_believed_until_it_is_taken_back():
    spikes = Spikes.learn([np.linspace(0, 1, 100)])
    wear = np.array([0, 0.01, 0.02, 0.03, 0.04, 0.9, 0.06])
    assert spikes.removed(wear[:-1])[-1] == 0.9
    assert spikes.removed(wear).max() == 0.06


def test_a_mixture_has_the_weighted_mean_of_its_members_distribution_functions():
    percentiles = mixture([NORMAL, 1 + 2 * NORMAL], [0.3, 0.7])
    exact = 0.3 * scipy.stats.norm.cdf(percentiles) + 0.7 * scipy.stats.norm.cdf(percentiles, 1, 2)
    assert exact == pytest.approx(LEVELS, abs=0.005)


def test_widening_a_normal_law_adds_the_variances():
    assert widened(7 + 3 * NORMAL, 4) == pytest.approx(7 + 5 * NORMAL)
