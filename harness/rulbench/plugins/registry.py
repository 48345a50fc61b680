"""Finding plugins, and making their predictors, features, metrics and data sets by name."""

from __future__ import annotations

import contextlib
import inspect
import logging
import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, cast, overload

import pluggy

from rulbench import hookspecs
from rulbench.errors import InputError
from rulbench.model.components import Component, Dataset, Feature, Metric, Predictor
from rulbench.model.fleet import Fleet
from rulbench.model.parameters import parse_spec
from rulbench.plugins.containment import (
    apply_settings,
    contained,
    importing,
    warn_on_error,
)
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
                        f'Two plugins offer a {kind} "{entry.cls.name}": {_where(first)} and '
                        f"{_where(entry)}. Rename or remove one."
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


def _where(entry: Entry) -> str:
    return f"{entry.cls.__qualname__} from {entry.package} {entry.version}".strip()


_registry: Registry | None = None
# A worker loads these `--plugin` files, by module name, only if its row looks something up.
deferred_files: dict[str, str] = {}
_recordings: dict[int, set[tuple[str, str]]] = {}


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


@contextlib.contextmanager
def recording_lookups() -> Iterator[set[tuple[str, str]]]:
    """The kind and name of whatever the block makes by name: the components that one wraps."""
    recording: set[tuple[str, str]] = set()
    _recordings[id(recording)] = recording
    try:
        yield recording
    finally:
        del _recordings[id(recording)]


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


def dataset_groups() -> dict[str, list[str]]:
    """The members of `all`, of `measured`, and of each domain that has measured data sets."""
    entries = registered("dataset")
    usable = {name: entry.cls for name, entry in entries.items() if not entry.cls.leak}
    measured = [name for name, cls in usable.items() if cls.origin == "measured"]
    domains: dict[str, list[str]] = {}
    for name in measured:
        if domain := usable[name].domain:
            domains.setdefault(str(domain), []).append(name)
    groups = dict(sorted(domains.items())) | {"measured": measured, "all": list(usable)}
    for name in sorted(groups.keys() & entries.keys()):
        log.warning(
            'The data set "%s" (%s) has the name of a group. The name now means the %s. Rename '
            "the data set.",
            name,
            _where(entries[name]),
            "group" if name == "all" else "data set",
        )
        if name != "all":
            del groups[name]
    return groups


def dataset_names(names: Iterable[str] | str) -> list[str]:
    """Replace each group of data sets by its members. Other names stay, and none comes twice.

    A domain, such as "batteries", is the group of its measured data sets. "measured" holds every
    measured data set and "all" every data set. One that shows the future is in no group.

    Args:
        names: One name or several, as `--dataset` takes them. Unknown names are not an error here.

    Example:
        >>> rulbench.dataset_names(["machines", "sim-mosfet:devices=5"])
        ['femto-bearing', 'nasa-milling', 'sim-mosfet:devices=5']
    """
    groups, asked = dataset_groups(), [names] if isinstance(names, str) else names
    return list(dict.fromkeys(member for name in asked for member in groups.get(name, [name])))


def _refuse_group(name: str, groups: dict[str, list[str]]) -> None:
    if name in groups:
        raise InputError(
            f'"{name}" is a group of data sets, but one data set is needed here. Choose from: '
            f"{', '.join(groups[name])}."
        )


def find(name: str) -> list[tuple[str, Entry]]:
    """Whatever has this name, of any kind."""
    everything = {kind: registered(kind) for kind in KINDS}
    if found := [(kind, entries[name]) for kind, entries in everything.items() if name in entries]:
        return found
    _refuse_group(name, dataset_groups())
    known = [known for entries in everything.values() for known in entries]
    raise InputError.unknown(
        "predictor, data set, feature or metric", name, known, "See bench list."
    )


@overload
def create(kind: Literal["predictor"], spec: str, /, **parameters: Any) -> Predictor: ...
@overload
def create(kind: Literal["dataset"], spec: str, /, **parameters: Any) -> Dataset: ...
@overload
def create(kind: Literal["feature"], spec: str, /, **parameters: Any) -> Feature: ...
@overload
def create(kind: Literal["metric"], spec: str, /, **parameters: Any) -> Metric: ...
@overload
def create(kind: str, spec: str, /, **parameters: Any) -> Component: ...
def create(kind: str, spec: str, /, **parameters: Any) -> Component:
    """Make a registered predictor, data set, feature or metric.

    Args:
        kind: "predictor", "dataset", "feature" or "metric".
        spec: `name`, or `name:key=value,...` as on the command line.
        **parameters: More parameters. They override those in `spec`.

    Example:
        >>> rulbench.create("metric", "alpha-lambda:alpha=0.2").parameters
        {'alpha': 0.2}
    """
    name, written = parse_spec(spec)
    entries = registered(kind)
    if name not in entries:
        noun = "data set" if kind == "dataset" else kind
        groups = dataset_groups() if kind == "dataset" else {}
        _refuse_group(name, groups)
        raise InputError.unknown(noun, name, [*entries, *groups], _advice(kind, name))
    for recording in list(_recordings.values()):
        recording.add((kind, name))
    with contained(entries[name].cls):
        component: Component = entries[name].cls(**{**written, **parameters})
    return component


def _advice(kind: str, name: str) -> str:
    """What to do about an unknown name, judging by its form."""
    if name.endswith(".py"):
        return f"Load the file with --plugin {name}, then give the {kind}'s own name."
    if kind == "dataset" and os.path.exists(name):  # noqa: PTH110 (Path raises on a long name)
        return f"For a file of your own, use --data {name}"
    if "," in name:
        return f"For several, repeat --{kind}."
    if kind == "predictor" and name == "all":
        return "For all of them, leave out --predictor."
    return "See bench list."


def predictor(name: str, /, **parameters: Any) -> Predictor:
    """Make a registered predictor, ready for `fit`.

    Args:
        name: A name from `bench list`, with or without `:key=value,...`.
        **parameters: The predictor's own; `bench show NAME` lists them.

    Example:
        >>> rulbench.predictor("pf", particles=500)
        <pf:particles=500>
    """
    made = create("predictor", name, **parameters)
    apply_settings(made)  # the caller runs its code, as after importing its plugin
    return made


def dataset(name: str, /, **parameters: Any) -> Fleet:
    """Load a registered data set's fleet, downloading it first if need be.

    Args:
        name: A name from `bench list`, with or without `:key=value,...`.
        **parameters: The data set's own; `bench show NAME` lists them.

    Example:
        >>> rulbench.dataset("sim-mosfet", devices=5)
        <Fleet of 5 devices, 5 failed>
    """
    made = create("dataset", name, **parameters)
    with contained(made):
        return made.load()
