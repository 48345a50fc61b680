"""`bench list` and `bench show`."""

import inspect
import json
import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rulbench.errors import InputError
from rulbench.model.components import Dataset, Metric
from rulbench.model.parameters import format_value, parameters_of
from rulbench.plugins.lookup import dataset_groups, find
from rulbench.plugins.registry import KINDS, Entry, registered
from rulbench.text import plain_text

if TYPE_CHECKING:
    from rich.console import Console

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_PLURALS = {f"{kind}s": kind for kind in KINDS}
_PRINTED_FACTS = (
    *("origin", "domain", "failure_rule", "better", "citation", "terms", "cautions"),
    *("never_offered", "leak"),
)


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
        if plural == "datasets":
            _print_datasets(console, entries)
            continue
        table = Table(box=None, pad_edge=False, expand=True)
        table.add_column(plural.capitalize(), style="bold cyan")
        table.add_column("", ratio=1)
        table.add_column("From", style="dim", overflow="fold", max_width=26)
        table.columns[0].overflow, table.columns[0].min_width = "fold", 15
        for name, entry in entries.items():
            cells = (name, entry.summary, f"{entry.package} {entry.version}".strip())
            table.add_row(*map(plain_text, cells))
        console.print(table, "")
    console.print("bench show NAME gives parameters and sources.", style="dim")


def _print_datasets(console: "Console", entries: dict[str, Entry]) -> None:
    """The measured ones under their domains, then the others under their origins."""
    from rich.table import Table

    sections: dict[tuple[bool, str], list[Entry]] = {}
    for entry in entries.values():
        cls = entry.cls
        heading = "showing the future" if cls.leak else str(cls.origin)
        if is_measured := heading == "measured":
            heading = f"measured: {cls.domain}" if cls.domain else heading
        sections.setdefault((not is_measured, heading), []).append(entry)
    for (_, heading), members in sorted(sections.items()):
        console.print(plain_text(f"Data sets, {heading}"), style="bold")
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold cyan", overflow="fold", min_width=17)
        table.add_column(overflow="fold")
        for entry in members:
            source = f"{entry.package} {entry.version}".strip()
            summary = entry.summary + ("" if entry.package == "rulbench" else f" (from {source})")
            table.add_row(plain_text(entry.cls.name), plain_text(summary))
        console.print(table, "")
    console.print(plain_text(f"Groups for --dataset: {', '.join(dataset_groups())}.") + "\n")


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
        facts = ["origin", "domain", "failure_rule", "citation", "terms", "cautions"]
        facts += ["never_offered", "leak", "embedded"]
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
    for fact in _PRINTED_FACTS:
        if (value := card.get(fact)) not in ("", None):
            ideal = fact == "better" and not isinstance(value, str)
            text = f"nearer {value}" if ideal else str(value)
            table.add_row(fact.replace("_", " ").capitalize(), plain_text(text))
    if card["parameters"] and table.row_count:
        table.add_row()
    for name, about in card["parameters"].items():
        meaning = f"{about['help']} ({about['accepts']})" if about["help"] else about["accepts"]
        table.add_row(plain_text(f"{name}={about['default']}"), plain_text(meaning))
    console.print(table)
