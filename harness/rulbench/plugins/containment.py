"""Calling a plugin's code, so that its prints, errors and global settings harm nothing else.

What a plugin sets as it is imported is undone, and set again whenever its own code is called.
"""

import contextlib
import logging
import os
import sys
import threading
import weakref
from collections.abc import Iterator
from types import ModuleType

from rulbench.errors import describe_error
from rulbench.plugins.global_state import Change, undone

log = logging.getLogger("rulbench")
_set_on_import: weakref.WeakKeyDictionary[ModuleType, list[Change]] = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def contained(*owners: object) -> Iterator[None]:
    """Call code of these components, classes or functions: `own_settings`, `prints_to_stderr`."""
    with prints_to_stderr(), own_settings(*owners):
        yield


@contextlib.contextmanager
def own_settings(*owners: object) -> Iterator[None]:
    """Run the block with what the owners' plugins set on import, and undo all changes after it."""
    if not _is_main_thread():
        yield
        return
    with undone():
        apply_settings(*owners)
        yield


def apply_settings(*owners: object) -> None:
    """Set again what the owners' plugins set as they were imported."""
    for owner in owners:
        module = sys.modules.get(getattr(owner, "__module__", ""))
        for change in _set_on_import.get(module, ()) if module else ():
            change()


@contextlib.contextmanager
def importing(*owners: object) -> Iterator[None]:
    """Undo the settings that the block makes, and keep them for the modules that it imports."""
    if not _is_main_thread():
        yield
        return
    known = set(sys.modules)
    with undone() as changes:
        apply_settings(*owners)
        yield
    for name in sys.modules.keys() - known:
        if isinstance(module := sys.modules[name], ModuleType):
            _set_on_import.setdefault(module, changes)


def _is_main_thread() -> bool:
    """Two threads could each save the other's change, and so make it permanent."""
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Keep standard output for JSON. This diverts compiled code and child processes too."""
    if not _is_main_thread():
        yield
        return
    with contextlib.ExitStack() as stack:
        if sys.stdout is sys.__stdout__ and sys.stdout is not None:
            sys.stdout.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 1)
            stack.callback(sys.stdout.flush)
            os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


@contextlib.contextmanager
def warn_on_error(what: str, quiet: bool = True) -> Iterator[None]:
    """Run a plugin's code. A failure becomes one line; if `quiet`, prints go to standard error."""
    try:
        with prints_to_stderr() if quiet else contextlib.nullcontext():
            yield
    except (Exception, SystemExit) as error:
        log.warning("%s: %s", what, describe_error(error))
        log.debug("", exc_info=True)
