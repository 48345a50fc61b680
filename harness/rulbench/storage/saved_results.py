"""Finished results in the store: recording them, and reading them back scored."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rulbench.errors import InputError
from rulbench.evaluation.fold import FoldAnswers
from rulbench.evaluation.scoring import POINTS, Scorer, tracks_of
from rulbench.model.results import Result, Results
from rulbench.model.track import Track
from rulbench.running.resolve import as_list, choose_metrics
from rulbench.storage.fingerprints import digest
from rulbench.storage.store import Store

log = logging.getLogger("rulbench")

_NOT_RECORDED = ("cached", "seconds", "abstained", "metrics", "devices", "point")


@dataclasses.dataclass(frozen=True)
class Recorded:
    """A result without its scores, and where its predictions are."""

    result: Result
    folds: Sequence[str]
    ends: Mapping[str, float | None]

    def save(self, store: Store) -> None:
        """Replace any earlier run of the same row on the same data, folds and seed."""
        result = self.result
        fields = {k: v for k, v in result.to_json().items() if k not in _NOT_RECORDED}
        row = [result.predictor, result.features, result.signal, result.seed]
        content = {"result": fields, "folds": list(self.folds), "ends": self.ends}
        store.save_json("results", digest(row, result.dataset, result.comparison), content)

    @classmethod
    def parse(cls, content: dict[str, Any]) -> Recorded:
        known = {field.name for field in dataclasses.fields(Result)}
        fields = {key: value for key, value in content["result"].items() if key in known}
        fields |= {"features": tuple(fields["features"]), "test": tuple(fields["test"])}
        return cls(Result(**fields, cached=True), content["folds"], content["ends"])

    def scored(self, store: Store, scorer: Scorer, point: str) -> Result:
        result = dataclasses.replace(self.result, point=point)
        if result.status != "ok":
            return dataclasses.replace(result, cached=False)

        def load() -> list[Track]:
            return tracks_of(self._answers(store), self.ends, point)

        folds = self._answers(store)
        result = dataclasses.replace(result, seconds=sum(f.seconds for f in folds), _load=load)
        return scorer.scored(result, tracks_of(folds, self.ends, point))

    def _answers(self, store: Store) -> list[FoldAnswers]:
        found = [stored[0] for key in self.folds if (stored := store.load_fold(key))]
        if len(found) < len(self.folds):
            raise InputError(
                f"The stored predictions of {self.result.row} on {self.result.dataset} are "
                "incomplete. Run it again."
            )
        return found


def check_point(point: str) -> None:
    if point not in POINTS:
        raise InputError.unknown("point estimate", point, POINTS)


def stored_results(
    store: str | os.PathLike[str] | None = None,
    *,
    datasets: Iterable[str] | str | None = None,
    metrics: Any = None,
    point: str = "median",
) -> Results:
    """The latest result of every row in a store, failed ones too, scored afresh.

    `store` defaults to `RULBENCH_STORE` or `./.rulbench`. `datasets` keeps only those names.
    """
    check_point(point)
    opened, wanted = Store(store), None if datasets is None else set(as_list(datasets))
    chosen, asked = choose_metrics(metrics)
    scorer, results = Scorer(chosen), []
    for key in opened.keys("results"):
        content = opened.load_json("results", key)
        if content and (wanted is None or content["result"]["dataset"] in wanted):
            try:
                results.append(Recorded.parse(content).scored(opened, scorer, point))
            except InputError as error:
                log.warning("%s", error)
    return Results(sorted(results, key=lambda result: (result.dataset, result.row)), asked)
