"""Columns of failure flags and of RUL, used or left out."""

import numpy as np
import pandas as pd
import pytest


def with_run_outs(cells, name, words=("Yes", "No"), stops=(30, 33)):
    survivors = [cells.curve(80 + n).head(n).assign(Cell=f"S{i}") for i, n in enumerate(stops)]
    frame = pd.concat([cells.long(extra=0), *survivors], ignore_index=True)
    return frame.assign(**{name: np.where(frame["Cell"].str.startswith("S"), *words)})


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("RunOut", ("TRUE", "FALSE")),
        ("run-out?", ("x", "")),
        ("Durchläufer", ("ja", "nein")),
        ("not failed", (1, 0)),
        ("still_running", ("Y", "N")),
        ("Censuré", ("oui", "non")),
        ("túlélt", (1, 0)),
        ("flag", ("*", "")),
    ],
    ids=str,
)
def test_a_column_that_marks_survivors(sample, cells, name, words):
    path = sample.save(with_run_outs(cells, name, words))
    assert f'--censored-column "{name}"' in cells.refusal(path, failed_column=name)
    assert cells.check(path, censored=2, censored_column=name).devices[0].signals == {}


@pytest.mark.parametrize("name", ["Failed", "uncensored", "flag"])
def test_a_column_that_marks_failures(sample, cells, name):
    path = sample.save(with_run_outs(cells, name, (0, 1)))
    assert f'--failed-column "{name}"' in cells.refusal(path, censored_column=name)
    cells.check(path, censored=2, failed_column=name)


@pytest.mark.parametrize("option", ["failed_column", "censored_column"])
def test_words_mean_the_same_under_either_option(sample, cells, option):
    path = sample.save(with_run_outs(cells, "Result", ("run-out", "Ruptured")))
    cells.check(path, censored=2, **{option: "Result"})


@pytest.mark.parametrize("marked", ["first", "last", "until the failure"])
def test_where_censoring_is_marked(sample, cells, marked):
    frame = with_run_outs(cells, "Censored", (1, 0))
    if marked == "until the failure":
        frame.loc[frame["Cell"].duplicated(keep="last"), "Censored"] = 1
    else:
        frame["Censored"] = frame["Censored"].mask(
            frame["Cell"].duplicated(keep=marked), np.nan if marked == "first" else 0
        )
    cells.check(sample.save(frame), censored=2, censored_column="Censored")


def test_survivors_that_were_withdrawn_early_are_not_doubted(sample, cells):
    path = sample.save(with_run_outs(cells, "flag", (0, 1), stops=(5, 8)))
    cells.check(path, censored=2, failed_column="flag")


@pytest.mark.parametrize(
    ("name", "words", "option"),
    [
        ("run out", ("Yes", ""), "--censored-column"),
        ("Failed", (0, 1), "--failed-column"),
        ("Outcome", ("Suspended", "Failed"), "--failed-column"),
    ],
)
def test_all_failed_against_a_column_of_flags(sample, cells, name, words, option):
    path = sample.save(with_run_outs(cells, name, words))
    assert f'{option} "{name}"' in cells.refusal(path, all_failed=True)


@pytest.mark.parametrize(
    ("name", "word"), [("Status", "ok"), ("Status", 0), ("Failed", 1), ("Lot", "C")]
)
def test_all_failed_beside_columns_that_do_not_deny_it(sample, cells, name, word):
    cells.check(sample.save(cells.long(extra=0).assign(**{name: word})), all_failed=True)


def test_lives_that_end_with_the_test_are_warned_of(sample, cells):
    path = sample.save(with_run_outs(cells, "Lot", (1, 1), stops=(30, 30, 30)))
    cells.check(path, (*cells.LIVES, 30, 30, 30), warning="--censored", all_failed=True)
    path = sample.save(cells.wide().head(10))
    cells.check(path, [10] * 4, warning="all devices fail at once", all_failed=True)


def cut_short(cells, name, left=lambda rul: rul):
    frame = cells.long(extra=0)
    rul = frame.groupby("Cell")["Cycle"].transform("max") - frame["Cycle"]
    return frame.assign(**{name: left(rul)})[frame["Cycle"] <= 9 + frame["Cell"].str[1].astype(int)]


@pytest.mark.parametrize(
    ("name", "left"),
    [
        ("RUL", lambda rul: rul),
        ("cycles to failure", lambda rul: rul),
        ("Restlebensdauer", lambda rul: rul * 24),
        ("RUL_capped", lambda rul: np.minimum(rul, 12)),
        ("y", lambda rul: rul),
    ],
    ids=range(5),
)
def test_a_column_of_life_left(sample, cells, name, left):
    path = sample.save(cut_short(cells, name, left))
    assert f'--rul-column "{name}"' in cells.refusal(
        path, all_failed=True, health_column="Capacity"
    )
    fleet = cells.check(path, rul_column=name)
    assert (fleet.health_name, fleet.devices[0].signals) == ("Capacity", {})


@pytest.mark.parametrize("end", [0, 1])
def test_life_left_that_ends_at_the_last_record_agrees(sample, cells, end):
    frame = cells.long(extra=0)
    frame["RUL"] = frame.groupby("Cell")["Cycle"].transform("max") - frame["Cycle"] + end
    cells.check(sample.save(frame), warning="left out", all_failed=True)


def test_life_left_on_the_last_row_or_in_a_side_table(sample, cells):
    frame = cut_short(cells, "RUL")
    last = ~frame["Cell"].duplicated(keep="last")
    sample.save(frame[last][["Cell", "RUL"]], "rig/truth.csv")
    sample.save(frame.drop(columns="RUL"), "rig/test.csv")
    path = sample.save(frame.assign(RUL=frame["RUL"].where(last)))
    assert "--rul-column" in cells.refusal(path, all_failed=True)
    assert "--rul-column" in cells.refusal("rig", all_failed=True)
    for each in path, "rig":
        cells.check(each, rul_column="RUL")


@pytest.mark.parametrize("lowest", [0, -9])
def test_records_that_go_on_after_no_life_is_left(sample, cells, lowest):
    frame = cells.long()
    frame["RUL"] = (frame.groupby("Cell")["Cycle"].transform("max") - 2 - frame["Cycle"]).clip(
        lowest
    )
    cells.check(sample.save(frame), rul_column="RUL")


def test_a_device_whose_life_left_is_capped_throughout_is_censored(sample, cells):
    path = sample.save(cut_short(cells, "RUL", lambda rul: np.minimum(rul, 7)))
    cells.check(path, (14, 16, 18), censored=1, warning="at its cap", rul_column="RUL")


def test_columns_that_are_not_the_life_left(sample, cells):
    frame = cells.long(extra=0)
    used = frame["Cycle"] / frame.groupby("Cell")["Cycle"].transform("max")
    path = sample.save(frame.assign(Used=used, Left=100 - 100 * used))
    for name in "Used", "Left":
        assert "--rul-column" in cells.refusal(path, rul_column=name, health_column="Capacity")


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("Hours\n450\n900\n1310\n1720\n", {"all_failed": True}),
        ("Unit,Hours,Failed\na,450,1\nb,900,0\nc,1310,1\n", {"failed_column": "Failed"}),
        (
            "Serial,Temp,Cycles to failure\n1,85,450\n2,85,900\n3,125,131\n4,125,90\n",
            {"all_failed": True},
        ),
        ("Hours,Censored\n450,0\n900,1\n1310,0\n1720,0\n", {"censored_column": "Censored"}),
        (
            "Stress,Cycles,Runout\n"
            + "".join(f"{60 + i // 3},{900 - i**2},{i < 2}\n" for i in range(9)),
            {"censored_column": "Runout"},
        ),
        ("Lot,Hours\na,450\na,900\nb,310\nb,1720\n", {"all_failed": True}),
        ("Zeit;Zustand\n450;Ausfall\n900;zensiert\n1310;Ausfall\n", {"failed_column": "Zustand"}),
        ("Unit,Hours,Final ESR\n1,450,101\n2,900,104\n3,1310,102\n", {"threshold": 100}),
    ],
    ids=range(8),
)
def test_failure_times_alone(sample, cells, text, rule):
    assert "no readings" in cells.refusal(sample.save(text), **rule)


def test_other_columns_that_say_a_life_was_longer(sample, cells):
    frame = cut_short(cells, "RUL")
    rul = frame.pop("RUL")
    for extra in {"RUL": rul / (rul + frame["Cycle"])}, {"Cycle life": rul + frame["Cycle"]}:
        path = sample.save(frame.assign(**extra))
        cells.check(path, (10, 11, 12, 13), warning="lasted until 14", all_failed=True)
    assert "whole life" in cells.refusal(path, rul_column="Cycle life")


def with_time_to_event(cells):
    frame = with_run_outs(cells, "Censored", (1, 0))
    return frame.assign(RUL=frame.groupby("Cell")["Cycle"].transform("max") - frame["Cycle"])


@pytest.mark.parametrize("unknown", [-1, 0])
def test_a_rul_that_stands_for_unknown(sample, cells, unknown):
    frame = with_time_to_event(cells)
    frame["RUL"] = frame["RUL"].mask(frame.pop("Censored") == 1, unknown)
    cells.check(sample.save(frame), censored=2, warning="never above 0", rul_column="RUL")


def test_a_rul_that_counts_down_to_the_end_of_the_test(sample, cells):
    frame = with_time_to_event(cells)
    assert '--censored-column "Censored"' in cells.refusal(sample.save(frame), rul_column="RUL")
    frame["RUL"] += 10 * frame["Censored"]
    assert len(cells.read(sample.save(frame), rul_column="RUL").failed) == 6


def test_a_rul_in_whole_weeks(sample, cells):
    lives = (40, 55, 63, 48)
    curves = [cells.curve(n, 0).assign(Cell=f"C{n}", RUL=np.arange(n)[::-1] // 7) for n in lives]
    frame = pd.concat(curves).rename(columns={"Cycle": "Days"})
    cells.check(sample.save(frame), lives, rul_column="RUL")


def test_initials_that_say_a_device_was_suspended(sample, cells):
    path = sample.save(with_run_outs(cells, "F/S", ("S", "F")))
    cells.check(path, (*cells.LIVES, 30, 33), warning='"F/S" says', all_failed=True)
