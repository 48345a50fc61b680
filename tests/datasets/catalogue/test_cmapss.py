import shutil
from pathlib import Path

import numpy as np
import pytest

import rulbench
from rulbench_datasets.catalogue.cmapss import read_engines


@pytest.mark.parametrize(
    ("subset", "engines", "shortest", "longest_rul"),
    [("001", 100, 31, 145), ("002", 259, 21, 194), ("003", 100, 38, 145), ("004", 248, 19, 195)],
)
def test_the_challenges_test_files_can_be_read(mirror, subset, engines, shortest, longest_rul):
    files = rulbench.create("dataset", f"cmapss-fd{subset}").files()
    tested = read_engines(files[f"test_FD{subset}.txt.gz"])
    rul = np.loadtxt(files[f"RUL_FD{subset}.txt.gz"])
    assert [engine.id for engine in tested] == [str(n + 1) for n in range(engines)]
    assert min(len(engine.time) for engine in tested) == shortest
    assert (len(rul), rul.max()) == (engines, longest_rul)


def test_the_fleet_needs_only_the_training_file(mirror, monkeypatch):
    [training] = rulbench.create("dataset", "cmapss-fd001").files("train_*").values()
    Path("lab/cmapss-fd001").mkdir(parents=True)
    shutil.copy(training, "lab/cmapss-fd001")
    monkeypatch.setenv("RULBENCH_MIRROR", "lab")
    assert len(rulbench.dataset("cmapss-fd001").failed) == 100
