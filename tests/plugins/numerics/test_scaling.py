import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleets import rescaled, wearing
from rulbench_plugins.numerics.scaling import FleetUnits, noise_level, on_grid


def test_wear_runs_from_0_to_1_whichever_way_health_moves():
    units = FleetUnits.learn(rescaled(wearing(noise=0), health=-3, offset=10))
    assert units.wear([7, 4]) == pytest.approx([0, 1], abs=0.01)


def test_a_step_averages_its_records_and_interpolates_without_any():
    grid = on_grid(np.array([0, 0.4, 1, 3.5]), np.array([1.0, 2, 4, 9]), step=1)
    assert grid.values.tolist() == [1, 3, 6, 8]


@given(st.lists(st.floats(0.01, 3), min_size=2), st.data())
def test_later_records_change_no_step(gaps, data):
    age = np.cumsum(gaps)
    shown = data.draw(st.integers(1, len(age)))
    early = on_grid(age[:shown], np.sin(age[:shown]), 0.5).values
    whole = on_grid(age, np.sin(age), 0.5).values
    np.testing.assert_array_equal(early, whole[: len(early)])


def test_noise_is_told_from_trend():
    rng = np.random.default_rng(0)
    age = np.sort(rng.random(20_000))
    assert noise_level([(age, np.exp(3 * age) + rng.normal(0, 0.1, len(age)))]) == pytest.approx(
        0.1, rel=0.03
    )
