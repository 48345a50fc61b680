"""An edit to any code that runs a fold changes the store's key, and other edits do not."""

import contextlib
import functools
import pickle
import shutil
import sys
from pathlib import Path

import pytest

import rulbench
from fleets import wearing
from rulbench.evaluation.fold import Row
from rulbench.evaluation.protocols import Fold
from rulbench.execution.jobs import Done, run_fold
from rulbench.execution.serialise import serialise
from rulbench.storage import fingerprints

HARNESS = Path(rulbench.__file__).parent
FOLD = Fold(train=("2", "3", "4"), test=("1",), step=4)


@contextlib.contextmanager
def files_executed(folder):
    """Yields a set, filled afterwards with the folder's files in which a function has run."""
    names, files = set(), set()
    sys.settrace(lambda frame, *_: names.add(frame.f_code.co_filename))
    try:
        yield files
    finally:
        sys.settrace(None)
    files |= {Path(name) for name in names if Path(name).is_relative_to(folder)}


class Wrapper(rulbench.Predictor):
    def fit(self, fleet):
        self.inner = rulbench.predictor("stress-life")
        self.inner.fit(fleet)

    def predict(self, history):
        return self.inner.predict(history) if len(history.time) > 1 else None


@pytest.fixture
def changes_the_key(tmp_path):
    """Does a new line in this file of the harness change its digest? Tried on a copy."""
    copy = shutil.copytree(HARNESS, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc"))
    digest = functools.partial(fingerprints.harness_digest.__wrapped__, copy)
    assert digest() == fingerprints.harness_digest()

    def edit(file):
        before, path = digest(), copy / file
        path.parent.mkdir(exist_ok=True)
        with path.open("a") as opened:
            opened.write("\nEDITED = True\n")
        return digest() != before

    return edit


def test_every_file_of_the_harness_that_a_fold_executes_is_covered(changes_the_key):
    row, fleet = Row(Wrapper(), (rulbench.create("feature", "moving-average"),)), wearing(devices=4)
    with files_executed(HARNESS) as executed:
        call = serialise(functools.partial(run_fold, row, fold=FOLD, seed=0), row.parts)
        assert isinstance(pickle.loads(call.function)(fleet), Done)
    assert HARNESS / "evaluation" / "indicator.py" in executed
    # A file of constants runs no function, so what a worker imports counts too.
    imported = fingerprints.imported_by("rulbench.execution.child")[0].values()
    files = {path.relative_to(HARNESS) for path in {*executed, *imported}}
    assert [file for file in files if not changes_the_key(file)] == []


def test_a_new_file_is_covered_but_the_command_line_is_not(changes_the_key):
    assert all(map(changes_the_key, ["new.py", "evaluation/new.py", "new_folder/new.py"]))
    assert not changes_the_key("cli/run.py")


def test_another_numpy_is_another_key(monkeypatch):
    before = fingerprints.harness_digest()
    monkeypatch.setitem(fingerprints.library_versions(), "numpy", "0.1")
    assert fingerprints.harness_digest.__wrapped__() != before


def covered(name):
    module = rulbench.registered("predictor")[name].cls.__module__
    return set(fingerprints.imported_by(module)[0].values())


@pytest.mark.parametrize("name", sorted(set(rulbench.registered("predictor")) - {"fleet-life"}))
def test_a_built_in_covers_the_helpers_that_it_executes(name):
    row, fleet = Row(rulbench.predictor(name)), wearing(devices=4, records=12)
    with files_executed(Path(sys.modules["rulbench_plugins"].__file__).parent) as executed:
        outcome = run_fold(row, fleet, FOLD, 0)
    by_name = [covered(other) for kind, other in outcome.looked_up if kind == "predictor"]
    assert executed
    assert {f for f in executed if f.name != "hooks.py"} <= covered(name).union(*by_name)


@pytest.mark.parametrize(
    "name", ["phase-mc", "eefig", "verhulst-pf", "pf", "tdnn-fusion", "wiener"]
)
def test_a_built_in_covers_no_other_method(name):
    entries = rulbench.registered("predictor")
    homes = {Path(sys.modules[entry.cls.__module__].__file__) for entry in entries.values()}
    own = Path(sys.modules[entries[name].cls.__module__].__file__)
    assert covered(name) & homes == {own}
    assert not [file for file in covered(name) if file.stem == "reproduction"]
