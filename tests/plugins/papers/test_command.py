"""`bench reproduce`. Each paper's tables are tested in its own folder."""

import numpy as np
import pytest

import rulbench
from rulbench_plugins.papers.alghassi2016 import reproduction as alghassi2016
from rulbench_plugins.papers.tables import Figure, Table
from rulbench_plugins.papers.xie2013 import reproduction as xie2013


@pytest.fixture
def quick(monkeypatch):
    """Two papers cut down to their quickest table."""
    gamma = xie2013.gamma_parameters(rulbench.dataset("xie-igbt"))
    normal = alghassi2016.normal_laws(rulbench.dataset("nottingham-igbt"))
    monkeypatch.setattr(xie2013, "reproduce", lambda: [gamma])
    monkeypatch.setattr(alghassi2016, "reproduce", lambda: [normal])


@pytest.mark.parametrize("word", ["khoury", "Khoury2022", "eefig"])
def test_an_unknown_paper_gets_a_suggestion_before_any_work(bench, word):
    done = bench("reproduce", "xie2013", word)
    assert (done.code, done.out) == (2, "")
    assert '"khoury2022"' in done.err


def test_the_tables_fit_80_columns_and_show_only_columns_with_numbers(bench, quick):
    done = bench("reproduce", "xie2013", "alghassi2016", "xie2013")
    assert (done.code, done.err) == (0, "")
    assert max(map(len, done.out.splitlines())) <= 80
    assert done.out.count("Table 4-7") == done.out.count("Table IV") == 1
    assert ["Phase", "2,", "scale", "211.7", "2117"] in map(str.split, done.out.splitlines())
    assert "Ours, held out" not in done.out


def test_json_holds_the_figures_and_no_nan(bench, monkeypatch):
    table = Table("Title", [Figure("Row", 1, np.float64(2.5), np.nan)], "Note")
    monkeypatch.setattr(xie2013, "reproduce", lambda: [table])
    figures = [{"label": "Row", "paper": 1, "ours": 2.5, "held_out": None}]
    tables = [{"title": "Title", "figures": figures, "note": "Note"}]
    assert bench("reproduce", "xie2013", "--json").json == {
        "format": 1,
        "papers": [{"paper": "xie2013", "status": "ok", "tables": tables}],
    }


def test_a_paper_whose_data_are_missing_does_not_stop_the_others(bench, quick):
    done = bench("reproduce", "khoury2022", "alghassi2016", "--json")
    failed, fine = done.json["papers"]
    assert (done.code, failed["status"], fine["status"]) == (1, "failed", "ok")
    assert "RULBENCH_MIRROR" in failed["error"]
    assert done.err.startswith("khoury2022 was not reproduced.")


def test_missing_data_for_the_only_paper_is_bad_input(bench):
    done = bench("reproduce", "khoury2022")
    assert (done.code, done.out) == (2, "")
    assert "RULBENCH_MIRROR" in done.err
