"""`bench list` and `bench show`."""

import inspect
import json
import re
from typing import Annotated, Any

import typer

from rulbench.errors import InputError
from rulbench.model.components import Dataset, Metric
from rulbench.model.parameters import format_value, parameters_of
from rulbench.plugins.registry import KINDS, Entry, find, registered
from rulbench.text import plain_text

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_PLURALS = {f"{kind}s": kind for kind in KINDS}


def list_plugins(
    kind: Annotated[str | None, typer.Argument(help=", ".join(_PLURALS) + ".")] = None,
    as_json: Json = False,
) -> None:
    """List the predictors, data sets, features and metrics."""
    from rich.console import Console
    from rich.table import Table

    if kind is not None and kind not in _PLURALS:
        raise InputError.unknown("list of", kind, _PLURALS)
    found = {plural: registered(_PLURALS[plural]) for plural in ([kind] if kind else _PLURALS)}
    if as_json:
        cards = {plural: list(map(card, entries.values())) for plural, entries in found.items()}
        print(json.dumps({"format": 1, **cards}))
        return
    console = Console(markup=False, highlight=False, emoji=False)
    for plural, entries in found.items():
        table = Table(box=None, pad_edge=False, expand=True)
        table.add_column(plural.replace("datasets", "data sets").capitalize(), style="bold cyan")
        table.add_column("", ratio=1)
        table.add_column("From", style="dim", overflow="fold", max_width=26)
        table.columns[0].overflow, table.columns[0].min_width = "fold", 15
        for name, entry in entries.items():
            origin = f" ({entry.cls.origin})" if issubclass(entry.cls, Dataset) else ""
            cells = (name, entry.summary + origin, f"{entry.package} {entry.version}".strip())
            table.add_row(*map(plain_text, cells))
        console.print(table, "")
    console.print("bench show NAME gives parameters and sources.", style="dim")


def show(
    name: Annotated[str, typer.Argument(help="Any name from bench list.")], as_json: Json = False
) -> None:
    """Describe a predictor, data set, feature or metric."""
    cards = [{"kind": kind, **card(entry)} for kind, entry in find(name.partition(":")[0])]
    if as_json:
        print(json.dumps({"format": 1, "cards": cards}))
    else:
        for each in cards:
            _print_card(each)


def card(entry: Entry) -> dict[str, Any]:
    cls = entry.cls
    facts = ["citation"]
    if issubclass(cls, Dataset):
        facts = ["origin", "failure_rule", "citation", "terms", "cautions", "leak", "embedded"]
    elif issubclass(cls, Metric):
        facts += ["better", "pooled"]
    return {
        "name": cls.name,
        "summary": entry.summary,
        "description": inspect.cleandoc(cls.__doc__ or ""),
        "package": entry.package,
        "version": entry.version,
        **{fact: getattr(cls, fact) for fact in facts},
        "parameters": {
            name: {
                "default": format_value(p.default),
                "accepts": p.accepts,
                "help": _comment(cls, name),
            }
            for name, p in parameters_of(cls).items()
        },
    }


def _comment(cls: type, parameter: str) -> str:
    """The comment after a parameter's line, or else on the lines just above it."""
    pattern = rf"((?:^ *#.*\n)*)^    {re.escape(parameter)}:[^#\n]*(?:#(.*))?"
    for base in cls.__mro__:
        if parameter in inspect.get_annotations(base):
            try:
                found = re.search(pattern, inspect.getsource(base), re.MULTILINE)
            except (OSError, TypeError):
                return ""
            return " ".join((found[2] or found[1].replace("#", "")).split()) if found else ""
    return ""


def _print_card(card: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    source = f"{card['package']} {card['version']}".strip()
    console.print(plain_text(card["name"]), style="bold cyan", end="")
    console.print(plain_text(f"  {card['kind']} from {source}") + "\n", style="dim")
    for paragraph in filter(None, card["description"].split("\n\n")):
        console.print(plain_text(" ".join(paragraph.split())) + "\n")
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", overflow="fold")
    table.add_column(overflow="fold")
    for fact in ("origin", "failure_rule", "better", "citation", "terms", "cautions", "leak"):
        if card.get(fact, "") != "":
            value = card[fact] if isinstance(card[fact], str) else f"nearer {card[fact]}"
            table.add_row(fact.replace("_", " ").capitalize(), plain_text(value))
    if card["parameters"] and table.row_count:
        table.add_row()
    for name, about in card["parameters"].items():
        meaning = f"{about['help']} ({about['accepts']})" if about["help"] else about["accepts"]
        table.add_row(plain_text(f"{name}={about['default']}"), plain_text(meaning))
    console.print(table)
