"""The signals derived for NASA's IGBTs, and the released indicator that uses future records."""

import numpy as np
import pytest
import scipy

import rulbench
from rulbench_datasets.catalogue.power_electronics import square_wave_sd
from rulbench_datasets.nasa_raw.igbt import statistics


def test_the_indicator_that_looks_ahead_is_a_data_set_apart(mirror):
    released = rulbench.dataset("khoury-igbt")
    assert [device.end_of_life for device in released.devices] == [59, 55, 101, 64]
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
