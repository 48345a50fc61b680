"""Life at use stress: the laws, the questions that are asked, and the slips that are caught."""

from pathlib import Path

import numpy as np
import pytest

import rulbench
from accelerated import BOLTZMANN
from rulbench import Device, Fleet
from rulbench.service.stress_checks import conditions_that_matter, doubts

CASE = Path(__file__).parent / "three-temperatures"
TRUE_LIVES = {55: 144_616, 70: 41_987, 85: 13_521, 115: 1_823}
OVENS = (105, 125, 145)


def life_at(celsius):
    return 1000 * np.exp(0.8 / BOLTZMANN * (1 / (celsius + 273.15) - 1 / 398.15))


def history(name="TempC", levels=OVENS, life=life_at, law="", seed=0, stop=np.inf, each=4):
    rng = np.random.default_rng(seed)
    lives = [(level, life(level) * rng.lognormal(0, 0.15)) for level in levels * each]
    devices = [
        Device(i, [0, min(end, stop)], [0, 1], end if end < stop else None, {}, {name: level})
        for i, (level, end) in enumerate(lives)
    ]
    return Fleet(devices, laws={name: law})


def advise(past, *values, predictor="stress-life"):
    [name] = past.laws
    live = Fleet(Device(value, [0], [0], conditions={name: value}) for value in values)
    return rulbench.advise(past, live, predictor, jobs=1)


def fitted(past):
    predictor = rulbench.predictor("stress-life")
    predictor.fit(past)
    return predictor.life_stress()


def predict(bench, *flags, folder=CASE):
    files = ("--data", folder / "history.csv", "--in-service", folder / "field.csv")
    return bench("predict", *files, "--threshold", 100, *flags)


def test_three_temperatures(bench):
    document = predict(bench, "--condition", "TempC", "--within", 10_000, "--json").json
    [law] = document["laws"]
    assert (law["law"], law["unit"], law["tested"]) == ("arrhenius", "°C", [105, 145])
    assert law["parameter"]["low"] < 0.8 < law["parameter"]["high"] < 0.95
    assert document["warnings"] == []
    assert "same as in the tests" in document["trust"][1]
    assert document["expected_failures"]["value"] == pytest.approx(3, abs=0.2)
    spreads = {}
    for device in document["devices"]:
        celsius = device["conditions"]["TempC"]
        rul = TRUE_LIVES[celsius] - device["age"]
        assert device["median"] == pytest.approx(rul, rel=0.2)
        assert 0.4 * rul < device["replace_in"] < min(rul, device["q10"])
        factor = device["acceleration_factor"]
        assert factor["low"] < TRUE_LIVES[celsius] / life_at(145) < factor["high"]
        assert device["outside"] == ({} if celsius == 115 else {"TempC": celsius - 105})
        assert len(device["notes"]) == len(device["outside"])
        if not device["age"]:
            assert device["q10"] < rul < device["q90"]
        spreads[device["device"]] = device["q90"] / device["q10"]
    assert 4 > spreads["F55-new"] > spreads["F70-new"] > spreads["F85-new"] > spreads["F55-half"]


def test_the_terminal_names_the_law_the_unit_and_the_distance(bench):
    shown = predict(
        bench, "--condition", "TempC", "--predictor", "stress-life", "--within", 1e6
    ).out
    assert max(map(len, shown.splitlines())) <= 80
    for words in ("Arrhenius", "(°C)", "eV (95 %", "55 is 50 below", "mechanism", "factor"):
        assert words in " ".join(shown.split())


def test_a_stress_that_is_not_declared_gives_no_number_outside_it(bench):
    for device in predict(bench, "--predictor", "fleet-life", "--json").json["devices"]:
        is_outside = "115" not in device["device"]
        assert (device["median"] is None) == is_outside
        assert ('--condition "TempC"' in str(device["notes"])) == is_outside


def test_one_tested_level_that_is_not_declared_is_pointed_out(bench):
    lines = (CASE / "history.csv").read_text().splitlines()
    Path("history.csv").write_text("\n".join([lines[0], *(n for n in lines if "T125" in n)]))
    Path("field.csv").write_text((CASE / "field.csv").read_text())
    document = predict(bench, "--predictor", "fleet-life", "--json", folder=Path()).json
    assert "for 8 of the devices" in document["warnings"][0]


def test_the_flag_sets_the_law_the_unit_and_the_parameter(bench):
    for file in CASE.iterdir():
        Path(file.name).write_text(file.read_text().replace("TempC", "Oven"))
    flags = ("--condition", "Oven", "--predictor", "stress-life", "--json")
    assert '--law "Oven=' in predict(bench, *flags, folder=Path()).err
    document = predict(bench, *flags, "--law", "oven=arrhenius,C,0.8", folder=Path()).json
    [law] = document["laws"]
    assert (law["unit"], law["given"], law["parameter"]["value"]) == ("°C", True, 0.8)
    coolest = document["devices"][-1]["acceleration_factor"]["value"]
    assert coolest == pytest.approx(life_at(55) / life_at(145), rel=1e-4)


@pytest.mark.parametrize(
    "laws", ["TempC=K,0.7", ["TempC = 0.7,K"], {"TempC": rulbench.Law("arrhenius", "K", 0.7)}]
)
def test_laws_from_python(laws):
    fleet = rulbench.read(CASE / "history.csv", threshold=100, conditions="TempC", laws=laws)
    assert fleet.laws == {"TempC": rulbench.Law("arrhenius", "K", 0.7)}


@pytest.mark.parametrize(
    ("laws", "words"),
    [
        ("arrhenius", "COLUMN=LAW"),
        ("TempC=", "COLUMN=LAW"),
        ("ESR=inverse-power", "--condition"),
        ("TempC=arhenius", 'Did you mean "arrhenius"'),
        ("TempC=0,7", "two values"),
        (["TempC=K", "tempc=0.7"], "twice"),
    ],
)
def test_a_bad_law_is_refused(laws, words):
    with pytest.raises(rulbench.InputError, match=f"--law.*{words}"):
        rulbench.read(CASE / "history.csv", threshold=100, conditions="TempC", laws=laws)


@pytest.mark.parametrize(
    ("past", "value", "words"),
    [
        (history("Temp"), 55, 'unit is not clear. Add --law "Temp=C"'),
        (history("Oven"), 55, 'no acceleration law.*--law "Oven='),
        (history(levels=(125,)), 55, 'activation energy in eV with --law "TempC=arrhenius,C,'),
        (history("Load", (0, 5, 9)), 20, "does not apply"),
        (history(), 328.15, "seems to be in kelvin"),
        (history("Temp (K)", (378, 398, 418)), 55, "seems to be in °C"),
    ],
)
def test_it_asks_rather_than_guesses(past, value, words):
    with pytest.raises(rulbench.InputError, match=words):
        advise(past, value)


@pytest.mark.parametrize("past", [history("Temp"), history(levels=(125,))])
def test_nothing_is_asked_inside_the_tests(past):
    for device in advise(past, 125, 125.1).devices:
        assert device.q10 < 1000 < device.q90


def test_no_number_where_a_law_does_not_apply():
    [device] = advise(history("Load", (2, 4, 8), lambda load: 1e4 / load), 0).devices
    assert device.median is None
    assert "does not apply" in device.notes[-1]


def test_one_level_is_enough_with_the_parameter():
    [device] = advise(history(levels=(125,), law="0.8", each=8), 55).devices
    assert device.q10 < TRUE_LIVES[55] < device.q90 < 2 * device.q10


@pytest.mark.parametrize(
    ("past", "note", "warning"),
    [
        (history(life=lambda c: life_at(250 - c)), "cannot be right", "life grows with TempC"),
        (history(law="77"), "cannot be right", "kJ/mol"),
        (history(stop=500), "--law", ""),  # only the hottest level has failures
    ],
)
def test_a_law_that_cannot_be_believed_gives_no_number_outside_the_tests(past, note, warning):
    advice = advise(past, 55, 145)
    inside, outside = advice.devices
    assert (inside.status, outside.median, outside.replace_in) == ("forecast", None, None)
    assert note in outside.notes[-1]
    assert warning in " ".join(advice.warnings)


@pytest.mark.parametrize(
    ("past", "words"),
    [
        (history(law="K"), "is unusual"),
        (history(levels=(378, 398, 418), life=lambda k: life_at(k - 273)), "is unusual"),
        (history(life=lambda c: 1000 - c / 10, seed=2), "do not show clearly"),
        (
            history(life=lambda c: life_at(c) / (4 if c == 145 else 1), each=6),
            "fits the tests badly",
        ),
        (history(law="0.4"), "fits the tests badly"),
    ],
)
def test_doubts_about_a_law(past, words):
    assert words in " ".join(doubts(fitted(past), past))


@pytest.mark.parametrize("stop", [np.inf, 3300])
def test_a_true_law_is_seldom_doubted(stop):
    fleets = [history(seed=seed, stop=stop, each=6) for seed in range(40)]
    assert sum(bool(list(doubts(fitted(past), past))) for past in fleets) <= 2


def test_a_predictor_that_ignores_a_stress_says_so_and_stays_inside_the_tests():
    advice = advise(history(), 55, 125, predictor="fleet-life")
    inside, outside = advice.devices
    assert (outside.status, outside.median) == ("no answer", None)
    assert "--predictor ensemble" in outside.notes[-1]
    assert inside.median > 0
    assert inside.replace_in is None
    assert "depends on TempC, which fleet-life ignores" in advice.warnings[0]


def test_a_predictor_that_uses_the_stress_is_not_accused():
    class Knows(rulbench.Predictor):
        def predict(self, history):
            return rulbench.Prediction.point(2e5 / history.conditions["TempC"])

    advice = advise(history(), 125, predictor=Knows)
    assert advice.devices[0].replace_in == pytest.approx(1600)
    assert "ignores" not in str(advice.warnings)


def test_which_conditions_matter():
    assert conditions_that_matter(history()) == {"TempC": (145, 105)}
    assert conditions_that_matter(history(levels=tuple(range(100, 150, 4)), each=1))
    assert conditions_that_matter(history("Maker", ("A", "B"), {"A": 90, "B": 30}.get))
    assert not conditions_that_matter(history(life=lambda level: 1000))


def at_two_stresses(levels, asked, predictor="stress-life", **laws):
    def device(id, celsius, volts, scatter=None):
        end = scatter and life_at(celsius) * (volts / 50) ** -3 * scatter
        return Device(id, [0], [0], end, {}, {"TempC": celsius, "Voltage": volts})

    tests = [(*level, scatter) for level in levels for scatter in (0.9, 1.1)]
    past = Fleet([device(i, *test) for i, test in enumerate(tests)], laws=laws)
    return rulbench.advise(past, Fleet([device("a", *asked)]), predictor, jobs=1).devices[0]


def test_stresses_that_were_only_changed_together():
    together = [(105, 50), (120, 65), (135, 80)]
    parted = at_two_stresses(together, (105, 80))
    assert parted.status == "no answer"
    assert "TempC and Voltage only together" in parted.notes[0]
    for levels, celsius, volts in ((together, 112, 58), ([*together, (135, 50)], 105, 80)):
        forecast = at_two_stresses(levels, (celsius, volts))
        assert forecast.median == pytest.approx(life_at(celsius) * (volts / 50) ** -3, rel=0.15)


@pytest.mark.parametrize("predictor", ["stress-life", "ensemble"])
@pytest.mark.parametrize(("celsius", "volts"), [(105, 80), (135, 50), (70, 80)])
def test_a_given_parameter_parts_stresses_that_were_changed_together(predictor, celsius, volts):
    together = [(105, 50), (120, 65), (135, 80)]
    forecast = at_two_stresses(together, (celsius, volts), predictor, Voltage="3")
    assert forecast.median == pytest.approx(life_at(celsius) * (volts / 50) ** -3, rel=0.15)


def test_doubt_about_the_law_is_no_reason_to_run_to_failure():
    [device] = advise(history(each=1), 60).devices
    assert device.replace_in is None
    assert "too wide" in device.notes[-1]
