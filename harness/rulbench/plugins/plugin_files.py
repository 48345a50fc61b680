"""Importing a `--plugin` file, the same way in the main process and in a worker."""

import importlib.util
import itertools
import sys
from pathlib import Path
from types import ModuleType


def import_file(path: Path, name: str | None = None) -> ModuleType:
    """Import `path`, and let it import the modules beside it."""
    # At the end of the path, so that a sibling called `random.py` cannot hide the real one.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    name = name or _free_name(path)
    if _is_at(getattr(sys.modules.get(name), "__file__", None), path):
        return sys.modules[name]
    return _execute(path, name)


def _free_name(path: Path) -> str:
    """The file's own name if no other module has it, so that its siblings can import it too."""
    stem = path.stem.replace(".", "_")
    names = itertools.chain([stem], (f"{stem}_plugin{n}" for n in itertools.count(1)))
    return next(name for name in names if _is_free(name, path))


def _is_free(name: str, path: Path) -> bool:
    if name in sys.modules:
        return _is_at(getattr(sys.modules[name], "__file__", None), path)
    found = importlib.util.find_spec(name)
    return found is None or _is_at(found.origin, path)


def _is_at(file: str | None, path: Path) -> bool:
    return file is not None and Path(file).resolve() == path


def _execute(path: Path, name: str) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    # Cached bytecode is matched by size and whole seconds, so it would miss a quick edit.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.dont_write_bytecode = before
    return module
