"""`bench plot`, as it is typed."""

import io
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rich.cells import cell_len

import rulbench
from fleets import awkward, rescaled, result_of, wearing
from rulbench_leaderboard.plots import terminal
from rulbench_leaderboard.plots.degradation import degradation_plot
from rulbench_leaderboard.plots.rul import rul_plot

NAMES = ["<script>", "[red]", "=1+1", "a|b", "50%_x", "$x$", "../x", "_x"]
PLUGIN = f"""
from pathlib import Path
import rulbench

class Guess(rulbench.Predictor):
    name = "guess"
    life: float = 12.0
    tag: str = ""

    def fit(self, fleet):
        print("noise from a plugin")
        with Path("fits").open("a") as log:
            log.write("x")
        if self.life < 0:
            raise ValueError("no such life")

    def predict(self, history):
        self.now = history.time[-1]
        return rulbench.Prediction.normal(self.life - self.now, 2)

    def explain(self):
        return {{"[b]$y$": self.now // 3, "level": self.now / 7}}

class Odd(rulbench.Dataset):
    name = "odd"

    def load(self):
        ids = enumerate({NAMES!r}, 9)
        devices = [rulbench.Device(id, range(n + 1), range(n + 1), n) for n, id in ids]
        return rulbench.Fleet(devices, time_unit="$h$", health_name="[i]\\x1b[2J")

class Short(rulbench.Feature):
    name = "short"

    def transform(self, history):
        return history.health[1:]

@rulbench.hookimpl
def rulbench_features():
    return [Short]

@rulbench.hookimpl
def rulbench_predictors():
    return [Guess]

@rulbench.hookimpl
def rulbench_datasets():
    return [Odd]
"""
HERE = ("--jobs", "1", "--verbose")
SMALL = ("--dataset", "sim-mosfet:devices=3", "--every", "20", *HERE)


@pytest.fixture
def mine():
    Path("mine.py").write_text(PLUGIN)
    return ("--plugin", "mine.py", "--dataset", "odd", *HERE)


def svg_texts(path):
    return [e.text for e in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_with_no_arguments_it_plots_and_says_what_it_chose(bench):
    done = bench("plot", *HERE)
    assert done.code == 0
    assert done.out.startswith("Predicted RUL of fleet-life on sim-mosfet")
    assert "--predictor" in done.err


def test_without_a_predictor_it_takes_the_best_stored_and_else_the_best_published(
    bench, monkeypatch
):
    run = bench("run", "--predictor", "ekf", "--predictor", "phase-mc", "--json", *SMALL)
    best = max(run.json["results"][1:], key=lambda result: result["metrics"]["skill"])
    title = f"Predicted RUL of {best['predictor']} on"
    assert bench("plot", *SMALL).out.startswith(title)
    assert bench("publish", "--to", "board").code == 0
    monkeypatch.setenv("RULBENCH_PUBLISHED", "board/results")
    monkeypatch.setenv("RULBENCH_STORE", "empty")
    monkeypatch.setattr("rulbench_leaderboard.plots.selection._QUICK_SECONDS", 1e9)
    assert bench("plot", *SMALL).out.startswith(title)


def test_with_no_arguments_it_plots_what_was_run(bench, mine):
    assert bench("run", "--predictor", "guess", *mine).code == 0
    done = bench("plot", "--plugin", "mine.py", *HERE)
    assert done.out.startswith("Predicted RUL of guess on odd")
    assert "Showing odd" in done.err


def test_what_bench_run_stored_is_not_computed_again(bench, mine):
    Path("t.csv").write_text(
        "device,time,health\n" + "".join(f"{n},{t},{t / n}\n" for n in (4, 6) for t in range(7))
    )
    flags = (*mine, "--data", "t.csv", "--threshold", "1", "--predictor", "guess", "--seed", "3")
    assert bench("run", *flags).code == 0
    fits = Path("fits").read_text()
    done = bench("plot", *flags)
    assert (done.code, Path("fits").read_text()) == (0, fits)
    assert "t.csv: Device 6" in done.out


@pytest.mark.parametrize("kind", ["rul", "degradation", "calibration", "states"])
@pytest.mark.parametrize("columns", [40, 80])
def test_piped_output_fits_and_holds_only_the_plot(bench, mine, monkeypatch, kind, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    done = bench("plot", kind, *mine)
    assert done.code == 0, done.err
    assert max(map(cell_len, done.out.splitlines())) <= columns
    assert done.out.count("┐") == done.out.count("┘") > 0
    assert "\x1b" not in done.out
    assert "noise" not in done.out


def test_the_estimate_is_drawn_where_the_axes_say(bench, mine):
    rows = bench("plot", *mine, "--predictor", "guess:life=10", "--device", "_x").out.splitlines()
    [ten], [zero] = ([row for row in rows if row.strip().startswith(f"{y}┤")] for y in (10, 0))
    left, right = zero.index("┤") + 1, zero.index("│") - 1
    assert ten[left] == "●"
    assert (zero.index("●") - left) / (right - left) == pytest.approx(10 / 16, abs=0.05)


def test_colour_is_for_terminals_that_want_it(bench, mine, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert "38;5;" in bench("plot", *mine).out
    monkeypatch.setenv("NO_COLOR", "1")
    assert "38;" not in bench("plot", *mine).out


def test_a_legacy_code_page_gets_plain_characters(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    terminal.show(rul_plot([result_of("fleet-life", wearing())], [], 0.3))
    stream.seek(0)
    assert "alpha-lambda cone, +/-30%" in stream.read()


def test_names_stay_text_in_the_terminal_and_in_figures(bench, mine):
    shown = bench("plot", "degradation", *mine).out
    assert all(f"device {name}" in shown for name in NAMES)
    assert r"[i]\x1b[2J" in shown
    bench("plot", "degradation", *mine, "--to", "curves.svg")
    assert {*(f"device {name}" for name in NAMES), "Time ($h$)"} <= set(svg_texts("curves.svg"))
    flags = ("--predictor", "guess:tag=$x$", "--device", "<script>", "--state", "[b]$y$")
    bench("plot", "states", *mine, *flags, "--to", "states.svg")
    texts = svg_texts("states.svg")
    assert {"States of guess:tag=$x$ on odd", "Device <script>", "[b]$y$"} <= set(texts)
    assert "level" not in texts


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")]
)
def test_a_file_has_its_format_and_the_same_bytes_each_time(bench, mine, name, start):
    contents = []
    for _ in range(2):
        done = bench("plot", *mine, "--device", "_x", "--to", name)
        assert (done.code, done.out) == (0, "")
        contents.append(Path(name).read_bytes())
    assert contents[0].startswith(start)
    assert contents[0] == contents[1]
    assert b"/Type3" not in contents[0]


def test_in_sample_is_labelled_in_both_drawings(bench, mine):
    flags = (*mine, "--protocol", "in-sample", "--device", "_x")
    assert "In-sample: " in bench("plot", *flags).out
    bench("plot", *flags, "--to", "a.svg")
    assert "In-sample. Device _x" in svg_texts("a.svg")


def test_a_bare_figure_hands_over_its_words_but_keeps_its_warning(bench, mine):
    flags = ("--protocol", "in-sample", "--bare", "--to", "a.svg")
    told = bench("plot", *mine, *flags).err
    drawn = " ".join(svg_texts("a.svg"))
    for words in ("Predicted RUL of guess on odd", "4 of 8 devices"):
        assert words in told
        assert words not in drawn
    assert "In-sample: " in drawn


@pytest.mark.parametrize("kind", ["rul", "degradation"])
def test_a_leak_is_labelled(bench, mine, kind):
    Path("mine.py").write_text(PLUGIN.replace('name = "odd"', 'name, leak = "odd", "It peeks."'))
    assert "odd shows the future: It peeks." in bench("plot", kind, *mine, "--bare").out


def test_a_failed_predictor_is_reported_and_the_rest_are_plotted(bench, mine):
    done = bench("plot", *mine, "--predictor", "guess:life=-1", "--predictor", "guess")
    assert done.code == 1
    assert "guess:life=-1.0 failed on odd: ValueError: no such life" in done.err.replace(
        "-1 ", "-1.0 "
    )
    assert done.out.startswith("Predicted RUL of guess on odd")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("calibraton", 'Did you mean "calibration"?'),
        ("guess", "bench plot --predictor guess"),
        ("degradation --predictor guess", "leave out --predictor"),
        ("degradation --feature short", "short must return one finite value per record"),
        ("--predictor gues", 'Did you mean "guess"?'),
        ("--device a|c", 'Did you mean "a|b"?'),
        ("--to a.jpg", ".png, .svg or .pdf"),
        ("--to nowhere/a.png", "a folder that exists"),
        ("--alpha nan", "--alpha is a share"),
        ("--threshold 2", "--data PATH"),
        ("--state level", "bench plot states"),
        ("states --predictor fleet-life", "no explain()"),
        ("degradation --signal heat", 'No signal "heat"'),
        ("--test _x --device $x$", "not among those of --test"),
        ("--device all" + "".join(f" --predictor guess:life={n}" for n in range(8)), "holds 60"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(bench, mine, words, message):
    done = bench("plot", *words.split(), *mine)
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert not Path("fits").exists()


def test_an_unknown_state_is_named(bench, mine):
    done = bench("plot", "states", *mine, "--state", "levl")
    assert done.code == 2
    assert 'Did you mean "level"?' in done.err


@pytest.mark.parametrize(("predictor", "state"), [("phase-mc", "phase"), ("eefig", "granule")])
def test_phases_and_granules_can_be_plotted(bench, predictor, state):
    flags = ("--predictor", predictor, "--test", "1", "--state", state)
    done = bench("plot", "states", *flags, *SMALL)
    assert done.code == 0, done.err
    assert state in map(str.strip, done.out.splitlines())


def test_awkward_fleets_can_be_drawn(capsys):
    lone = rulbench.Device("lone", [500], [1])
    fleets = {name: awkward()[name] for name in ("constant", "censored", "falling")} | {
        "tiny units": rescaled(wearing(devices=2), time=1e-9, health=1e-12),
        "huge units": rescaled(wearing(devices=2), time=1e12, health=1e-3, offset=1e6),
        "one record": rulbench.Fleet([*wearing(devices=2).devices, lone], 2.0),
    }
    for name, fleet in fleets.items():
        results = [result_of("fleet-life", fleet)]
        terminal.show(rul_plot(results, [], 0.3))
        terminal.show(degradation_plot({name: fleet}, [], None, []))
        shown = capsys.readouterr().out
        assert all(character in shown for character in "●░x┤┬"), name
