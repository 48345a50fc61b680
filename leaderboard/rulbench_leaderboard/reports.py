"""A board or a comparison as an object, which Python users get and the commands print."""

from __future__ import annotations

import io
import json
import logging
import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from rich.console import Console

import rulbench
from rulbench_leaderboard.documents import bibtex, html, latex, markdown
from rulbench_leaderboard.published import choosing, gathering
from rulbench_leaderboard.ranking.boards import BY_SKILL, Board, rank
from rulbench_leaderboard.ranking.head_to_head import HeadToHead, head_to_head
from rulbench_leaderboard.render import captions, comparison, exports, official, sections, terminal
from rulbench_leaderboard.render.sections import Section
from rulbench_leaderboard.render.tables import View
from rulbench_leaderboard.results import BoardResult

if TYPE_CHECKING:
    import pandas as pd

Runs = Sequence[Sequence[rulbench.Result]] | None  # None stands for the store
Folder = str | os.PathLike[str] | None

log = logging.getLogger("rulbench")


class Report(ABC):
    _elsewhere: Sequence[str] = ()  # where to find the boards that only JSON and CSV hold

    @property
    def verdict(self) -> str:
        """Who is better, and whether that could be chance."""
        return "\n".join(section.verdict for section in self._sections())

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with the columns of `--format csv`."""
        import pandas as pd

        columns, lines = self._records()
        return pd.DataFrame(lines, columns=columns)

    def to_markdown(self) -> str:
        """Its tables, with the best in bold and the spread over seeds."""
        return markdown.as_markdown(list(map(sections.for_a_paper, self._sections())))

    def to_latex(self) -> str:
        """The same as booktabs tables that fit a page of the class `article`."""
        return latex.as_latex(list(map(sections.for_a_paper, self._sections())))

    @abstractmethod
    def to_bibtex(self) -> str:
        """The references of the methods, features and data sets in its tables."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""

    def print(self, format: str = "table") -> None:
        """Print it as the command does with this `--format`."""
        writers = {
            "markdown": self.to_markdown,
            "latex": self.to_latex,
            "bibtex": self.to_bibtex,
            "csv": lambda: exports.as_csv(self._records()),
            "json": lambda: json.dumps(self.to_json(), allow_nan=False) + "\n",
        }
        if format == "table":
            self._show_all(Console(force_jupyter=False))
        elif format in writers:
            sys.stdout.write(writers[format]())
            for note in self._elsewhere if format in ("markdown", "latex") else ():
                log.info("%s", note)
        else:
            raise rulbench.InputError.unknown("format", format, ["table", *writers])

    def __repr__(self) -> str:
        text = io.StringIO()
        self._show_all(Console(file=text, width=80, color_system=None, force_jupyter=False))
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str:
        notes = (f"<p>{escape(rulbench.plain_text(note))}</p>" for note in self._elsewhere)
        return html.as_html(self._sections()) + "".join(notes)

    def _show_all(self, console: Console) -> None:
        self._show(console)
        for note in self._elsewhere:
            terminal.say(console, note, "dim")

    @abstractmethod
    def _sections(self) -> list[Section]: ...
    @abstractmethod
    def _records(self) -> exports.Records: ...
    @abstractmethod
    def _show(self, console: Console) -> None: ...


class BoardReport(Report):
    """The boards of some results: one for each kind of evaluation among them."""

    def __init__(self, boards: Sequence[Board], view: View, hidden: Sequence[Board] = ()) -> None:
        self._all, self._view = boards, view
        self._boards = [board for board in boards if all(board is not each for each in hidden)]
        self._elsewhere = captions.elsewhere(hidden)

    def __bool__(self) -> bool:
        return bool(self._boards)

    def to_json(self) -> dict[str, Any]:
        return exports.as_json(self._all)

    def _sections(self) -> list[Section]:
        return [sections.of_board(board, self._view) for board in self._boards]

    def _records(self) -> exports.Records:
        return exports.as_records(self._all, self._view)

    def to_bibtex(self) -> str:
        tables = [table for section in self._sections() for table in section.tables]
        names = {name for table in tables for name in table.names}
        quoted = [each for board in self._boards for d in board.datasets for each in d.quoted]
        results = [
            result
            for table in tables
            for row in table.rows
            for dataset, result in row.results.items()
            if dataset in table.datasets
        ]
        sources = [(q.method, q.source) for q in quoted if official.quoted_name(q) in names]
        return bibtex.as_bibtex(results, sources)

    def _show(self, console: Console) -> None:
        terminal.show(self._boards, self._view, console)


class ComparisonReport(Report):
    """Two rows head to head: once for each kind of evaluation that both have."""

    def __init__(self, pairs: Sequence[HeadToHead], hidden: Sequence[Board] = ()) -> None:
        self._all = pairs
        self._pairs = [pair for pair in pairs if all(pair.board is not each for each in hidden)]
        self._elsewhere = captions.elsewhere(hidden)

    def to_json(self) -> dict[str, Any]:
        return comparison.as_json(self._all)

    def _sections(self) -> list[Section]:
        return list(map(comparison.section, self._pairs))

    def _records(self) -> exports.Records:
        return comparison.as_records(self._all)

    def to_bibtex(self) -> str:
        return bibtex.as_bibtex(
            dataset.scored[name]
            for pair in self._pairs
            for dataset in pair.board.datasets
            for name in (pair.first, pair.second)
        )

    def _show(self, console: Console) -> None:
        terminal.show_sections(self._sections(), console)


def board(
    runs: Runs = None,
    *,
    predictors: Sequence[str] = (),
    datasets: Sequence[str] = (),
    metrics: Sequence[str] = (),
    rank_by: str | None = None,
    protocol: str | None = None,
    full: bool = False,
    point: str = "median",
    store: Folder = None,
    variants: bool = False,
) -> BoardReport:
    """As `rulbench.board`. With `variants`, no published variant is left out."""
    known = {name for run in runs or () for result in run for name in result.metrics}
    order, *asked = (
        spec if spec in known else rulbench.create("metric", spec).spec
        for spec in [rank_by or "skill", *metrics]
    )
    for spec in [order, *asked]:
        if known and spec not in known:
            raise rulbench.InputError(
                f'These results have no "{spec}". Give it to run in metrics=.'
            )
    shown = list(dict.fromkeys(asked if order in BY_SKILL else [order, *asked]))
    results = choosing.of_predictors(_results(runs, datasets, shown, point, store), predictors)
    boards = rank(
        choosing.of_protocol(results, protocol),
        order if rank_by else None,
        variants=variants or full or bool(predictors),
        split_unpublished=runs is None and not datasets,
    )
    return BoardReport(boards, View(shown, full), _a_flag_away(boards, runs))


def compare(
    first: str,
    second: str,
    runs: Runs = None,
    *,
    datasets: Sequence[str] = (),
    protocol: str | None = None,
    store: Folder = None,
) -> ComparisonReport:
    """As `rulbench.compare`."""
    results = choosing.of_protocol(_results(runs, datasets, [], "median", store), protocol)
    first, second = (choosing.row_named(spec, results) for spec in (first, second))
    if first == second:
        raise rulbench.InputError(f"Both names mean {first}. Name two different rows.")
    if not (pairs := head_to_head(first, second, results)):
        raise choosing.nothing_shared(first, second, results)
    return ComparisonReport(pairs, _a_flag_away([pair.board for pair in pairs], runs))


def _a_flag_away(boards: Sequence[Board], runs: Runs) -> list[Board]:
    """Those of loco and official, unless the user gave their runs or there is no other."""
    own = [board for board in boards if board.protocol]
    return own if runs is None and len(own) < len(boards) else []


def _results(
    runs: Runs, datasets: Sequence[str], metrics: Sequence[str], point: str, store: Folder
) -> list[BoardResult]:
    names = choosing.dataset_names(datasets)
    if runs is None:
        results = gathering.gather(names, metrics, point, store)
    else:
        results = [r for r in gathering.among_published(*runs) if not names or r.dataset in names]
    choosing.check_datasets(datasets, results)
    return results
