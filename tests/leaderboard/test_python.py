"""Boards, comparisons and figures as Python objects, and in a Jupyter kernel."""

import io
import re
from pathlib import Path

import matplotlib.figure
import nbclient
import nbformat
import pandas as pd
import pytest

import rulbench
from fleets import run, wearing
from made_up_results import results_on, ship
from rulbench_leaderboard.results import BoardResult

SMALL = "sim-mosfet:devices=3"


class Level(rulbench.Predictor):
    name = "level"
    at: float = 40

    def predict(self, history):
        return rulbench.Prediction.normal(self.at, 20)

    def explain(self):
        return {"at": self.at}


def test_the_objects_say_what_the_commands_print(bench):
    run([Level, Level(at=90)], SMALL, every=20, store=None)
    pair = (rulbench.compare(Level, Level(at=90)), ("compare", "level", "level:at=90"))
    for report, command in [(rulbench.board(), ("leaderboard",)), pair]:
        assert repr(report) == bench(*command).out.rstrip()
        for format in ("latex", "markdown", "bibtex"):
            assert getattr(report, f"to_{format}")() == bench(*command, "--format", format).out
        table = pd.read_csv(io.StringIO(bench(*command, "--format", "csv").out))
        numbers = table.select_dtypes(float).dropna(axis=1)
        assert list(report.to_frame()) == list(table)
        pd.testing.assert_frame_equal(report.to_frame()[list(numbers)], numbers, rtol=1e-5)
        assert report.verdict in " ".join(repr(report).split())


def test_a_run_that_was_not_stored_meets_the_published_rows():
    ship(map(BoardResult.of, run("wiener", SMALL, every=20)))
    results = run(Level, SMALL, every=20)
    assert set(rulbench.board(results).to_frame()["name"]) == {"level", "wiener", "fleet-life"}
    assert "wiener" in rulbench.compare(Level, "wiener", results).verdict
    assert not Path(".rulbench").exists()


def test_a_later_run_replaces_a_row_with_all_its_seeds():
    class Edited(Level):
        def predict(self, history):
            return rulbench.Prediction.point(1)

    earlier, later = run(Level, wearing(), seeds=3), run(Edited, wearing(), seeds=2)
    line = rulbench.board([earlier, later]).to_frame().set_index("name").loc["level"]
    assert (line["seeds"], line["crps@fleet"]) == (2, later[1].metrics["crps"])


def test_names_stay_text_in_html():
    ship(results_on("<i>x</i>", {"<script>a</script>": [5, 6], "b": [7, 7]}))
    results = run(Level, {"<i>x</i>": wearing()})
    for shown in (rulbench.board(), rulbench.compare("<script>a</script>", "b"), results):
        page = shown._repr_html_()
        assert "&lt;i&gt;x" in page and not re.search("<script|<i>", page)


@pytest.mark.parametrize("kind", ["rul", "calibration", "states", "degradation"])
def test_each_kind_of_plot_is_a_figure(kind):
    figure = rulbench.plot(run(Level, SMALL, every=20, seeds=2), kind, devices=[1, 2])
    assert isinstance(figure, matplotlib.figure.Figure) and figure.axes[0].lines
    figure.savefig("figure.pdf")
    assert b"/Type3" not in Path("figure.pdf").read_bytes()


def test_a_figure_draws_the_predictions_and_a_fleet_its_records():
    fleet = wearing()
    [axes] = rulbench.plot(run(Level(at=60), fleet), devices="2").axes
    assert [line for line in axes.lines if set(line.get_ydata()) == {60}]
    [axes] = rulbench.plot(fleet, devices="2").axes
    assert list(fleet.devices[1].health) in [list(line.get_ydata()) for line in axes.lines]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: rulbench.board("level"), "Give names by keyword"),
        (lambda r: rulbench.board(r, predictors="levle"), 'Did you mean "level"'),
        (lambda r: rulbench.board(r, metrics="alpha-lambda:alpha=0.1"), "Give it to run"),
        (lambda r: rulbench.compare(r, "level"), "A name, a class or an instance"),
        (lambda r: rulbench.plot(), "no results to plot"),
        (lambda r: rulbench.plot(r, "rlu"), 'Did you mean "rul"'),
        (lambda r: rulbench.plot(r, "states"), "give fleet="),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(rulbench.InputError, match=message):
        call(run(Level, wearing(devices=3), every=10))


def test_in_a_jupyter_kernel(monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(variable, str(Path(variable).absolute()))
    definition = """class Guess(rulbench.Predictor):
    name = "guess"
    def predict(self, history):
        return rulbench.Prediction.normal(LEVEL + self.rng.random(), 20)"""
    running = f"""results = rulbench.run(Guess, "{SMALL}", every=50, seeds=seeds, jobs=2)
print([each.cached for each in results[1].by_seed])"""
    cells = ["import rulbench; LEVEL, seeds = 40, 2", definition, running]
    cells += ["seeds = 3", definition, running, "LEVEL = 90", running]
    cells += ["rulbench.board()", 'rulbench.compare(Guess, "fleet-life")', "rulbench.plot(results)"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=120, kernel_name="python3").execute()
    *printed, board, pair, figure = [output for cell in notebook.cells for output in cell.outputs]
    cached = [[False, False], [True, True, False], [False, False, False]]
    assert [output.text.strip() for output in printed] == list(map(str, cached))
    assert "over 3 seeds" in board.data["text/html"] and "<table" in pair.data["text/html"]
    assert figure.data["image/png"]
