"""Each data set's lives, baseline and card, against the figures of a separate implementation."""

import re
from collections import Counter
from pathlib import PureWindowsPath

import pytest

import rulbench
from fleets import result_of
from rulbench_datasets.catalogue import CATALOGUE
from rulbench_datasets.catalogue.sources import pinned

# Failed devices, all devices, shortest and longest life, CRPS of fleet-life, end of the test.
FIGURES = {
    "nasa-igbt": (4, 4, 39, 75, 11.91, None),
    "nasa-mosfet": (5, 5, 71, 228, 45.76, None),
    "igbt-modules": (9, 9, 56_948, 903_031, 155_100, None),
    "capacitor-storage": (8, 8, 118, 334, 40.06, None),
    "rf-amplifier": (27, 34, 125, 1375, 549.3, 4000),
    "gaas-laser": (15, 15, 2000, 4000, 316.6, None),
    "led-a": (134, 180, 234, 906, 80.91, 906),
    "infrared-led": (19, 25, 768, 2550, 366.8, 2550),
    "perovskite-film": (21, 28, "25.02", "5547", 892.6, "7022.3"),
    "nasa-battery": (3, 4, 97, 125, 27.16, 168),
    "lfp-battery": (123, 123, 297, 2229, 196.7, None),
    "xjtu-battery": (23, 23, 116, 375, 37.03, None),
    "tju-battery": (56, 66, 18, 467, 13.37, 193),
    "isu-battery": (251, 251, "7.837", "411.0", 31.26, None),
    "harris-battery": (20, 24, 269, 560, 52.21, 593),
    "aachen-battery": (48, 48, 1092, 1440, 66.00, None),
    "femto-bearing": (12, 12, 2290, 28_020, 4187, None),
    "nasa-milling": (15, 15, 9, 81, 12.65, None),
    "alloy-a": (12, 21, 0.09, 0.12, 0.003715, 0.12),
    "creep": (41, 41, "58.98", "14897", 2130, None),
    "bonded-joint": (13, 14, 229, 1_809_640, 294_800, 1_999_000),
    "gfrp-fatigue": (19, 23, 471, 646_357, 196_100, 999_999),
    "cmapss-fd001": (100, 100, 128, 362, 25.12, None),
    "cmapss-fd002": (260, 260, 128, 378, 25.21, None),
    "cmapss-fd003": (100, 100, 145, 525, 46.98, None),
    "cmapss-fd004": (249, 249, 128, 543, 38.31, None),
}
OUR_RULES = {
    *("capacitor-storage", "gaas-laser", "led-a", "infrared-led", "perovskite-film"),
    *("lfp-battery", "xjtu-battery", "tju-battery", "harris-battery", "nasa-milling"),
}


def equals(value, figure):
    """A figure given as text is rounded to the decimals that it shows."""
    if isinstance(figure, str):
        return f"{value:.{len(figure.partition('.')[2])}f}" == figure
    return value == figure


def lives(name):
    return {device.id: device.end_of_life for device in rulbench.dataset(name).devices}


@pytest.mark.parametrize("name", [cls.name for cls in CATALOGUE if not cls.leak])
def test_lives_and_baseline(mirror, name):
    failed, devices, shortest, longest, crps, end_of_test = FIGURES[name]
    fleet = rulbench.dataset(name)
    assert (len(fleet.failed), len(fleet.devices)) == (failed, devices)
    assert equals(min(device.end_of_life for device in fleet.failed), shortest)
    assert equals(max(device.end_of_life for device in fleet.failed), longest)
    result = result_of("fleet-life", fleet)
    assert result.metrics["crps"] == pytest.approx(crps, rel=0.01)
    assert equals(result.end_of_test, end_of_test)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("nasa-igbt", [51, 39, 75, 51]),
        ("nasa-mosfet", [90, 144, 78, 228, 71]),
        ("igbt-modules", [60198, 56948, 56948, 135130, 160009, 149683, 655595, 824252, 903031]),
        ("nasa-battery", [125, 109, None, 97]),
    ],
)
def test_every_life_of_a_small_fleet(mirror, name, expected):
    assert list(lives(name).values()) == expected


@pytest.mark.parametrize(
    ("name", "expected"), [("bonded-joint", ["14"]), ("gfrp-fatigue", ["7", "8", "18", "20"])]
)
def test_run_outs_are_censored(mirror, name, expected):
    assert [id for id, life in lives(name).items() if life is None] == expected


def test_a_short_dip_stays_in_the_record_and_does_not_end_a_life(mirror):
    [cell] = [d for d in rulbench.dataset("tju-battery").devices if d.id == "CY45-05_1-19"]
    assert (cell.time[cell.health <= 2.8][0], cell.end_of_life) == (176, 307)
    assert sum(min(d.health[:-1]) <= 0.8 for d in rulbench.dataset("harris-battery").devices) == 6


def test_lives_on_a_coarse_schedule_are_not_interpolated(mirror):
    assert Counter(lives("capacitor-storage").values())[238] == 4
    assert sum(life in (1120, 1280) for life in lives("aachen-battery").values()) == 38


@pytest.mark.parametrize("cls", CATALOGUE, ids=lambda cls: cls.name)
def test_each_card_is_full_and_needs_no_download(bench, cls):
    [card] = bench("show", cls.name, "--json").json["cards"]
    assert all(card[fact] for fact in ("citation", "terms", "failure_rule", "cautions"))
    for source in cls().sources():
        assert "/".join(source.url.split("/")[3:5]) in card["terms"]
    assert ("This rule is ours" in card["failure_rule"]) == (cls.name in OUR_RULES)


def test_every_file_is_pinned_to_a_commit_and_used():
    for source in pinned():
        assert re.match(r"https://[^/]+/[^/]+/[^/]+/[0-9a-f]{40}/", source.url)
        assert re.fullmatch("[0-9a-f]{64}", source.sha256)
    needs = {cls.name: cls().sources() for cls in CATALOGUE}
    assert {source for sources in needs.values() for source in sources} == set(pinned())
    assert (len(needs["nasa-igbt"]), len(needs["khoury-igbt"])) == (4, 8)
    assert len({cls().fingerprint() for cls in CATALOGUE}) == len(CATALOGUE)


def test_every_files_name_is_allowed_on_windows():
    paths = [PureWindowsPath(source.relative_path) for source in pinned()]
    assert len(set(paths)) == len(paths)  # these compare without case
    for part in {part for path in paths for part in path.parts}:
        assert re.fullmatch(r"[\w.-]{1,40}(?<!\.)", part, re.ASCII)
        assert not re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", part, re.IGNORECASE)
