"""Each data set's lives and baseline, against the figures of a separate implementation."""

import re

import numpy as np
import pytest
import scipy

import rulbench
from fleets import result_of
from rulbench_datasets.catalogue import CATALOGUE
from rulbench_datasets.catalogue.power_electronics import square_wave_sd
from rulbench_datasets.catalogue.sources import pinned
from rulbench_datasets.nasa_raw.igbt import statistics

MODULE_LIVES = [60198, 56948, 56948, 135130, 160009, 149683, 655595, 824252, 903031]


def lives(fleet):
    return [device.end_of_life for device in fleet.devices]


def check_baseline(fleet, crps, end_of_test=None):
    result = result_of("fleet-life", fleet)
    assert result.metrics["crps"] == pytest.approx(crps, rel=0.01)
    assert result.end_of_test == end_of_test


@pytest.mark.parametrize(
    ("name", "expected", "crps"),
    [
        ("xie-igbt", [5079, 3208, 3889, 3887, 7449, 4236, 5079], 950.8),
        ("nottingham-igbt", [4498, 4605, 4671, 4698], 66.02),
    ],
)
def test_reconstructed_fleets(name, expected, crps):
    fleet = rulbench.dataset(name)
    assert lives(fleet) == expected
    check_baseline(fleet, crps)


@pytest.mark.parametrize(
    ("name", "low", "high"), [("sim-mosfet", 100, 300), ("sim-two-stage", 15, 27)]
)
def test_simulated_fleets_are_seeded_and_have_the_stated_lives(name, low, high):
    many = lives(rulbench.dataset(name, devices=100))
    assert np.mean([low <= life <= high for life in many]) >= 0.9
    assert lives(rulbench.dataset(name)) == many[:12] != lives(rulbench.dataset(name, seed=1))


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


def test_the_indicator_that_looks_ahead_is_a_data_set_apart(mirror):
    released = rulbench.dataset("khoury-igbt")
    assert lives(released) == [59, 55, 101, 64]
    assert rulbench.create("dataset", "khoury-igbt").leak
    for causal, leaky in zip(rulbench.dataset("nasa-igbt").devices, released.devices, strict=True):
        assert not any(np.allclose(s[:30], leaky.health[:30]) for s in causal.signals.values())


@pytest.mark.parametrize("share", [0.2, 0.5, 0.6])
def test_a_square_wave_is_recovered_from_its_moments(share):
    wave = np.where(np.arange(100_000) < share * 100_000, 2.45, 1.05)
    moments = {"Mean": wave.mean(), "Std": wave.std(), "Skewness": scipy.stats.skew(wave)}
    assert square_wave_sd(moments, np.arctan) == pytest.approx(np.arctan(wave).std())


def test_derived_signals_agree_with_what_the_authors_took_from_the_waveforms(mirror):
    files = rulbench.create("dataset", "khoury-igbt").files()
    for device in rulbench.dataset("nasa-igbt").devices:
        path = files[f"device{device.id}_features.mat"]
        table = scipy.io.loadmat(path, simplify_cells=True)["features"]
        released = scipy.io.loadmat(files[f"device{device.id}_scaledtrigfeatures.mat"])
        derived = square_wave_sd(table, lambda volts: np.arcsinh(np.arcsinh(volts)))
        ahead = np.convolve(derived, np.ones(5) / 5, "valid")
        np.testing.assert_allclose(ahead[:40], released["Mfeatures2"][:40, 3], rtol=0.005)
        for name, function in (("sd_atan", np.arctan), ("sd_asinh", np.arcsinh)):
            whole = square_wave_sd(table, function)
            np.testing.assert_array_equal(device.signals[name], whole[: len(device.time)])


def test_imported_statistics_are_defined_like_the_catalogues(mirror):
    def relations(s, mean, samples):
        return [
            s["energy"] / samples / s["rms"] ** 2,
            s["shape_factor"] * mean / s["rms"],
            s["impulse_factor"] / s["crest_factor"] / s["shape_factor"],
            s["margin_factor"] * mean / s["impulse_factor"],
        ]

    device = rulbench.dataset("nasa-igbt").devices[0]
    ours = statistics(np.random.default_rng(0).uniform(1, 3, 500))
    assert ours.keys() == {"health", *device.signals}
    np.testing.assert_allclose(relations(device.signals, device.health, 125_000), 1, rtol=1e-6)
    np.testing.assert_allclose(relations(ours, ours["health"], 500), 1)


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
