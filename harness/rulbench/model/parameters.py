"""Parameters: annotated class attributes, written on the command line as `name:key=value,...`."""

from __future__ import annotations

import functools
import inspect
import math
import numbers
import operator
import sys
import types
import typing
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from rulbench.errors import InputError

# The attributes of annotated-types' Gt, Ge, Lt, Le and Interval.
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_WORDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any
    default: Any

    @property
    def accepts(self) -> str:
        return _describe(self.annotation)

    def convert(self, value: Any, owner: str) -> Any:
        """`value`, typed or as text, as the annotation wants it."""
        if self.default is None and _is_none(value):
            return None
        try:
            return _convert(self.annotation, value)
        except (TypeError, ValueError, KeyError, OverflowError):
            options = [format_value(option) for option in _literals(self.annotation)]
            if options and isinstance(value, str):
                hint = f"{self.name} takes {self.accepts}."
                raise InputError.unknown(f"{owner} {self.name}", value, options, hint) from None
            raise InputError(
                f'{owner}: {self.name} must be {self.accepts}, not "{format_value(value)}".'
            ) from None


def parameters_of(cls: type) -> dict[str, Parameter]:
    """The public attributes that have an annotation and a default, and are not `ClassVar`."""
    return {
        name: Parameter(name, annotation, getattr(cls, name))
        for name, annotation in _annotations(cls).items()
        if hasattr(cls, name)
    }


@functools.lru_cache(maxsize=256)  # evaluating annotations is slow
def _annotations(cls: type) -> dict[str, Any]:
    annotations: dict[str, Any] = {}
    settings = set()
    for base in reversed(cls.__mro__):
        for name, written in inspect.get_annotations(base).items():
            annotations[name] = _evaluated(written, base, name)
            if ClassVar in (annotations[name], typing.get_origin(annotations[name])):
                settings.add(name)
    return {n: a for n, a in annotations.items() if n not in settings and not n.startswith("_")}


def parse_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Split `phase-mc:law=gamma,draws=100` into its name and its parameters as text."""
    name, _, rest = spec.partition(":")
    values: dict[str, str] = {}
    for item in filter(str.strip, rest.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals):
            raise InputError(f'"{item}" in "{spec}" is not key=value. Write NAME:key=value,...')
        if key in values:
            raise InputError(f'"{spec}" sets {key} twice.')
        values[key] = value
    return name.strip(), values


def format_value(value: Any) -> str:
    """A value as the command line takes it."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, tuple | list):
        return "+".join(map(format_value, value))
    return " ".join(str(value).split())


def _evaluated(annotation: Any, owner: type, name: str) -> Any:
    if not isinstance(annotation, str):
        return annotation
    module = sys.modules.get(owner.__module__)
    holder = types.SimpleNamespace(__annotations__={name: annotation})
    if "ClassVar" in annotation:
        return ClassVar
    try:
        return typing.get_type_hints(holder, vars(module) if module else {}, include_extras=True)[
            name
        ]
    except (NameError, AttributeError, TypeError, SyntaxError):
        default = getattr(owner, name, None)
        return Any if default is None else type(default)


def _is_none(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.lower() == "none")


def _is_union(annotation: Any) -> bool:
    return typing.get_origin(annotation) in (typing.Union, types.UnionType)


def _literals(annotation: Any) -> list[Any]:
    arguments = typing.get_args(annotation)
    if _is_union(annotation):
        return [option for member in arguments for option in _literals(member)]
    return list(arguments) if typing.get_origin(annotation) is Literal else []


def _bounds(extras: tuple[Any, ...]) -> list[tuple[str, Any]]:
    found = [(kind, getattr(extra, kind, None)) for extra in extras for kind in _BOUNDS]
    return [(kind, bound) for kind, bound in found if bound is not None]


def _convert(annotation: Any, value: Any) -> Any:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        value = _convert(arguments[0], value)
        bounds = _bounds(arguments[1:])
        if value is not None and not all(getattr(operator, k)(value, b) for k, b in bounds):
            raise ValueError(value)
        return value
    if origin is Literal:
        return {format_value(option): option for option in arguments}[format_value(value)]
    if _is_union(annotation):
        return _convert_to_any(arguments, value)
    if (origin or annotation) in (tuple, list):
        items = value.split("+") if isinstance(value, str) else value
        return (origin or annotation)(_convert((*arguments, Any)[0], item) for item in items)
    return _convert_scalar(annotation, value.item() if isinstance(value, np.generic) else value)


def _convert_to_any(members: tuple[Any, ...], value: Any) -> Any:
    if type(None) in members and _is_none(value):
        return None
    for member in sorted(members, key=lambda member: member is str):
        try:
            return _convert(member, value)
        except (TypeError, ValueError, KeyError):
            continue
    raise ValueError(value)


def _convert_scalar(annotation: Any, value: Any) -> Any:
    if annotation is bool:
        return _TRUTHS[format_value(value).lower()]
    if annotation in (int, float):
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise TypeError(value)
        number = float(value)
        if not math.isfinite(number) or (annotation is int and not number.is_integer()):
            raise ValueError(value)
        exact = annotation is int and str(value).lstrip("-").isdecimal()
        return int(str(value)) if exact else annotation(number)
    if annotation is type(None) or (annotation is str and not isinstance(value, str)):
        raise TypeError(value)
    return value


def _describe(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        limits = " and ".join(f"{_BOUNDS[kind]} {bound}" for kind, bound in _bounds(arguments[1:]))
        return ", ".join(filter(None, [_describe(arguments[0]), limits]))
    if origin is Literal:
        return " | ".join(map(format_value, arguments))
    if _is_union(annotation):
        return " or ".join(map(_describe, arguments))
    if (origin or annotation) in (tuple, list):
        return "values joined by +"
    return "none" if annotation is type(None) else _WORDS.get(annotation, "any value")
