"""`bench reproduce`, and Khoury's Table 3. The other tables are tested with their methods."""

import numpy as np
import pytest

import rulbench
from rulbench_plugins.papers.alghassi2016 import reproduction as alghassi2016
from rulbench_plugins.papers.khoury2022 import authors_script
from rulbench_plugins.papers.khoury2022 import reproduction as khoury2022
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


def test_khourys_table_3(mirror):
    published, script, additions, causal = khoury2022.reproduce()
    on, off = published.figures[-2:]
    assert (on.paper, off.paper) == pytest.approx((33.7, 45.1), abs=0.06)
    assert on.ours < off.ours < 60
    assert script.figures[-1].ours == pytest.approx(off.paper, abs=3)
    assert additions.figures[1].ours < 48
    assert all(np.isfinite(figure.held_out) for figure in causal.figures)


def test_the_plain_recursion_agrees_with_the_predictor_while_it_has_one_rule():
    health = 0.16 * 0.97 ** np.arange(60) + np.random.default_rng(0).normal(0, 1e-3, 60)
    device = rulbench.Device(1, range(60), health, signals={"energy": np.ones(60)})
    fleet = rulbench.Fleet([device], 0.04)
    settings = {"lags": 3, "forgetting": 0.96, "window": 1, "start": "paper", "calibrate": False}
    predictor = rulbench.predictor("eefig", tune=False, max_rul=100, **settings)
    predictor.fit(fleet)
    windows = np.lib.stride_tricks.sliding_window_view(health[:40], 4)
    thetas = authors_script.coefficients(windows, 0.96, script_gain=False)
    plain = authors_script.forecast(thetas, windows, 0.04, script_lags=False)
    ours = [predictor.predict(device.history(records)).median for records in range(15, 41)]
    assert ours == pytest.approx(plain[11:], abs=1)
