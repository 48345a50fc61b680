"""The embedded fleets, against the papers' tables and a separate implementation's baseline."""

import numpy as np
import pytest

import rulbench
from fleets import result_of


def lives(fleet):
    return [device.end_of_life for device in fleet.devices]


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
    assert result_of("fleet-life", fleet).metrics["crps"] == pytest.approx(crps, rel=0.01)


@pytest.mark.parametrize(
    ("name", "low", "high"), [("sim-mosfet", 100, 300), ("sim-two-stage", 15, 27)]
)
def test_simulated_fleets_are_seeded_and_have_the_stated_lives(name, low, high):
    many = lives(rulbench.dataset(name, devices=100))
    assert np.mean([low <= life <= high for life in many]) >= 0.9
    assert lives(rulbench.dataset(name)) == many[:12] != lives(rulbench.dataset(name, seed=1))
