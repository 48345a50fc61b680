"""Flags that every command gets, a plugin's too, without declaring them."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import typing
from collections.abc import Callable
from typing import Annotated, Any

import typer

from rulbench.model.read_options import ReadOptions

FILE_PANEL = "Your own data"
_FILE_FIELDS = [field for field in dataclasses.fields(ReadOptions) if field.metadata]


def split_ids(values: typing.Iterable[str]) -> tuple[str, ...]:
    return tuple(id.strip() for value in values for id in value.split(",") if id.strip())


def with_shared_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    own = inspect.signature(command, eval_str=True).parameters
    takes_file = [name for name, p in own.items() if p.annotation is ReadOptions]
    flags = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        if name not in (*takes_file, "plugin", "verbose")
    ]
    if takes_file:
        types = typing.get_type_hints(ReadOptions) | {"threshold": str | None}  # it may be 85%
        flags += [_file_flag(field, types[field.name]) for field in _FILE_FIELDS]
    plugin = typer.Option("--plugin", metavar="FILE", help="Load a plugin file. Repeatable.")
    verbose = typer.Option("--verbose", help="Show tracebacks, and what plugins print.")
    flags += [
        _flag("plugin", list[str] | None, plugin, None),
        _flag("verbose", bool, verbose, False),
    ]

    @functools.wraps(command)
    def equipped(**values: Any) -> Any:
        if takes_file:
            values |= dict.fromkeys(takes_file, _read_options(values))
        return command(**{name: values[name] for name in own})

    equipped.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    equipped.__annotations__ = {f.name: f.annotation for f in flags if f.annotation is not f.empty}
    return equipped


def _flag(name: str, kind: Any, option: Any, default: Any) -> inspect.Parameter:
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=Annotated[kind, option])


def _file_flag(field: dataclasses.Field[Any], kind: Any) -> inspect.Parameter:
    about = field.metadata
    option = typer.Option(
        about["flag"], metavar=about["metavar"], help=about["help"], rich_help_panel=FILE_PANEL
    )
    if field.default == ():
        return _flag(f"file_{field.name}", list[str] | None, option, None)
    return _flag(f"file_{field.name}", kind, option, field.default)


def _read_options(values: dict[str, Any]) -> ReadOptions:
    given = {field.name: values[f"file_{field.name}"] for field in _FILE_FIELDS}
    given |= {f.name: tuple(given[f.name] or ()) for f in _FILE_FIELDS if f.default == ()}
    given |= {name: split_ids(given[name]) for name in ("censored", "skip")}
    return ReadOptions(**given)
