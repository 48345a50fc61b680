"""Fingerprints of code, so that an edit recomputes its own results and nobody else's."""

from __future__ import annotations

import ast
import functools
import hashlib
import importlib.machinery
import importlib.util
import json
import logging
import platform
import sys
import time
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from rulbench.errors import is_library
from rulbench.model.components import Component
from rulbench.model.parameters import parameters_of
from rulbench.plugins.containment import importing

log = logging.getLogger("rulbench")
NUMERICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "pandas")
_HARNESS = __name__.partition(".")[0]
# Listing what is left out means that a new or moved file is covered by default.
_OUTSIDE_FOLDS = ("cli/", "conformance/", "running/", "service/", "storage/")


class UnreadableError(Exception):
    """The source of this code is unknown, so its results cannot be served from the store."""


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@functools.cache
def library_versions() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in (_HARNESS, *NUMERICAL_LIBRARIES)}
    return {"python": platform.python_version(), **versions}


@functools.cache
def harness_digest(root: Path = Path(__file__).parents[1]) -> str:
    """The harness's code that can run in a fold or score one, and the libraries under it."""
    files = {path.relative_to(root).as_posix(): path for path in root.rglob("*.py")}
    code = {n: _file_digest(p) for n, p in files.items() if not n.startswith(_OUTSIDE_FOLDS)}
    return digest(code, {name: library_versions()[name] for name in NUMERICAL_LIBRARIES})


def module_digest(module: str) -> str:
    """A module, its helper modules and their data files."""
    files = imported_by(module)[0]
    return digest({name: _file_digest(path) for name, path in files.items() if path.is_file()})


def component_digest(component: Component) -> str | None:
    """Its state and source, with helper modules and wrapped components; `None` if unreadable."""
    try:
        return digest(_described(component, ()))
    except (UnreadableError, OSError, SyntaxError):
        return None


def imported_by(module: str) -> tuple[dict[str, Path], set[str]]:
    """The files that `module` is made of, by module name, and the libraries that they import.

    A helper module is one in the same package, or any that is not installed. The files include
    the `fingerprint_files` of each component that these modules define.
    """
    package = module.partition(".")[0]
    files: dict[str, Path] = {}
    libraries: set[str] = set()
    waiting, seen = [module], {module}
    while waiting:
        name = waiting.pop()
        top, path = name.partition(".")[0], _file_of(name)
        if path is None or (top == _HARNESS != package):
            continue
        if top != package and is_library(path):
            libraries.add(top)
            continue
        files[name] = path
        files |= _data_files(name, path)
        found = set(_imports(name, path)) - seen
        waiting += found
        seen |= found
    return files, libraries


def _data_files(module: str, path: Path) -> dict[str, Path]:
    if module.partition(".")[0] == _HARNESS or b"fingerprint_files" not in path.read_bytes():
        return {}
    try:
        with importing():  # a helper may be imported only inside `fit`
            defined = vars(importlib.import_module(module)).values()
    except Exception:  # then it reads no file either
        return {}
    files = {}
    for cls in defined:
        if isinstance(cls, type) and issubclass(cls, Component) and cls.__module__ == module:
            names = vars(cls).get("fingerprint_files", ())
            for number, name in enumerate([names] if isinstance(names, str | Path) else names):
                files[f"{module}:{cls.__name__}:{number}"] = file = path.parent / name
                if not file.is_file():
                    log.warning(
                        "%s.fingerprint_files names %s, which is not a file.", cls.__name__, file
                    )
    return files


def _described(value: Any, parents: tuple[int, ...]) -> Any:
    if id(value) in parents:
        return "itself"
    parents += (id(value),)
    if isinstance(value, Component):
        state = {key: item for key, item in vars(value).items() if key != "rng"}
        return [_described(type(value), parents), _described(state | value.parameters, parents)]
    if isinstance(value, type) and issubclass(value, Component):
        return _class_source(value, parents)
    if isinstance(value, dict):
        return {repr(key): _described(item, parents) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_described(item, parents) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return _described(value.tolist(), parents)
    if value is None or isinstance(value, str | int | float):
        return value
    raise UnreadableError


def _class_source(cls: type[Component], parents: tuple[int, ...]) -> Any:
    if cls.__module__ == "__main__" and _file_of("__main__") is None:
        return _notebook_source(cls)
    module = sys.modules.get(cls.__module__)
    # A class made inside a function depends on more than its source shows.
    if getattr(module, cls.__qualname__, None) is not cls or _file_of(cls.__module__) is None:
        raise UnreadableError
    sources: dict[str, str] = {}
    for name in {base.__module__ for base in cls.__mro__} - sys.stdlib_module_names:
        if name.partition(".")[0] != _HARNESS:
            files, libraries = imported_by(name)
            if not files or any(_edited_since(p, cls._defined_at) for p in files.values()):
                raise UnreadableError
            sources |= {helper: _file_digest(path) for helper, path in files.items()}
            sources |= {library: _library_digest(library) for library in libraries}
    held = {name: getattr(cls, name) for name in set(dir(cls)) - parameters_of(cls).keys()}
    wrapped = {k: v for k, v in (vars(module) | held).items() if isinstance(v, Component)}
    return [cls.__qualname__, cls.name, sources, _described(wrapped, parents)]


def _notebook_source(cls: type[Component]) -> Any:
    from rulbench.storage.notebook_code import NotebookCode

    try:
        code = NotebookCode(cls)
    except Exception as error:  # any object may refuse to be pickled
        raise UnreadableError from error
    named = cls.fingerprint_files
    paths = [Path(name) for name in ([named] if isinstance(named, str | Path) else named)]
    if code.reads_outside and not paths:
        raise UnreadableError
    sources = _sources(code.modules, cls._defined_at)
    return [code.digest, sources, list(map(_file_digest, paths))]


def _sources(modules: set[str], defined_at: float) -> dict[str, str]:
    """Digests of the files and libraries behind the modules that a notebook's class uses."""
    files: dict[str, Path] = {}
    libraries = set()
    for name in modules:
        top = name.partition(".")[0]
        if top in (_HARNESS, "") or top in sys.stdlib_module_names:
            continue
        if (path := _file_of(top)) and is_library(path):
            libraries.add(top)
            continue
        found, used = imported_by(name)
        # A cell can reach any module of a package through the package's name.
        folders = getattr(sys.modules.get(name), "__path__", ())
        found |= {str(file): file for folder in folders for file in Path(folder).rglob("*.py")}
        if not found:
            raise UnreadableError
        files, libraries = files | found, libraries | used
    if any(_edited_since(path, defined_at) for path in files.values()):
        raise UnreadableError
    sources = {name: _file_digest(path) for name, path in files.items()}
    return sources | {library: _library_digest(library) for library in libraries}


def _edited_since(path: Path, moment: float) -> bool:
    return moment < path.stat().st_mtime <= time.time()


def _file_digest(path: Path) -> str:
    content = path.read_bytes()
    if path.suffix == ".py":  # git may give it either kind of line ending
        content = content.replace(b"\r\n", b"\n")
    return hashlib.sha256(content).hexdigest()


def _imports(module: str, path: Path) -> Iterator[str]:
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for source, names in _import_statements(path.read_bytes()) if path.suffix == ".py" else ():
        try:
            base = importlib.util.resolve_name(source, package)
        except ImportError:
            continue
        if base in sys.modules and "__path__" not in vars(sys.modules[base]):
            yield base  # no package, so none of the names is a module
            continue
        for name in names:
            yield f"{base}.{name}" if name and _file_of(f"{base}.{name}") else base


@functools.lru_cache(maxsize=1024)
def _import_statements(source: bytes) -> list[tuple[str, list[str]]]:
    statements = []
    for node in _statements(ast.parse(source)):
        if isinstance(node, ast.Import):
            statements += [(alias.name, [""]) for alias in node.names]
            statements += [(a.name.partition(".")[0], [""]) for a in node.names if not a.asname]
        elif isinstance(node, ast.ImportFrom):
            names = [alias.name for alias in node.names]
            statements.append(("." * node.level + (node.module or ""), names))
    return statements


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but quicker: an expression cannot hold an import."""
    yield node
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for inner in getattr(node, block, ()):
            yield from _statements(inner)


def _file_of(module: str) -> Path | None:
    """Where a module's code is, without importing it; `None` for the standard library."""
    top, *inner = module.split(".")
    if top in sys.stdlib_module_names:
        return None
    if module in sys.modules:
        file = getattr(sys.modules[module], "__file__", None)
    else:
        try:
            spec = importlib.util.find_spec(top)
        except (ImportError, ValueError):
            return None
        for part in inner:
            folders = list(spec.submodule_search_locations or ()) if spec else []
            spec = importlib.machinery.PathFinder.find_spec(part, folders)
        file = spec.origin if spec else None
    return Path(file) if file and Path(file).is_file() else None


_distributions = functools.cache(metadata.packages_distributions)


@functools.cache
def _library_digest(top_module: str) -> str:
    """By its list of file hashes, which changes on a reinstall even if the version does not."""
    named = list(
        metadata.distributions(name={"sklearn": "scikit-learn"}.get(top_module, top_module))
    )
    found = named or [metadata.distribution(name) for name in _distributions().get(top_module, ())]
    lines = [line for each in found for line in (each.read_text("RECORD") or "").splitlines()]
    own = sorted(line for line in lines if line.startswith(top_module) and "sha256=" in line)
    return digest([each.version for each in found], [n for n in own if ".dist-info" not in n])
