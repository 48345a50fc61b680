"""Each data set's lives and baseline, against the figures of a separate implementation."""

import re

import pytest

import rulbench
from fleets import result_of
from rulbench_datasets.catalogue import CATALOGUE
from rulbench_datasets.catalogue.sources import pinned

MODULE_LIVES = [60198, 56948, 56948, 135130, 160009, 149683, 655595, 824252, 903031]


def lives(fleet):
    return [device.end_of_life for device in fleet.devices]


def check_baseline(fleet, crps, end_of_test=None):
    result = result_of("fleet-life", fleet)
    assert result.metrics["crps"] == pytest.approx(crps, rel=0.01)
    assert result.end_of_test == end_of_test


@pytest.mark.parametrize(
    ("name", "expected", "crps", "end_of_test"),
    [
        ("nasa-igbt", [51, 39, 75, 51], 11.91, None),
        ("nasa-mosfet", [90, 144, 78, 228, 71], 45.76, None),
        ("igbt-modules", MODULE_LIVES, 155_100, None),
        ("nasa-battery", [125, 109, None, 97], 27.16, 168),
    ],
)
def test_small_measured_fleets(mirror, name, expected, crps, end_of_test):
    fleet = rulbench.dataset(name)
    assert lives(fleet) == expected
    check_baseline(fleet, crps, end_of_test)
    if name == "igbt-modules":
        assert [d.conditions["delta_t"] for d in fleet.devices] == [110] * 3 + [90] * 3 + [70] * 3


@pytest.mark.parametrize(
    ("name", "count", "span", "crps"),
    [("lfp-battery", 123, (297, 2229), 196.7), ("cmapss-fd001", 100, (128, 362), 25.12)],
)
def test_large_fleets(mirror, name, count, span, crps):
    fleet = rulbench.dataset(name)
    assert len(fleet.devices) == len(fleet.failed) == count
    assert (min(lives(fleet)), max(lives(fleet))) == span
    check_baseline(fleet, crps)


def test_alloy_a_keeps_its_survivors(mirror):
    fleet = rulbench.dataset("alloy-a")
    assert (len(fleet.devices), len(fleet.failed)) == (21, 12)
    check_baseline(fleet, 0.003715, 0.12)


@pytest.mark.parametrize("cls", CATALOGUE, ids=lambda cls: cls.name)
def test_each_card_is_full_and_needs_no_download(bench, cls):
    [card] = bench("show", cls.name, "--json").json["cards"]
    assert all(card[fact] for fact in ("citation", "terms", "failure_rule", "cautions"))
    repository = "/".join(cls().sources()[0].url.split("/")[3:5])
    assert repository in card["terms"]


def test_every_file_is_pinned_to_a_commit_and_used():
    for source in pinned():
        assert re.match(r"https://[^/]+/[^/]+/[^/]+/[0-9a-f]{40}/", source.url)
        assert re.fullmatch("[0-9a-f]{64}", source.sha256)
    needs = {cls.name: cls().sources() for cls in CATALOGUE}
    assert {source for sources in needs.values() for source in sources} == set(pinned())
    assert (len(needs["nasa-igbt"]), len(needs["khoury-igbt"])) == (4, 8)
    assert len({cls().fingerprint() for cls in CATALOGUE}) == len(CATALOGUE)
