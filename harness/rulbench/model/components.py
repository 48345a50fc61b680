"""The four things a plugin can add: predictors, features, metrics and data sets."""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from rulbench.errors import InputError
from rulbench.model.device import History
from rulbench.model.fleet import Fleet
from rulbench.model.parameters import format_value, parameters_of
from rulbench.model.prediction import Prediction, Track
from rulbench.model.split import Quoted, Split
from rulbench.model.stress import LifeStress


class Component:
    """Something with a name and parameters: its annotated class attributes that have defaults."""

    name: ClassVar[str] = ""
    citation: ClassVar[str] = ""
    # Files that its code reads, such as weights, relative to the file that defines the class.
    fingerprint_files: ClassVar[Sequence[str | os.PathLike[str]]] = ()
    _defined_at: ClassVar[float] = 0.0

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A source file edited after this moment no longer describes the class.
        cls._defined_at = time.time()

    def __init__(self, **parameters: Any) -> None:
        known = parameters_of(type(self))
        for key, value in parameters.items():
            if key not in known:
                raise InputError.unknown(f"{self.name} parameter", key, known)
            setattr(self, key, known[key].convert(value, self.name))

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter's value, defaults included."""
        return {key: getattr(self, key) for key in parameters_of(type(self))}

    @property
    def spec(self) -> str:
        """The name with any non-default parameters, as the command line takes it."""
        changed = [
            f"{key}={format_value(value)}"
            for key, value in sorted(self.parameters.items())
            if format_value(value) != format_value(getattr(type(self), key))
        ]
        return (self.name or type(self).__name__) + (":" + ",".join(changed) if changed else "")

    def __repr__(self) -> str:
        return f"<{self.spec}>"


class Predictor(Component):
    """A method that predicts remaining useful life. Subclass it, set `name`, and write `predict`.

    Args:
        **parameters: Values for the class's parameters, which are its annotated attributes with
            defaults. Text is converted as on the command line.

    Example:
        >>> class MeanLife(rulbench.Predictor):
        ...     name = "mean-life"
        ...     spread: float = 0.2
        ...
        ...     def fit(self, fleet):
        ...         self.life = sum(d.end_of_life for d in fleet.failed) / len(fleet.failed)
        ...
        ...     def predict(self, history):
        ...         left = self.life - history.time[-1]
        ...         return rulbench.Prediction.normal(left, self.spread * self.life)
        >>> rulbench.run(MeanLife(spread=0.1), "xie-igbt", store=False)[1].row
        'mean-life:spread=0.1'
    """

    # True if an answer does not depend on earlier calls: `bench predict` then asks only once.
    stateless: ClassVar[bool] = False

    @cached_property
    def rng(self) -> np.random.Generator:
        """The source of all randomness. A run seeds it anew for each fit and each device."""
        return generator(0, self.name)

    def fit(self, fleet: Fleet) -> None:
        """Learn from the training devices.

        Args:
            fleet: Some of its devices may be censored; at least one has failed.
        """

    def predict(self, history: History) -> Prediction | None:
        """The RUL at the history's last record, or `None` to abstain.

        Each device gets its own copy of the fitted predictor and is shown in time order, so a
        filter may keep state between calls.

        Args:
            history: One device up to now. Several records may have arrived since the last call.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a predict(self, history) method")

    def explain(self) -> Mapping[str, float]:
        """Named numbers about the latest prediction, such as a phase, for `bench plot`."""
        return {}

    def life_stress(self) -> LifeStress | None:
        """After `fit`: the acceleration laws by which it predicts outside the tested stresses.

        With `None`, `bench predict` gives no number for a device outside them.
        """
        return None


class Feature(Component):
    """A step that turns the health indicator, or any signals, into a new indicator.

    Args:
        **parameters: Values for the class's parameters, which are its annotated attributes with
            defaults. Text is converted as on the command line.

    Example:
        >>> class Change(rulbench.Feature):
        ...     name = "change"
        ...
        ...     def transform(self, history):
        ...         return history.health - history.health[0]
        >>> Change().transform(rulbench.History([0, 1, 2], [5, 6, 8])).tolist()
        [0.0, 1.0, 3.0]
    """

    def fit(self, fleet: Fleet) -> None:
        """Learn from the training devices, if there is anything to learn.

        Args:
            fleet: The training devices, with any earlier features applied.
        """

    def transform(self, history: History) -> ArrayLike:
        """One value per record, each computed from that record and earlier ones alone.

        Args:
            history: One device up to now, with any earlier features applied.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a transform(self, history) method")

    def transform_signals(self, history: History) -> Mapping[str, ArrayLike]:
        """The signals that later features and the predictor see; by default they stay as they are.

        Args:
            history: The same as for `transform`, whose rule for each value holds here too.
        """
        return history.signals


class Metric(Component):
    """A score for predictions. `better` is "lower", "higher" or the ideal value.

    A per-device metric sees each failed device, unclipped. A `pooled` one sees every device that
    failed or reached the end of the test, with truth and predictions clipped there.

    Args:
        **parameters: Values for the class's parameters, which are its annotated attributes with
            defaults. Text is converted as on the command line.

    Example:
        >>> class Late(rulbench.Metric):
        ...     name = "late"
        ...
        ...     def score(self, track):
        ...         return (track.error > 0).mean()
        >>> [baseline] = rulbench.run("fleet-life", "xie-igbt", metrics=Late, store=False)
        >>> 0 < baseline.metrics["late"] < 1
        True
    """

    better: ClassVar[Literal["lower", "higher"] | float] = "lower"
    pooled: ClassVar[bool] = False
    revision: ClassVar[int] = 1  # add 1 when a correction changes scores that were published

    def score(self, track: Track) -> float | None:
        """One device's score, or `None` where it has none.

        Args:
            track: The device's predictions and the truth. Its arrays are read-only.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a score(self, track) method")

    def combine(self, scores: Sequence[float], tracks: Sequence[Track]) -> float:
        """A data set's score: the mean over devices, or over all predictions if `pooled`.

        Args:
            scores: Those of the devices that have one.
            tracks: The same devices' tracks, in the same order.
        """
        weights = [len(track.time) for track in tracks] if self.pooled else None
        return float(np.average(scores, weights=weights))


class Dataset(Component):
    """A fleet with a name. Its docstring and class attributes are its card.

    Args:
        **parameters: Values for the class's parameters, which are its annotated attributes with
            defaults. Text is converted as on the command line.
    """

    origin: ClassVar[Literal["measured", "reconstructed", "simulated"]] = "measured"
    # Such as "batteries". Not a ClassVar, so that a subclass can have a parameter of this name.
    domain = ""
    terms: ClassVar[str] = ""
    failure_rule: ClassVar[str] = ""
    cautions: ClassVar[str] = ""
    never_offered: ClassVar[str] = ""  # the source's columns that predictors must not see, and why
    embedded: ClassVar[bool] = False  # needs no download, and runs when no data set is named
    leak: ClassVar[str] = ""  # how it shows the future: bars it from groups and from publishing
    quoted_scores: ClassVar[Sequence[Quoted]] = ()  # what others report on its official split

    def load(self) -> Fleet:
        """Read or simulate the fleet. Every call must give the same one."""
        raise NotImplementedError(f"{type(self).__name__} needs a load(self) method")

    def official_split(self) -> Split | None:
        """Its own training devices, test devices and questions, for `--protocol official`."""
        return None

    def fingerprint(self) -> str | None:
        """Text that changes whenever anything that it reads does, such as its files' hashes.

        The class's source and parameters are covered already. With a fingerprint, a repeated run
        does not load the data; with `None`, every run loads it and hashes the content.
        """
        return None


def generator(seed: int, *names: str) -> np.random.Generator:
    """A random generator that depends on names and ids, never on data."""
    digest = hashlib.sha256(json.dumps([seed, *names]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
