"""import-linter finds circles among siblings. This finds those through a package's `__init__`."""

import graphlib
import importlib.util
from pathlib import Path

import pytest

from rulbench.storage.fingerprints import _imports


@pytest.mark.parametrize(
    "package", ["rulbench", "rulbench_plugins", "rulbench_datasets", "rulbench_leaderboard"]
)
def test_no_module_imports_itself_through_others(package):
    folder = Path(importlib.util.find_spec(package).origin).parent
    graph = {}
    for path in folder.rglob("*.py"):
        parts = path.relative_to(folder.parent).with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        graph[module] = set(_imports(module, path))
    assert f"{package}.hooks" in graphlib.TopologicalSorter(graph).static_order()
