import copy
import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rulbench
from fleets import run
from plugin_files import write_predictor
from rulbench_leaderboard.published import gathering, result_files
from rulbench_leaderboard.published.differences import ROUNDING, differences
from rulbench_leaderboard.published.verification import TOLERANCE
from rulbench_leaderboard.ranking.boards import rank
from rulbench_leaderboard.render.tables import View
from rulbench_leaderboard.reports import BoardReport
from rulbench_leaderboard.results import BoardResult

FORMAT_1 = Path(__file__).parent / "published-format-1"
HERE = ("--jobs", 1, "--verbose")
QUICK = ("--dataset", "sim-mosfet:devices=4", "--every", 20, *HERE)


def old_file(predictor="halfway"):
    [path] = FORMAT_1.glob(f"*_{predictor}_*.json")
    return json.loads(path.read_text())


def verify(bench, values, *flags):
    Path("result.json").write_text(json.dumps(values))
    return bench("verify", "result.json", "--plugin", FORMAT_1 / "halfway.py", *HERE, *flags)


def compared(published, fresh, tolerance):
    return differences(*map(result_files.from_json, (published, fresh)), tolerance)


def places(value, path=()):
    """The path to everything in a values."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def edited(values, path, change):
    result = holder = copy.deepcopy(values)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = change(holder[path[-1]])
    return result


def improved(values, factor):
    """A careful forgery: every CRPS is scaled, and every skill made to match."""
    forged = copy.deepcopy(values)
    for part in [forged, *forged["devices"].values()]:
        part["metrics"]["crps"] *= factor
        part["metrics"]["skill"] = 1 - (1 - part["metrics"]["skill"]) * factor
    return forged


def with_other_numpy(values):
    return edited(values, ["libraries", "numpy"], lambda _: "1.0")


def with_these_versions(values):
    return values | {
        "libraries": run("fleet-life", "xie-igbt", every=4000)[0].libraries,
        "packages": {},
    }


def test_files_of_format_1_are_read_and_verified(bench):
    [board] = rank(gathering.published(FORMAT_1))
    assert {row.name for row in board.ranked} == {"fleet-life", "halfway"}
    curves = board.ranked[0].results["xie-igbt"].sample.curves
    assert [len(curve.time) > 1 for curve in curves] == [True] * 4
    done = bench("verify", FORMAT_1, "--plugin", FORMAT_1 / "halfway.py", *HERE)
    assert done.code == 0 and "2 of 2 verified" in done.out


def test_an_older_files_coverage_is_called_corrected_and_not_false(bench):
    def generous(values):
        for part in [values, *values["devices"].values()]:
            part["metrics"]["coverage"] = 1
        return values

    done = verify(bench, generous(old_file()))
    assert done.code == 0 and "mismatch" not in done.out
    assert "coverage was corrected after this file was published: it is now 0.305882" in done.out
    assert verify(bench, generous(old_file()) | {"revisions": {"coverage": 2}}).code == 1


@pytest.mark.parametrize(("revision", "words"), [(2, "newer revision"), (0, ">= 1")])
def test_no_other_revision_keeps_a_score_from_being_compared(bench, revision, words):
    done = verify(bench, improved(old_file(), 0.5) | {"revisions": {"crps": revision}})
    assert done.code and words in done.out + done.err


def test_features_seed_and_holdout_are_run_again_as_they_were(bench):
    how = ("--feature", "moving-average", "--seed", 7, "--test", "1,3", *QUICK)
    bench("run", "--predictor", "phase-mc:draws=20", *how)
    bench("publish")
    done = bench("verify", "leaderboard", "--json", *HERE)
    assert [result["status"] for result in done.json["results"]] == ["verified"] * 2


def test_the_store_is_neither_trusted_nor_touched(bench, monkeypatch):
    answer = "return rulbench.Prediction.point(float(os.environ['ANSWER']))"
    plugin = ("--plugin", write_predictor(predict=answer))
    monkeypatch.setenv("ANSWER", "50")
    bench("run", "--predictor", "mine", *plugin, *QUICK)
    bench("publish")
    stored = {path: path.stat().st_mtime_ns for path in Path(".rulbench").rglob("*")}
    monkeypatch.setenv("ANSWER", "60")
    done = bench("verify", "leaderboard", *plugin, *HERE)
    assert done.code == 1 and "1 of 2 verified" in done.out
    assert {path: path.stat().st_mtime_ns for path in Path(".rulbench").rglob("*")} == stored


def test_any_one_score_edited_by_well_under_the_tolerance_is_caught():
    honest = old_file()
    scores = [path for path in places(honest) if path[-2:-1] == ("metrics",)]
    assert len(scores) == 12 * 8
    for path in scores:
        changes = [lambda x: x + 0.005 * max(1, abs(x)), lambda _: None]
        # An exponential score is compared by its logarithm.
        for change in [lambda _: 1e20] if path[-1] == "phm08" else changes:
            assert compared(edited(honest, path, change), honest, TOLERANCE), path


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("metrics", "skill"), 0.9, "skill is 0.9 in the file"),
        (("devices", "2", "metrics", "crps"), 1, 'crps of device "2" is 1.0 in the file'),
        (("devices", "2", "pooled"), 1, 'pooled of device "2"'),
        (("devices", "2", "end_of_life"), 5, 'end_of_life of device "2"'),
        (("abstained",), 0.5, "abstained"),
        (("calibration", 5, 1), 0.999, "calibration at 0.5"),
        (("origin",), "measured", "origin"),
        (("parameters", "share"), 0.1, "parameter share"),
        (("predictor",), "fleet-life", "crps"),
        (("data_hash",), "0" * 64, "the data are not the same"),
        (("every",), 7, "the prediction times are not the same"),
        (("dataset",), "nottingham-igbt", "the data are not the same"),
    ],
    ids=lambda value: "-".join(map(str, value)) if isinstance(value, tuple) else "",
)
def test_an_edit_is_a_mismatch_and_is_named(bench, path, value, words):
    done = verify(bench, edited(old_file(), path, lambda _: value), "--json")
    [finding] = done.json["results"]
    assert (done.code, finding["status"]) == (1, "mismatch")
    assert words in " ".join(finding["reasons"])


def test_a_dropped_device_and_a_prettier_plot_are_caught():
    honest = old_file()
    fewer = edited(honest, ["devices"], lambda devices: dict(list(devices.items())[1:]))
    assert "devices: only one" in compared(fewer, honest, TOLERANCE)[0]
    id, curve = next(iter(honest["curves"].items()))
    perfect = edited(honest, ["curves", id, "median"], lambda _: curve["true_rul"])
    assert "the plotted median" in compared(perfect, honest, TOLERANCE)[0]


def test_with_the_same_versions_scores_must_agree_to_rounding(bench):
    honest = with_these_versions(old_file())
    assert verify(bench, honest).code == 0
    done = verify(bench, improved(honest, 0.9999))
    assert done.code == 1 and "must agree to rounding" in done.out


@pytest.mark.parametrize("change", [with_other_numpy, lambda v: v | {"processor": "abacus"}])
def test_with_other_versions_or_processors_a_near_score_is_only_consistent(bench, change):
    honest = change(with_these_versions(old_file()))
    assert verify(bench, honest).out.startswith("verified")
    done = verify(bench, improved(honest, 0.992))
    assert done.code == 0 and done.out.startswith("consistent")
    assert "consistent within 1 %: the recomputed skill is -1.23992" in done.out
    assert "0 of 1 verified" in done.out
    [finding] = verify(bench, improved(honest, 0.992), "--json").json["results"]
    assert (finding["status"], finding["consistent_within"]) == ("verified", 0.01)
    assert finding["recomputed"]["crps"] == 2112.04
    assert verify(bench, improved(honest, 0.985)).code == 1


def test_a_particle_filter_made_9_percent_better_fails_whatever_the_file_says(bench):
    results = run("pf:particles=200", "sim-mosfet:devices=4", every=10)
    honest = result_files.to_json(BoardResult.of(results[1]))
    tracks = [
        replace(t, **{k: 0.91 * getattr(t, k) + 0.09 * truth for k, truth in parts(t).items()})
        for t in results[1].tracks()
    ]
    forged = copy.deepcopy(honest)
    for name in honest["metrics"]:
        metric = rulbench.create("metric", name)
        scores = [metric.score(track) for track in tracks]
        forged["metrics"][name] = metric.combine(scores, tracks)
        for track, score in zip(tracks, scores, strict=True):
            forged["devices"][track.device]["metrics"][name] = score
    assert forged["metrics"]["crps"] == pytest.approx(0.91 * honest["metrics"]["crps"], 1e-4)
    assert verify(bench, honest).code == 0
    for values in (forged, with_other_numpy(forged), forged | {"seed": 1}):
        assert verify(bench, values).out.startswith("mismatch")


def parts(track):
    return {"quantiles": track.true_rul[:, None], "estimate": track.true_rul}


def test_a_large_fleets_file_has_only_each_devices_crps_and_is_verified(bench):
    [result] = run("fleet-life", "sim-mosfet:devices=51", every=100)
    short, whole = (result_files.to_json(BoardResult.of(result), every) for every in (False, True))
    assert list(short["devices"]["7"]["metrics"]) == ["crps"]
    assert [verify(bench, values).code for values in (short, whole)] == [0, 0]
    for path in (["devices", "7", "metrics", "crps"], ["metrics", "horizon"], ["metrics", "rmse"]):
        assert compared(edited(short, path, lambda x: 1.001 * x), whole, ROUNDING), path


def test_drift_in_the_predictions_is_no_mismatch():
    def values(drift):
        class Drifting(rulbench.Predictor):
            name = "drifting"

            def fit(self, fleet):
                pass

            def predict(self, history):
                left = max(5000 - history.time[-1], 100) * self.rng.lognormal(0, drift)
                return rulbench.Prediction.normal(left, 0.3 * left)

        return result_files.to_json(BoardResult.of(run(Drifting, "xie-igbt")[1]))

    steady, drifted = values(0), values(0.005)
    assert compared(drifted, steady, 1e-4)
    assert compared(drifted, steady, TOLERANCE) == []


@pytest.mark.parametrize(("factor", "code"), [(0.98, 0), (0.8, 1)])
def test_a_random_method_may_be_off_by_what_another_seed_does(bench, factor, code):
    noisy = write_predictor(predict="return rulbench.Prediction.point(self.rng.uniform(0, 200))")
    bench("run", "--plugin", noisy, "--predictor", "mine", *QUICK)
    bench("publish")
    [path] = Path("leaderboard/results").glob("*mine*")
    values = with_other_numpy(improved(json.loads(path.read_text()), factor))
    done = verify(bench, values, "--plugin", noisy)
    assert done.code == code
    assert ("only consistent within" in done.out) == (code == 0)


def test_a_mismatch_names_the_versions_that_differ(bench):
    values = with_other_numpy(improved(old_file(), 0.5))
    assert "numpy 1.0 (here " in verify(bench, values).out


def test_a_missing_plugin_is_named_and_the_rest_is_verified(bench):
    done = bench("verify", FORMAT_1, *HERE)
    assert done.code == 1 and "1 of 2 verified" in done.out
    assert '"halfway" is missing: give halfway.py with --plugin' in done.out


def test_missing_data_are_named_and_can_be_passed_over(bench):
    Path(".no-mirror").mkdir()
    Path("result.json").write_text(json.dumps(old_file("fleet-life") | {"dataset": "alloy-a"}))
    files = ("result.json", *FORMAT_1.glob("*fleet-life*"), *HERE)
    done = bench("verify", *files)
    assert done.code == 1 and "1 of 2 verified" in done.out and "AlloyA.csv" in done.out
    assert "1 of 1 verified" in bench("verify", *files, "--embedded").out
    assert "1 of 1 verified" in bench("verify", *files, "--dataset", "xie-igbt").out
    assert bench("verify", *files, "--dataset", "xie").code == 2
    assert bench("verify", "result.json", "--embedded").code == 2


@pytest.mark.parametrize("name", ["trap", "trap.py", "trap:Mine", "./trap.py"])
@pytest.mark.parametrize("field", ["predictor", "dataset", "features", "metrics"])
def test_nothing_named_in_a_file_is_imported(bench, tmp_path, field, name):
    write_predictor("trap", top="open('sprung', 'w').close()")
    sys.path.insert(0, str(tmp_path))
    values = old_file()
    value = {"features": [name], "metrics": values["metrics"] | {name: 1}}.get(field, name)
    packages = {role: {"package": "trap", "version": "1.2"} for role in ("predictor", "dataset")}
    done = verify(bench, values | {field: value, "packages": packages})
    assert done.code == 1 and "is missing" in done.out
    assert not Path("sprung").exists()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not JSON"),
        (b"\xff\xfe\x00", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[]", "Expected `object`"),
        (b'{"format": "1"}', "got `str` - at `format`"),
        (b'{"format": 1}', "missing required field"),
        (b'{"format": 1, "format": 1}', "the same key twice"),
        (b'{"format": 2}', "Upgrade rulbench"),
        (
            json.dumps(old_file() | {"protocol": "in-sample"}).encode(),
            "'in-sample' - at `protocol`",
        ),
        (json.dumps(old_file() | {"seconds": float("nan")}).encode(), "at `seconds`"),
        (
            json.dumps(old_file() | {"predictor": "x" * 9999}).encode(),
            "length <= 2000 - at `predictor`",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_or_newer_file_gets_a_clear_message(bench, content, words):
    Path("bad.json").write_bytes(content)
    done = bench("verify", "bad.json")
    assert done.code == 2 and "bad.json" in done.err and words in " ".join(done.err.split())
    with pytest.raises(rulbench.InputError, match=words):
        result_files.parse(content, Path("bad.json"), quick=True)


def test_a_huge_file_is_refused_and_the_others_are_verified(bench):
    with Path("huge.json").open("wb") as file:
        file.truncate(result_files.LARGEST_FILE + 1)
    done = bench("verify", "huge.json", *FORMAT_1.glob("*fleet-life*"), *HERE)
    assert done.code == 1 and "over 20 MB" in done.out and "1 of 2 verified" in done.out


def test_nothing_to_verify_is_no_success(bench):
    Path("empty").mkdir()
    assert [bench("verify", path).code for path in ("empty", "absent")] == [2, 2]


def test_a_file_saved_on_windows_with_later_fields_is_verified(bench):
    text = json.dumps(old_file("fleet-life") | {"later": 1}, indent=1)
    Path("saved.json").write_text(text, "utf-8-sig", newline="\r\n")
    assert bench("verify", "saved.json", *HERE).code == 0
    assert [result.name for result in gathering.published(Path())] == ["fleet-life"]


ODD_VALUES = [
    None,
    True,
    0,
    -1,
    1e308,
    -1e308,
    1e-320,
    10**400,
    "",
    "\ud800",
    [],
    {},
    [[]],
    {"": 0},
]
OUTSIDE_CURVES = [path for path in places(old_file()) if len(path) < 4 or path[0] != "curves"]


@given(
    st.lists(st.tuples(st.sampled_from(OUTSIDE_CURVES), st.sampled_from(ODD_VALUES)), min_size=9)
)
def test_any_file_is_refused_or_can_be_ranked_and_compared(edits):
    honest, where = old_file(), Path("odd.json")
    baseline = result_files.from_json(old_file("fleet-life"), where)
    for path, value in edits:
        content = json.dumps(edited(honest, path, lambda _, value=value: value)).encode()
        try:
            result = result_files.parse(content, where, quick=True)
        except rulbench.InputError as error:
            assert "odd.json" in str(error)
            continue
        assert result.to_json() == result_files.parse(content, where).to_json()
        report = BoardReport(rank([baseline, result]), View(["rmse"], full=True))
        assert "fleet-life" in report.to_markdown() and "fleet-life" in report.to_latex()
        assert json.dumps(report.to_json(), allow_nan=False)
        assert all(
            isinstance(line, str)
            for line in differences(result, result_files.from_json(honest), TOLERANCE)
        )
