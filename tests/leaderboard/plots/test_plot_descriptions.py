"""What each kind of plot shows, whoever draws it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rulbench
from fleets import result_of, run, stopped, wearing
from rulbench_leaderboard.plots.calibration import calibration_plot
from rulbench_leaderboard.plots.degradation import degradation_plot, thinned
from rulbench_leaderboard.plots.description import Axis, Mark
from rulbench_leaderboard.plots.layout import chosen_devices
from rulbench_leaderboard.plots.rul import rul_plot
from rulbench_leaderboard.plots.states import states_plot


class Countdown(rulbench.Predictor):
    """Everything lives to 30, give or take 2. It says nothing at first."""

    name = "countdown"

    def predict(self, history):
        self.now = history.time[-1]
        return rulbench.Prediction.normal(30 - self.now, 2) if self.now >= 2 else None

    def explain(self):
        return {"phase": self.now // 4, "half": self.now / 2, "never known": np.nan}


class Never(rulbench.Predictor):
    name = "never"

    def predict(self, history):
        return rulbench.Prediction.point(np.inf if history.time[-1] == 3 else 5)


def straight(*lives, censored=()):
    """Health is time; each device is named for its life."""
    devices = [
        rulbench.Device(life, range(life + 1), range(life + 1), None if life in censored else life)
        for life in (*lives, *censored)
    ]
    return rulbench.Fleet(devices, time_unit="h")


def marks(panel):
    return {mark.role: mark for mark in panel.marks}


def test_rul_shows_the_band_the_truth_and_the_cone():
    [panel] = rul_plot([result_of(Countdown, straight(10, 20, 25))], ["20"], 0.25).panels
    shown = marks(panel)
    assert (panel.title, panel.x.label, panel.y.label) == ("Device 20", "Time (h)", "RUL (h)")
    assert (shown["truth"].x.tolist(), shown["truth"].y.tolist()) == ([0, 20], [20, 0])
    assert (shown["cone"].y.tolist(), shown["cone"].upper.tolist()) == ([15, 0], [25, 0])
    assert shown["estimate"].y[10] == pytest.approx(20)
    assert shown["band"].y[10] == pytest.approx(20 - 2 * 1.28155, abs=1e-4)
    assert shown["band"].upper[10] == pytest.approx(20 + 2 * 1.28155, abs=1e-4)


def test_the_baseline_s_answers_are_not_drawn_as_the_predictor_s():
    [panel] = rul_plot([result_of(Countdown, straight(10, 20, 25))], ["20"], 0.3).panels
    assert np.flatnonzero(np.isnan(marks(panel)["estimate"].y)).tolist() == [0, 1]
    assert np.flatnonzero(np.isnan(marks(panel)["band"].upper)).tolist() == [0, 1]
    assert np.flatnonzero(np.isfinite(marks(panel)["abstained"].y)).tolist() == [0, 1]


def test_a_censored_device_gets_a_lower_bound_and_no_made_up_truth():
    [panel] = rul_plot([result_of(Countdown, straight(10, 20, censored=[26]))], ["26"], 0.3).panels
    assert panel.title == "Device 26, not failed"
    assert not {"truth", "cone"} & marks(panel).keys()
    assert marks(panel)["survived"].y.tolist() == [26, 0]


def test_a_device_keeps_its_axes_and_one_wild_forecast_does_not_stretch_them():
    _, *results = run([Countdown, Never], straight(10, 20, 100))
    first, second = rul_plot(results, ["20"], 0.3).panels
    assert marks(second)["estimate"].y.max() == 300
    assert np.flatnonzero(marks(second)["beyond"].y < second.y.high).tolist() == [3]
    assert "beyond" not in marks(first)
    assert first.y == second.y
    assert 26 <= first.y.high <= 45
    assert [first.title, second.title] == ["countdown: Device 20", "never: Device 20"]


def test_in_sample_is_said_above_the_plot_and_on_every_panel():
    fleet = straight(10, 20)
    for protocol in ("in-sample", "lodo"):
        results = [result_of(Countdown, fleet, protocol=protocol)]
        for plot in (
            rul_plot(results, [], 0.3),
            calibration_plot(results, []),
            states_plot(results, {"fleet": fleet}, [], []),
        ):
            said = ["In-sample" in text for text in (p.title for p in plot.panels)]
            assert {*said, "In-sample" in "".join(plot.warnings)} == {protocol == "in-sample"}
            assert ("held out" in "".join(plot.notes)) == (protocol == "lodo")


def test_calibration_counts_truths_below_each_percentile():
    # Asked once, at time 2: N(28, 2) against truths of 25 and 29, its 7th and 69th percentiles.
    fleet = rulbench.Fleet(rulbench.Device(life, [2], [0], life) for life in (27, 31))
    [panel] = calibration_plot([result_of(Countdown, fleet)], []).panels
    curve = marks(panel)["series"]
    shares = dict(zip(curve.x.round().tolist(), curve.y.tolist(), strict=True))
    assert [shares[percentile] for percentile in (5, 10, 60, 70)] == [0, 50, 50, 100]


def test_states_are_steps_if_whole_and_share_the_time_axis_of_the_curve_above():
    fleet = straight(10, 20)
    plot = states_plot([result_of(Countdown, fleet)], {"fleet": fleet}, ["10"], [])
    health, phase, half = plot.panels
    assert health.x == phase.x == half.x
    corners = set(zip(phase.marks[0].x.tolist(), phase.marks[0].y.tolist(), strict=True))
    assert {(4, 0), (4, 1), (8, 1), (8, 2)} <= corners
    assert list(phase.y.ticks(7).values()) == ["0", "1", "2"]
    assert half.marks[0].y.tolist() == [time / 2 for time in range(10)]


def test_degradation_marks_failures_survivors_and_the_threshold():
    plain = wearing(devices=3)
    fleet = rulbench.Fleet([stopped(plain.devices[0], 9), *plain.devices[1:]], 2.0)
    [panel] = degradation_plot({"mine": fleet}, [], None, []).panels
    assert panel.title == "2 of 3 failed"
    assert marks(panel)["threshold"].y.tolist() == [2, 2]
    assert marks(panel)["failure"].x.tolist() == [device.end_of_life for device in fleet.failed]
    assert marks(panel)["censoring"].x.tolist() == [20]


def test_degradation_applies_the_signal_and_then_the_features():
    devices = [
        rulbench.Device(n, [0, 1, 2], [0, 1, 2], 2, {"heat": [2, 4, 6 + 4 * n]}) for n in (0, 1)
    ]
    fleets = {"mine": rulbench.Fleet(devices)}
    [panel] = degradation_plot(fleets, ["1"], "heat", ["moving-average:window=2"]).panels
    assert marks(panel)["series"].y.tolist() == [2, 3, 7]
    assert marks(panel)["threshold"].y[0] == 6
    assert panel.y.label == "heat > moving-average:window=2"


def test_a_large_fleet_is_sampled_and_says_so():
    plot = degradation_plot({"big": straight(*range(1, 301))}, [], None, [])
    assert sum(mark.role == "curve" for mark in plot.panels[0].marks) == 200
    assert plot.notes == ["200 of 300 devices of big shown."]


def test_devices_are_spread_over_the_lives_unless_named():
    lives = {str(n): 100 - n for n in range(8)}
    assert chosen_devices(lives, [], 2) == ["5", "1"]
    assert chosen_devices(lives, ["3, 1", "3"], 2) == ["3", "1"]
    assert chosen_devices(lives, ["all"], 2) == list(lives)
    assert chosen_devices({"all": 1, "a,b": 2, "a": 3}, ["a,b", "all"], 2) == ["a,b", "all"]


def test_thinning_keeps_the_ends_and_a_spike():
    health = np.linspace(0, 1, 100_003)
    health[54_321] = 9
    time, kept = thinned(np.arange(len(health), dtype=float), health, 200)
    assert len(time) <= 202
    assert (time[0], time[-1], time[kept.argmax()]) == (0, 100_002, 54_321)


def test_a_line_breaks_at_each_gap():
    mark = Mark("curve", "", np.arange(6.0), np.array([1, np.nan, 2, 3, np.inf, 4]))
    assert [x.tolist() for x, _ in mark.pieces()] == [[0], [2, 3], [5]]


@pytest.mark.parametrize(
    ("low", "high", "texts"),
    [
        (0, 0.12, "0 0.05 0.10"),
        (0, 903_031, "0 200k 400k 600k 800k"),
        (-0.013, 0.021, "-0.01 0 0.01 0.02"),
        (0, 3.2e-9, "0 1e-09 2e-09 3e-09"),
    ],
)
def test_ticks_are_round(low, high, texts):
    assert list(Axis("", low, high).ticks(5).values()) == texts.split()


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=3),
    st.integers(2, 12),
    st.booleans(),
)
def test_ticks_lie_on_the_axis_and_say_where(values, most, whole):
    axis = Axis.around("", [np.round(values) if whole else np.array(values)], whole)
    ticks, span = axis.ticks(most), axis.high - axis.low
    assert len(set(ticks.values())) == len(ticks) >= 2
    for value, text in ticks.items():
        assert axis.low - span / 100 <= value <= axis.high + span / 100
        read = float(text.replace("k", "e3").replace("M", "e6"))
        assert abs(read - value) <= span / 100
