"""`bench predict`, with small predictors whose right answers are known."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from plugin_files import write_predictor

# Health climbs by 1 an hour, so the predictor below is exact but for its spread of 2.
EXACT = "return rulbench.Prediction.normal(20 - history.health[-1], 2)"


def write(name, curves, load=lambda id: 5):
    rows = [f"{id},{t},{h},{load(id)}" for id, curve in curves.items() for t, h in enumerate(curve)]
    Path(name).write_text("\n".join(["device,hours,wear,load", *rows]))


@pytest.fixture
def predict(bench):
    write("history.csv", {f"h{n}": np.arange(n, 25) + 0.0 for n in range(5)})
    live = {"young": [1], "old": range(2, 17), "gone": range(15, 23), "[red]slow": [3] * 40}
    write("live.csv", live)

    def call(*words, body=EXACT):
        files = ("--data", "history.csv", "--in-service", "live.csv", "--condition", "load")
        plugin = ("--plugin", write_predictor(predict=body), "--predictor", "mine")
        return bench(
            "predict", *files, "--threshold", 20, "--health-column", "wear", *plugin, *words
        )

    return call


def test_devices_come_most_urgent_first_with_band_and_chance(predict):
    document = predict("--within", 5, "--json").json
    gone, old, slow, young = document["devices"]
    assert [d["median"] for d in document["devices"]] == [0, 4, 17, 19]
    assert (old["q10"], old["q90"]) == pytest.approx(stats.norm.interval(0.8, 4, 2))
    assert old["chance_within"] == pytest.approx(stats.norm.cdf(5, 4, 2), abs=1e-3)
    assert (gone["past_threshold"], gone["chance_within"], young["chance_within"]) == (True, 1, 0)
    assert old["notes"] == []
    assert "since 5" in gone["notes"][0]
    assert "older than any" in slow["notes"][0]
    assert document["held_out"]["coverage"] == 1


def test_the_table_says_how_far_to_trust_it(predict):
    shown = predict("--within", 5).out
    for text in ("[red]slow", "past threshold", "69 %", "<1 %", "5 held-out devices", "skill"):
        assert text in " ".join(shown.split())
    assert max(map(len, shown.splitlines())) <= 80


def test_a_predictor_that_fails_on_a_live_device_exits_with_1(predict):
    finished = predict(body="assert len(history.time) < 30")
    assert (finished.code, finished.out) == (1, "")
    assert "mine.py, line 8" in finished.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--within", -1), "--within"),
        (("--replacement-cost", 0), "--replacement-cost"),
        (("--failure-cost", "nan"), "--failure-cost"),
        (("--failure-cost", 50, "--replacement-cost", 200), "must be more"),
        (("--report", "history.csv"), ".html"),
        (("--report", "nowhere/plan.html"), "folder that exists"),
    ],
)
def test_bad_flags_are_refused(predict, flags, words):
    finished = predict(*flags)
    assert (finished.code, finished.out) == (2, "")
    assert words in finished.err


VARIED = """
return {
    1: rulbench.Prediction.normal(1e6, 1e3),
    16: None,
    3: rulbench.Prediction.from_samples([30, 40, 50, 60, np.inf]),
}.get(history.health[-1], rulbench.Prediction.point(np.inf))
"""


def test_no_cap_no_fill_in_and_no_infinity(predict):
    found = {d["device"]: d for d in predict("--within", 45, "--json", body=VARIED).json["devices"]}
    assert found["young"]["median"] == 1e6
    assert "twice the longest" in found["young"]["notes"][0]
    numbers = ("median", "q10", "q90", "replace_in", "chance_within")
    assert [found["old"][key] for key in numbers] == [None] * 5
    assert found["old"]["abstained"]
    assert "another --predictor" in found["old"]["notes"][0]
    slow = found["[red]slow"]
    assert (slow["median"], slow["q90"], slow["chance_within"]) == (50, None, pytest.approx(0.375))
    shown = predict(body=VARIED).out
    assert "34 or more" in shown
    assert "no answer" in shown
    assert "inf" not in shown


def test_dearer_failures_bring_replacement_forward(predict):
    def times(*costs):
        return {d["device"]: d["replace_in"] for d in predict(*costs, "--json").json["devices"]}

    usual, dear = times(), times("--replacement-cost", 20, "--failure-cost", 20_000)
    assert times("--replacement-cost", 7) == usual
    assert (usual["gone"], usual["old"]) == (0, 0)
    # The life is normal(19, 2), less the part of an hour by which a crossing precedes its record.
    ages = np.linspace(1, 19, 999)
    risk = stats.norm.cdf(ages, 18.5, (4 + 1 / 12) ** 0.5)
    assert usual["young"] == pytest.approx(ages[((1 + 9 * risk) / ages).argmin()], rel=0.03)
    assert 0 < dear["young"] < 0.85 * usual["young"]


def test_flagged_devices_are_listed_as_failed_with_no_prediction(predict):
    rows = ["a,0,1,5,0", "a,4,5,5,1", "b,0,1,5,0", "b,2,3,5,0"]
    Path("live.csv").write_text("\n".join(["device,hours,wear,load,broken", *rows]))
    document = predict("--failed-column", "broken", "--within", 17, "--json").json
    a, b = document["devices"]
    assert (a["status"], a["age"], b["status"]) == ("failed", 4, "forecast")
    assert [a[key] for key in ("median", "q10", "q90", "chance_within")] == [None] * 4
    assert document["expected_failures"] == {"low": 0, "value": pytest.approx(0.5), "high": 1}
