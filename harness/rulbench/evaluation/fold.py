"""One fold: fit a row on the training devices, then show it each held-out device's past."""

from __future__ import annotations

import contextlib
import copy
import random
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rulbench.errors import InvalidOutputError
from rulbench.evaluation.baseline import Weibull
from rulbench.evaluation.indicator import Indicator
from rulbench.evaluation.protocols import Fold
from rulbench.model.components import Component, Feature, Predictor, generator
from rulbench.model.device import Device, Floats, History
from rulbench.model.fleet import Fleet
from rulbench.model.prediction import LEVELS, Prediction

CAP_IN_LONGEST_RECORDS = 3
CAP_WHEN_EXTRAPOLATING = 1000


@dataclass(frozen=True)
class Row:
    """A predictor with its parameters, features and signal."""

    predictor: Predictor
    features: tuple[Feature, ...] = ()
    signal: str | None = None

    @property
    def parts(self) -> tuple[Component, ...]:
        return (self.predictor, *self.features)


@dataclass(frozen=True)
class RawTrack:
    """A `Track` before the truth is added. Abstentions are filled in, and RUL is clipped."""

    record: NDArray[np.int64]
    time: Floats
    mean: Floats
    quantiles: Floats
    abstained: NDArray[np.bool_]
    states: dict[str, Floats]


@dataclass(frozen=True)
class FoldPredictions:
    tracks: dict[str, RawTrack]  # by device
    baseline: Weibull
    cap: float
    seconds: float


class FittedRow:
    """A row that has learned from a training fleet, and from nothing else."""

    def __init__(self, row: Row, training: Fleet, seed: int, extrapolates: bool = False) -> None:
        self.seed = seed
        self.baseline = Weibull.fit(training)
        longest = max(device.last_seen for device in training.devices)
        self.never = CAP_IN_LONGEST_RECORDS * longest  # what "never crosses" becomes
        self.cap = CAP_WHEN_EXTRAPOLATING * longest if extrapolates else self.never
        self.predictor, features = copy.deepcopy((row.predictor, row.features))
        self.indicator = Indicator(row.signal, features)
        _seed(self.predictor, seed, "fit", *(device.id for device in training.devices))
        self.predictor.fit(self.indicator.fit(training))

    def copy_for(self, device: Device) -> tuple[Predictor, Indicator]:
        predictor, indicator = copy.deepcopy((self.predictor, self.indicator))
        _seed(predictor, self.seed, "predict", device.id)
        return predictor, indicator

    def predict(
        self, device: Device, records: Sequence[int] | NDArray[np.int64], replay: int = 0
    ) -> RawTrack:
        """Ask a fresh copy of the predictor at each of these records, in order.

        With `replay`, it is also shown every so many records between them, for its state alone.
        """
        predictor, indicator = self.copy_for(device)
        asked = np.asarray(records, np.int64)
        mean, quantiles = np.empty(len(asked)), np.empty((len(asked), len(LEVELS)))
        abstained = np.zeros(len(asked), bool)
        states: dict[str, Floats] = {}
        for i, record in enumerate(asked.tolist()):
            for between in range(asked[i - 1] + 1 if i else 0, record) if replay else ():
                if between % replay == 0:
                    with contextlib.suppress(Exception):  # not scored, so it cannot fail a result
                        predictor.predict(indicator.history(device, between + 1))
            prediction = checked_prediction(predictor, indicator.history(device, record + 1))
            if prediction is None:
                abstained[i] = True
            else:
                mean[i], quantiles[i] = prediction.mean, prediction.quantiles
            for name, value in checked_states(predictor).items():
                if name not in states:
                    states[name] = np.full(len(asked), np.nan)
                states[name][i] = value
        times = device.time[asked]
        mean[abstained], quantiles[abstained] = self.baseline.remaining(times[abstained])
        if np.isnan(mean).any() or not (quantiles[:, 1:] >= quantiles[:, :-1]).all():
            raise InvalidOutputError(
                predictor.predict,
                "predict returned NaN, or percentiles that are not in rising order",
            )
        if self.never < self.cap:
            mean, quantiles = _finite(mean, quantiles, self.never)
        return RawTrack(asked, times, *clipped(mean, quantiles, self.cap), abstained, states)


def checked_prediction(predictor: Predictor, history: History) -> Prediction | None:
    prediction = predictor.predict(history)
    if prediction is None or isinstance(prediction, Prediction):
        return prediction
    raise InvalidOutputError(
        predictor.predict,
        f"predict returned {type(prediction).__name__}; it must return a Prediction, "
        "such as rulbench.Prediction.point(x), or None to abstain",
    )


def checked_states(predictor: Predictor) -> dict[str, float]:
    states = predictor.explain()
    try:
        if all(isinstance(name, str) for name in states):
            return {name: np.nan if v is None else float(v) for name, v in states.items()}
    except (TypeError, ValueError, AttributeError):
        pass
    raise InvalidOutputError(
        predictor.explain,
        f'explain returned {states!r:.60}; it must return numbers by name, such as {{"phase": 3}}',
    )


def evaluate(row: Row, fleet: Fleet, fold: Fold, seed: int) -> FoldPredictions:
    started = time.perf_counter()
    by_id = {device.id: device for device in fleet.devices}
    training = fleet.with_devices(by_id[id] for id in fold.train)
    fitted = FittedRow(row, training, seed, fold.extrapolates)
    replay = fold.step if fold.questions and _keeps_state(fitted, training, fold) else 0
    tracks = {id: fitted.predict(by_id[id], fold.asked(by_id[id]), replay) for id in fold.test}
    return FoldPredictions(tracks, fitted.baseline, fitted.cap, time.perf_counter() - started)


def _keeps_state(fitted: FittedRow, training: Fleet, fold: Fold) -> bool:
    """Do earlier calls change its answers, on three training devices? If not, they are spared."""
    failed = training.failed
    for device in failed[:: -(-len(failed) // 3)]:
        records = fold.asked(device)
        records = records[:: -max(1, len(records) // 4)][::-1]
        try:
            replayed = fitted.predict(device, records, fold.step).quantiles
            direct = np.concatenate([fitted.predict(device, [r]).quantiles for r in records])
        except Exception:
            return True
        if not np.allclose(replayed, direct, rtol=1e-9, atol=0):
            return True
    return False


def _finite(mean: Floats, quantiles: Floats, never: float) -> tuple[Floats, Floats]:
    """Infinite percentiles become `never`, or the highest finite one if that is more."""
    endless = quantiles == np.inf
    highest = np.where(endless, never, quantiles).max(axis=1, keepdims=True)
    finite = np.where(endless, highest, quantiles)
    return np.where(endless[:, -1], np.maximum(finite, 0).mean(axis=1), mean), finite


def clipped(mean: Floats, quantiles: Floats, cap: float | Floats) -> tuple[Floats, Floats]:
    """Hold RUL between 0 and the cap. A prediction that this changes gets its mean anew."""
    inside = np.clip(quantiles, 0, np.reshape(cap, (-1, 1)))
    changed = (quantiles[:, 0] < 0) | (quantiles[:, -1] > cap) | (mean < 0) | (mean > cap)
    return np.where(changed, np.minimum(inside.mean(axis=1), cap), mean), inside


def _seed(predictor: Predictor, seed: int, *names: str) -> None:
    predictor.rng = generator(seed, predictor.name, *names)
    # Libraries draw from the global generators unless told otherwise.
    spare = int(generator(seed, predictor.name, "global", *names).integers(2**32))
    np.random.seed(spare)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(spare)
    random.seed(spare)
