"""Records in, pages out: the overall board, and a page for each data set and each row."""

from __future__ import annotations

import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

import rulbench
from rulbench_leaderboard.plots import calibration, rul
from rulbench_leaderboard.ranking.boards import Board, Standing, rank
from rulbench_leaderboard.ranking.comparable import Contest
from rulbench_leaderboard.ranking.jackknife import Skill
from rulbench_leaderboard.render import captions, numbers
from rulbench_leaderboard.results import BASELINE, Record
from rulbench_leaderboard.site import addresses, cards, charts
from rulbench_leaderboard.site.charts import Chart
from rulbench_leaderboard.site.files import signature, write_site

_ASSETS = ("rulbench.css", "rulbench.js")


@dataclass(frozen=True)
class Trial:
    """One contest, with its own ranking and each row's charts."""

    contest: Contest
    board: Board
    charts: dict[str, list[Chart]]

    @classmethod
    def of(cls, contest: Contest) -> Trial:
        return cls(contest, rank(contest.scored.values())[0], charts.rul_charts(contest.scored))

    @property
    def skills(self) -> dict[str, Skill]:
        return {row.name: row.skills[self.contest.dataset] for row in self.board.ranked}

    def standing(self, name: str) -> Standing:
        return next(row for row in self.board.ranked if row.name == name)

    def calibration(self, name: str) -> Chart:
        return charts.calibration_chart(self.contest.scored[name], self.contest.scored[BASELINE])


def build_site(records: Sequence[Record], folder: Path) -> None:
    """Write the site into `folder`. The same records give the same files, in any order."""
    ordered = sorted(records, key=lambda r: (r.result.dataset, r.name, r.result.comparison))
    boards = [board for board in rank(ordered) if board.contests]
    trials = [Trial.of(contest) for board in boards for contest in board.contests]
    templates = _templates()
    files = {
        address: templates.get_template(template).render(
            context, root="../" * address.count("/"), signature=signature(address)
        )
        for address, template, context in _pages(boards, trials)
    }
    write_site(files, Path(folder))


def _pages(boards: list[Board], trials: list[Trial]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each file's address, its template, and what that needs."""
    # Where there are several results to describe a name, the usual evaluation's comes first.
    datasets = {t.contest.dataset: t.contest.facts for t in reversed(trials)}
    rows = {name: r.result for t in reversed(trials) for name, r in t.contest.scored.items()}
    dataset_cards = {name: cards.card("dataset", datasets[name]) for name in sorted(datasets)}
    predictor_cards = {name: cards.card("predictor", rows[name]) for name in sorted(rows)}
    methods = defaultdict(list)
    for name in sorted(rows):
        methods[_method(rows[name])].append(name)

    for asset in _ASSETS:
        yield asset, asset, {}
    overview = {"boards": boards, "datasets": datasets, "methods": methods}
    described = {"dataset_cards": dataset_cards, "predictor_cards": predictor_cards}
    yield "index.html", "index.html", overview | described
    context: dict[str, Any]
    for name, card in dataset_cards.items():
        own = [trial for trial in trials if trial.contest.dataset == name]
        facts = cards.dataset_facts(datasets[name])
        context = {"name": name, "card": card, "facts": facts, "trials": own}
        yield addresses.dataset_page(name), "dataset.html", context
    for name, card in predictor_cards.items():
        own = [trial for trial in trials if name in trial.contest.scored]
        own.sort(key=lambda trial: trial.contest.facts.origin != "measured")
        context = {
            "name": name,
            "card": card,
            "facts": cards.predictor_facts(rows[name]),
            "command": cards.command(rows[name]),
            "variants": [other for other in methods[_method(rows[name])] if other != name],
            "standings": [(b, row) for b in boards for row in b.rows if row.name == name],
            "trials": own,
            "skills": [trial.skills[name] for trial in own],
        }
        yield addresses.predictor_page(name), "predictor.html", context


def _method(result: rulbench.Result) -> str:
    return result.predictor.partition(":")[0]


def _templates() -> jinja2.Environment:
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
        "addresses": addresses,
        "captions": captions,
        "charts": charts,
        "numbers": numbers,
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
