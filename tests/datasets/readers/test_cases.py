"""Files in the shapes that people save, each with its right outcome in cases/cases.json."""

import json
from pathlib import Path

import pytest

import rulbench

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_a_case(bench, case):
    flags = [FOLDER / flag if i == 1 else flag for i, flag in enumerate(case["flags"])]
    done = bench("run", "--predictor", "fleet-life", "--jobs", 1, "--json", *flags)
    assert done.code == (2 if "refusal" in case else 0), done.err
    assert case.get("refusal", case.get("warning", "")) in " ".join(done.err.split())
    if "lives" in case:
        [result] = done.json["results"]
        assert result["status"] == "ok"
        [fleet] = bench("data", "inspect", "--json", *flags).json["fleets"]
        lives = [device["end_of_life"] for device in fleet["devices"].values()]
        assert sorted(filter(None, lives)) == case["lives"]
        assert lives.count(None) == case["censored"]


# Devices, failures, and the shortest and longest life, as the data sets' cards give them. The
# laminates' files go on for two cycles after the break, and the creep files count seconds.
PUBLIC = {
    "gfrp-fatigue": (
        {
            "health_column": "stiffness",
            "censored_column": "run out",
            "conditions": "maximum stress",
        },
        (23, 19, 471 + 2, 646_357 + 2),
    ),
    "bonded-joint": (
        {"health_column": "stiffness", "censored": "14", "conditions": "maximum stress"},
        (14, 13, 229, 1_809_640),
    ),
    "creep": (
        {"failed_column": "state", "conditions": ("temperature", "stress")},
        (41, 41, pytest.approx(58.98 * 3600, rel=1e-4), pytest.approx(14897 * 3600, rel=1e-4)),
    ),
    "aachen-battery/baumhofer.mat": ({"threshold": 1.48}, (48, 48, 1092, 1440)),
    "harris-battery/harris2017.xlsx": (
        {"sheet": "ZP2A", "threshold": 0.8, "confirm": 3},
        (24, 20, 269, 560),
    ),
    "infrared-led/dataLED.mat": ({"threshold": 10}, (25, 19, 768, 2550)),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files_need_no_editing(mirror, name):
    if not (path := Path(mirror, name)).exists():
        pytest.skip("needs a mirror folder with this data set")
    options, expected = PUBLIC[name]
    fleet = rulbench.read(path, **options)
    lives = [device.end_of_life for device in fleet.failed]
    assert (len(fleet.devices), len(lives), min(lives), max(lives)) == expected
