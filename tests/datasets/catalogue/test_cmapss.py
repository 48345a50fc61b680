import shutil
from pathlib import Path

import pytest

import rulbench
from fleets import run, with_split


@pytest.mark.parametrize(
    ("subset", "engines", "shortest", "above_cap", "rmse", "best"),
    [
        (1, (100, 100), 31, 11, (38.04, 33.53), (3.74, 15)),
        (2, (260, 259), 21, 57, (39.75, 32.13), (18.32, 2010)),
        (3, (100, 100), 38, 15, (56.25, 45.65), (4.71, 23)),
        (4, (249, 248), 19, 67, (59.57, 47.70), (19.53, 2130)),
    ],
)
def test_the_test_split_gives_the_figures_of_a_separate_implementation(
    mirror, subset, engines, shortest, above_cap, rmse, best
):
    split = rulbench.create("dataset", f"cmapss-fd00{subset}").official_split()
    left = {e.health.tobytes(): e.end_of_life - e.time[-1] for e in split.test}
    assert (len(split.train.failed), len(split.test)) == engines
    assert min(len(engine.time) for engine in split.test) == shortest
    assert sum(rul > split.cap for rul in left.values()) == above_cap

    class Oracle(rulbench.Predictor):
        def predict(self, history):
            return rulbench.Prediction.point(min(left.get(history.health.tobytes(), 0), 125))

    baseline, oracle = (r.metrics for r in run(Oracle, with_split(split), protocol="official"))
    assert (baseline["rmse"], baseline["rmse:cap=125"]) == pytest.approx(rmse, abs=0.005)
    assert (round(oracle["rmse"], 2), round(oracle["phm08"])) == best
    assert oracle["rmse:cap=125"] == oracle["phm08:cap=125"] == 0


def test_the_fleet_needs_only_the_training_file(mirror, monkeypatch):
    [training] = rulbench.create("dataset", "cmapss-fd001").files("train_*").values()
    Path("lab/cmapss-fd001").mkdir(parents=True)
    shutil.copy(training, "lab/cmapss-fd001")
    monkeypatch.setenv("RULBENCH_MIRROR", "lab")
    assert len(rulbench.dataset("cmapss-fd001").failed) == 100
