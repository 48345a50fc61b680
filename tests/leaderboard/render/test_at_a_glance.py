"""A board the size of the project's: what is shown at 80 columns, and what is a flag away."""

import dataclasses
import io
import re

import numpy as np
import pytest
from rich.console import Console

import rulbench
from made_up_results import results_on
from rulbench_leaderboard import commands
from rulbench_leaderboard.published.publishing import write_results
from rulbench_leaderboard.render import numbers

DOMAINS = {
    "batteries": 7,
    "machines": 2,
    "materials": 4,
    "optoelectronics": 5,
    "power-electronics": 4,
}
EMBEDDED = ["nottingham-igbt", "sim-mosfet", "sim-two-stage", "xie-igbt"]
PAPERS = ["eefig", "ekf", "gpr", "pf", "phase-mc", "tdnn-fusion", "verhulst-pf"]
REFERENCES = [
    "ensemble",
    "forest",
    "general-path",
    "pretrained",
    "similarity",
    "stress-life",
    "wiener",
]
VARIANTS = ["phase-mc:law=exponential", "verhulst-pf:curve=double-exponential"]
ROWS = [*REFERENCES, *PAPERS, *(f"{name}:paper=true" for name in PAPERS), *VARIANTS]


def made_up_board():
    rng = np.random.default_rng(0)
    about = {f"{d}-{n}": {"domain": d} for d, count in DOMAINS.items() for n in range(count)}
    about |= {name: {"origin": "simulated"} for name in EMBEDDED}
    for dataset, fields in about.items():
        losses = {row: rng.lognormal(1.5 + 0.05 * i, 0.5, 3) for i, row in enumerate(ROWS)}
        for result in results_on(dataset, losses, **fields):
            paper = {"paper": "paper" in result.predictor} if result.method in PAPERS else {}
            yield dataclasses.replace(result, parameters=paper)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    write_results(made_up_board(), folder)
    return folder


@pytest.fixture
def board(folder, monkeypatch):
    monkeypatch.setenv("RULBENCH_PUBLISHED", str(folder))


def rows_in(text):
    found = re.findall(r"^ ?(\d+)(=?) +(\S+)( †)?( \*)?(.*)", text, re.MULTILINE)
    return {row[2]: row for row in found if row[2] != "of"}


def test_the_board_takes_50_lines_with_a_column_for_each_domain(bench, board):
    out = bench("leaderboard").out
    lines, rows = out.splitlines(), rows_in(out)
    assert len(lines) <= 50 and max(map(len, lines)) <= 80
    assert rows.keys() == {"fleet-life", *ROWS} - set(VARIANTS)
    assert [name for name, row in rows.items() if row[3]] == sorted(PAPERS, key=list(rows).index)
    [first, *_] = bench("leaderboard", "--json").json["boards"]
    [forest] = [row for row in first["rows"] if row["name"] == "forest"]
    [line] = [line for line in lines if " forest " in line and "+" in line]
    assert line.split()[5] == str(forest["wins"])
    for domain in DOMAINS:
        [end] = [each.index("┐") + 1 for each in lines if f" {domain} ┐" in each]
        assert line[end - 5 : end] == numbers.skill(forest["domains"][domain]["skill"])


def test_json_has_every_row_on_every_data_set_and_one_run_of_ties(bench, board):
    [first] = bench("leaderboard", "--json").json["boards"]
    assert sum(dataset["counted"] for dataset in first["datasets"].values()) == 22
    assert {row["name"]: len(row["datasets"]) for row in first["rows"]} == dict.fromkeys(
        ["fleet-life", *ROWS], 26
    )
    tied = [row["tied"] for row in first["rows"]]
    assert tied == sorted(tied, reverse=True) and 1 < sum(tied) < len(tied)
    assert {row["name"] for row in first["rows"] if row["adapted"]} == {*PAPERS, *VARIANTS}


def test_variants_data_sets_and_explanations_are_a_flag_away(bench, board):
    short, full = bench("leaderboard").out, bench("leaderboard", "--full").out
    for words in ("law=", "Skill in machines", "mosfet", "80% is ideal"):
        assert words in full and words not in short
    assert "law=" in bench("leaderboard", "--predictor", "phase-mc").out


def after_a_run(predictor, console):
    ran = [
        r for r in made_up_board() if r.dataset in EMBEDDED and r.row in ("fleet-life", predictor)
    ]
    commands.report(rulbench.Results(ran), console)


@pytest.mark.parametrize("predictor", ["eefig", "ensemble", "verhulst-pf:paper=true", VARIANTS[1]])
def test_a_run_ends_with_30_lines_that_hold_its_row(board, predictor):
    console = Console(file=io.StringIO(), width=80)
    after_a_run(predictor, console)
    out = console.file.getvalue()
    assert len(out.splitlines()) <= 30 + 2 * (predictor in VARIANTS)  # its name is folded
    assert f"Your row, {predictor}, ranks" in out
    assert out.count(" *") == 2 and "fleet-life" in rows_in(out)


def test_a_legacy_code_page_gets_plain_lines(board):
    console = Console(file=io.TextIOWrapper(io.BytesIO(), "cp1252"), width=80)
    after_a_run("eefig", console)
    console.file.seek(0)
    assert "nottingham-igbt + " in console.file.read()
