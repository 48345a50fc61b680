"""A data set's own training and test devices, and the scores that others report on them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from rulbench.errors import InputError
from rulbench.model.device import Device
from rulbench.model.fleet import Fleet


class Split:
    """The training devices, test devices and questions of `--protocol official`.

    Args:
        train: The fleet that predictors learn from.
        test: The devices to predict. Each has its true `end_of_life`, which may come long after its
            last record, and which no predictor sees. Their ids may repeat those of `train`.
        questions: By id, the times of the records at which a test device is asked. One that is not
            named is asked once, at its last record before its end of life.
        cap: The RUL at which this data set's literature caps truth and predictions, if it does.
            Scores are then given with the cap and without it.

    Example:
        >>> worn = rulbench.Device(1, [0, 10, 20], [1.0, 1.5, 2.1], end_of_life=20)
        >>> young = rulbench.Device(1, [0, 10], [1.0, 1.2], end_of_life=45)
        >>> rulbench.Split(rulbench.Fleet([worn]), [young]).questions
        {'1': [10.0]}
    """

    def __init__(
        self,
        train: Fleet,
        test: Iterable[Device],
        *,
        questions: Mapping[str, Iterable[float]] | Mapping[int, Iterable[float]] | None = None,
        cap: float | None = None,
    ) -> None:
        if not isinstance(train, Fleet):
            raise InputError(f"A split's train is a rulbench.Fleet, not a {type(train).__name__}.")
        if not train.failed:
            raise InputError("No training device of the split has failed. At least one must.")
        self.train, self.test = train, _test_devices(train, test)
        asked = {str(id): times for id, times in (questions or {}).items()}
        if unknown := asked.keys() - {device.id for device in self.test}:
            raise InputError.unknown("test device", min(unknown), (d.id for d in self.test))
        self.questions = {d.id: _questions(d, asked.get(d.id)) for d in self.test}
        if cap is not None and not (isinstance(cap, numbers.Real) and 0 < cap < math.inf):
            raise InputError(f"A split's cap is a number above 0, or None, not {cap!r}.")
        self.cap = None if cap is None else float(cap)

    def __repr__(self) -> str:
        return f"<Split: {len(self.train.devices)} training devices, {len(self.test)} test devices>"


@dataclass(frozen=True)
class Quoted:
    """A publication's scores on a data set's official split. They are shown, and never ranked.

    Args:
        method: Its name on the board, such as "Costa 2022".
        source: The publication, and where you read the figures.
        rmse: The root mean square error over all questions.
        phm08: The PHM08 score, summed over all questions, if it is reported.
        capped: Whether its truth was capped at the split's `cap`. `None` if that is not known.
        confirmed: False if the figures are from somebody's notes, and nobody has checked them.
    """

    method: str
    source: str
    rmse: float
    phm08: float | None = None
    capped: bool | None = None
    confirmed: bool = True

    def __post_init__(self) -> None:
        for score in (self.rmse, 0 if self.phm08 is None else self.phm08):
            if not (isinstance(score, int | float) and 0 <= score < math.inf):
                raise InputError(f"{self.method}: a score is a number from 0 up, not {score!r}.")


def _test_devices(train: Fleet, test: Iterable[Device]) -> list[Device]:
    devices = test.devices if isinstance(test, Fleet) else list(test)
    if not devices or not all(isinstance(device, Device) for device in devices):
        raise InputError("A split's test is a list of rulbench.Device, with at least one.")
    for device in devices:
        if device.end_of_life is None:
            raise InputError(
                f'Test device "{device.id}" has no end_of_life, so it cannot be scored. Give it '
                "the time of its last record plus its true RUL."
            )
    Fleet([train.devices[0].replace(id="train"), devices[0].replace(id="test")])  # of one kind
    return train.with_devices(devices).devices


def _questions(device: Device, times: Iterable[float] | None) -> list[float]:
    possible = device.time[device.time < device.last_seen]
    try:
        asked = possible[-1:] if times is None else np.unique(np.array(list(times), float))
    except (TypeError, ValueError):
        asked = np.empty(0)
    if not asked.size:
        raise InputError(
            f'The questions for test device "{device.id}" must be a list of one or more times, '
            f"not {times!r:.60}."
        )
    if (odd := np.setdiff1d(asked, possible)).size:
        raise InputError(
            f'Test device "{device.id}" has no record at time {odd[0]:g} before its end of life. '
            "Ask at the time of a record."
        )
    return list(asked.tolist())
