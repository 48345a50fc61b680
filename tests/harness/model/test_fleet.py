import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulbench import Device, Fleet, History, InputError


def device(health, id="a", **options):
    return Device(id, range(len(health)), health, **options)


def test_life_ends_at_the_first_record_at_the_threshold_and_later_ones_are_dropped():
    [only] = Fleet([device([0, 1, 2, 1, 3], signals={"s": [5, 6, 7, 8, 9]})], 2).devices
    assert only.end_of_life == 2
    assert only.health.tolist() == [0, 1, 2]
    assert only.signals["s"].tolist() == [5, 6, 7]


def test_a_device_that_never_crosses_gets_no_made_up_life():
    fleet = Fleet([device([9, 8, 4]), device([9, 8, 7], "b")], threshold=5)
    assert not fleet.rising
    assert [d.end_of_life for d in fleet.devices] == [2, None]
    assert [d.id for d in fleet.failed] == ["a"]


@given(st.lists(st.booleans(), max_size=12), st.integers(1, 4))
def test_a_crossing_counts_once_confirmed(past, confirm):
    text = "0" + "".join(str(int(each)) for each in past)
    [only] = Fleet([device(list(map(int, text)))], 0.5, confirm=confirm).devices
    assert (only.end_of_life or -1) == text.find("1" * confirm)


def test_with_devices_does_not_apply_the_threshold_again():
    fleet = Fleet([device([0, 9, 0, 9, 9])], 5, confirm=2)
    assert fleet.with_devices(fleet.devices).devices[0].end_of_life == 3


def test_devices_are_in_natural_order():
    ids = ["007", "8", "10", "cell2", "cell10"]
    assert [d.id for d in Fleet(device([0], id) for id in reversed(ids)).devices] == ids


def test_integers_become_floats_and_nothing_is_a_view():
    longer = np.arange(10)
    history = History(longer[:3], longer[:3], {"s": longer[:3]})
    for array in (history.time, history.health, history.signals["s"]):
        assert array.dtype == float
        assert array.base is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Device("a", [0, 2, 1], [1, 2, 3]), "1 follows 2"),
        (lambda: Device("a", [0, 1], [1]), "health has 1 values, but time has 2"),
        (lambda: device([1, np.nan]), "health is nan at record 1"),
        (lambda: device(["x"]), "must be real numbers"),
        (lambda: Device("a", np.array(["2020-01-01"], "M8[D]"), [1]), "must be real numbers"),
        (lambda: device([1, 2], end_of_life=0), "must come after"),
        (lambda: device([1], conditions={"c": None}), 'condition "c"'),
        (lambda: Fleet([]), "at least one device"),
        (lambda: Fleet([device([1]), device([1])]), '2 devices have the id "a"'),
        (lambda: Fleet([device([1], signals={"s": [1]}), device([1], "b")]), 'has "s"'),
        (lambda: Fleet([device([0]), device([0], "b"), device([9], "c")], 5), '"c" starts at 9'),
    ],
)
def test_bad_data_is_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()


FRAME = pd.DataFrame(
    {
        "device": [2, 1, 1, 2],
        "time": [5, 4, 0, 0],
        "health": [1.0, 3.0, 0.0, 0.5],
        "load": [7, 8, 8, 7],
        "dead": [0, 1, 0, 0],
    }
)


@pytest.mark.parametrize("rule", [{"threshold": 2}, {"failed": [1]}, {"failed": "dead"}])
def test_from_frame(rule):
    first, second = Fleet.from_frame(FRAME, conditions=["load"], **rule).devices
    assert (first.health.tolist(), first.end_of_life) == ([0, 3], 4)
    assert (second.conditions, second.end_of_life) == ({"load": 7}, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "say which devices failed"),
        ({"failed": True, "health": "helth"}, 'Did you mean "health"'),
        ({"failed": [3]}, 'No device "3"'),
        ({"failed": "load"}, "true and false"),
        ({"failed": True, "conditions": ["time"]}, "not constant"),
    ],
)
def test_from_frame_explains(options, message):
    with pytest.raises(InputError, match=message):
        Fleet.from_frame(FRAME, **options)
