import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rulbench import Device, Fleet, HeldOutErrors, InputError, Prediction, validation_split


def fleet_of(failed, censored=0):
    return Fleet(Device(n, [0], [1], 5 if n < failed else None) for n in range(failed + censored))


def ids(fleet):
    return [device.id for device in fleet.devices]


@given(failed=st.integers(2, 30), censored=st.integers(0, 9), share=st.floats(0.01, 0.99))
def test_each_device_is_on_one_side_and_each_side_has_a_failure(failed, censored, share):
    fleet = fleet_of(failed, censored)
    training, validation = validation_split(fleet, share)
    assert sorted(ids(training) + ids(validation), key=int) == ids(fleet)
    assert training.failed and validation.failed
    assert len(validation.devices) == pytest.approx(share * (failed + censored), abs=1.5)


def test_the_seed_decides_the_split():
    first, again, other = (ids(validation_split(fleet_of(40), rng=n)[1]) for n in (1, 1, 2))
    assert first == again != other


def test_the_spread_follows_the_size_of_the_estimate():
    rng = np.random.default_rng(0)
    estimates = rng.uniform(10, 200, 100_000)
    errors = HeldOutErrors(estimates, estimates * rng.normal(1.1, 0.1, len(estimates)))
    for estimate in (50, 150):
        expected = stats.norm(1.1 * estimate, 0.1 * estimate).ppf(Prediction.LEVELS)
        np.testing.assert_allclose(errors.distribution([estimate]).quantiles, expected, rtol=0.02)


def test_an_estimate_at_a_cap_gets_the_errors_of_all_that_were_there():
    truth = np.arange(1000.0)
    prediction = HeldOutErrors(np.minimum(truth, 125), truth).distribution(125)
    np.testing.assert_allclose(prediction.quantiles, np.quantile(truth[125:], Prediction.LEVELS))


def test_no_life_is_negative():
    assert HeldOutErrors([9, 9], [1, 9]).distribution(2).mean == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: validation_split(fleet_of(1, 5)), "two failed devices"),
        (lambda: validation_split(fleet_of(5), 20), "below 1, not 20"),
        (lambda: HeldOutErrors([], []), "at least one"),
        (lambda: HeldOutErrors([np.nan], [1]), "An estimate on the validation devices is NaN"),
        (lambda: HeldOutErrors([1], [1]).distribution([1, 2]), "one estimate"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
