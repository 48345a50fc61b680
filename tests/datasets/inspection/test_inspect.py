from pathlib import Path

import numpy as np
import pytest
import scipy

import rulbench
from fleets import awkward, rescaled, wearing
from rulbench_datasets.inspection import curves, laws, suitability, terminal
from rulbench_datasets.inspection.summary import summarise


def lasting(lives, stop=np.inf):
    """Devices with these lives and a record per time unit, in a test that stops at `stop`."""
    devices = []
    for number, life in enumerate(lives):
        time = np.append(np.arange(0, min(life, stop) - 1e-6), min(life, stop))
        devices.append(rulbench.Device(number, time, time, life if life <= stop else None))
    return rulbench.Fleet(devices)


def by_name(rows):
    return {row["name"]: row for row in rows}


@pytest.fixture
def table():
    rows = [f"[red]{n},{t},{1 + t / (4 + n):.4f}" for n in range(3) for t in range(6)]
    Path("tests.csv").write_text("\n".join(["device,time,health", *rows]))
    return "tests.csv"


def test_scores_of_a_case_worked_on_paper():
    healths = [[0, 2, 1, 3, 4], [0, 1, 2, 4, 6]]
    devices = [rulbench.Device(n, range(5), curve) for n, curve in enumerate(healths)]
    [row] = suitability.ranked_signals(devices, "health")
    fine = [np.interp(np.linspace(0, 4, 100), range(5), curve) for curve in healths]
    alike = scipy.stats.pearsonr(*fine).statistic
    assert row["monotonicity"] == (0.5 + 1) / 2
    assert row["trendability"] == pytest.approx(alike)
    assert row["prognosability"] == pytest.approx(np.exp(-np.sqrt(2) / 5))
    assert row["suitability"] == pytest.approx(0.75 + 0.976 * alike + np.exp(-np.sqrt(2) / 5))


def test_a_perfect_signal_leads_whatever_its_sign_and_a_constant_comes_last():
    rng = np.random.default_rng(0)
    devices = [
        d.replace(
            signals={
                "flat": np.full(len(d.time), 0.1),
                "noise": rng.normal(size=len(d.time)),
                "perfect": -d.time / d.time[-1],
            }
        )
        for d in wearing(noise=0.05).devices
    ]
    rows = suitability.ranked_signals(devices, "health")
    assert [row["name"] for row in rows] == ["perfect", "health", "noise", "flat"]
    assert (rows[0]["suitability"], rows[-1]["suitability"]) == (pytest.approx(2.976), 0)


def test_a_staircase_is_monotonic():
    assert suitability.monotonicity([np.repeat([1.0, 2, 3], 50)]) == 1


def test_fits_and_p_values_are_scipys():
    lives = np.sort(np.random.default_rng(0).normal(100, 15, 30))
    found = by_name(laws.tested_laws(lasting(lives)))
    mean, sd = scipy.stats.norm.fit(lives)
    assert found["normal"]["parameters"] == pytest.approx({"mean": mean, "sd": sd}, rel=1e-4)
    for name, family in (("gamma", scipy.stats.gamma), ("weibull", scipy.stats.weibull_min)):
        shape, _, scale = family.fit(lives, floc=0)
        assert found[name]["parameters"] == pytest.approx({"shape": shape, "scale": scale}, 1e-3)
    assert found["poisson"]["parameters"]["records"] == pytest.approx(lives.mean(), rel=0.01)
    edges = [-np.inf, *(lives[4:-1:5] + lives[5::5]) / 2, np.inf]
    expected = 30 * np.diff(scipy.stats.norm.cdf(edges, mean, sd))
    test = scipy.stats.chisquare([5] * 6, expected, ddof=2)
    assert found["normal"]["chi_squared"] == pytest.approx(test.statistic, rel=1e-3)
    assert found["normal"]["p"] == pytest.approx(test.pvalue, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "draw"),
    [
        ("gamma", lambda rng: rng.gamma(5, 8, 1500) + 0.01),
        ("weibull", lambda rng: 40 * rng.weibull(6, 1500)),
        ("normal", lambda rng: rng.normal(40, 9, 1500)),
        ("poisson", lambda rng: rng.poisson(25, 400)),
    ],
)
def test_the_true_law_is_told_from_wrong_ones(name, draw):
    found = laws.tested_laws(lasting(draw(np.random.default_rng(1))))
    assert by_name(found)[name]["p"] > 0.001
    assert found[-1]["rejected"]
    assert found[0]["name"] == name or name == "poisson"  # which a gamma law can mimic


def test_censored_devices_count_in_the_law():
    lives = 50 * np.random.default_rng(2).weibull(3, 300)
    weibull = by_name(laws.tested_laws(lasting(lives, stop=45)))["weibull"]
    censored = scipy.stats.CensoredData(lives[lives <= 45], right=np.full(sum(lives > 45), 45))
    shape, _, scale = scipy.stats.weibull_min.fit(censored, floc=0)
    assert weibull["parameters"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert not weibull["rejected"]


def test_the_time_unit_does_not_change_the_tests():
    fleet = wearing(devices=30)
    usual, other = (
        [law["p"] for law in laws.tested_laws(f)] for f in (fleet, rescaled(fleet, 1e-4))
    )
    assert other == pytest.approx(usual, abs=1e-4)


@pytest.mark.parametrize("lives", [range(10, 29), [10] * 30, [10, 11, 12] * 10])
def test_too_few_different_lives_choose_no_law(lives):
    assert laws.tested_laws(lasting(lives)) == []


def test_json_of_a_data_set(bench):
    [summary] = bench("data", "inspect", "xie-igbt", "--json").json["fleets"]
    assert summary["lives"] == {"shortest": 3208, "median": 4236, "longest": 7449}
    assert (summary["failed"], summary["censored"], summary["best_law"]) == (7, 0, None)
    assert summary["devices"]["2"]["records"] == 3209
    assert bench("data", "inspect", "--dataset", "xie-igbt", "--json").json["fleets"] == [summary]


def test_a_file_with_and_without_a_failure_rule(bench, table):
    [known] = bench("data", "inspect", "--data", table, "--threshold", 2, "--json").json["fleets"]
    assert [device["end_of_life"] for device in known["devices"].values()] == [4, 5, None]
    assert known["censored"] == 1
    [unknown] = bench("data", "inspect", table, "--json").json["fleets"]
    assert (unknown["failed"], unknown["censored"], unknown["lives"]) == (None, None, None)
    assert unknown["signals"][0]["monotonicity"] == 1
    shown = bench("data", "inspect", table).out
    assert "--threshold" in shown
    assert "[red]2" in shown


def test_a_pipe_gets_plain_text_in_80_columns(bench):
    shown = bench("data", "inspect", "sim-mosfet:devices=40").out
    assert max(map(len, shown.splitlines())) <= 80
    assert "\x1b" not in shown
    assert sum("\u2801" <= character <= "\u28ff" for character in shown) > 100
    assert "10 of 40 devices" in shown
    assert "law fits the lives best" in shown


def test_awkward_fleets_are_shown(capsys):
    alone = rulbench.Fleet([rulbench.Device("a", [0], [0])])
    for name, fleet in (awkward() | {"one record": alone}).items():
        terminal.show(summarise(name, fleet, bool(fleet.failed)), fleet)
        shown = capsys.readouterr().out
        assert "Suitability" in shown
        assert "nan" not in shown


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Name a data set or a file"),
        (["xie-igtb"], 'Did you mean "xie-igbt"?'),
        (["--data", "absent.csv"], "no such file"),
        (["xie-igbt", "--threshold", "3"], "only data sets were named"),
    ],
)
def test_bad_usage(bench, words, message):
    done = bench("data", "inspect", *words)
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_curves_have_their_devices_colours_and_no_background():
    fleet = wearing(devices=3)
    drawn = curves.curves(fleet.devices, fleet.threshold, 80, ascii_only=False)
    colours = {span.style.color.number for span in drawn.spans}
    assert colours == {*curves.COLOURS[:3], curves.THRESHOLD_COLOUR}
    assert not any(span.style.bgcolor for span in drawn.spans)
    assert curves.curves(fleet.devices, fleet.threshold, 80, ascii_only=True).plain.isascii()


@pytest.mark.parametrize(
    "rule", [[], ["--threshold", 1.6], ["--threshold", "80%"], ["--all-failed"]], ids=str
)
@pytest.mark.parametrize("header", ["Cycle,Capacity,First\n", ""])
def test_one_devices_file_alone(bench, rule, header):
    Path("cell7.csv").write_text(header + "".join(f"{t},{2 - t / 30:.3f},2\n" for t in range(13)))
    [fleet] = bench("data", "inspect", "cell7.csv", *rule, "--json").json["fleets"]
    assert {id: d["end_of_life"] for id, d in fleet["devices"].items()} == {
        "cell7": 12 if rule else None
    }
    assert bench("data", "inspect", "cell7.csv", *rule).code == 0
