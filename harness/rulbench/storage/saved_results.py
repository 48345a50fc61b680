"""Finished results in the store: saving them, and reading them back scored."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from rulbench.errors import InputError
from rulbench.evaluation.fold import FoldPredictions
from rulbench.evaluation.scoring import Scorer, tracks_of
from rulbench.model.prediction import Track
from rulbench.model.results import Result
from rulbench.storage.fingerprints import digest
from rulbench.storage.store import Store

_NOT_SAVED = ("cached", "seconds", "abstained", "metrics", "devices", "point")


@dataclasses.dataclass(frozen=True)
class SavedResult:
    """A result without its scores, and where its predictions are."""

    result: Result
    folds: Sequence[str]
    ends: Mapping[str, float | None]

    def save(self, store: Store) -> None:
        """Replace any earlier run of the same row on the same data, folds and seed."""
        result = self.result
        fields = {k: v for k, v in result.to_json().items() if k not in _NOT_SAVED}
        row = [result.predictor, result.features, result.signal, result.seed]
        content = {"result": fields, "folds": list(self.folds), "ends": self.ends}
        store.save_json("results", digest(row, result.dataset, result.comparison), content)

    @classmethod
    def parse(cls, content: dict[str, Any]) -> SavedResult:
        known = {field.name for field in dataclasses.fields(Result)}
        fields = {key: value for key, value in content["result"].items() if key in known}
        fields |= {"features": tuple(fields["features"]), "test": tuple(fields["test"])}
        return cls(Result(**fields, cached=True), content["folds"], content["ends"])

    def scored(self, store: Store, scorer: Scorer, point: str) -> Result:
        result = dataclasses.replace(self.result, point=point)
        if result.status != "ok":
            return dataclasses.replace(result, cached=False)

        def load() -> list[Track]:
            return tracks_of(self._load_folds(store), self.ends, point)

        folds = self._load_folds(store)
        result = dataclasses.replace(result, seconds=sum(f.seconds for f in folds), _load=load)
        return scorer.scored(result, tracks_of(folds, self.ends, point))

    def _load_folds(self, store: Store) -> list[FoldPredictions]:
        found = [stored[0] for key in self.folds if (stored := store.load_fold(key))]
        if len(found) < len(self.folds):
            raise InputError(
                f"The stored predictions of {self.result.row} on {self.result.dataset} are "
                "incomplete. Run it again."
            )
        return found
