"""Scores in the store: served without parsing a fold, and never when anything has changed."""

import errno
import os
import shutil
import sys
from pathlib import Path
from unittest import mock

import pytest

import rulbench
from fleets import run, stopped, wearing
from plugin_files import write_predictor
from rulbench.plugins import registry
from rulbench.storage import store

STORE = Path(".rulbench")
FIRST, *OTHERS = wearing().devices
# One device is censored, so that some devices have no score.
FLEET = rulbench.Fleet(
    [stopped(max(OTHERS, key=lambda d: d.last_seen), 45).replace(id=9), FIRST, *OTHERS]
)
METRICS = """
import rulbench
class Mine(rulbench.Metric):
    name = "mine"
    factor: float = 1
    def score(self, track):
        return {body}
class Outer(rulbench.Metric):
    name = "outer"
    def score(self, track):
        return rulbench.create("metric", "mine").score(track)
"""


@pytest.fixture
def parsed(monkeypatch):
    """The folds that have been parsed."""
    folds, parse = [], store._parse_fold
    monkeypatch.setattr(store, "_parse_fold", lambda content: folds.append(1) or parse(content))
    return folds


def stored(folder=STORE, **options):
    return run("fleet-life", FLEET, store=folder, **options)[0]


def scores(result):
    return result.metrics, result.devices, result.abstained


def load_metrics(monkeypatch, body):
    """As a new command would. `Outer` is in a file of its own, which never changes."""
    mine, outer = METRICS.format(body=body).split("class Outer")
    hook = "rulbench_metrics = rulbench.hookimpl(lambda: [{}])"
    Path("mine.py").write_text(mine + hook.format("Mine"))
    Path("outer.py").write_text("import rulbench\nclass Outer" + outer + hook.format("Outer"))
    monkeypatch.setattr(registry, "_registry", None)
    for name in ("mine", "outer"):
        sys.modules.pop(name, None)
        registry.registry().load_file(f"{name}.py")


def test_a_repeated_run_and_stored_results_parse_no_fold(parsed):
    first = stored()
    parsed.clear()
    again, [kept] = stored(), rulbench.stored_results()
    assert not parsed
    assert scores(again) == scores(kept) == scores(first)
    assert again.seconds == first.seconds > 0
    assert len(kept.tracks()) == len(kept.devices) and parsed


def test_kept_scores_are_the_metrics_own_to_the_bit(monkeypatch):
    odd = '{"1": None, "2": float("inf"), "3": float("nan")}'
    load_metrics(monkeypatch, f"{odd}.get(track.device, track.error.mean())")
    stored()
    result = stored()
    tracks = {track.device: track for track in result.tracks()}
    found = {id: device["metrics"].get("mine", "absent") for id, device in result.devices.items()}
    usual = {id: tracks[id].error.mean() for id in "45"}
    assert found == {"1": "absent", "2": None, "3": None, "9": "absent"} | usual


def test_a_metrics_code_parameters_and_wrapped_metrics_are_in_the_key(monkeypatch, parsed):
    load_metrics(monkeypatch, "self.factor")
    assert stored(metrics="mine:factor=3").metrics["mine:factor=3"] == 3
    assert [stored().metrics[name] for name in ("mine", "outer")] == [1, 1]
    load_metrics(monkeypatch, "2 * self.factor")
    result = stored()
    assert (result.cached, result.metrics["mine"], result.metrics["outer"]) == (True, 2, 2)
    assert "mine:factor=3" not in result.metrics
    parsed.clear()
    assert rulbench.stored_results()[0].metrics["outer"] == 2
    assert not parsed


def test_each_point_estimate_has_its_own_scores():
    for point in ("median", "mean", "median"):
        assert scores(stored(point=point)) == scores(stored(False, point=point))


def test_a_metric_without_readable_source_is_computed_every_time():
    def made(value):
        class Made(rulbench.Metric):
            def score(self, track):
                return value

        return Made

    assert [stored(metrics=made(value)).metrics["Made"] for value in (1, 2)] == [1, 2]


def test_a_metric_that_raises_is_tried_and_reported_every_time(monkeypatch, caplog):
    load_metrics(monkeypatch, '__import__("os").stat("file").st_size')
    assert [stored().metrics["mine"] for _ in "ab"] == [None, None]
    assert caplog.text.count("Metric mine failed") == 2
    Path("file").write_text("abc")
    assert stored().metrics["mine"] == 3


def flip_a_byte(path):
    """Its size and its time of modification stay the same."""
    before, content = path.stat(), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("harm", [Path.unlink, flip_a_byte])
def test_a_missing_or_damaged_fold_is_noticed_and_recomputed(harm, caplog):
    first = stored()
    harm(min((STORE / "folds").iterdir()))
    assert len(rulbench.stored_results()) == 0
    assert "incomplete" in caplog.text
    assert not stored().cached
    harm(min((STORE / "folds").iterdir()))
    again = stored()
    assert (again.cached, scores(again)) == (False, scores(first))


def test_damage_that_leaves_no_trace_is_mended_once_the_fold_is_read(monkeypatch):
    monkeypatch.setattr(store.Store, "stamp", lambda self, folds: "always the same")
    result = stored()
    flip_a_byte(min((STORE / "folds").iterdir()))
    with pytest.raises(rulbench.InputError, match="Run it again"):
        result.tracks()
    assert not stored().cached
    assert result.tracks()


def test_forced_predictions_get_new_scores():
    file = write_predictor(predict="return rulbench.Prediction.point(int(os.environ['RUL']))")
    errors = []
    for rul in ("1", "200"):
        with mock.patch.dict(os.environ, RUL=rul):
            errors.append(
                run("mine", FLEET, plugins=file, store=STORE, force=True)[1].metrics["bias"]
            )
    assert errors[1] - errors[0] == pytest.approx(199)


@pytest.mark.parametrize("with_scores", [True, False])
def test_a_read_only_copy_of_a_store_serves(with_scores, parsed, monkeypatch, caplog):
    first = stored()
    copy = shutil.copytree(STORE, Path("copy"), copy_function=shutil.copy)
    if not with_scores:
        shutil.rmtree(copy / "scores")
    monkeypatch.setattr(Path, "write_bytes", mock.Mock(side_effect=OSError(errno.EROFS, "no")))
    parsed.clear()
    again, [kept] = stored(copy), rulbench.stored_results(copy)
    assert again.cached and scores(again) == scores(kept) == scores(first)
    assert (bool(parsed), caplog.text) == (not with_scores, "")
