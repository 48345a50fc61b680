"""Finding plugins, and listing the predictors, features, metrics and data sets that they offer."""

from __future__ import annotations

import inspect
import logging
import os
from collections.abc import Collection
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import pluggy

from rulbench import hookspecs
from rulbench.errors import InputError
from rulbench.model.components import Component, Dataset, Feature, Metric, Predictor
from rulbench.plugins.containment import importing, warn_on_error
from rulbench.plugins.plugin_files import import_file

log = logging.getLogger("rulbench")

KINDS: dict[str, type[Component]] = {
    "predictor": Predictor,
    "dataset": Dataset,
    "feature": Feature,
    "metric": Metric,
}


@dataclass(frozen=True)
class Entry:
    """A registered class, and the package and version it came from (for a file: its name, "")."""

    cls: Any
    package: str
    version: str

    @property
    def summary(self) -> str:
        return inspect.cleandoc(self.cls.__doc__ or "").partition("\n\n")[0].replace("\n", " ")

    @property
    def where(self) -> str:
        return f"{self.cls.__qualname__} from {self.package} {self.version}".strip()


class Registry:
    def __init__(self) -> None:
        self.manager = pluggy.PluginManager("rulbench")
        self.manager.add_hookspecs(hookspecs)
        self.files: dict[Path, str] = {}  # `--plugin` files, and their modules' names
        self.broken_files: list[Path] = []
        self._origins: dict[object, tuple[str, str]] = {}
        self._offers: dict[tuple[str, object], list[Entry]] = {}

    def load_entry_points(self) -> None:
        points = metadata.entry_points(group="rulbench")
        # pluggy asks the last plugin first, so other packages' readers go before ours.
        for point in sorted(
            points, key=lambda point: (_package(point)[0] != "rulbench", point.name)
        ):
            with warn_on_error(f"Plugin {point.name} of {_package(point)[0]} was not loaded"):
                with importing():
                    plugin = point.load()
                self._register(plugin, point.value, _package(point))

    def load_file(self, file: str | os.PathLike[str], name: str | None = None) -> None:
        path = Path(file).expanduser().resolve()
        if path in self.files or path in self.broken_files:
            return
        if not path.is_file():
            raise InputError(f"--plugin {file}: no such file.")
        with warn_on_error(f"Plugin {path.name} was not loaded"):
            with importing():
                module = import_file(path, name)
            self._register(module, str(path), (path.name, ""))
            if not self.manager.get_hookcallers(module):
                log.warning(
                    "%s adds nothing, because no function in it is marked @rulbench.hookimpl.",
                    path.name,
                )
            self.files[path] = module.__name__
        if path not in self.files:
            self.broken_files.append(path)

    def entries(self, kind: str) -> dict[str, Entry]:
        """Everything of one kind, by name."""
        if kind not in KINDS:
            raise InputError.unknown("kind", kind, KINDS)
        found: dict[str, Entry] = {}
        for hook in getattr(self.manager.hook, f"rulbench_{kind}s").get_hookimpls():
            for entry in self._offered(kind, hook):
                first = found.setdefault(entry.cls.name, entry)
                if first.cls is not entry.cls:
                    raise InputError(
                        f'Two plugins offer a {kind} "{entry.cls.name}": {first.where} and '
                        f"{entry.where}. Rename or remove one."
                    )
        return dict(sorted(found.items()))

    def modules_offering(self, classes: Collection[type]) -> list[str]:
        """The names of the plugin modules whose hooks returned these classes."""
        return [
            plugin.__name__
            for (_, plugin), entries in self._offers.items()
            if isinstance(plugin, ModuleType) and any(entry.cls in classes for entry in entries)
        ]

    def _offered(self, kind: str, hook: pluggy.HookImpl) -> list[Entry]:
        if (kind, hook.plugin) not in self._offers:
            package, version = self._origins[hook.plugin]
            offers = self._offers[kind, hook.plugin] = []
            with warn_on_error(f"The {kind}s of {package} were not loaded"):
                with importing(hook.function):
                    classes = list(cast(Any, hook.function()) or ())
                offers += [Entry(_usable(cls, kind), package, version) for cls in classes]
        return self._offers[kind, hook.plugin]

    def _register(self, plugin: ModuleType, name: str, origin: tuple[str, str]) -> None:
        if self.manager.is_registered(plugin):
            return
        try:
            self.manager.register(plugin, name)
            for hook in self.manager.get_hookcallers(plugin) or ():
                if not hook.has_spec() and not all(i.optionalhook for i in hook.get_hookimpls()):
                    known = [n for n in vars(hookspecs) if n.startswith("rulbench_")]
                    raise InputError.unknown("hook", hook.name, known)
        except Exception:
            self.manager.unregister(plugin, name)
            raise
        self._origins[plugin] = origin


def _usable(cls: Any, kind: str) -> type[Component]:
    base = KINDS[kind]
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise TypeError(f"rulbench_{kind}s must return subclasses of {base.__name__}, not {cls!r}")
    if not isinstance(cls.name, str) or not cls.name.strip() or ":" in cls.name:
        raise TypeError(f'{cls.__name__} needs a name without a colon, such as name = "my-{kind}"')
    return cls


def _package(point: metadata.EntryPoint) -> tuple[str, str]:
    return (point.dist.name, point.dist.version) if point.dist else (point.name, "")


_registry: Registry | None = None
# A worker loads these `--plugin` files, by module name, only if its row looks something up.
deferred_files: dict[str, str] = {}


def registry() -> Registry:
    """The plugins of this process."""
    global _registry
    if _registry is None:
        # Set before loading, since a plugin may look up another as it is imported.
        _registry = Registry()
        _registry.load_entry_points()
        for name, file in deferred_files.items():
            _registry.load_file(file, name)
    return _registry


def registered(kind: str) -> dict[str, Entry]:
    """Everything of one kind that plugins offer, by name.

    Each entry has `cls`, `summary`, and the `package` and `version` that it came from.

    Args:
        kind: "predictor", "dataset", "feature" or "metric".

    Example:
        >>> rulbench.registered("metric")["crps"].package
        'rulbench'
    """
    return registry().entries(kind)
