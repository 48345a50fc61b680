"""The plugins on the page about learned models, on a simulated fleet."""

import re
from pathlib import Path

import numpy as np
import pytest

import rulbench
from fleets import result_of, wearing

PAGE = Path(__file__).parents[3] / "docs" / "learned-models.md"


@pytest.mark.parametrize("name", ["trees", "network"])
def test_it_passes_the_checks_and_beats_the_baseline(name, bench):
    if name == "network":
        pytest.importorskip("torch", reason="the PyTorch example needs torch, which is optional")
    code = re.search(rf'title="{name}.py"\n(.*?)```', PAGE.read_text("utf-8"), re.DOTALL)[1]
    Path("example.py").write_text(code)
    done = bench("check", name, "--plugin", "example.py", "--verbose")
    assert done.code == 0, done.out
    result = result_of(name, wearing(devices=30), test=list("123456"), every=4, seeds=2)
    assert result.metrics["skill"] > 0.2 and result.spread["skill"] > 0


def test_a_network_that_sets_no_seed_follows_the_runs():
    torch = pytest.importorskip("torch", reason="needs torch, which is optional")

    class Unseeded(rulbench.Predictor):
        def predict(self, history):
            return rulbench.Prediction.point(100 * torch.rand(1).item())

    first, again, other = (
        result_of(Unseeded, wearing(), test="1", seed=seed).tracks()[0].mean for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)
