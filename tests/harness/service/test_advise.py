import numpy as np
import pytest
from scipy import stats

import rulbench
from rulbench import Device, Fleet, Prediction
from rulbench.service.fleet_failures import expected_failures
from rulbench.service.forecasts import chance_within

HOURS = np.arange(0.0, 200, 10)
HISTORY = Fleet([Device(life, HOURS, HOURS / life) for life in (80, 90, 100, 110, 120)], 1)


def advise(predictor, *devices, **options):
    return rulbench.advise(HISTORY, Fleet(devices), predictor, jobs=1, **options)


class CountsCalls(rulbench.Predictor):
    def fit(self, fleet):
        self.calls = 0

    def predict(self, history):
        self.calls += 1
        return Prediction.point(self.calls)


class Stateless(CountsCalls):
    stateless = True


@pytest.mark.parametrize(("predictor", "calls"), [(CountsCalls, 6), (Stateless, 1)])
def test_a_filter_sees_every_record_and_a_stateless_predictor_the_last(predictor, calls):
    steps = []
    devices = [Device(n, HOURS[:6], np.zeros(6)) for n in range(25)]
    advice = advise(predictor, *devices, progress=lambda *step: steps.append(step))
    assert [each.median for each in advice.devices] == [calls] * 25
    assert [done for done, _, label in steps if "service" in label] == [0, 10, 20, 25]


def test_bench_check_finds_a_false_claim_to_be_stateless():
    [failing] = [check.name for check in rulbench.checks(Stateless) if check.problem()]
    assert failing == "really-stateless"


def forecasts_of_a_usual_and_a_slow_device(predictor, slow_life):
    """The history's longest life is 130, and the slow device is 195 old."""
    rng, hours = np.random.default_rng(0), np.arange(0.0, 300, 5)

    def device(life, time):
        return Device(round(life, 3), time, time / life + rng.normal(0, 0.005, len(time)))

    history = Fleet([device(life, hours) for life in (70, 85, 100, 115, 130)], 1)
    live = Fleet([device(slow_life, hours[:40]), device(100, hours[:10])])
    return rulbench.advise(history, live, predictor, jobs=1, within=1000).devices


@pytest.mark.parametrize("predictor", ["wiener", "general-path"])
def test_a_predictors_own_horizon_is_not_given_as_a_forecast(predictor):
    usual, slow = forecasts_of_a_usual_and_a_slow_device(predictor, 2000)
    assert usual.q10 <= 55 <= usual.q90
    assert slow.q90 is None or slow.q90 > 1800
    assert slow.chance_within is None or slow.chance_within < 0.5
    assert slow.notes


def test_ensemble_follows_a_slow_device_past_the_scoring_cap():
    usual, slow = forecasts_of_a_usual_and_a_slow_device("ensemble", 700)
    assert usual.q10 <= 55 <= usual.q90
    assert slow.q10 <= 505 <= slow.q90
    assert slow.median == pytest.approx(505, rel=0.15)


def test_ensemble_notes_a_life_far_beyond_the_history():
    """At 15 times the longest life, its forecast is too short, as its page says."""
    _, slow = forecasts_of_a_usual_and_a_slow_device("ensemble", 2000)
    assert slow.median == pytest.approx(1805, rel=0.4)
    assert slow.chance_within < 0.5
    assert any("over twice the longest" in note for note in slow.notes)


def test_a_failure_that_is_found_at_the_next_record_comes_before_it():
    class NextRecord(rulbench.Predictor):
        def predict(self, history):
            return Prediction.point(10 if history.health[-1] > 0.9 else 30)

    due, later = advise(NextRecord, Device("a", [90], [0.95]), Device("b", [70], [0.7])).devices
    assert due.replace_in < 1
    assert later.replace_in == pytest.approx(20, abs=1)


def test_the_band_of_failures_counts_those_that_no_record_has_found():
    class ThreeRecords(rulbench.Predictor):
        def predict(self, history):
            return Prediction.point(30)

    devices = [Device(n, [70], [0.7]) for n in range(20)]
    low, value, high = advise(ThreeRecords, *devices, within=25).expected_failures
    assert (low, value) == (0, 0)
    assert 10 < high < 20


def test_a_life_with_no_wear_out_is_run_to_failure():
    class Memoryless(rulbench.Predictor):
        def predict(self, history):
            return Prediction(100, stats.weibull_min(0.8, scale=100).ppf(Prediction.LEVELS))

    lives = Fleet(Device(n, [0], [0], n) for n in (10, 100, 300))
    [device] = rulbench.advise(lives, Fleet([Device("a", [0], [0])]), Memoryless, jobs=1).devices
    assert (device.replace_in, device.to_json()["replace_in"]) == (np.inf, None)
    assert "run it to failure" in device.notes[0]


def test_a_predictor_that_did_badly_on_the_history_says_so():
    worse, narrow = advise(CountsCalls, Device("a", [0], [0])).warnings
    assert "worse than fleet-life" in worse
    assert "too narrow" in narrow


def test_a_predictor_that_fails_raises():
    class Broken(rulbench.Predictor):
        def predict(self, history):
            return 1 / 0

    with pytest.raises(RuntimeError, match="Broken failed: ZeroDivisionError"):
        advise(Broken, Device("a", [0], [0]))


@pytest.mark.parametrize("chance", [0.0004, 0.005, 0.01, 0.3])
def test_chances_below_one_per_cent_count(chance):
    life = stats.weibull_min(3, scale=100)
    quantiles = life.isf(life.sf(20) * (1 - Prediction.LEVELS)) - 20
    within = life.isf(life.sf(20) * (1 - chance)) - 20
    assert chance_within(quantiles, 20, within) == pytest.approx(chance, rel=0.02)


def forecasts(chances, conditions):
    facts = {"age": 0, "conditions": conditions, "status": "forecast"}
    return [rulbench.Forecast(device="", chance_within=c, **facts) for c in chances]


def test_with_an_exact_fit_the_failures_are_binomial():
    low, value, high = expected_failures(forecasts([0.3] * 200, {}), None, 10**9)
    assert value == pytest.approx(60)
    assert (low, high) == pytest.approx(stats.binom.interval(0.8, 200, 0.3), abs=1)


def test_the_band_of_failures_holds_the_truth_far_below_the_tests():
    """A band for independent failures would hold it about one time in five."""
    held = []
    for seed in range(60):
        rng = np.random.default_rng(seed)

        def lives(celsius, count, rng=rng):
            return np.exp(9284 / (celsius + 273.15) - 16.4) * rng.lognormal(0, 0.25, count)

        predictor, cool = rulbench.predictor("stress-life"), {"TempC": 60}
        levels = [(c, life) for c in (105, 125, 145) for life in lives(c, 7)]
        predictor.fit(Fleet(Device(n, [0], [0], n, {}, {"TempC": c}) for c, n in levels))
        quantiles = predictor.predict(rulbench.History([0], [0], {}, cool)).quantiles
        chances = [chance_within(quantiles, 0, 80_000)] * 300
        low, _, high = expected_failures(forecasts(chances, cool), predictor.life_stress(), 21)
        held.append(low <= (lives(60, 300) < 80_000).sum() <= high)
    assert 0.72 <= np.mean(held) <= 0.95
