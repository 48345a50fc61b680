"""The settings of a whole process that a plugin can change: finding changes, and undoing them.

No such list is complete. That is why each row also gets worker processes of its own.
"""

from __future__ import annotations

import contextlib
import functools
import operator
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

Change = Callable[[], object]  # makes the change again
_ABSENT = object()

# Where a replaced function or constant (a monkeypatch) is looked for.
_PATCHABLE_MODULES = (
    *("math", "random", "time", "copy", "pandas", "rulbench"),
    *("numpy", "numpy.linalg", "numpy.random"),
    *("scipy.interpolate", "scipy.linalg", "scipy.optimize", "scipy.special", "scipy.stats"),
)


@dataclass(frozen=True)
class _Settings:
    """One group of settings. Each function is given the module that holds them."""

    module: str
    read: Callable[[Any], Mapping[str, Any]]
    write: Callable[[Any, str, Any], object]
    reset: Callable[[Any], object] = lambda module: None  # for a library not imported before


@contextlib.contextmanager
def undone() -> Iterator[list[Change]]:
    """Undo what the block changes. Afterwards, the list that this yields holds those changes."""
    changes: list[Change] = []
    settings = [each.read(m) if (m := sys.modules.get(each.module)) else None for each in _SETTINGS]
    attributes = [(holder, dict(vars(holder))) for holder in _patchable()]
    filters = list(warnings.filters)
    with warnings.catch_warnings():
        try:
            yield changes
        finally:
            added = [entry for entry in warnings.filters if entry not in filters]
            changes += [functools.partial(_add_filter, *entry) for entry in reversed(added)]
            for holder, before in attributes:  # first, since the code below may have been patched
                changes += _restore_attributes(holder, before)
            for each, values in zip(_SETTINGS, settings, strict=True):
                if module := sys.modules.get(each.module):
                    changes += _restore_settings(each, module, values)


def _restore_settings(
    settings: _Settings, module: Any, before: Mapping[str, Any] | None
) -> Iterator[Change]:
    after = settings.read(module)
    if before is None:
        settings.reset(module)
        before = settings.read(module)
    for key in before.keys() | after.keys() if before != after else ():
        old, new = before.get(key, _ABSENT), after.get(key, _ABSENT)
        if old != new:
            settings.write(module, key, old)
            yield functools.partial(settings.write, module, key, new)


def _patchable() -> list[Any]:
    modules = [sys.modules[name] for name in _PATCHABLE_MODULES if name in sys.modules]
    return modules + [cls for cls in vars(sys.modules["rulbench"]).values() if type(cls) is type]


def _restore_attributes(holder: Any, before: dict[str, Any]) -> Iterator[Change]:
    """New attributes stay: they replace nothing, and importing a submodule adds one."""
    after = vars(holder)
    if len(after) >= len(before) and all(map(operator.is_, before.values(), after.values())):
        return
    for name, old in before.items():
        if (new := after.get(name, old)) is not old:
            yield functools.partial(setattr, holder, name, new)
        if after.get(name, _ABSENT) is not old:
            setattr(holder, name, old)


def _add_filter(action: Any, message: Any, category: Any, module: Any, line: int) -> None:
    message, module = (getattr(each, "pattern", each) or "" for each in (message, module))
    warnings.filterwarnings(action, message, category, module, line)


def _read_folder(_: Any) -> dict[str, str]:
    try:
        return {"folder": os.getcwd()}  # noqa: PTH109
    except OSError:  # it has been deleted
        return {}


def _write_folder(_: Any, key: str, folder: Any) -> None:
    if folder is not _ABSENT:
        with contextlib.suppress(OSError):
            os.chdir(folder)


def _write_variable(_: Any, name: str, value: Any) -> None:
    if value is _ABSENT:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


def _write_error_mode(module: Any, kind: str, mode: str) -> None:
    module.seterr(**{kind: mode})


def _reset_sklearn(sklearn: Any) -> None:
    with ThreadPoolExecutor(1) as thread:  # each thread starts with the defaults
        sklearn.set_config(**thread.submit(sklearn.get_config).result())


@functools.cache
def _pandas_options(pandas: Any) -> list[str]:
    """Those that change what it computes."""
    groups = [group for group in ("mode", "compute", "future") if group in dir(pandas.options)]
    return [f"{group}.{name}" for group in groups for name in dir(getattr(pandas.options, group))]


def _without_warnings(function: Callable[..., Any]) -> Callable[..., Any]:
    """pandas warns when a deprecated option is so much as read."""

    def call(*arguments: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return function(*arguments)

    return call


_SETTINGS = (
    _Settings("os", _read_folder, _write_folder),
    _Settings("os", lambda os: os.environ.copy(), _write_variable),
    _Settings(
        "sys",
        lambda sys: {"limit": sys.getrecursionlimit()},
        lambda sys, _, limit: sys.setrecursionlimit(limit),
    ),
    _Settings("numpy", lambda numpy: numpy.geterr(), _write_error_mode),
    _Settings(
        "scipy.special",
        lambda special: {k: mode for k, mode in special.geterr().items() if k != "memory"},
        _write_error_mode,
        lambda special: special.seterr(**{k: "ignore" for k in special.geterr() if k != "memory"}),
    ),
    _Settings(
        "sklearn",
        lambda sklearn: sklearn.get_config(),
        lambda sklearn, key, value: sklearn.set_config(**{key: value}),
        _reset_sklearn,
    ),
    _Settings(
        "pandas",
        _without_warnings(lambda pd: {name: pd.get_option(name) for name in _pandas_options(pd)}),
        _without_warnings(lambda pd, name, value: pd.set_option(name, value)),
        _without_warnings(lambda pd: [pd.reset_option(name) for name in _pandas_options(pd)]),
    ),
)
