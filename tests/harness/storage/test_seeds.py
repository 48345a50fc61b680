"""Several seeds make one result, and the store keeps each."""

import numpy as np
import pandas as pd
import pytest

import rulbench
from fleets import run, wearing
from plugin_files import write_predictor

QUICK = ("--dataset", "sim-mosfet:devices=3", "--every", 50, "--jobs", 1, "--verbose")
GUESS = "return rulbench.Prediction.point(self.rng.uniform(0, 200))"


class Guess(rulbench.Predictor):
    name = "guess"

    def fit(self, fleet):
        self.level = self.rng.uniform(0, 100)

    def predict(self, history):
        return rulbench.Prediction.point(self.level)


def stored(predictor=Guess, **options):
    return run(predictor, wearing(devices=3), every=10, store=None, **options)


def test_the_result_is_the_mean_of_runs_with_each_seed():
    baseline, result = run(Guess, wearing(), seed=4, seeds=3)
    alone = [run(Guess, wearing(), seed=seed)[1] for seed in (4, 5, 6)]
    assert (baseline.seeds, baseline.spread, result.seeds) == ((4,), {}, (4, 5, 6))
    assert [each.metrics for each in result.by_seed] == [each.metrics for each in alone]
    for name in ("crps", "skill", "rmse"):
        scores = [each.metrics[name] for each in alone]
        assert result.metrics[name] == pytest.approx(np.mean(scores))
        assert result.spread[name] == pytest.approx(np.std(scores, ddof=1)) != 0
    on_device = [each.devices["2"]["metrics"]["crps"] for each in alone]
    assert result.devices["2"]["metrics"]["crps"] == pytest.approx(np.mean(on_device))


def test_a_method_that_draws_nothing_keeps_its_scores_exactly():
    class Fixed(rulbench.Predictor):
        def predict(self, history):
            return rulbench.Prediction.normal(50, 9)

    once, thrice = (run(Fixed, wearing(), seeds=seeds)[1] for seeds in (1, 3))
    assert thrice.metrics == once.metrics and thrice.spread["crps"] == 0


def test_more_seeds_compute_only_the_new_ones():
    stored(seeds=3)
    assert [each.cached for each in stored(seeds=5)[1].by_seed] == [True] * 3 + [False] * 2
    assert stored(seed=2)[1].cached and stored(seeds=5)[1].cached
    assert [result.seed for result in rulbench.stored_results()] == [0, 2, 0, 1, 2, 3, 4]


def test_workers_give_the_same_seeds():
    here = run(Guess, wearing(devices=3), seeds=2).predictions()
    there = rulbench.run(Guess, wearing(devices=3), seeds=2, jobs=2, store=False).predictions()
    assert here.equals(there)


def test_one_failed_seed_fails_the_mean():
    unlucky = run(Guess, wearing(), test="1", seed=1)[1].tracks()[0].mean[0]

    class Fragile(Guess):
        def predict(self, history):
            assert self.level != unlucky, "diverged"
            return super().predict(history)

    result = run(Fragile, wearing(), test="1", seeds=3)[1]
    assert (result.status, result.metrics, result.spread) == ("failed", {}, {})
    assert result.error.startswith("with seed 1, AssertionError: diverged")
    assert [each.status for each in result.by_seed] == ["ok", "failed", "ok"]


def test_json_and_predictions_hold_every_seed(bench):
    flags = ("run", "--plugin", write_predictor(predict=GUESS), "--predictor", "mine", *QUICK)
    [_, once] = bench(*flags, "--json", "--predictions", "1.csv").json["results"]
    [_, mean] = bench(*flags, "--json", "--predictions", "2.csv", "--seeds", 2).json["results"]
    assert mean.keys() - once.keys() == {"seeds", "spread", "by_seed"}
    assert mean["seeds"] == [0, 1] and mean["by_seed"][0]["metrics"] == once["metrics"]
    one, two = pd.read_csv("1.csv"), pd.read_csv("2.csv")
    assert list(two.columns) == [*one.columns, "seed"]
    assert two[two["seed"] == 0].drop(columns="seed").equals(one)
    assert (two["seed"] == 1).sum() == (one["predictor"] == "mine").sum()


def test_the_scores_table_has_the_spread():
    results = run(Guess, wearing(), seeds=2)
    line = results.scores().iloc[1]
    assert (line["seeds"], line["crps_sd"]) == ((0, 1), results[1].spread["crps"])


def superseded():
    return [result.seed for result in rulbench.stored_results() if result.superseded]


def test_seeds_from_before_an_edit_are_superseded(bench_process):
    def ran(code, *flags):
        file = write_predictor(predict=f"return rulbench.Prediction.point({code})")
        assert (
            bench_process("run", "--plugin", file, "--predictor", "mine", *QUICK, *flags).code == 0
        )
        return superseded()

    assert ran("10", "--seeds", 3) == []
    assert ran("200", "--seed", 1) == [0, 2]
    assert ran("10") == [1]  # the edit is undone, and nothing is computed


def test_so_are_those_from_before_an_edit_to_a_wrapped_predictor(bench_process):
    outer = write_predictor(predict='return rulbench.predictor("inner").predict(history)')
    for level, seeds in [("10", 2), ("200", 1)]:
        inner = write_predictor("inner", predict=f"return rulbench.Prediction.point({level})")
        plugins = ("--plugin", outer, "--plugin", inner)
        done = bench_process("run", *plugins, "--predictor", "mine", "--seeds", seeds, *QUICK)
        assert done.code == 0, done.out
    assert superseded() == [1]


@pytest.mark.parametrize("seeds", [0, 101, 2.5, [0, 1]])
def test_a_bad_number_of_seeds_is_refused(seeds):
    with pytest.raises(rulbench.InputError, match="from 1 to 100"):
        run(Guess, wearing(), seeds=seeds)


def test_only_one_rows_distinct_seeds_are_averaged():
    results = run(Guess, wearing(), seeds=2)
    for wrong in (list(results), [results[1], results[1].by_seed[0]], []):
        with pytest.raises(rulbench.InputError, match="each seed only once"):
            rulbench.Result.over_seeds(wrong)
