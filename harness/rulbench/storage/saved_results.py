"""Finished results in the store: what each is, and which folds hold its predictions."""

from __future__ import annotations

import contextlib
import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from rulbench.errors import InputError
from rulbench.model.results import Result
from rulbench.storage.fingerprints import digest
from rulbench.storage.store import LookedUp, Store

_NOT_SAVED = ("cached", "seconds", "abstained", "metrics", "devices", "point")
_LATEST = "latest"


@dataclasses.dataclass(frozen=True)
class SavedResult:
    """A result without its scores, and where its predictions are."""

    result: Result
    folds: Sequence[str]
    ends: Mapping[str, float | None]
    code: str | None = None  # the row's fingerprint; release 0.1.0 kept none

    @property
    def key_without_seed(self) -> str:
        result = self.result
        return digest(result.row, result.dataset, result.comparison)

    def save(self, store: Store) -> None:
        """Replace any earlier run of the same row on the same data, folds and seed."""
        result = self.result
        fields = {k: v for k, v in result.to_json().items() if k not in _NOT_SAVED}
        row = [result.predictor, result.features, result.signal, result.seed]
        content = {"result": fields, "folds": [*self.folds], "ends": self.ends, "code": self.code}
        store.save_json("results", digest(row, result.dataset, result.comparison), content)

    def mark_as_latest(self, store: Store) -> None:
        """Name the seed that has the row's present code. With no such file, it is seed 0."""
        if self.result.seed == 0:
            store.remove(_LATEST, self.key_without_seed)
        else:
            with contextlib.suppress(InputError):  # a read-only store still serves what it has
                store.save_json(_LATEST, self.key_without_seed, {"seed": self.result.seed})

    @classmethod
    def parse(cls, content: dict[str, Any]) -> SavedResult:
        known = {field.name for field in dataclasses.fields(Result)}
        fields = {key: value for key, value in content["result"].items() if key in known}
        fields |= {"features": tuple(fields["features"]), "test": tuple(fields["test"])}
        return cls(
            Result(**fields, cached=True), content["folds"], content["ends"], content.get("code")
        )


def with_superseded_marked(
    saved: Iterable[SavedResult], store: Store, looked_up: Callable[[Sequence[str]], LookedUp]
) -> Iterator[SavedResult]:
    """A mean over seeds must not mix a row's present code with what it was before an edit."""
    groups = defaultdict(list)
    for each in saved:
        groups[each.key_without_seed].append(each)
    for key, seeds in groups.items():
        if len(seeds) == 1:
            yield seeds[0]
            continue
        named = (store.load_json(_LATEST, key) or {}).get("seed", 0)
        latest = min(seeds, key=lambda each: (each.result.seed != named, each.result.seed))
        wrapped = {(kind, name): code for kind, name, code in looked_up(latest.folds)}
        for each in seeds:
            superseded = each.code != latest.code or any(
                wrapped.get((kind, name), code) != code
                for kind, name, code in looked_up(each.folds)
            )
            result = dataclasses.replace(each.result, superseded=superseded)
            yield dataclasses.replace(each, result=result)
