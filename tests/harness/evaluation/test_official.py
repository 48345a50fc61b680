"""A data set's own split."""

import math

import numpy as np
import pandas as pd
import pytest

import rulbench
from fleets import result_of, run, wearing, with_split
from rulbench import Device, Fleet, InputError, Prediction, Quoted, Split
from rulbench.evaluation.official import blinded

TRAIN = Fleet(
    Device(n, np.arange(life + 1), np.arange(life + 1), life) for n, life in [(1, 60), (2, 90)]
)


def young(id, records, left):
    return Device(id, np.arange(records), np.arange(records) + 0.5, records - 1 + left)


TEST = [young(1, 5, 10), young(2, 8, 40), young(3, 3, 70)]


def official(predictor, split, **options):
    return result_of(predictor, with_split(split), protocol="official", **options)


class Wide(rulbench.Predictor):
    """Percentiles 1, 2, …, 98 and 150."""

    name = "wide"

    def predict(self, history):
        return Prediction(7, [*range(1, 99), 150])


def test_one_prediction_for_each_test_device_with_the_uncapped_truth():
    table = run(Wide, with_split(Split(TRAIN, TEST, cap=30)), protocol="official").predictions()
    lines = table[table.predictor == "wide"][["device", "time", "true_rul", "q99"]]
    assert lines.to_numpy().tolist() == [["1", 4, 10, 150], ["2", 7, 40, 150], ["3", 2, 70, 150]]


def test_rmse_and_phm08_are_over_all_questions_with_the_cap_and_without():
    split = Split(TRAIN, TEST, questions={1: [4, 1]}, cap=30)
    scores = official(Wide, split).metrics
    # The median is 50, and the truths are 13, 10, 40 and 70.
    assert scores["rmse"] == pytest.approx(math.sqrt((37**2 + 40**2 + 10**2 + 20**2) / 4))
    assert scores["phm08"] == pytest.approx(sum(map(math.expm1, [3.7, 4, 1, 20 / 13])))
    assert scores["rmse:cap=30"] == pytest.approx(math.sqrt((17**2 + 20**2) / 4))
    assert scores["phm08:cap=30"] == pytest.approx(math.expm1(1.7) + math.expm1(2))
    mean = (sum(range(1, 31)) + 69 * 30) / 99
    by_mean = official(Wide, split, point="mean").metrics["rmse:cap=30"]
    assert by_mean == pytest.approx(np.sqrt(np.mean((mean - np.array([13, 10, 30, 30])) ** 2)))


def test_the_cap_belongs_to_the_split():
    plain, capped = (official(Wide, Split(TRAIN, TEST, cap=cap)) for cap in (None, 45))
    assert capped.metrics.keys() - plain.metrics.keys() == {"rmse:cap=45", "phm08:cap=45"}
    assert (plain.cap, capped.cap) == (None, 45) and plain.comparison != capped.comparison


def test_a_worker_gets_no_end_of_life_and_no_record_after_the_last_question():
    fleet = blinded(Split(TRAIN, TEST, questions={"2": [3]}))
    assert {d.id: (len(d.time), d.end_of_life) for d in fleet.devices} == {
        **{"1": (5, None), "2": (4, None), "3": (3, None)},
        **{"train-1": (61, 60), "train-2": (91, 90)},
    }


def test_only_the_training_devices_teach():
    class Census(rulbench.Predictor):
        def fit(self, fleet):
            self.total = sum(device.last_seen for device in fleet.devices)

        def predict(self, history):
            return Prediction.point(self.total)

    assert official(Census, Split(TRAIN, TEST)).tracks()[0].mean.tolist() == [150]


class Filter(rulbench.Predictor):
    """It reads only the latest record, and is silent until it has had four."""

    name = "filter"

    def fit(self, fleet):
        self.readings = []

    def predict(self, history):
        self.readings.append(history.health[-1])
        return Prediction.point(sum(self.readings)) if len(self.readings) > 3 else None


def test_a_filter_is_shown_the_earlier_records_first():
    tracks = official(Filter, Split(TRAIN, TEST, questions={2: [4, 7]})).tracks()
    assert [track.mean.tolist() for track in tracks[:2]] == [[12.5], [12.5, 32]]
    assert tracks[2].abstained.tolist() == [True]


def test_a_predictor_without_state_is_asked_only_the_questions():
    shown = []

    class Stateless(rulbench.Predictor):
        def predict(self, history):
            shown.extend([len(history.time)] * bool(history.health[0] == 0.5))
            return Prediction.point(history.time[-1])

    official(Stateless, Split(TRAIN, TEST))
    assert shown == [5, 8, 3]


def test_an_error_counts_only_at_a_question():
    class Window(rulbench.Predictor):
        def predict(self, history):
            return Prediction.point(history.health[-4])

    assert [t.mean[0] for t in official(Window, Split(TRAIN, TEST[:2])).tracks()] == [1.5, 4.5]
    [_, failed] = run(Window, with_split(Split(TRAIN, TEST)), protocol="official")
    assert "IndexError" in failed.error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"train": TRAIN.devices}, "not a list"),
        ({"train": Fleet([Device(1, [0], [0])])}, "No training device"),
        ({"test": []}, "at least one"),
        ({"test": [Device(1, [0], [0])]}, '"1" has no end_of_life'),
        ({"test": [TEST[0], TEST[0]]}, "2 devices have the id"),
        ({"test": [TEST[0].replace(conditions={"heat": 1})]}, '"test" and "train" has "heat"'),
        ({"questions": {9: [1]}}, 'No test device "9"'),
        ({"questions": {1: [2.5]}}, "no record at time 2.5"),
        ({"test": [young(1, 5, 0)], "questions": {1: [4]}}, "before its end of life"),
        ({"questions": {1: 3}}, "a list of one or more times"),
        ({"cap": 0}, "above 0"),
    ],
)
def test_a_bad_split_gets_a_plain_explanation(arguments, message):
    with pytest.raises(InputError, match=message):
        Split(**{"train": TRAIN, "test": TEST} | arguments)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "none among nottingham-igbt"),
        (("--dataset", "measured"), "and 19 more"),
        (("--dataset", "alloy-a"), "alloy-a: It has no official split"),
    ],
)
def test_where_there_is_no_split_it_downloads_nothing_and_names_those_with_one(bench, flags, words):
    done = bench("run", "--protocol", "official", *flags)
    assert done.code == 2 and words in done.err and "cmapss-fd004" in done.err


@pytest.mark.parametrize("scores", [("12.6",), (12.6, math.nan)])
def test_a_quoted_score_is_a_number(scores):
    with pytest.raises(InputError, match="a score is a number"):
        Quoted("CNN", "a journal", *scores)


def test_a_fleet_and_a_schedule_are_refused():
    with pytest.raises(InputError, match="no official split"):
        run(Wide, wearing(), protocol="official")
    with pytest.raises(InputError, match="Remove --every"):
        official(Wide, Split(TRAIN, TEST), every=2)


@pytest.mark.parametrize(
    ("splits", "quoted", "problem"),
    [
        ([Split(TRAIN, TEST, cap=9)] * 2, [Quoted("a", "b", 1, capped=True)], None),
        ([Split(TRAIN, TEST)] * 2, [Quoted("a", "b", 1, capped=True)], "need a cap"),
        ([None], [Quoted("a", "b", 1)], "but no split"),
        ([(TRAIN, TEST)], [], "returned tuple"),
        ([Split(TRAIN, TEST), Split(TRAIN, TEST[:2])], [], "different splits"),
        ([Split(TRAIN, [Device(7, [0, 1], [0, 1], 90)])] * 2, [], '"7" is training device "2"'),
    ],
)
def test_bench_check_covers_the_split(splits, quoted, problem):
    answers = iter(splits)

    class Mine(rulbench.Dataset):
        quoted_scores = quoted

        def official_split(self):
            return next(answers)

    [check] = [check for check in rulbench.checks(Mine) if check.name == "official-split"]
    assert problem in check.problem() if problem else check.problem() is None


def test_the_store_keeps_a_split_apart_from_its_fleet(mirror, bench):
    flags = ("run", "--predictor", "fleet-life", "--dataset", "cmapss-fd001", "--json", "--jobs", 1)
    [first] = bench(*flags, "--protocol", "official", "--predictions", "p.csv").json["results"]
    [usual] = bench(*flags, "--every", 50).json["results"]
    [again] = bench(*flags, "--protocol", "official").json["results"]
    assert again == first | {"cached": True}
    assert (usual["protocol"], usual["cap"]) == ("kfold", None)
    assert pd.read_csv("p.csv").true_rul.agg(["size", "max"]).tolist() == [100, 145]
