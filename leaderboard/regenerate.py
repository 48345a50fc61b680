"""Rewrite the project's own results, the README beside them and the picture of the board.

    python leaderboard/regenerate.py [--jobs N] [--dataset NAME]... [--predictor NAME]...
        [--protocol usual|loco|official]...

Whatever is in the store is reused, and nothing else in it is published. Other people's files stay.
"""

import argparse
import io
import logging
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console

import rulbench
from rulbench_leaderboard.published import gathering, publishing
from rulbench_leaderboard.ranking.boards import rank
from rulbench_leaderboard.render import terminal
from rulbench_leaderboard.render.tables import View
from rulbench_leaderboard.results import OWN_BOARD, BoardResult

PACKAGE = "rulbench"
PROTOCOLS = ("usual", "loco", "official")
# Alternatives within a paper's method. The methods as published have rows of their own.
VARIANTS = (
    "phase-mc:law=exponential",
    "phase-mc:law=poisson",
    "phase-mc:law=combined",
    "phase-mc:condition=true",
    "verhulst-pf:grey=gm11",
    "verhulst-pf:grey=gm21",
    "verhulst-pf:curve=double-exponential",
    "verhulst-pf:segmented=false",
)


def built_in(kind: str) -> list[str]:
    entries = rulbench.registered(kind).items()
    return [
        name
        for name, entry in entries
        if entry.package == PACKAGE and not getattr(entry.cls, "leak", "")
    ]


def rows() -> list[str]:
    """Every built-in predictor, each paper's method as published, and the variants."""
    names = built_in("predictor")
    papers = [name for name in names if rulbench.predictor(name).parameters.get("paper") is False]
    return [*names, *(f"{name}:paper=true" for name in papers), *VARIANTS]


def wanted(
    protocol: str, predictors: list[str] | None = None, datasets: list[str] | None = None
) -> tuple[list[str], list[str]]:
    """The rows and data sets of one protocol. To save time, loco and official have no variants."""
    names = rulbench.dataset_names(datasets or built_in("dataset"))
    if protocol == "usual":
        return predictors or rows(), names
    defaults = [name for name in built_in("predictor") if name in (predictors or [name])]
    return defaults, [name for name in names if defaults and applies(protocol, name)]


def applies(protocol: str, name: str) -> bool:
    dataset = rulbench.create("dataset", name)
    if protocol == "official":
        return type(dataset).official_split is not rulbench.Dataset.official_split
    return dataset.origin == "measured" and bool(dataset.load().devices[0].conditions)


def regenerate(
    folder: Path,
    predictors: list[str] | None,
    datasets: list[str] | None,
    jobs: int | None,
    protocols: Sequence[str] = PROTOCOLS,
) -> None:
    fresh: list[rulbench.Result] = []
    for protocol in protocols:
        chosen, names = wanted(protocol, predictors, datasets)
        if names:
            given = None if protocol == "usual" else protocol
            with rulbench.progress_bar() as progress:
                fresh += rulbench.run(chosen, names, protocol=given, jobs=jobs, progress=progress)
    results = list(map(BoardResult.of, fresh))
    if len(publishing.publishable(results)) < len(results):
        sys.exit("Nothing was written.")
    changes = publishing.write_results(results, folder / "results")
    renewed = set(map(experiment, results))
    # A result on an earlier revision of the data is in a file of another name.
    stale = [
        result.path
        for result in gathering.published(folder / "results")
        if result.path and result.path not in changes and experiment(result) in renewed
    ]
    for path in stale:
        path.unlink()
    board = gathering.published(folder / "results")
    publishing.write_readme(board, folder)
    (folder / "board.svg").write_text(picture_of(board), "utf-8")
    print(f"{publishing.tally(changes)}, {len(stale)} removed.")


def picture_of(results: list[BoardResult]) -> str:
    """`bench leaderboard` at 80 columns."""
    console = Console(record=True, width=80, file=io.StringIO(), legacy_windows=False)
    usual = [result for result in results if result.protocol not in OWN_BOARD]
    terminal.show(rank(usual, variants=False), View(), console)
    svg = console.export_svg(title="bench leaderboard", unique_id="board")
    return re.sub(r"\s*@font-face \{.*?\}", "", svg, flags=re.DOTALL)  # those are on another host


def experiment(r: BoardResult) -> tuple[object, ...]:
    return r.row, r.package, r.dataset, r.protocol, r.test, r.every, r.seed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--predictor", action="append", help="only this row, and the baseline")
    parser.add_argument("--dataset", action="append", help="only this data set or domain")
    parser.add_argument("--protocol", action="append", choices=PROTOCOLS, help="only this board")
    parser.add_argument("--jobs", type=int, help="workers; by default one a core")
    parser.add_argument("--to", type=Path, default=Path(__file__).parent, help="the board's folder")
    given = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    try:
        regenerate(
            given.to, given.predictor, given.dataset, given.jobs, given.protocol or PROTOCOLS
        )
    except rulbench.InputError as error:
        sys.exit(str(error))
