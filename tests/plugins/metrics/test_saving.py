import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rulbench
from fleets import result_of
from rulbench import Prediction
from rulbench_plugins.metrics.saving import replay

# Every training device lasted 50, so the best replacement age is 50.
BEST_AGE = 50


def track(life, predict, time=None, end_of_test=math.inf, baseline=None):
    """As a pooled metric sees it. `predict` gives the percentiles, or one RUL, for an age."""
    end = min(life, end_of_test)
    time = np.arange(0.0, end, 10) if time is None else np.array(time, float)

    def table(rul):
        rows = np.array([np.broadcast_to(rul(age), 99) for age in time], float)
        return rows.clip(0, end_of_test - time[:, None])

    quantiles = table(predict)
    return rulbench.Track(
        device="1",
        end_of_life=life if life < math.inf else None,
        record=np.arange(len(time)),
        time=time,
        true_rul=end - time,
        estimate=quantiles[:, 49],
        mean=quantiles.mean(axis=1),
        quantiles=quantiles,
        baseline=table(baseline or (lambda age: BEST_AGE - age)),
        abstained=np.zeros(len(time), bool),
    )


def saving(*tracks, **parameters):
    metric = rulbench.create("metric", "saving", **parameters)
    return metric.combine([metric.score(each) for each in tracks], tracks)


def ending_at(end):
    return lambda age: end - age


@pytest.mark.parametrize("ratio", [10, 3])
def test_a_fleet_worked_on_paper(ratio):
    # Replaced at 35 and at 85, and failed at 60. By age: failed at 40, and replaced twice at 50.
    tracks = track(40, ending_at(35)), track(100, ending_at(85)), track(60, ending_at(64))
    advised, by_age, perfect = (2 + ratio) / 180, (2 + ratio) / 140, 3 / 200
    assert saving(*tracks, cost_ratio=ratio) == pytest.approx(
        (by_age - advised) / (by_age - perfect)
    )


def test_a_device_that_outlasts_the_test_is_replaced_at_its_end():
    lives = {40: 35, math.inf: 500, 90: 95}  # the last fails only after the end of the test
    tracks = [track(life, ending_at(end), end_of_test=80) for life, end in lives.items()]
    advised, by_age, perfect = 3 / 195, 12 / 140, 3 / 200
    assert saving(*tracks) == pytest.approx((by_age - advised) / (by_age - perfect))


@given(st.lists(st.lists(st.floats(0.5, 40), min_size=1, max_size=9), min_size=1, max_size=5))
def test_foresight_is_1_and_the_baseline_0_on_any_schedule(gaps):
    schedules = [np.cumsum([0, *each]) for each in [*gaps, [45]]]
    exact = [track(t[-1], ending_at(t[-1]), t[:-1]) for t in schedules]
    assert saving(*exact) == pytest.approx(1)
    assert saving(*(dataclasses.replace(t, quantiles=t.baseline) for t in exact)) == 0


def test_a_later_prediction_revises_a_plan_but_cannot_undo_a_replacement():
    def outcome(first):
        return replay(track(100, lambda age: first if age == 0 else 90 - age), 10)[0]

    assert outcome(first=11) == pytest.approx([1, 90])
    assert outcome(first=10) == pytest.approx([1, 10])  # it could not know that a record would come
    assert outcome(first=4) == pytest.approx([1, 4])


@given(st.integers(0, 10_000), st.sampled_from([1.5, 10, 500]))
def test_the_replay_equals_a_plain_walk_through_time(seed, ratio):
    rng = np.random.default_rng(seed)
    time = np.cumsum([0, *rng.exponential(rng.uniform(0.5, 10), 30)])
    spread, shape = rng.uniform(0.01, 1), rng.uniform(1, 8)
    hazards = -np.log1p(-Prediction.LEVELS)
    held_out = track(
        time[-1],
        lambda age: (
            Prediction.from_samples((time[-1] - age) * rng.lognormal(0, spread, 30)).quantiles
        ),
        time[:-1],
        baseline=lambda age: (age**shape + hazards * time[-1] ** shape) ** (1 / shape) - age,
    )
    rate = float(rulbench.best_replacement(held_out.baseline[0], 0, ratio)[1])
    expected = ratio, time[-1]
    for now, following, quantiles in zip(time, time[1:], held_out.quantiles, strict=False):
        if (plan := now + rulbench.best_replacement(quantiles, now, ratio, rate)[0]) <= following:
            expected = 1, plan
            break
    assert replay(held_out, ratio)[0] == pytest.approx(expected)


def test_no_value_where_there_is_nothing_to_save_or_no_time_in_service():
    assert math.isnan(saving(track(50.2, ending_at(45)), track(50.3, ending_at(45))))
    assert saving(track(80, lambda age: 0)) == -math.inf


def test_the_best_age_comes_from_each_folds_training_devices():
    def fleet(life):
        lives = [life, 90, 95, 100, 105, 110]
        return rulbench.Fleet(rulbench.Device(i, [0], [0], end) for i, end in enumerate(lives))

    [[short], [long]] = (
        result_of("fleet-life", fleet(end), test="0").tracks() for end in (99, 900)
    )
    assert 60 < replay(short, 10)[1, 1] == replay(long, 10)[1, 1] < 90


def test_a_good_sensor_saves_most_of_what_can_be_saved():
    baseline, ensemble = rulbench.run("ensemble", "sim-mosfet", test=[1, 2, 3], every=4, jobs=1)
    assert baseline.metrics["saving"] == 0
    assert ensemble.metrics["saving"] > 0.3
