"""Tables and references for a paper. Where TeX is installed, they are compiled."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import rulbench
from made_up_results import made_up, results_on, ship
from plugin_files import write_predictor
from rulbench_leaderboard.documents import bibtex

QUICK = ("--dataset", "sim-mosfet:devices=3", "--every", 50, "--jobs", 1, "--verbose")
AWKWARD = [
    "50%_x & $y$ #1 ~^",
    "\\input{x}}",
    "[red] a|b <c> --d",
    '*star:*"quoted"',
    "(α-Ω Müller Łódź 中文 я)",
    "net:layers=3,hidden=128,dropout=0.25,learning_rate=0.001 [rms > low-pass]",
    "W" * 40,
]
needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("bibtex")), reason="needs pdflatex and bibtex"
)


def compiled(body, preamble=r"\usepackage{booktabs}"):
    """TeX's log."""
    text = rf"\documentclass{{article}}{preamble}\begin{{document}}{body}\end{{document}}"
    Path("paper.tex").write_text(text, "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


def ship_seeds(names, datasets):
    rng = np.random.default_rng(0)
    for dataset in datasets:
        scale = 10 ** rng.uniform(-1, 1.5)
        for seed in (0, 1):
            rows = {name: scale * rng.lognormal(0, 0.5, 3) for name in names}
            ship(results_on(dataset, rows, seed=seed))


def test_the_best_of_each_column_is_bold_and_seeds_give_a_spread(bench):
    for seed, (a, b) in enumerate([(4, 9), (6, 9)]):
        ship(results_on("x", {"a": [a, a], "b": [b, b]}, seed=seed))
        ship(results_on("y", {"a": [8, 8], "b": [7, 7], "c": [7.001, 7.001]}, seed=seed))
    markdown = bench("leaderboard", "--full", "--metric", "mae", "--format", "markdown").out
    assert "| a | **5.00** ± 1.41 | 8.00 ± 0.00 |" in markdown
    assert "| b | 9.00 ± 0.00 | **7.00** ± 0.00 |" in markdown
    assert "| c | – | **7.00** ± 0.00 |" in markdown  # it is written the same
    latex = bench("leaderboard", "--metric", "mae", "--format", "latex").out
    assert r"a & \textbf{5.00}\makebox[2.7em][l]{\scriptsize\,$\pm$1.41} & 8.00" in latex
    assert latex.count("over 2 seeds") == latex.count(r"\begin{table}") == 2
    assert re.search(r"\\toprule\n.*\n\\midrule\n(.*\n)+\\bottomrule", latex)


def test_the_best_coverage_is_the_nearest_to_the_ideal(bench):
    ship([*results_on("x", {"a": [5, 5]}, metrics={"coverage": 0.99})])
    ship([made_up("b", "x", [6, 6], metrics={"coverage": 0.75})])
    ship([made_up("fleet-life", "y", [10, 10]), made_up("b", "y", [6, 6])])
    text = bench("leaderboard", "--full", "--metric", "coverage", "--format", "markdown").out
    assert "**0.750**" in text and "**0.990**" not in text


@needs_tex
@pytest.mark.parametrize(
    ("names", "datasets"),
    [(AWKWARD, AWKWARD), ([f"method-{n}" for n in range(60)], list("abc"))],
    ids=["wide", "long"],
)
def test_tables_compile_and_fit_the_page(bench, names, datasets):
    ship_seeds(names, datasets)
    flags = ("--format", "latex")
    body = bench("leaderboard", "--full", "--metric", "mae", *flags).out
    body += bench("leaderboard", "--dataset", datasets[0], *flags).out
    body += bench("compare", *flags, "--", names[0], names[5]).out
    assert not re.findall("Overfull.*|Float too large.*", compiled(body))


@needs_tex
def test_tables_compile_without_booktabs_too(bench):
    ship_seeds(["m"], ["a"])
    assert "Output written" in compiled(bench("leaderboard", "--format", "latex").out, "")


def every_citation():
    kinds = ("predictor", "dataset", "feature")
    cards = {n: e.cls.citation for kind in kinds for n, e in rulbench.registered(kind).items()}
    quoted = rulbench.create("dataset", "cmapss-fd001").quoted_scores
    return cards | {each.method: each.source for each in quoted}


def test_each_known_work_agrees_with_the_cards_that_cite_it():
    cards = ". ".join(every_citation().values())
    for phrase, entry in bibtex.known_works().items():
        first_author, year = (re.search(rf"{f} = {{(\w+)", entry)[1] for f in ("author", "year"))
        sentences = [s for s in re.split(r"(?<=\.) (?=[A-Z])", cards) if phrase in s]
        assert sentences and all(first_author in s and year in s for s in sentences), phrase


def test_a_card_gives_an_entry_for_each_work_that_it_names():
    cards = every_citation()
    assert all(bibtex.entries(name, text) for name, text in cards.items() if text)
    paper, tabulation = bibtex.entries("nasa-mosfet", cards["nasa-mosfet"])
    assert paper.startswith("@inproceedings{celaya2011,")
    assert "doi = {10.1109/JIOT.2019.2896174}" in tabulation and "title" not in tabulation


def test_references_are_those_of_the_table_and_come_once(bench):
    bench("run", "--predictor", "ekf", "--predictor", "wiener", *QUICK)
    bench("run", "--predictor", "general-path", "--feature", "moving-average", *QUICK)
    text = bench("leaderboard", "--format", "bibtex").out
    keys = ["celaya2011", "lu1993", "meng2022", "rulbench"]
    assert sorted(re.findall(r"@\w+\{(.*),", text)) == keys
    assert "% ekf; sim-mosfet\n@inproceedings{celaya2011," in text
    assert "lu1993" not in bench("leaderboard", "--predictor", "ekf", "--format", "bibtex").out
    assert "lu1993" in bench("compare", "ekf", "general-path", "--format", "bibtex").out


def test_an_official_table_has_the_spread_and_cites_the_figures_that_it_quotes(bench):
    facts = {"protocol": "official", "cap": 125.0, "with_mean": {}}
    facts["packages"] = {"dataset": {"package": "rulbench", "version": "0.1.0"}}
    for seed, rmse in enumerate([12, 14]):
        ship([made_up("fleet-life", "cmapss-fd001", [10], metrics={"rmse:cap=125": 30}, **facts)])
        scores = {"rmse:cap=125": rmse}
        ship([made_up("net", "cmapss-fd001", [5], seed=seed, metrics=scores, **facts)])
    table = bench("leaderboard", "--format", "markdown").out
    assert "| net | **13.00** ± 1.41 |" in table and "| Costa 2022, RVE | 13.43 |" in table
    assert "the best of the rows that were run" in table
    references = bench("leaderboard", "--format", "bibtex").out
    assert "% Costa 2022, RVE\n@article{costa2022," in references and "saxena2008" in references


def test_a_third_party_is_cited_from_its_card(bench):
    entry = '@article{doe24,\n  title = {A {CNN} for {\\"o}},\n  year = 2024\n}'
    plugin = write_predictor()
    plugin.write_text(
        plugin.read_text().replace("    def fit", f"    citation = {entry!r}\n    def fit")
    )
    bench("run", "--plugin", plugin, "--predictor", "mine", *QUICK)
    assert f"% mine\n{entry}" in bench("leaderboard", "--format", "bibtex").out


def test_a_citation_that_is_not_at_hand_is_reported(bench):
    packages = {"predictor": {"package": "theirs.py", "version": ""}}
    ship(results_on("a", {"pf": [5, 6]}, packages=packages))
    done = bench("leaderboard", "--format", "bibtex")
    assert "celaya" not in done.out and "No citation is known for" in done.out
    assert "The citation of pf is in theirs.py. Give it with --plugin." in done.err


@needs_tex
def test_references_compile():
    odd = [(name, f"{name}, J. Doe, 2024, doi 10.1000/a_b.") for name in [*AWKWARD, "a@b{", "中"]]
    odd += [("same key", "@misc{lu1993, title={Other}}"), ("cut", "@misc{cut, title={Other")]
    text = bibtex.as_bibtex([], [*every_citation().items(), *odd])
    Path("paper.bib").write_text(text, "utf-8")
    body = r"\nocite{*}\bibliographystyle{plain}\bibliography{paper}"
    compiled(body)
    done = subprocess.run(["bibtex", "paper"], capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    compiled(body)
    items = Path("paper.bbl").read_text("utf-8").count(r"\bibitem")
    assert items == len(re.findall("^@", text, re.MULTILINE)) > 40
