"""Finished results in the store: what each is, and which folds hold its predictions."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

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
