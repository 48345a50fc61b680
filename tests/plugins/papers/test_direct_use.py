"""`eefig`, `phase-mc` and `tdnn-fusion` on fleets that `fit` is handed directly."""

import pytest

import rulbench
from fleets import rescaled, result_of, wearing

pytestmark = [
    pytest.mark.parametrize("name", ["eefig", "phase-mc", "tdnn-fusion"]),
    pytest.mark.filterwarnings("error"),
]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fleet_with_no_threshold_teaches_where_life_ends(name, sign):
    held_out, *training = rescaled(wearing(devices=7), health=sign).devices
    predictor = rulbench.predictor(name)
    predictor.fit(rulbench.Fleet(training))
    for history in map(held_out.history, [len(held_out.time) // 2, len(held_out.time) - 2]):
        true_rul = held_out.end_of_life - history.time[-1]
        assert predictor.predict(history).median == pytest.approx(true_rul, rel=0.3, abs=3)


def test_monitoring_may_begin_late_in_life(name):
    late = [d.replace(time=d.time + 1e4, end_of_life=None) for d in wearing(devices=8).devices]
    assert result_of(name, rulbench.Fleet(late, 2), test=[1, 2, 3]).metrics["skill"] > 0.25
