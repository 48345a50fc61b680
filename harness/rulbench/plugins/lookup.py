"""Making registered components by name, and the names that stand for groups of data sets."""

from __future__ import annotations

import contextlib
import logging
import os
from collections.abc import Iterable, Iterator
from typing import Any, Literal, overload

from rulbench.errors import InputError
from rulbench.model.components import Component, Dataset, Feature, Metric, Predictor
from rulbench.model.fleet import Fleet
from rulbench.model.parameters import parse_spec
from rulbench.plugins.containment import apply_settings, contained
from rulbench.plugins.registry import KINDS, Entry, registered

log = logging.getLogger("rulbench")
_recordings: dict[int, set[tuple[str, str]]] = {}


@contextlib.contextmanager
def recording_lookups() -> Iterator[set[tuple[str, str]]]:
    """The kind and name of whatever the block makes by name: the components that one wraps."""
    recording: set[tuple[str, str]] = set()
    _recordings[id(recording)] = recording
    try:
        yield recording
    finally:
        del _recordings[id(recording)]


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
            entries[name].where,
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
