"""What the store does with a class from a notebook's cell."""

import sys
import types
from pathlib import Path

import pytest

from fleets import run, wearing
from rulbench.storage.fingerprints import component_digest

CELL = """
import dataclasses
import math
import numpy as np
from sklearn.linear_model import Ridge
import rulbench

LEVEL, WEIGHTS, MODEL, UNUSED = 40, np.ones(3), Ridge(alpha=1), 1

@dataclasses.dataclass
class Settings:
    factor: float = 1.5

def offset(by=2):
    return sum(w * by for w in WEIGHTS)

class Base(rulbench.Predictor):
    def fit(self, fleet):
        self.alpha = MODEL.alpha

class Mine(Base):
    name = "mine"
    width = 5

    @property
    def centre(self):
        return LEVEL * Settings().factor + offset() + math.floor(self.alpha)

    def predict(self, history):
        super().explain()  # a comment
        return rulbench.Prediction.normal(self.centre, self.width)
"""


@pytest.fixture
def notebook(monkeypatch):
    """Runs a cell in a kernel of its own, and gives the class that it defines."""

    def execute(cell):
        kernel = types.ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", kernel)
        exec(cell, vars(kernel))
        return kernel.Mine

    return execute


def test_the_same_cell_is_not_computed_again(notebook):
    def cached(cls, seeds):
        result = run(cls, wearing(devices=3), seeds=seeds, store=None)[1]
        return [each.cached for each in result.by_seed]

    cls = notebook(CELL)
    assert cached(cls, 2) == [False, False]
    assert cached(cls, 2) == [True, True]
    unimportant = "\n\n" + CELL.replace("a comment", "another").replace("=1), 1", "=1), 2")
    assert cached(notebook(unimportant), 3) == [True, True, False]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 40", "= 41"),
        ("ones(3)", "ones(4)"),
        ("alpha=1", "alpha=2"),
        ("1.5", "2.5"),
        ("by=2", "by=3"),
        ("w * by", "w + by"),
        ("= MODEL.alpha", "= -MODEL.alpha"),
        ("width = 5", "width = 6"),
        ("floor", "ceil"),
        ("import math", "import numpy as math"),
        ("import Ridge", "import Lasso as Ridge"),
    ],
)
def test_an_edit_to_anything_that_it_uses_is_seen(notebook, old, new):
    before, after = (component_digest(notebook(cell)()) for cell in (CELL, CELL.replace(old, new)))
    assert before and after and before != after


def test_a_value_that_a_later_cell_changes_is_seen(notebook):
    cls = notebook(CELL)
    before = component_digest(cls())
    sys.modules["__main__"].WEIGHTS[1] = 7
    assert component_digest(cls()) not in (before, None)


def test_a_helper_module_is_covered(notebook, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    cell, digests = CELL.replace("    return sum(", "    import helper\n    return sum("), []
    for value in (1, 1, 2):
        Path("helper.py").write_text(f"VALUE = {value}")
        digests.append(component_digest(notebook(cell)()))
    assert digests[0] == digests[1] != digests[2] and all(digests)


def test_a_class_that_reads_files_is_kept_only_if_it_names_them(notebook):
    cell = CELL.replace("= MODEL.alpha", "= np.loadtxt('alpha.txt')")
    assert component_digest(notebook(cell)()) is None
    cls = notebook(cell.replace("width = 5", "fingerprint_files = ['alpha.txt']"))
    digests = set()
    for text in "12":
        Path("alpha.txt").write_text(text)
        digests.add(component_digest(cls()))
    assert len(digests - {None}) == 2
