"""The parameter `paper`, alone and with other parameters."""

import numpy as np
import pytest

import rulbench
from fleets import result_of, wearing

SEVEN = ["phase-mc", "tdnn-fusion", "verhulst-pf", "eefig", "gpr", "ekf", "pf"]
each_method = pytest.mark.parametrize("name", SEVEN)


@each_method
def test_paper_is_off_by_default_and_changes_the_predictions(name):
    assert rulbench.predictor(name).parameters["paper"] is False
    default, published = (
        result_of(spec, wearing(noise=0.05), test="1", every=4)
        for spec in (name, f"{name}:paper=true")
    )
    assert published.predictor == f"{name}:paper=true"
    assert published.metrics["crps"] != pytest.approx(default.metrics["crps"], rel=1e-3)


@each_method
def test_its_name_and_its_parameters_each_rebuild_it(name):
    predictor = rulbench.predictor(name, paper=True)
    assert rulbench.create("predictor", predictor.spec).parameters == predictor.parameters
    assert rulbench.predictor(name, **predictor.parameters).spec == f"{name}:paper=true"


def test_paper_switches_the_additions_off_and_keeps_the_papers_own_settings():
    predictor = rulbench.create("predictor", "eefig:paper=true,calibrate=false,lags=2")
    assert (predictor.start, predictor.calibrate, predictor.lags) == ("paper", False, 2)
    assert predictor.spec == "eefig:lags=2,paper=true"


@pytest.mark.parametrize(
    "spec",
    [
        *("eefig:start=fleet", "eefig:calibrate=true", "ekf:filters=64", "verhulst-pf:form=best"),
        *("verhulst-pf:form=usual", "phase-mc:condition=true", "phase-mc:law=normal"),
    ],
)
def test_an_addition_is_refused_with_paper(bench, spec):
    done = bench("run", "--predictor", f"{spec},paper=true")
    assert done.code == 2
    assert f"{spec.partition(':')[2]} is not in the paper" in done.err


@each_method
@pytest.mark.filterwarnings("error")
def test_devices_unlike_any_in_training_get_an_answer_or_none(name):
    predictor = rulbench.predictor(name, paper=True)
    predictor.fit(wearing())
    time = np.arange(100) * 2.5
    spike, jump = np.where(time == 50, 9.9e37, 1), np.where(time < 20, 1, 1.9)
    for health in (np.ones(100), 1 - time / 50, 1 + time / 50, spike, -spike, jump, time % 2):
        for start, gap in ((0, 1), (0, 1e-6), (0, 40), (1e4, 1), (-100, 1)):
            for records in (1, 2, 100):
                history = rulbench.History(start + gap * time[:records], health[:records])
                answer = predictor.predict(history)
                assert answer is None or answer.quantiles[0] >= 0
