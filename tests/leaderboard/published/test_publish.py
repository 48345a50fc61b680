import getpass
import itertools
import json
import platform
import re
import runpy
from pathlib import Path

import pytest

import rulbench
from fleets import wearing
from made_up_results import made_up, results_on
from plugin_files import write_predictor
from rulbench_leaderboard.published import gathering, publishing, result_files

ROOT = Path(__file__).parents[3]
HERE = ("--jobs", 1, "--verbose")
SMALL = "sim-mosfet:devices=4"
QUICK = ("--dataset", SMALL, "--every", 20, *HERE)
HOSTILE = ["<script>", "</script>", "[red]", "=1+1", "a|b", "50%_x", "../x", "..\\x", "CON", "é"]


def snapshot(folder="leaderboard"):
    files = [path for path in Path(folder).rglob("*") if path.is_file()]
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def published(folder="leaderboard"):
    return sorted(result.name for result in gathering.published(Path(folder, "results")))


def everything_in(folder="leaderboard"):
    return "\n".join(name + content.decode() for name, (content, _) in snapshot(folder).items())


def test_a_file_says_what_was_run_and_how_it_scored(bench):
    [_, ran] = bench("run", "--predictor", "phase-mc:draws=50", "--json", *QUICK).json["results"]
    assert bench("publish").code == 0
    [path] = Path("leaderboard/results").glob("*phase-mc*")
    document = json.loads(path.read_text())
    for key in (
        "predictor",
        "parameters",
        "packages",
        "libraries",
        "data_hash",
        "protocol",
        "seed",
    ):
        assert document[key] == ran[key]
    assert document["format"] == 1
    assert document["metrics"] == pytest.approx(ran["metrics"], rel=1e-5)
    assert document["devices"]["3"]["metrics"] == pytest.approx(
        ran["devices"]["3"]["metrics"], 1e-5
    )
    assert set(document["curves"]["3"]) == {"time", "true_rul", "median", "low", "high"}
    assert "| phase-mc:draws=50 † |" in Path("leaderboard/README.md").read_text("utf-8")


def test_publishing_again_changes_nothing(bench):
    bench("run", "--predictor", "stress-life", *QUICK)
    bench("publish")
    before = snapshot()
    bench("run", "--predictor", "stress-life", "--force", *QUICK)
    done = bench("publish")
    assert done.code == 0 and "0 new, 0 updated, 2 unchanged" in done.err
    assert snapshot() == before


def test_other_peoples_files_are_kept(bench, monkeypatch):
    bench("run", "--predictor", "stress-life", *QUICK)
    bench("publish")
    [baseline] = Path("leaderboard/results").glob("*fleet-life*")
    baseline.write_text(baseline.read_text().replace('"python":"3.', '"python":"4.'))
    Path("leaderboard/results/notes.txt").write_text("mine")
    Path("leaderboard/results/newer.json").write_text('{"format": 2}')
    before = snapshot("leaderboard/results")

    monkeypatch.setenv("RULBENCH_STORE", "another")
    bench("run", "--plugin", write_predictor(), "--predictor", "mine", "--seed", 3, *QUICK)
    assert "1 new, 0 updated, 1 unchanged" in bench("publish").err
    assert snapshot("leaderboard/results").items() > before.items()
    assert published() == ["fleet-life", "mine (seed 3)", "stress-life"]
    assert "stress-life" in Path("leaderboard/README.md").read_text("utf-8")


def test_a_changed_score_updates_its_file(tmp_path):
    [path] = publishing.write_results([made_up("m", "a", [5, 5])], tmp_path)
    assert publishing.write_results([made_up("m", "a", [5, 5.01])], tmp_path) == {path: "updated"}


def test_a_file_from_before_a_metrics_correction_is_updated(tmp_path):
    [path] = publishing.write_results([made_up("m", "a", [5, 5], revisions={})], tmp_path)
    assert publishing.write_results([made_up("m", "a", [5, 5])], tmp_path) == {path: "updated"}


def test_a_failed_result_is_refused_and_the_rest_is_published(bench):
    bench("run", "--plugin", write_predictor(predict="return 1 / 0"), "--predictor", "mine", *QUICK)
    done = bench("publish")
    assert done.code == 1 and re.search("Refused mine .* ZeroDivisionError", done.err)
    assert published() == ["fleet-life"]


def test_in_sample_results_are_refused(bench):
    bench("run", "--predictor", "stress-life", "--protocol", "in-sample", *QUICK)
    done = bench("publish")
    assert done.code == 1 and "in-sample" in done.err
    assert not Path("leaderboard").exists()


def test_a_data_set_that_looks_ahead_is_refused(bench, mirror):
    bench("run", "--predictor", "stress-life", "--dataset", "khoury-igbt", *HERE)
    done = bench("publish")
    assert done.code == 1 and "the next four records" in done.err
    assert not Path("leaderboard").exists()


def test_nothing_private_is_published_of_a_users_file_and_plugin(bench, tmp_path):
    folder = tmp_path / "alice"
    folder.mkdir()
    fleet = wearing(records=15)
    lines = [
        f"{d.id},{time},{round(70_000 + 10_000 * health)}"
        for d in fleet.devices
        for time, health in zip(d.time, d.health, strict=True)
    ]
    (folder / "tests.csv").write_text("\n".join(["device,time,health", *lines]))
    extra = f"    weights: str = {str(folder / 'weights.bin')!r}\n"
    extra += "    def explain(self): return {'level': self.seen}\n    def fit"
    plugin = write_predictor(predict="self.seen = history.health[-1]")
    (folder / "mine.py").write_text(plugin.read_text().replace("    def fit", extra))
    data = ("--data", folder / "tests.csv", "--threshold", 90_000, "--plugin", folder / "mine.py")

    assert bench("run", "--predictor", "mine", *data, *HERE).code == 0
    assert bench("publish").code == 0
    assert published() == ["fleet-life", "mine"]
    text = everything_in()
    assert "alice" not in text and tmp_path.name not in text
    words = set(re.findall(r"[\w.]+", text))
    assert words.isdisjoint({getpass.getuser(), platform.node()})
    assert words.isdisjoint(line.split(",")[2] + end for line in lines for end in ("", ".0"))

    missing = bench("verify", "leaderboard", "--plugin", folder / "mine.py", *HERE)
    assert missing.code == 1 and '"tests.csv" is missing: give the file with --data' in missing.out
    assert bench("verify", "leaderboard", *data, *HERE).code == 0


@pytest.mark.parametrize(
    "path",
    ["/home/al/w", "~/w", "C:\\Users\\al", "c:/al", "\\\\host\\al", "file:///al", "sqlite:////al"],
)
def test_a_local_path_in_a_name_or_an_id_is_refused(path):
    assert "local path" in publishing.refusal(made_up(f"m:weights={path}", "a", [1]))
    assert "local path" in publishing.refusal(made_up("m", "a", [1], devices={path: {}}))


@pytest.mark.parametrize("text", [*HOSTILE, "models/w.bin", "https://example.org/w", "mm / s"])
def test_other_text_is_no_local_path(text):
    assert not result_files.is_local_path(f"m:weights={text}")


def test_hostile_names_make_plain_file_names_inside_the_folder(tmp_path):
    results = [r for name in HOSTILE for r in results_on(name, dict.fromkeys(HOSTILE, (5, 6)))]
    publishing.write_results(results, tmp_path / "out" / "results")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len({path.name.lower() for path in files}) == len(results)
    assert {path.parent for path in files} == {tmp_path / "out" / "results"}
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9_-]+\.json", path.name) for path in files)
    assert set(published("out")) == {"fleet-life", *HOSTILE}


def test_hostile_device_ids_are_kept_as_text(bench):
    devices = wearing(len(HOSTILE), records=10).devices
    fleet = rulbench.Fleet([d.replace(id=id) for d, id in zip(devices, HOSTILE, strict=True)], 2.0)
    rulbench.run("fleet-life", {"../x": fleet}, test=HOSTILE[:7], jobs=1, verbose=True)
    assert bench("publish").code == 0
    [found] = gathering.published(Path("leaderboard/results"))
    assert set(found.devices) == set(HOSTILE[:7])
    assert "<script>" not in Path("leaderboard/README.md").read_text("utf-8")


def test_only_the_chosen_predictor_and_its_baseline(bench):
    bench("run", "--predictor", "stress-life", "--predictor", "phase-mc:draws=5", *QUICK)
    bench("publish", "--predictor", "phase-mc", "--to", "out")
    assert published("out") == ["fleet-life", "phase-mc:draws=5"]


def test_with_no_results_the_site_shows_the_built_in_board(bench):
    publishing.write_results(results_on("a", {"shipped": [5, 6]}), gathering.published_folder())
    assert bench("publish", "--site", "site").code == 0
    assert "shipped" in Path("site/index.html").read_text("utf-8")
    assert not Path("leaderboard").exists()


def test_nothing_of_the_users_is_overwritten(bench):
    assert "bench run" in bench("publish").err
    bench("run", "--predictor", "fleet-life", *QUICK)
    Path("README.md").write_text("My project")
    for target, words in [(".", "would be lost"), ("README.md", "is a file")]:
        done = bench("publish", "--to", target)
        assert done.code == 2 and words in done.err
    assert Path("README.md").read_text() == "My project"
    assert not Path("results").exists()


def test_regenerating_replaces_earlier_revisions_and_keeps_submissions(tmp_path):
    ours = {"packages": {"predictor": {"package": "rulbench", "version": "0"}}, "comparison": "old"}
    old = made_up("stress-life", SMALL, [1, 1], **ours)
    publishing.write_results([old, made_up("theirs", SMALL, [1, 1])], tmp_path / "out" / "results")
    script = runpy.run_path(str(ROOT / "leaderboard" / "regenerate.py"))
    script["regenerate"](tmp_path / "out", ["stress-life"], [SMALL], 1)
    assert published("out") == ["fleet-life", "stress-life", "theirs"]
    assert '"old"' not in everything_in("out")
    for row in script["rows"]():
        assert rulbench.create("predictor", row).spec == row


def test_regenerating_adds_the_other_protocols_for_default_rows_where_they_apply(mirror, tmp_path):
    script = runpy.run_path(str(ROOT / "leaderboard" / "regenerate.py"))
    rows = ["phase-mc", "phase-mc:draws=5"]
    script["regenerate"](tmp_path, rows, ["nasa-milling", "nasa-igbt"], 1, ["loco"])
    assert {(r.row, r.dataset, r.protocol) for r in gathering.published(tmp_path / "results")} == {
        (row, "nasa-milling", "loco") for row in ("fleet-life", "phase-mc")
    }
    assert script["wanted"]("official", rows) == (rows[:1], [f"cmapss-fd00{n}" for n in "1234"])


@pytest.mark.parametrize("protocol", ["usual", "loco", "official"])
def test_the_projects_board_is_whole(protocol, request):
    if protocol == "loco":  # only the data say which fleets have conditions
        request.getfixturevalue("mirror")
    script = runpy.run_path(str(ROOT / "leaderboard" / "regenerate.py"))
    rows, datasets = script["wanted"](protocol)
    present = {
        (result.row, result.dataset)
        for result in gathering.published(ROOT / "leaderboard" / "results")
        if result.protocol in (("lodo", "kfold") if protocol == "usual" else (protocol,))
    }
    assert datasets and set(itertools.product(rows, datasets)) - present == set()


def test_the_projects_board_is_small_and_matches_its_readme(caplog):
    folder = ROOT / "leaderboard"
    results = gathering.published(folder / "results")
    assert not caplog.text
    assert sum(result.path.stat().st_size for result in results) < 25_000_000
    assert (folder / "README.md").read_text("utf-8") == publishing.readme_of(results)
