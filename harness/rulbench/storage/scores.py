"""Scoring results, and keeping the scores in the store so that a repeated run parses no fold.

A result's scores are used only while its folds' files are as they were when it was scored. Their
sizes and times show that cheaply. If those differ, as in a copy of the store, their hashes decide.
"""

from __future__ import annotations

import base64
import contextlib
import copy
import dataclasses
import functools
import logging
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rulbench.errors import InputError, describe_error
from rulbench.evaluation.fold import FoldPredictions
from rulbench.evaluation.scoring import MetricScores, TracksToScore, tracks_of
from rulbench.model.components import Metric
from rulbench.model.prediction import Track
from rulbench.model.results import Result
from rulbench.plugins.lookup import create, recording_lookups
from rulbench.storage.fingerprints import component_digest, digest, harness_digest
from rulbench.storage.saved_results import SavedResult
from rulbench.storage.store import LookedUp, Store

log = logging.getLogger("rulbench")
_LAYOUT = 1  # part of the key: raise it with any change to `SavedScores` or `_encoded`


@dataclasses.dataclass
class SavedScores:
    """The content of a file in `scores/`."""

    stamp: str | None
    checksum: str | None
    looked_up: LookedUp  # by any of the folds
    seconds: float
    abstained: float
    pooled_counts: dict[str, int]
    # By point estimate and metric: `code`, `looked_up`, `overall` and `by_device`.
    metrics: dict[str, dict[str, Any]] = dataclasses.field(default_factory=dict)


class Scorer:
    """For one command. A metric that raises is reported once, and scores nothing."""

    def __init__(self, store: Store, metrics: Sequence[Metric], point: str) -> None:
        self._store, self._point = store, point
        self._metrics = {metric.spec: metric for metric in metrics}
        self._wanted = list(self._metrics)
        self._codes = {spec: component_digest(metric) for spec, metric in self._metrics.items()}
        self._code_by_name = functools.cache(_code_by_name)
        self._checked: dict[str, SavedScores] = {}
        self._reported: set[str] = set()

    def with_codes(self, looked_up: Iterable[tuple[str, str]]) -> LookedUp:
        return [(kind, name, self._code_by_name(kind, name)) for kind, name in sorted(looked_up)]

    def folds_to_compute(self, folds: Sequence[str]) -> list[str]:
        """Those of a result that are missing or damaged, or wrap a component that has changed."""
        scores = self._load(folds)
        if scores is not None and self._is_current(scores.looked_up):
            self._checked[_key(folds)] = scores
            return []
        stored = ((key, self._store.load_fold(key)) for key in folds)
        return [key for key, fold in stored if fold is None or not self._is_current(fold[1])]

    def looked_up(self, folds: Sequence[str]) -> LookedUp:
        """The components that these folds made by name, as they were then."""
        if scores := self._load(folds):
            return scores.looked_up
        return [each for key in folds if (fold := self._store.load_fold(key)) for each in fold[1]]

    def scored(self, saved: SavedResult) -> Result:
        result = dataclasses.replace(saved.result, point=self._point)
        if result.status != "ok":
            return dataclasses.replace(result, cached=False)
        scores = self._checked.pop(_key(saved.folds), None) or self._load(saved.folds)
        specs = self._specs(result.cap)
        saved = dataclasses.replace(saved, result=result)
        if scores is None or not all(self._has(scores, spec) for spec in specs):
            scores = self._completed(saved, scores, specs)
        devices: dict[str, dict[str, Any]] = {
            id: {"end_of_life": saved.ends[id], "pooled": count, "metrics": {}}
            for id, count in scores.pooled_counts.items()
        }
        overall = {}
        for spec in specs:
            entry = scores.metrics[self._name(spec)]
            overall[spec] = entry["overall"]
            for device, score in zip(devices.values(), _decoded(entry["by_device"]), strict=True):
                if not math.isnan(score):
                    device["metrics"][spec] = None if score == math.inf else score
        return dataclasses.replace(
            result,
            seconds=scores.seconds,
            abstained=scores.abstained,
            metrics=overall,
            devices=devices,
            _load=functools.partial(_load_tracks, self._store, saved),
        )

    def _specs(self, cap: float | None) -> list[str]:
        """The metrics of a result. Those that take a `cap` come a second time, with its split's."""
        specs = list(self._wanted)
        for metric in map(self._metrics.__getitem__, self._wanted) if cap else ():
            if metric.parameters.get("cap", 0) is None:
                capped = copy.copy(metric)
                vars(capped)["cap"] = cap
                if capped.spec not in self._metrics:
                    self._metrics[capped.spec] = capped
                    self._codes[capped.spec] = component_digest(capped)
                specs.append(capped.spec)
        return list(dict.fromkeys(specs))

    def _name(self, spec: str) -> str:
        return f"{self._point} {spec}"

    def _is_current(self, looked_up: LookedUp) -> bool:
        return all(code and code == self._code_by_name(kind, n) for kind, n, code in looked_up)

    def _has(self, scores: SavedScores, spec: str) -> bool:
        entry, code = scores.metrics.get(self._name(spec)), self._codes[spec]
        if entry is None or code is None:
            return False
        return entry["code"] == code and self._is_current(entry["looked_up"])

    def _load(self, folds: Sequence[str]) -> SavedScores | None:
        stamp = self._store.stamp(folds)
        if stamp is None or (content := self._store.load_json("scores", _key(folds))) is None:
            return None
        scores = SavedScores(**content)
        if scores.stamp != stamp:
            if scores.checksum != self._store.checksum(folds):
                return None
            scores.stamp = stamp
            self._save(folds, scores)
        return scores

    def _save(self, folds: Sequence[str], scores: SavedScores) -> None:
        if scores.stamp is not None and scores.checksum is not None:
            with contextlib.suppress(InputError):  # a read-only store is only slower
                self._store.save_json("scores", _key(folds), vars(scores))

    def _completed(
        self, saved: SavedResult, scores: SavedScores | None, specs: Sequence[str]
    ) -> SavedScores:
        """Parse the folds, and compute the metrics that `scores` lacks."""
        # Before the parsing, so that a file replaced meanwhile no longer matches.
        stamp = self._store.stamp(saved.folds)
        checksum = scores.checksum if scores else stamp and self._store.checksum(saved.folds)
        folds, looked_up = _load_folds(self._store, saved)
        tracks = TracksToScore(tracks_of(folds, saved.ends, saved.result))
        seconds = sum(fold.seconds for fold in folds)
        scores = scores or SavedScores(
            stamp, checksum, looked_up, seconds, tracks.abstained, tracks.pooled_counts
        )
        for spec in specs:
            if not self._has(scores, spec):
                scores.metrics[self._name(spec)] = self._compute(spec, tracks)
        self._save(saved.folds, scores)
        return scores

    def _compute(self, spec: str, tracks: TracksToScore) -> dict[str, Any]:
        with recording_lookups() as looked_up:
            try:
                scores, code = tracks.score(self._metrics[spec]), self._codes[spec]
            except (Exception, SystemExit) as error:
                scores, code = MetricScores(None, {}), None  # so the next run tries it again
                if spec not in self._reported:
                    self._reported.add(spec)
                    log.error("Metric %s failed: %s", spec, describe_error(error))
                    log.debug("", exc_info=True)
        return {
            "code": code,
            "looked_up": self.with_codes(looked_up),
            "overall": scores.overall,
            "by_device": _encoded(scores, tracks.pooled_counts),
        }


def _key(folds: Sequence[str]) -> str:
    """The folds' own keys cover the data, and so the lives and the end of the test."""
    return digest(list(folds), harness_digest(), _LAYOUT)


def _code_by_name(kind: str, name: str) -> str | None:
    try:
        return component_digest(create(kind, name))
    except Exception:
        return None


def _encoded(scores: MetricScores, devices: Iterable[str]) -> str:
    """Binary, which is far quicker to read than JSON's numbers. NaN is no score; inf is `None`."""
    values = [scores.by_device.get(id, math.nan) for id in devices]
    array = np.array([math.inf if value is None else value for value in values], "<f8")
    return base64.b64encode(array.tobytes()).decode()


def _decoded(text: str) -> list[float]:
    return list(np.frombuffer(base64.b64decode(text), "<f8").tolist())


def _load_tracks(store: Store, saved: SavedResult) -> list[Track]:
    return tracks_of(_load_folds(store, saved)[0], saved.ends, saved.result)


def _load_folds(store: Store, saved: SavedResult) -> tuple[list[FoldPredictions], LookedUp]:
    found = [stored for key in saved.folds if (stored := store.load_fold(key))]
    if len(found) < len(saved.folds):
        # A failing disk can damage a file without changing its times. Now the next run will look.
        store.remove("scores", _key(saved.folds))
        raise InputError(
            f"The stored predictions of {saved.result.row} on {saved.result.dataset} are "
            "incomplete. Run it again."
        )
    looked_up = dict.fromkeys(each for _, wrapped in found for each in wrapped)
    return [fold for fold, _ in found], list(looked_up)
