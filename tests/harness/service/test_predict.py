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
    write("live.csv", live, load=lambda id: 9 if id == "young" else 5)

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
    assert "load 9" in young["notes"][0]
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


def test_the_horizon_must_be_positive(predict):
    assert predict("--within", -1).code == 2
