"""The boards of loco and official: apart from the usual one, and a flag away."""

import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import protocol_data
import rulbench
from made_up_results import results_on
from rulbench_leaderboard.published import gathering, publishing
from rulbench_leaderboard.ranking.boards import rank
from rulbench_leaderboard.render import captions

PLUGIN = ("--plugin", "mine.py")


@pytest.fixture
def run(bench):
    shutil.copy(protocol_data.__file__, "mine.py")

    def call(*flags, predictor="skewed"):
        done = bench("run", "--predictor", predictor, "--jobs", 1, "--verbose", *PLUGIN, *flags)
        assert done.code == 0, done.err
        return done

    return call


@pytest.fixture
def all_three(run):
    run("--dataset", "ovens")
    run("--dataset", "ovens", "--protocol", "loco")
    run("--dataset", "challenge", "--protocol", "official")


def publish_and_forget():
    own = gathering.current(rulbench.stored_results())
    publishing.write_results(own, gathering.published_folder())
    shutil.rmtree(".rulbench")


def cells(text, name):
    """Of each line that has this name."""
    return [rest.split() for rest in re.findall(rf"^[\d –]*{re.escape(name)} +(.*)", text, re.M)]


def test_the_usual_board_shows_alone_and_says_where_the_others_are(bench, all_three):
    out = bench("leaderboard", *PLUGIN).out
    assert "challenge" not in out and "left out" not in out
    for protocol in ("loco", "official"):
        assert f"For your {protocol} results of skewed, add --protocol {protocol}." in out
    assert "--protocol loco" in bench("leaderboard", "--format", "latex", *PLUGIN).err
    assert "--protocol loco" in rulbench.board()._repr_html_()
    boards = bench("leaderboard", "--json", *PLUGIN).json["boards"]
    assert [board["protocol"] for board in boards] == [None, "loco", "official"]
    assert "Official split" in bench("leaderboard", "--dataset", "challenge", *PLUGIN).out
    publish_and_forget()
    assert bench("leaderboard", *PLUGIN).out.endswith("--protocol loco or --protocol official.\n")


def test_a_comparison_keeps_to_one_protocol_too(bench, all_three):
    compare = ("compare", "skewed", "fleet-life", *PLUGIN)
    usual, loco = bench(*compare).out, bench(*compare, "--protocol", "loco").out
    assert usual.count("against") == loco.count("against") == 1
    assert "add --protocol loco" in usual and "one condition left out" in loco


def test_a_protocol_without_results_says_how_to_make_some(bench):
    assert "bench run --protocol loco" in bench("leaderboard", "--protocol", "loco").err
    assert 'Did you mean "official"' in bench("leaderboard", "--protocol", "oficial").err


def test_loco_shows_the_skill_on_each_condition(bench, run):
    flags = ("--dataset", "ovens", "--protocol", "loco")
    out, [_, ran] = run(*flags).out, run(*flags, "--json").json["results"]
    [baseline] = rulbench.run("fleet-life", "ovens", protocol="loco")
    skills = {}
    for heat in (105, 125, 145):
        own, base = (
            sum(devices[f"{heat}-{n}"]["metrics"]["crps"] for n in range(3))
            for devices in (ran["devices"], baseline.devices)
        )
        skills[f"heat={heat}"] = 1 - own / base
    assert "Skill by held-out condition: heat" in out and "3 conditions are very wide" in out
    assert cells(out, "skewed")[1] == [f"{skill:+.2f}" for skill in skills.values()]
    [board] = bench("leaderboard", "--json", *PLUGIN).json["boards"]
    assert board["rows"][0]["datasets"]["ovens"]["conditions"] == pytest.approx(skills)


def under_loco(losses, per_condition):
    ids = np.arange(1, len(losses) + 1).astype(str).reshape(-1, per_condition).tolist()
    tests = {f"v={n}": {"devices": each, "end_of_test": None} for n, each in enumerate(ids)}
    return rank(results_on("a", {"m": losses}, protocol="loco", conditions=tests))[0]


def test_copies_of_a_device_under_one_condition_do_not_narrow_the_interval():
    losses = [3, 6, 5, 9, 4]
    [once] = rank(results_on("a", {"m": losses}))
    copied = under_loco(np.repeat(losses, 20), 20)
    assert vars(copied.ranked[0].skill) == pytest.approx(vars(once.ranked[0].skill))
    assert not captions.about_conditions(copied)
    assert "5 of 5 devices are alone" in captions.about_conditions(under_loco(losses, 1))[0]


def test_official_scores_and_quoted_figures_stand_under_their_own_cap(bench, run):
    run("--dataset", "challenge", "--protocol", "official")
    out = bench("leaderboard", "--protocol", "official", *PLUGIN).out
    # It is 2 late three times. The cap of 50 hides that for the device with 90 left.
    late = math.expm1(0.2)
    expected = [math.sqrt(8 / 3), 2 * late, 2, 3 * late]
    assert list(map(float, cells(out, "skewed")[0])) == pytest.approx(expected, abs=0.005)
    assert re.search(r"capped +capped +uncapped +uncapped", out) and "a cap of 50" in out
    assert cells(out, "Capped <b>") == [["0.25", "3", "–", "–"]]
    assert cells(out, "Hearsay ‡") == [["7.5", "–", "–", "–"]]
    assert cells(out, "Plain") == [["–", "–", "21.25", "44"]]
    assert out.index("Plain") < out.index("not known whether") < out.index("Unclear")
    assert "skewed ranks first by rmse:cap=50" in out and max(map(len, out.splitlines())) <= 80


def test_quoted_figures_are_never_ranked_or_best(bench, run):
    run("--dataset", "challenge", "--protocol", "official")
    markdown = bench("leaderboard", "--format", "markdown", *PLUGIN).out
    assert "| 1 | skewed | **1.63** |" in markdown and "|  | Capped &lt;b&gt; | 0.25 |" in markdown
    assert "Hearsay: Notes B." in markdown
    [board] = bench("leaderboard", "--json", *PLUGIN).json["boards"]
    assert [row["name"] for row in board["rows"]] == ["skewed", "fleet-life"]
    quoted = board["datasets"]["challenge"]["quoted"]
    assert [(q["capped"], q["confirmed"]) for q in quoted[1::2]] == [(True, False), (None, True)]
    assert "phm08:cap=50@challenge" in bench("leaderboard", "--format", "csv", *PLUGIN).out


def test_several_splits_get_a_table_for_each_cap_and_other_parameters_no_quotes(bench, run):
    out = run(
        "--dataset", "challenge", "--dataset", "challenge:pace=2", "--protocol", "official"
    ).out
    capped, uncapped = out.split("neither truth nor predictions capped")
    assert "truth and predictions capped at 50" in capped
    assert "Capped <b>" in capped and "Capped <b>" not in uncapped
    assert [cell for line in cells(uncapped, "Plain") for cell in line] == ["21.25", "44", "–", "–"]


def test_a_published_row_can_be_shown_with_the_mean(bench, run):
    ran = run("--dataset", "challenge", "--protocol", "official", "--point", "mean").out
    publish_and_forget()
    out = bench("leaderboard", "--point", "mean", *PLUGIN).out
    assert cells(out, "skewed")[0] == cells(ran, "skewed")[0] and "5.30" in cells(out, "skewed")[0]
    assert "mean of the capped percentiles" in out


def test_official_can_be_ranked_by_skill_with_ties(bench, run):
    run("--dataset", "challenge", "--protocol", "official")
    out = bench("leaderboard", "--rank-by", "skill", *PLUGIN).out
    assert "95% interval" in out and "official split" in out and "Quoted" not in out


def test_the_site_has_each_board_and_every_link_into_it_has_a_target(bench, all_three):
    assert bench("publish", "--site", "site", *PLUGIN).code == 0
    pages = {path.resolve(): path.read_text("utf-8") for path in Path("site").rglob("*.html")}
    index = pages[Path("site/index.html").resolve()]
    for words in ("one condition left out", "Quoted:", "Capped &lt;b&gt;", "Journal A"):
        assert words in index
    assert "Skill by held-out condition" in "".join(pages.values())
    links = [
        (path.parent / page if page else path, anchor)
        for path, text in pages.items()
        for page, anchor in re.findall(r'href="([^"#]*)#([^"]+)"', text)
    ]
    assert {"loco", "official"} <= {anchor.partition("row-")[0] for _, anchor in links}
    for target, anchor in links:
        assert pages[target.resolve()].count(f'id="{anchor}"') == 1, (target, anchor)
