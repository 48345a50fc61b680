"""What every registered predictor must do, and every paper's method as published."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rulbench
from fleets import awkward, rescaled, result_of, stopped, wearing, with_split

NAMES = list(rulbench.registered("predictor"))
AS_PUBLISHED = [f"{n}:paper=true" for n in NAMES if "paper" in rulbench.predictor(n).parameters]

every_predictor = pytest.mark.parametrize("name", NAMES + AS_PUBLISHED)


@every_predictor
@pytest.mark.parametrize("kind", awkward())
def test_finishes_on_an_awkward_fleet_without_a_warning(name, kind, recwarn):
    fleet = awkward()[kind]
    result = result_of(name, fleet, test=fleet.devices[-1].id, every=2)
    assert np.isfinite(result.metrics["crps"])
    assert not [str(warning.message) for warning in recwarn]


@every_predictor
def test_a_fleet_with_no_failure_is_refused(name):
    fleet = rulbench.Fleet([stopped(device, 10) for device in wearing().devices], 2)
    with pytest.raises(rulbench.InputError, match="has failed"):
        rulbench.create("predictor", name).fit(fleet)


@every_predictor
def test_units_and_the_sign_of_health_do_not_change_skill(name):
    fleet = wearing(devices=6)
    usual, other = (
        result_of(name, each, test=["1", "2"]).metrics["skill"]
        for each in (fleet, rescaled(fleet, time=3600, health=-0.003))
    )
    assert other == pytest.approx(usual, abs=0.03)


@every_predictor
@settings(max_examples=4)
@given(
    seed=st.integers(0, 1000),
    shown=st.integers(1, 15),
    more=st.integers(1, 60),
    stated=st.booleans(),
)
def test_changing_the_future_leaves_earlier_predictions_identical(name, seed, shown, more, stated):
    rng = np.random.default_rng(seed)
    devices = [
        d.replace(signals={"heat": rng.normal(d.health)}, conditions={"load": rng.integers(3)})
        for d in wearing(devices=4, seed=seed).devices
    ]
    held_out, past = devices[0], devices[0].history(shown)
    time = np.append(past.time, past.time[-1] + np.cumsum(rng.uniform(0.1, 9, more)))
    rewritten = held_out.replace(
        time=time,
        health=np.append(past.health, [*rng.uniform(-3, 1.9, more - 1), 7]),
        signals={"heat": np.append(past.signals["heat"], rng.normal(50, 9, more))},
        end_of_life=time[-1],
    )
    [real], [changed] = (
        result_of(name, rulbench.Fleet([d, *devices[1:]], 2 if stated else None), test="1").tracks()
        for d in (held_out, rewritten)
    )
    assert len(real.time) >= shown
    np.testing.assert_array_equal(changed.quantiles[:shown], real.quantiles[:shown])
    np.testing.assert_array_equal(changed.mean[:shown], real.mean[:shown])


@pytest.mark.parametrize("name", AS_PUBLISHED)
def test_the_published_methods_pass_bench_check(bench, name):
    done = bench("check", name)
    assert done.code == 0, done.out + done.err


def with_another_future(device, shown, rng):
    past = device.history(shown)
    time = np.append(past.time, past.time[-1] + np.cumsum(rng.uniform(0.1, 900, 3)))
    health = np.append(past.health, rng.uniform(-3, 1.9, 3))
    return device.replace(time=time, health=health, end_of_life=time[-1])


@every_predictor
@pytest.mark.parametrize("protocol", ["loco", "official"])
def test_no_future_and_no_other_held_out_device_changes_a_prediction(name, protocol):
    """Devices 1 and 2 are held out together. The first gets another future, the second all new."""
    rng, shown = np.random.default_rng(0), 6
    real = [
        device.replace(conditions={"load": 1 + number // 2})
        for number, device in enumerate(wearing(devices=6, records=14).devices)
    ]
    rewritten = [with_another_future(real[0], shown, rng), with_another_future(real[1], 1, rng)]

    def predictions(held_out):
        fleet = rulbench.Fleet([*held_out, *real[2:]], 2)
        if protocol == "official":
            asked = {"1": held_out[0].time[[2, shown - 1]]}
            split = rulbench.Split(fleet.with_devices(real[2:]), held_out, questions=asked)
        source = with_split(split) if protocol == "official" else fleet
        track = result_of(name, source, protocol=protocol).tracks()[0]
        return np.column_stack([track.record, track.mean, track.quantiles])[track.record < shown]

    before = predictions(real[:2])
    assert before[-1, 0] == shown - 1
    np.testing.assert_array_equal(predictions(rewritten), before)
