"""`bench reproduce`."""

import importlib
import json
import logging
import math
import sys
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import rulbench
from rulbench_plugins.papers.tables import Figure, Table

if TYPE_CHECKING:
    import rich.table
    from rich.console import Console

log = logging.getLogger("rulbench")


class Paper(NamedTuple):
    authors: str
    predictors: tuple[str, ...]


PAPERS = {
    "xie2013": Paper("Xie 2013", ("phase-mc",)),
    "alghassi2016": Paper("Alghassi, Perinpanayagam and Samie 2016", ("tdnn-fusion",)),
    "meng2022": Paper("Meng, Chen and Zhou 2022", ("verhulst-pf",)),
    "khoury2022": Paper("Khoury, Bessa, Puig, Nejjari and Palhares 2022", ("eefig",)),
    "celaya2011": Paper("Celaya, Saxena, Saha and Goebel 2011", ("gpr", "ekf", "pf")),
}
HEADINGS = {"paper": "Paper", "ours": "Ours, its way", "held_out": "Ours, held out"}
LEGEND = (
    "Its way: under the paper's own protocol, as we read it. Held out: each device is predicted "
    "from the others, as in bench run. Our figures are computed by this command. A paper's mean "
    "over devices or times is our mean of its table."
)


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER]...", help=f"{', '.join(PAPERS)}. Default: all."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Compare a paper's figures with ours, under its own protocol and held out."""
    names = list(dict.fromkeys(map(_checked_name, papers or PAPERS)))
    documents: list[dict[str, Any]] = []
    for name in names:
        # A line, not a spinner, which would fight a download's progress bar for the terminal.
        if sys.stderr.isatty():
            log.info("Reproducing %s…", name)
        try:
            tables = importlib.import_module(f"{__package__}.{name}.reproduction").reproduce()
        except rulbench.InputError as error:
            if len(names) == 1:
                raise
            log.error("%s was not reproduced. %s", name, error)
            documents.append({"paper": name, "status": "failed", "error": str(error), "tables": []})
            continue
        documents.append({"paper": name, "status": "ok", "tables": list(map(_as_json, tables))})
        if not as_json:
            _print(PAPERS[name], tables)
    if as_json:
        print(json.dumps({"format": 1, "papers": documents}, allow_nan=False))
    elif any(document["tables"] for document in documents):
        _console().print(LEGEND)


def _checked_name(name: str) -> str:
    if name in PAPERS:
        return name
    hints = [f'That method is from "{key}".' for key in PAPERS if name in PAPERS[key].predictors]
    raise rulbench.InputError.unknown("paper", name, PAPERS, *hints)


def _as_json(table: Table) -> dict[str, Any]:
    figures = [
        {"label": figure.label} | {column: _value(figure, column) for column in HEADINGS}
        for figure in table.figures
    ]
    return {"title": table.title, "figures": figures, "note": table.note}


def _value(figure: Figure, column: str) -> float | None:
    value = getattr(figure, column)
    return float(value) if value is not None and math.isfinite(value) else None


def _console() -> "Console":
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False)


def _print(paper: Paper, tables: list[Table]) -> None:
    console = _console()
    console.rule(f"{paper.authors}: {', '.join(paper.predictors)}", align="left")
    for table in tables:
        console.print(f"\n{table.title}", style="bold")
        if table.figures:
            console.print(_grid(table.figures), "", sep="\n")
        console.print(table.note)
    console.print()


def _grid(figures: list[Figure]) -> "rich.table.Table":
    """A column with no number in it is left out."""
    import rich.box
    import rich.table

    grid = rich.table.Table("", box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    columns = [c for c in HEADINGS if any(_value(figure, c) is not None for figure in figures)]
    for column in columns:
        grid.add_column(HEADINGS[column], justify="right", no_wrap=True)
    for figure in figures:
        grid.add_row(figure.label, *_numbers([_value(figure, column) for column in columns]))
    return grid


def _numbers(values: list[float | None]) -> list[str]:
    """One row's, with no more decimals than the first has, which is the paper's."""
    known = [value for value in values if value]
    most = 0 if all(value.is_integer() for value in known) else _decimals(known[0])
    return ["–" if v is None else f"{v:.{min(most, _decimals(v or 1))}f}" for v in values]


def _decimals(value: float) -> int:
    """As many as give four significant digits, and at most four."""
    return min(max(3 - math.floor(math.log10(abs(value))), 0), 4)
