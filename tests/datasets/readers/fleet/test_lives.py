"""Failure rules, and devices in service."""

import numpy as np
import pandas as pd
import pytest

import rulbench

NO_THRESHOLD = {"threshold": None}


def test_a_rule_is_required(sample):
    message = sample.refusal(sample.save(sample.long.assign(Status="ok")), **NO_THRESHOLD)
    for flag in "--threshold", "--all-failed", "--censored", '--failed-column "Status"':
        assert flag in message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"all_failed": True}, "Give only one"),
        ({"confirm": 0}, "--confirm"),
        ({"threshold": None, "all_failed": True, "confirm": 2}, "add --threshold"),
        ({"threshold": float("nan")}, "finite"),
        ({"threshold": 1}, 'line 2, column "Vce": "1.8125" is the first reading of device "A1"'),
        ({"threshold": None, "censored": ("D44",)}, 'Did you mean "D4"?'),
        ({"decimal": "koma"}, "--decimal"),
        ({"time_column": "Vce", "health_column": "Vce"}, "cannot also be"),
    ],
    ids=str,
)
def test_bad_flags(sample, options, words):
    assert words in sample.refusal(sample.save(sample.long), **options)


def test_all_failed_and_censored(sample):
    path = sample.save(sample.wide)
    sample.check(path, censored="d4", **NO_THRESHOLD)
    lives = [device.end_of_life for device in rulbench.read(path, all_failed=True).devices]
    assert lives == [5500, 3000, 4000, 6500]


@pytest.mark.parametrize(
    "words",
    [
        (1, 0),
        (True, False),
        ("Yes", "no"),
        ("FAILED", "running"),
        ("x", ""),
        ("F", "S"),
        ("T", "F"),
    ],
    ids=str,
)
@pytest.mark.parametrize("rows", ["all", "last", "first"])
def test_a_column_of_failures(sample, words, rows):
    frame, (yes, no) = sample.long, words
    marked = frame["Unit"] != "D4"
    if rows != "all":
        marked &= ~frame["Unit"].duplicated(keep=rows)
    frame["State"] = [yes if m else "" if rows == "first" else no for m in marked]
    fleet = sample.check(sample.save(frame), failed_column="state", **NO_THRESHOLD)
    assert fleet.devices[0].signals == {}


def test_a_life_ends_at_the_first_mark_even_with_no_reading(sample):
    path = sample.save("unit,hours,wear,failed\na,0,1,0\na,1,2,0\na,2,,1\na,3,9,1\n")
    [device] = rulbench.read(path, failed_column="failed").devices
    assert (device.end_of_life, device.health.tolist()) == (2, [1, 2])


@pytest.mark.parametrize(
    ("name", "marks", "words"),
    [("failed", "012", "line 4"), ("failed", "010", "line 4"), ("censored", "111", "opposite")],
)
def test_unclear_marks(sample, name, marks, words):
    path = sample.save(
        f"unit,hours,wear,{name}\n" + "".join(f"a,{t},{t},{m}\n" for t, m in enumerate(marks))
    )
    assert words in sample.refusal(path, failed_column=name, **NO_THRESHOLD)


@pytest.mark.parametrize(("confirm", "life"), [(1, 1), (2, 3), (3, 6), (4, None)])
@pytest.mark.parametrize("sign", [1, -1])
def test_confirm(sample, confirm, life, sign):
    wear = sign * np.array([0, 5, 1, 5, 6, 2, 5, 6, 7])
    path = sample.save(pd.DataFrame({"unit": "a", "hours": range(9), "wear": wear}))
    assert rulbench.read(path, threshold=5 * sign, confirm=confirm).devices[0].end_of_life == life


def in_service(sample, history, live, **options):
    options = rulbench.ReadOptions(**(options or {"threshold": 2.5}))
    like = rulbench.read(history, options)
    fleet = rulbench.read(sample.save(live, "live.csv"), options, unlabelled=True, like=like)
    assert not fleet.failed
    return {d.id: (d.time.tolist(), d.health.tolist()) for d in fleet.devices}


@pytest.mark.parametrize("shape", ["long", "wide"])
@pytest.mark.parametrize(
    ("live", "expected"),
    [
        ("Unit,Hours,Vce\nx,40,1.9\n", {"x": ([40], [1.9])}),
        ("Unit,Hours,Vce\n1,40,1.9\n2,70,2.9\n", {"1": ([40], [1.9]), "2": ([70], [2.9])}),
        ("vce,HOURS\n2.6,0\n2.7,10\n", {"live": ([0, 10], [2.6, 2.7])}),
        ("Serial,Days,Vce\nx,1,1.9\nx,2,1.9\n", {"x": ([24, 48], [1.9, 1.9])}),
        ("Unit,Date,Vce\nx,2024-01-01,1.9\nx,2024-01-03,2\n", {"x": ([0, 48], [1.9, 2])}),
        ("Hours,x,y\n0,1.8,1.9\n10,2,\n", {"x": ([0, 10], [1.8, 2]), "y": ([0], [1.9])}),
    ],
    ids=range(6),
)
def test_devices_in_service(sample, shape, live, expected):
    assert in_service(sample, sample.save(getattr(sample, shape)), live) == expected


def test_devices_in_service_follow_a_history_with_no_header(sample):
    history = sample.save(sample.long.assign(Unit=lambda f: f["Unit"].str[1]), header=False)
    found = in_service(sample, history, "7,900,1.9\n8,300,2.0\n9,40,2.1\n")
    assert found == {"7": ([900], [1.9]), "8": ([300], [2.0]), "9": ([40], [2.1])}


def test_devices_in_service_need_no_failure_flags(sample):
    history = sample.save(sample.long.assign(Failed=1))
    for rule in {"failed_column": "Failed"}, {"censored": ("D4",)}, {"all_failed": True}:
        assert in_service(sample, history, "Unit,Hours,Vce\nx,0,2\n", **rule) == {"x": ([0], [2])}


def test_devices_in_service_keep_the_historys_signals_though_constant(sample):
    like = sample.check(sample.save(sample.long.assign(Temp=sample.noise(80))))
    path = sample.save("Unit,Hours,TEMP,Vce,Other\nx,0,80,2,1\nx,1,80,2,2\n", "live.csv")
    [device] = rulbench.read(path, unlabelled=True, like=like).devices
    assert {name: v.tolist() for name, v in device.signals.items()} == {"Temp": [80, 80]}


@pytest.mark.parametrize(
    ("header", "words"),
    [("Unit,Cycles,Vce", "time is in cycles"), ("Unit,Hours,Temp", 'No column "Vce"')],
)
def test_devices_in_service_with_other_columns(sample, header, words):
    like = sample.check(sample.save(sample.long))
    path = sample.save(f"{header}\nx,0,2\nx,1,3\n", "live.csv")
    assert words in sample.refusal(path, unlabelled=True, like=like)
