"""`help(...)` is enough to use the public API: no parameter is left out, and examples are true."""

import doctest
import inspect
import re

import pytest

import rulbench
from rulbench import hookspecs

MAIN = ["run", "read", "predictor", "dataset", "stored_results", "checks", "Device", "Fleet"]
MAIN += ["Fleet.from_frame", "Prediction", "Predictor", "Feature", "Metric"]


def public():
    found = {name: getattr(rulbench, name) for name in rulbench.__all__ if name != "hookimpl"}
    for name, cls in list(found.items()):
        for member in dir(cls) if isinstance(cls, type) else ():
            value = getattr(cls, member)
            if member[0] != "_" and inspect.isroutine(value) and is_ours(value):
                found[f"{name}.{member}"] = value
    return found | {n: hook for n, hook in vars(hookspecs).items() if n.startswith("rulbench_")}


def is_ours(function):
    return getattr(function, "__module__", "").startswith("rulbench")


PUBLIC = public()
WITH_EXAMPLES = [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_documented_and_no_other(name):
    value = PUBLIC[name]
    assert value.__doc__
    section = re.search(r"^Args:\n((?: .*\n?)+)", inspect.getdoc(value), re.MULTILINE)
    documented = re.findall(r"^    \**(\w+): \S", section[1], re.MULTILINE) if section else []
    takes = () if value is rulbench.InputError else inspect.signature(value).parameters
    assert sorted(documented) == sorted(p for p in takes if p != "self" and p[0] != "_")


def test_the_main_names_have_examples():
    assert set(MAIN) <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_is_true(name):
    names = {"rulbench": rulbench, "__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
