import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rulbench import Prediction

LEVELS = np.linspace(0.01, 0.99, 99)


def test_normal_matches_scipy():
    np.testing.assert_allclose(Prediction.normal(5, 2).quantiles, stats.norm.ppf(LEVELS, 5, 2))


@given(st.lists(st.floats(-1e6, 1e6), min_size=1))
def test_samples_match_numpy(samples):
    prediction = Prediction.from_samples(samples)
    np.testing.assert_allclose(prediction.quantiles, np.quantile(samples, LEVELS), atol=1e-6)
    assert prediction.mean == pytest.approx(np.mean(samples), abs=1e-6)


def test_weighted_samples_are_a_discrete_law():
    prediction = Prediction.from_samples([100, 1, np.inf], weights=[1, 3, 0])
    assert prediction.quantiles.tolist() == [1] * 75 + [100] * 24
    assert prediction.mean == 25.75


def test_samples_that_never_cross_stay_infinite():
    prediction = Prediction.from_samples([1, 2, 3, np.inf, np.inf])
    assert (prediction.median, prediction.quantiles[50], prediction.mean) == (3, np.inf, np.inf)


def test_quantiles_are_joined_by_lines_and_flat_beyond():
    quantiles = Prediction.from_quantiles([0.1, 0.5, 0.9], [10, 50, 130]).quantiles
    np.testing.assert_allclose(quantiles[[0, 9, 29, 69, 98]], [10, 10, 30, 90, 130])


@pytest.mark.parametrize(
    "make",
    [
        lambda: Prediction.point(np.nan),
        lambda: Prediction.normal(np.nan, 1),
        lambda: Prediction.normal(1, np.nan),
        lambda: Prediction.from_samples([1, np.nan]),
        lambda: Prediction.from_quantiles([0.1, 0.9], [1, np.nan]),
    ],
)
def test_nan_is_an_error(make):
    with pytest.raises(ValueError, match="NaN"):
        make()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Prediction.normal(1, -1), "sd must be"),
        (lambda: Prediction.from_samples([]), "at least one"),
        (lambda: Prediction.from_samples([1, 2], [0, 0]), "sum above 0"),
        (lambda: Prediction.from_samples([1, 2], [1, np.nan]), "finite"),
        (lambda: Prediction.from_quantiles([10, 90], [1, 2]), "between 0 and 1"),
        (lambda: Prediction.from_quantiles([0.1, 0.9], [2, 1]), "must not fall"),
    ],
)
def test_nonsense_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
