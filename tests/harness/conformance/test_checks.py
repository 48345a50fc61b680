import subprocess
import sys
import threading
import tomllib
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import rulbench
from plugin_files import write_predictor
from rulbench import Prediction

KINDS = ("predictor", "feature", "metric", "dataset")
BUILT_INS = [
    name
    for kind in KINDS
    for name, entry in rulbench.registered(kind).items()
    if kind != "dataset" or entry.cls.embedded
]


def failing(plugin):
    return {check.name for check in rulbench.checks(plugin) if check.problem()}


@pytest.mark.parametrize("name", BUILT_INS)
def test_built_ins_pass(name):
    assert [check.problem() for check in rulbench.checks(name) if check.problem()] == []


def test_the_catalogue_passes(mirror):
    assert failing("nasa-igbt") == set()


class Sound(rulbench.Predictor):
    def predict(self, history):
        return Prediction.point(self.rng.random())


class BareNumber(Sound):
    def predict(self, history):
        return 3


class Mute(Sound):
    def predict(self, history):
        return None


class Unseeded(Sound):
    def predict(self, history):
        return Prediction.point(np.random.random())


class Hoarder(Sound):
    lives: ClassVar[list] = []

    def fit(self, fleet):
        self.lives.extend(device.end_of_life for device in fleet.failed)

    def predict(self, history):
        return Prediction.from_samples(self.lives)


class ChangesHistory(Sound):
    def predict(self, history):
        history.health -= history.health[0]
        return super().predict(history)


class ChangesFleet(Sound):
    def fit(self, fleet):
        fleet.devices[0].time /= 2


class HoldsLock(Sound):
    def fit(self, fleet):
        self.lock = threading.Lock()


class SharesClosure(Sound):
    def fit(self, fleet):
        self.draw = lambda: self.rng.random()

    def predict(self, history):
        return Prediction.point(self.draw())


class NeedsRecords(Sound):
    def fit(self, fleet):
        self.early = fleet.devices[0].health[20]


class NeedsEvenTimes(Sound):
    def fit(self, fleet):
        [self.step] = set(np.diff(fleet.devices[0].time))


class NeedsRising(Sound):
    def fit(self, fleet):
        assert fleet.threshold > fleet.devices[0].health[0]


class NeedsFailures(Sound):
    def fit(self, fleet):
        self.life = sum(device.end_of_life for device in fleet.devices)


class LooksAhead(rulbench.Feature):
    def transform(self, history):
        return history.health / history.health.max()


class TooShort(rulbench.Feature):
    def transform(self, history):
        return np.diff(history.health)


class Backwards(rulbench.Metric):
    better = "higher"

    def score(self, track):
        return np.abs(track.error).mean()


class Unreduced(rulbench.Metric):
    def score(self, track):
        return track.error


class NewEachTime(rulbench.Dataset):
    """Unseeded."""

    def load(self):
        return rulbench.Fleet(rulbench.Device(n, [0, 1], np.random.random(2), 1) for n in "ab")


@pytest.mark.parametrize(
    ("plugin", "check"),
    [
        (BareNumber, "valid-output"),
        (Mute, "valid-output"),
        (Unseeded, "same-answer-for-same-seed"),
        (Hoarder, "same-answer-for-same-seed"),
        (ChangesHistory, "inputs-unchanged"),
        (ChangesFleet, "inputs-unchanged"),
        (HoldsLock, "survives-copying"),
        (SharesClosure, "survives-copying"),
        (NeedsRecords, "short-fleet"),
        (NeedsEvenTimes, "irregular-fleet"),
        (NeedsRising, "falling-fleet"),
        (NeedsFailures, "censored-fleet"),
        (LooksAhead, "past-stays-the-same"),
        (TooShort, "valid-output"),
        (Backwards, "direction"),
        (Unreduced, "valid-output"),
        (NewEachTime, "same-fleet-twice"),
    ],
)
def test_a_planted_fault_is_caught(plugin, check):
    assert check in failing(plugin)


def test_a_failing_check_raises_with_advice():
    assert failing(Sound) == set()
    [check] = [each for each in rulbench.checks(NeedsFailures) if each.problem()]
    with pytest.raises(AssertionError, match=r"test_checks.py, line \d+.*fleet.failed"):
        check()


def test_bench_check_outlives_a_crash(bench):
    file = write_predictor(fit="fleet.rising or os._exit(1)")
    finished = bench("check", "mine", "--plugin", file)
    assert finished.code == 1
    assert "FAILED falling-fleet" in finished.out
    assert "passes 7 of 8" in finished.out


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_plugin_is_found_by_its_entry_point_and_passes(kind, bench):
    assert bench("new-plugin", "my-idea", "--kind", kind).code == 0
    project = tomllib.loads(Path("my-idea/pyproject.toml").read_text())["project"]
    module = project["entry-points"]["rulbench"]["my-idea"]
    finished = bench("check", "my-idea", "--plugin", Path("my-idea", module, "__init__.py"))
    assert finished.code == 0, finished.out


def test_a_new_plugin_passes_its_own_test(bench):
    bench("new-plugin", "none")
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd="none", capture_output=True)
    assert b"8 passed" in done.stdout


@pytest.mark.parametrize("name", ["../x", "2fast", "a b", "Aux", "fleet-life", "plugins", "taken"])
def test_a_new_plugin_overwrites_and_shadows_nothing(name, bench):
    Path("taken").mkdir()
    assert bench("new-plugin", name).code == 2
    assert [path.name for path in Path().rglob("*")] == ["taken"]
