"""Leaving one condition out."""

import numpy as np
import pytest

import rulbench
from accelerated import accelerated
from fleets import result_of, run, stopped, wearing
from rulbench import Device, Fleet, InputError, Prediction


def line(id, life, heat, stop=None, records=10, **others):
    """It fails at `life`, unless the test is stopped before."""
    time = np.linspace(0, stop or life, records + 1)
    return Device(id, time, time / life, None if stop else life, {}, {"heat": heat, **others})


def loco(predictor, devices, **options):
    return result_of(predictor, Fleet(devices), protocol="loco", **options)


class Witness(rulbench.Predictor):
    """Its states say how many devices trained it, and how many of those had the same conditions."""

    name = "witness"

    def fit(self, fleet):
        self.known = [device.conditions for device in fleet.devices]

    def predict(self, history):
        self.alike = self.known.count(history.conditions)

    def explain(self):
        return {"trained": len(self.known), "alike": self.alike}


def witnessed(result):
    return {t.device: (t.states["trained"][0], t.states["alike"][0]) for t in result.tracks()}


def test_each_combination_of_levels_is_held_out_whole():
    levels = [(90, "A"), (90, "A"), (90, "B"), (100, "A"), (100, "A"), (100 + 1e-13, "A")]
    result = loco(Witness, [line(n, 9 + n, h, maker=m) for n, (h, m) in enumerate(levels)])
    assert list(witnessed(result).values()) == [(4, 0), (4, 0), (5, 0), (3, 0), (3, 0), (3, 0)]
    assert {name: test["devices"] for name, test in result.conditions.items()} == {
        "heat=90, maker=A": ["0", "1"],
        "heat=90, maker=B": ["2"],
        "heat=100, maker=A": ["3", "4", "5"],
    }


def test_very_many_conditions_share_ten_folds_and_each_fold_has_a_failure():
    # The only failures are ten levels apart, so dealing in order would put them in one fold.
    devices = [line(n, 9 if n // 2 in (0, 10) else 99, n // 2, records=2) for n in range(120)]
    devices = [d if d.last_seen == 9 else stopped(d, 2) for d in devices]
    assert witnessed(loco(Witness, devices)) == dict.fromkeys(map(str, range(120)), (108, 0))


def test_each_condition_has_its_own_end_of_test():
    result = loco(
        "fleet-life",
        [
            *(line("a", 4, 3), line("b", 99, 3, stop=5)),
            *(line("c", 12, 2), line("d", 99, 2, stop=20), line("early", 99, 2, stop=6)),
            *(line("e", 300, 1), line("f", 400, 1)),
            *(line("g", 9000, 0, stop=800), line("gone", 9000, 0, stop=30)),
            line("h", 3, 4),  # no survivor of its own: the fleet's end, which is d's stop
        ],
    )
    ends = {track.device: track.end_of_test for track in result.tracks()}
    assert ends == {"a": 5, "b": 5, "c": 20, "d": 20, "e": None, "f": None, "g": 800, "h": 20}
    assert (result.withdrawn, result.end_of_test) == (2, None)


class Knows(rulbench.Predictor):
    name = "knows"
    factor: float = 1

    def predict(self, history):
        return Prediction.point(self.factor * 10 ** history.conditions["heat"] - history.time[-1])


def test_a_condition_in_which_nothing_failed_is_scored_up_to_its_stop():
    devices = [line(1, 10, 1), line(2, 100, 2), line(3, 1000, 3, stop=500)]
    right, short = (loco(Knows(factor=f), devices).devices["3"] for f in (1, 0.45))
    assert (right["pooled"], right["metrics"]["mae"], short["metrics"]["mae"]) == (10, 0, 50)


def test_a_right_extrapolation_is_not_clipped():
    devices = [line(1, 10, 1), line(2, 100, 2), line(3, 10_000, 4)]
    assert loco(Knows, devices).metrics["mae"] == 0
    assert result_of(Knows, Fleet(devices), test="3").tracks()[0].mean[0] == 300


@pytest.mark.parametrize(("finite", "never"), [(6, 30), (500, 500), (1e9, 10_000)])
def test_never_crosses_is_no_larger_than_in_other_protocols_or_than_the_rest(finite, never):
    class Wild(rulbench.Predictor):
        def predict(self, history):
            return Prediction(np.inf, [-5] * 33 + [finite] * 33 + [np.inf] * 33)

    track = loco(Wild, [line(1, 5000, 1), line(2, 10, 2)]).tracks()[0]
    assert track.quantiles[0].tolist() == [0] * 33 + [min(finite, never)] * 33 + [never] * 33
    assert track.mean[0] == pytest.approx(track.quantiles[0].mean())


def test_the_schedule_suits_the_shortest_training_lives_and_thins_on_long_ones():
    devices = [line(heat, 9, heat, records=n) for heat, n in enumerate([7, 200, 900, 3200])]
    records = [track.record.tolist() for track in loco("fleet-life", devices).tracks()]
    assert records[0] == [0, 2, 4, 6]
    assert records[2] == [
        *range(200),
        *range(200, 400, 2),
        *range(400, 800, 4),
        *range(800, 900, 8),
    ]
    assert records[3][: len(records[2])] == records[2] and len(records[3]) == 600
    assert loco("fleet-life", devices, every=3).tracks()[3].record.tolist() == [*range(0, 3200, 3)]


def test_acceleration_laws_win_where_the_baseline_cannot():
    fleet, _ = accelerated(np.random.default_rng(0))
    result = result_of("stress-life", fleet, protocol="loco")
    assert result.metrics["skill"] > 0.6 and result.abstained == 0
    assert result.comparison != result_of("fleet-life", fleet).comparison


@pytest.mark.parametrize(
    ("devices", "message"),
    [
        (wearing().devices, "no conditions.*--condition"),
        ([line(1, 5, 90), line(2, 6, 90)], r"one condition \(heat=90\)"),
        ([line(1, 5, 90), line(2, 6, 90), line(3, 99, 40, 9)], "failed only under heat=90"),
        ([line(1, 99, 90, 9), line(3, 99, 40, 9)], "No device failed"),
    ],
)
def test_a_fleet_without_failures_under_two_conditions_is_refused(devices, message):
    with pytest.raises(InputError, match=f"^fleet: .*{message}"):
        run("fleet-life", Fleet(devices), protocol="loco")


def test_a_group_runs_where_it_can_and_says_what_it_left_out(mirror, bench):
    flags = ("--predictor", "fleet-life", "--protocol", "loco", "--jobs", 1, "--verbose", "--json")
    done = bench("run", "--dataset", "power-electronics", *flags)
    assert [result["dataset"] for result in done.json["results"]] == ["igbt-modules"]
    [said] = [each for each in done.err.splitlines() if "Left out" in each]
    assert said.endswith("capacitor-storage, nasa-igbt, nasa-mosfet.")
    named = bench("run", "--dataset", "power-electronics", "--dataset", "nasa-igbt", *flags)
    assert named.code == 2 and "nasa-igbt: It has no conditions" in named.err


def test_with_no_data_set_it_says_what_to_give(bench):
    done = bench("run", "--protocol", "loco")
    assert done.code == 2 and "--dataset measured" in done.err and "--condition" in done.err
