"""Columns computed from the end of life are left out, and measured ones stay."""

import numpy as np
import pytest

import rulbench

LEAKS = {
    "RUL": lambda t, end: end - t,
    "in days, rounded": lambda t, end: ((end - t) / 24).round(1),
    "plus one": lambda t, end: (end - t) / 500 + 1,
    "negative": lambda t, end: t - end,
    "capped": lambda t, end: np.minimum(end - t, 2000),
    "logarithm": lambda t, end: np.log1p(end - t),
    "share used": lambda t, end: (t / end).round(3),
    "percent left": lambda t, end: (100 - 100 * t / end).round(),
    "failing soon": lambda t, end: (end - t < 1200).astype(int),
    "at each device's own pace": lambda t, end: (end - t) * np.sqrt(end),
    "to an end after the records": lambda t, end: end * 1.2 - t,
    "share of an end between records": lambda t, end: t / (end + 100),
    "the same, rounded": lambda t, end: (t / (end + 130)).round(2),
    "the same, per mille": lambda t, end: (1000 * t / (end + 130)).round(),
    "blurred": lambda t, end: end - t + 20 * np.sin(t + end),
    "noisy": lambda t, end: end - t + 250 * np.sin(t + end),
    "noisy in proportion": lambda t, end: (end - t) * (1 + 0.05 * np.sin(t + end)),
    "capped, plus one": lambda t, end: np.minimum(end - t, 2000) + 1,
    "stage of life": lambda t, end: np.digitize(t / end, [0.5, 0.8]),
    "with gaps": lambda t, end: (end - t).where(t != 1000),
}


@pytest.mark.parametrize("rule", [{}, {"threshold": None, "censored": ("D4",)}], ids=str)
@pytest.mark.parametrize("leak", LEAKS)
def test_the_answer_is_left_out_under_any_name(sample, caplog, leak, rule):
    frame = sample.long
    frame["x7"] = LEAKS[leak](frame["Hours"], frame.groupby("Unit")["Hours"].transform("max"))
    frame["Temp"] = sample.noise(80)
    fleet = sample.check(sample.save(frame), health_column="Vce", **rule)
    assert list(fleet.devices[0].signals) == ["Temp"]
    assert 'computed from the end of life: "x7"' in caplog.text


def test_a_countdown_to_the_threshold_is_left_out_though_records_go_on(sample):
    frame = sample.long
    crossing = frame["Hours"].where(frame["Vce"] >= 2.1).groupby(frame["Unit"]).transform("min")
    path = sample.save(frame.assign(x=(crossing - frame["Hours"]) / 7))
    fleet = rulbench.read(path, threshold=2.1)
    assert (fleet.health_name, fleet.devices[0].signals) == ("Vce", {})


def test_honest_signals_stay(sample):
    frame = sample.long
    share = frame["Hours"] / frame.groupby("Unit")["Hours"].transform("max")
    honest = {
        "a second clock": frame["Hours"] * 60,
        "throughput": (frame["Hours"] * frame["Unit"].str[1].astype(int)),
        "a very good sensor": share + sample.noise(0) / 100,
        "Remaining capacity": 50 - sample.noise(9).cumsum() / 100,
        "a heater switched on": (frame["Hours"] > 1000) * 1,
        "a curve with no noise": 25 + 10 * share**2,
        "a line with no noise": 3 * frame["Vce"] + 20,
        "a stress step": (frame["Hours"] > 1000) * 40 + 85,
    }
    path = sample.save(frame.assign(**honest))
    assert list(sample.check(path, health_column="Vce").devices[0].signals) == list(honest)


def test_the_answer_is_no_health_and_no_condition(sample):
    frame = sample.long.assign(End=lambda f: f.groupby("Unit")["Hours"].transform("max"))
    path = sample.save(frame.assign(RUL=frame["End"] - frame["Hours"]))
    rule = {"threshold": None, "all_failed": True}
    assert rulbench.read(path, **rule).health_name == "Vce"
    assert "from the end of life" in sample.refusal(path, health_column="RUL", **rule)
    assert "from the end of life" in sample.refusal(path, conditions=("End",), **rule)


def test_a_noisy_share_of_life_stays_with_a_warning(sample, caplog):
    frame = sample.long
    share = frame["Hours"] / frame.groupby("Unit")["Hours"].transform("max")
    noisy = {"x": share + sample.noise(0) / 100, "y": 5 + share + sample.noise(0) / 100}
    assert list(sample.check(sample.save(frame.assign(**noisy))).devices[0].signals) == ["x", "y"]
    assert '"x" is close to' in caplog.text
    assert '"y" is close to' not in caplog.text


def test_the_answer_in_another_unit_is_no_condition_and_a_countdown_no_time(sample):
    frame = sample.long
    end = frame.groupby("Unit")["Hours"].transform("max")
    path = sample.save(frame.assign(x=(end / 24).round(), RUL=end - frame["Hours"]))
    assert "from the end of life" in sample.refusal(path, conditions="x")
    assert "counts down" in sample.refusal(path, time_column="RUL")


def test_a_sensor_in_step_with_a_straight_health_stays(sample):
    frame = sample.long
    share = frame["Hours"] / frame.groupby("Unit")["Hours"].transform("max")
    path = sample.save(frame.assign(Vce=1 + share, Temp=35 + 10 * share, x=100 * share))
    assert list(rulbench.read(path, threshold=2).devices[0].signals) == ["Temp"]
