"""Results in, pages out: the overall board, and a page for each data set and each row."""

from __future__ import annotations

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

import rulbench
from rulbench_leaderboard.plots import calibration, rul
from rulbench_leaderboard.ranking.boards import NO_DOMAIN, Board, BoardRow, rank
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.render import captions, numbers, sections, tables
from rulbench_leaderboard.results import BASELINE, BoardResult
from rulbench_leaderboard.site import cards, charts, files
from rulbench_leaderboard.site.charts import Chart

_ASSETS = ("rulbench.css", "rulbench.js")


@dataclass(frozen=True)
class DatasetBoard:
    """One data set, with its own ranking and each row's charts."""

    dataset: DatasetResults
    board: Board
    charts: dict[str, list[Chart]]
    by_rmse: Board | None  # on an official split

    @classmethod
    def of(cls, dataset: DatasetResults) -> DatasetBoard:
        results = dataset.scored.values()
        by_rmse = rank(results)[0] if dataset.facts.protocol == "official" else None
        return cls(dataset, rank(results, "skill")[0], charts.rul_charts(dataset.scored), by_rmse)

    def row(self, name: str) -> BoardRow:
        return next(row for row in self.board.ranked if row.name == name)

    def calibration(self, name: str) -> Chart:
        return charts.calibration_chart(self.dataset.scored[name], self.dataset.scored[BASELINE])


def build_site(results: Sequence[BoardResult], folder: Path) -> None:
    """Write the site into `folder`. The same results give the same files, in any order."""
    ordered = sorted(results, key=lambda r: (r.dataset, r.name, r.comparison))
    # Each board as the front page shows it, and with its variants.
    both = zip(rank(ordered, variants=False), rank(ordered), strict=True)
    boards = [(board, full) for board, full in both if board.datasets]
    dataset_boards = [DatasetBoard.of(dataset) for _, full in boards for dataset in full.datasets]
    templates = environment()
    pages = {
        address: templates.get_template(template).render(
            context, root="../" * address.count("/"), signature=files.signature(address)
        )
        for address, template, context in _pages(boards, dataset_boards)
    }
    files.write_site(pages, Path(folder))


def _pages(
    boards: list[tuple[Board, Board]], dataset_boards: list[DatasetBoard]
) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each file's address, its template, and what that needs."""
    # Where there are several results to describe a name, the usual evaluation's comes first.
    datasets = {b.dataset.name: b.dataset for b in reversed(dataset_boards)}
    rows = {name: r for b in reversed(dataset_boards) for name, r in b.dataset.scored.items()}
    dataset_cards = {name: cards.card("dataset", datasets[name].facts) for name in sorted(datasets)}
    predictor_cards = {name: cards.card("predictor", rows[name]) for name in sorted(rows)}
    methods = defaultdict(list)
    for name in sorted(rows):
        methods[rows[name].method].append(name)

    for asset in _ASSETS:
        yield asset, asset, {}
    overview: dict[str, Any] = {"boards": boards, "datasets": datasets, "methods": methods}
    overview["dataset_groups"] = _by_domain(datasets.values())
    described = {"dataset_cards": dataset_cards, "predictor_cards": predictor_cards}
    yield "index.html", "index.html", overview | described
    context: dict[str, Any]
    for name, card in dataset_cards.items():
        own = [shown for shown in dataset_boards if shown.dataset.name == name]
        facts = cards.dataset_facts(datasets[name])
        context = {"name": name, "card": card, "facts": facts, "dataset_boards": own}
        yield files.dataset_page(name), "dataset.html", context
    for name, card in predictor_cards.items():
        own = [shown for shown in dataset_boards if name in shown.dataset.scored]
        own.sort(key=lambda shown: (shown.board.protocol, _place(shown.dataset)))
        shown_in = [full if name in board.left_out else board for board, full in boards]
        context = {
            "name": name,
            "card": card,
            "facts": cards.predictor_facts(rows[name]),
            "command": cards.command(rows[name]),
            "variants": [other for other in methods[rows[name].method] if other != name],
            "board_rows": [(b, row) for b in shown_in for row in b.rows if row.name == name],
            "dataset_boards": own,
            "skills": [shown.dataset.skills[name] for shown in own],
            "results": [shown.dataset.scored[name] for shown in own],
        }
        yield files.predictor_page(name), "predictor.html", context


def _place(dataset: DatasetResults) -> tuple[bool, str]:
    """Measured data sets come first, by domain."""
    is_measured = dataset.facts.origin == "measured"
    return not is_measured, dataset.domain if is_measured else ""


def _by_domain(datasets: Iterable[DatasetResults]) -> dict[str, list[str]]:
    """The data sets' names under headings: each measured domain, then the rest."""
    groups = defaultdict(list)
    for dataset in sorted(datasets, key=_place):
        is_measured = dataset.facts.origin == "measured"
        heading = (dataset.domain or NO_DOMAIN) if is_measured else "simulated or reconstructed"
        groups[heading.capitalize()].append(dataset.name)
    return {heading: sorted(names) for heading, names in groups.items()}


def environment() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rulbench_leaderboard.site"),
        autoescape=True,
        finalize=_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.globals |= {
        "files": files,
        "captions": captions,
        "charts": charts,
        "numbers": numbers,
        "shows_domains": tables.shows_domains,
        "by_condition": tables.by_condition,
        "in_full": lambda board: sections.content(board, tables.View(full=True)),
        "zip": zip,
        "ALPHA": rul.ALPHA,
        "BASELINE": BASELINE,
        "READING_CALIBRATION": calibration.HOW_TO_READ,
    }
    templates.filters["prose"] = lambda text: text.replace("`", "")  # docstrings mark code so
    templates.filters["minus"] = lambda figures: figures.replace("-", "−")
    templates.filters["quoted"] = shlex.quote
    templates.filters["name_parts"] = _name_parts
    return templates


def _name_parts(name: str) -> tuple[str, list[str]]:
    """The method, then its parameters and features, cut where a narrow column may break a line."""
    method, *details = re.split(r"(?=[:\[ ])|(?<=,)", name)
    return method, details


def _printable(value: Any) -> Any:
    """Escaping stops markup. This stops characters that would reorder the text around a name."""
    is_text = isinstance(value, str) and not hasattr(value, "__html__")
    return rulbench.plain_text(value) if is_text and not value.isprintable() else value
