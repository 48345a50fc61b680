"""`bench leaderboard` in every format, and the board that follows a run."""

import csv
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len

import rulbench
from made_up_results import made_up, results_on, ship
from plugin_files import write_predictor
from rulbench_leaderboard.render import numbers
from rulbench_leaderboard.results import BoardResult

HOSTILE = ["<script>", "[red]", "=1+1", "a|b", "50%_x", "../x", "*x*", "\\input{x}", "@x", "&amp;"]
QUICK = ("--dataset", "sim-mosfet:devices=4", "--jobs", 1, "--verbose")
FORMATS = ["table", "markdown", "csv", "latex", "json"]


def line_of(name, text):
    return next(line for line in text.splitlines() if re.match(rf"\s*\S+\s+{name}\s", line))


@pytest.fixture
def small_board():
    ship(results_on("a", {"good": [5, 5.1, 4.9, 5], "bad": [20, 21, 19, 20]}))
    ship(results_on("b", {"good": [2, 2, 2.1, 1.9], "bad": [20, 21, 19, 20], "part": [1] * 4}))


@pytest.fixture
def hostile_board():
    for dataset in HOSTILE[:6]:
        ship(results_on(dataset, {name: [5, 6 + i] for i, name in enumerate(HOSTILE)}))


@pytest.mark.parametrize("width", [50, 80, 200])
def test_a_full_board_fits_and_loses_nothing(bench, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    rng = np.random.default_rng(0)
    rows = [f"method-{n}" for n in range(23)] + ["verhulst-pf:curve=double-exponential,window=5"]
    for n in range(11):
        origin = "measured" if n < 6 else "simulated"
        scores = {row: rng.lognormal(2, 0.5, 3) for row in rows}
        ship(results_on(f"nottingham-igbt{n}", scores, origin=origin))
    out = bench("leaderboard", "--full").out
    assert max(map(cell_len, out.splitlines())) <= width
    assert "\x1b" not in out and "…" not in out
    [board] = bench("leaderboard", "--json").json["boards"]
    [row] = [row for row in board["rows"] if row["name"] == "method-7"]
    cells = " ".join(line for line in out.splitlines() if " method-7 " in line).split()
    for scores in [row, *row["datasets"].values()]:
        assert numbers.skill(scores["skill"]) in cells


def test_the_verdict_is_among_the_last_lines(bench, small_board):
    out = bench("leaderboard").out
    assert line_of("good", out).split()[:3] == ["1=", "good", "+0.68"]
    assert "Not ranked, with no result on a: part." in out
    assert "good leads, with 68% less error" in "".join(out.splitlines()[-3:])


def test_colour_adds_nothing_that_the_text_lacks(bench, small_board, monkeypatch):
    plain = bench("leaderboard").out
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.delenv("NO_COLOR", raising=False)
    coloured = bench("leaderboard").out
    assert re.search(r"\x1b\[[\d;]*3[1-6]m", coloured)
    assert re.sub(r"\x1b\[[\d;]*m", "", coloured) == plain
    monkeypatch.setenv("NO_COLOR", "1")
    assert not re.search(r"\x1b\[[\d;]*3[1-6]m", bench("leaderboard").out)


def test_every_format_has_the_same_scores(bench, small_board):
    skill = 1 - np.sqrt(0.5 * 0.2)
    [board] = bench("leaderboard", "--format", "json").json["boards"]
    assert board["rows"][0]["skill"] == pytest.approx(skill)
    assert (board["rows"][-1]["rank"], board["rows"][-1]["missing"]) == (None, ["a"])
    lines = list(csv.DictReader(io.StringIO(bench("leaderboard", "--format", "csv").out)))
    assert [line["name"] for line in lines] == ["good", "fleet-life", "bad", "part"]
    assert (float(lines[0]["skill"]), lines[0]["skill@b"]) == (pytest.approx(skill), "0.8")
    assert float(lines[2]["skill"]) == -1  # a number, so no apostrophe
    assert "| 1= | good | **+0.68** |" in bench("leaderboard", "--format", "markdown").out
    assert "3= & bad & $-$1.00 &" in bench("leaderboard", "--format", "latex").out


def test_choosing_rows_and_data_sets(bench, small_board):
    def ranked(*flags):
        [board] = bench("leaderboard", "--json", *flags).json["boards"]
        return [row["name"] for row in board["rows"] if row["rank"]]

    assert ranked("--dataset", "b") == ["part", "good", "fleet-life", "bad"]
    assert ranked("--predictor", "bad") == ["fleet-life", "bad"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--format", "markdwon"], 'Did you mean "markdown"?'),
        (["--rank-by", "rmsee"], 'Did you mean "rmse"?'),
        (["--predictor", "goood"], 'Did you mean "good"?'),
        (["--dataset", "xie-igbt"], "bench run --dataset xie-igbt"),
        (["--point", "mode"], "median, mean"),
        (["--json", "--format", "csv"], "not both"),
    ],
)
def test_bad_usage(bench, small_board, flags, words):
    done = bench("leaderboard", *flags)
    assert done.code == 2 and words in done.err


@pytest.mark.parametrize("format", FORMATS)
def test_an_empty_board_says_how_to_fill_it(bench, format):
    done = bench("leaderboard", "--format", format)
    assert done.code == 0 and "bench run" in done.err


def test_a_bad_file_is_reported_and_the_rest_is_shown(bench, small_board):
    Path(os.environ["RULBENCH_PUBLISHED"], "broken.json").write_text("{")
    done = bench("leaderboard")
    assert "broken.json is not a valid result file" in done.err
    assert done.code == 0 and "good leads" in done.out


def test_a_run_is_placed_among_the_comparable_published_rows(bench, monkeypatch):
    bench("run", "--predictor", "stress-life", *QUICK)
    bench("run", "--predictor", "wiener", "--every", 50, *QUICK)
    bench("publish", "--to", "theirs")
    monkeypatch.setenv("RULBENCH_PUBLISHED", "theirs")
    monkeypatch.setenv("RULBENCH_STORE", "my-store")
    out = bench("run", "--plugin", write_predictor(), "--predictor", "mine", *QUICK).out
    assert line_of("mine", out).split()[2] == "*"
    assert "*" not in line_of("stress-life", out) + line_of("fleet-life", out)
    assert "wiener" not in out
    assert "Your row, mine, ranks 3 of 3, with" in out
    assert "--dataset measured" in out.splitlines()[-1]


def test_a_row_is_marked_only_where_its_scores_are_the_users(bench):
    ship(results_on("real", {"stress-life": [5, 6]}))
    bench("run", "--predictor", "stress-life", *QUICK)
    ship(map(BoardResult.of, rulbench.stored_results()))
    out = bench("leaderboard", "--full").out
    marks = ["*" in line for line in out.splitlines() if re.match(r"\S+ +stress-life", line)]
    assert marks == [False, True]
    assert "Your row" not in out


def test_the_users_row_without_a_rank_shows_the_scores_that_it_has(bench, small_board):
    bench("run", "--predictor", "fleet-life", *QUICK)
    ship(map(BoardResult.of, rulbench.stored_results()))
    ran = bench("run", "--plugin", write_predictor(), "--predictor", "mine", "--json", *QUICK)
    out = bench("leaderboard").out
    skill = numbers.skill(ran.json["results"][1]["metrics"]["skill"])
    assert line_of("mine", out).split() == ["–", "mine", "*", skill]
    assert "Not ranked, with no result on a and b: mine *." in out


def test_a_domain_stands_for_those_of_its_data_sets_that_have_results(bench):
    for name in ("nasa-battery", "lfp-battery", "alloy-a", "xie-igbt"):
        ship(results_on(name, {"m": [5, 6]}))

    def chosen(name):
        [board] = bench("leaderboard", "--json", "--dataset", name).json["boards"]
        return list(board["datasets"])

    assert chosen("batteries") == ["lfp-battery", "nasa-battery"]
    assert chosen("measured") == ["alloy-a", "lfp-battery", "nasa-battery"]
    assert (
        "bench run --dataset power-" in bench("leaderboard", "--dataset", "power-electronics").err
    )
    assert 'Did you mean "batteries"?' in bench("leaderboard", "--dataset", "bateries").err


def test_a_papers_method_is_marked_adapted_even_in_a_file_from_before_the_parameter(bench):
    plugin = write_predictor()
    plugin.write_text(
        plugin.read_text().replace("    def fit", "    paper: bool = False\n    def fit")
    )
    packages = {"predictor": {"package": plugin.name, "version": ""}}
    ship(results_on("a", {"mine": [5, 6], "plain": [6, 7]}, packages=packages))
    ship([made_up("mine:paper=true", "a", [7, 8], packages=packages, parameters={"paper": True})])
    [board] = bench("leaderboard", "--json", "--plugin", plugin).json["boards"]
    assert [row["name"] for row in board["rows"] if row["adapted"]] == ["mine"]
    assert r"mine \dag{} &" in bench("leaderboard", "--format", "latex", "--plugin", plugin).out


def test_coverage_from_before_its_correction_is_marked_in_every_format(bench):
    ship([*results_on("a", {"new": [5, 6]}), made_up("old", "a", [6, 7], revisions={})])
    out = bench("leaderboard").out
    assert "~80%" in line_of("old", out) and "~" not in line_of("new", out)
    for format in ("table", "markdown", "latex"):
        assert "before that metric was corrected" in bench("leaderboard", "--format", format).out
    [board] = bench("leaderboard", "--json").json["boards"]
    assert [row["outdated"] for row in board["rows"]] == [[], ["coverage"], []]
    lines = csv.DictReader(io.StringIO(bench("leaderboard", "--format", "csv").out))
    assert [line["outdated"] for line in lines] == ["", "coverage", ""]


def test_a_closed_pipe_is_no_failure():
    command = [
        sys.executable,
        "-m",
        "rulbench",
        "run",
        "--predictor",
        "fleet-life",
        *map(str, QUICK),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("format", FORMATS)
def test_in_sample_scores_are_labelled(bench, format):
    bench("run", "--predictor", "stress-life", "--protocol", "in-sample", *QUICK)
    assert "in-sample: scored on the devices" in bench("leaderboard", "--format", format).out


def test_hostile_names_stay_text_in_the_terminal(bench, hostile_board):
    ship(results_on("=1+1", {"\x1b[2J": [1, 2]}))
    out = bench("leaderboard").out
    assert [name for name in HOSTILE if f" {name} " not in out] == []
    assert "\x1b" not in out and r"\x1b[2J" in out


def test_hostile_names_stay_text_in_markdown(bench, hostile_board):
    text = bench("leaderboard", "--format", "markdown").out
    tokens = MarkdownIt("commonmark").enable("table").parse(text)
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} == {"text", "strong_open", "strong_close"}
    assert all(re.fullmatch(r"[-+.\d]+", bold) for bold in re.findall(r"(?<= )\*\*(.*?)\*\*", text))
    assert "html_block" not in {token.type for token in tokens}
    assert set(HOSTILE) <= {child.content for child in inline}


def test_hostile_names_stay_text_in_a_spreadsheet(bench, hostile_board):
    lines = list(csv.reader(io.StringIO(bench("leaderboard", "--format", "csv").out)))
    assert len(set(map(len, lines))) == 1
    assert {line[1].removeprefix("'") for line in lines} >= set(HOSTILE)
    assert not [cell for line in lines for cell in line if re.match(r"[=+@]|-\D", cell)]


def test_hostile_names_stay_text_in_latex(bench, hostile_board):
    text = bench("leaderboard", "--format", "latex").out
    for escaped in (
        r"50\%\_x",
        r"a\textbar{}b",
        r"\textbackslash{}input\textbraceleft{}",
        "{[}red{]}",
    ):
        assert escaped in text
    assert not re.search(r"(?<!\\)[%_#]|[<>|]", text)
    for columns, body in re.findall(r"tabular\}\{(\w+)\}(.*?)\\end", text, re.DOTALL):
        rows = [line for line in body.splitlines() if line.endswith(r"\\")]
        assert {len(re.split(r"(?<!\\)&", row)) for row in rows} == {len(columns)}


def test_hostile_names_are_kept_exactly_in_json(bench, hostile_board):
    [board] = json.loads(bench("leaderboard", "--json").out)["boards"]
    assert {row["name"] for row in board["rows"]} == {"fleet-life", *HOSTILE}


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (numbers.skill, -0.001, "0.00"),
        (numbers.skill, -123.4, "-123"),
        (numbers.share, 0.004, "<1%"),
        (numbers.share, 0.999, ">99%"),
        (numbers.amount, 99.96, "100"),
        (numbers.amount, 2.5e-7, "2.5e-7"),
        (numbers.duration, 1200, "20m"),
    ],
)
def test_numbers_are_short_and_do_not_mislead(write, value, text):
    assert write(value) == text
