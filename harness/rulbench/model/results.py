"""What a run returns: a scored result for each predictor on each data set."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from rulbench.model.prediction import LEVELS, Track

if TYPE_CHECKING:
    import pandas as pd

JSON_FORMAT = 1
PERCENTILE_COLUMNS = [f"q{round(level * 100):02d}" for level in LEVELS]
PREDICTION_COLUMNS = [
    *("predictor", "dataset", "device", "time", "true_rul", "abstained", "mean"),
    *PERCENTILE_COLUMNS,
]


@dataclass(frozen=True, kw_only=True)
class Result:
    """One row on one data set. A row is a predictor with its parameters, features and signal.

    Args:
        predictor: Its name with any non-default parameters, as `--predictor` takes it.
        features: The same for each feature, in order.
        signal: The signal used as the indicator, or `None` for the health.
        dataset: As `--dataset` takes it, or a file's name.
        protocol: How devices were held out.
        status: "ok" or "failed".
        error: The cause of a failure.
        cached: Whether every fold came from the store.
        seconds: Time spent fitting and predicting, summed over folds.
        abstained: The share of predictions left to the baseline.
        metrics: Scores by name; `None` where a metric has no value.
        devices: By id: `end_of_life`, `metrics`, and `pooled`, the number of its predictions that
            pooled metrics count.
        test: The devices named for the holdout protocol.
        every: Records between predictions, if the user chose that.
        seed: The seed of all randomness.
        point: The point estimate, "median" or "mean".
        parameters: The predictor's, defaults included.
        packages: For "predictor", "dataset" and "feature:NAME", the `package` and `version` that
            it came from, if it is registered.
        libraries: Versions of Python, rulbench and the numerical libraries.
        origin: Whether the data are "measured", "reconstructed" or "simulated".
        domain: The data set's field, such as "batteries"; empty if it names none.
        leak: How the data set shows the future, if it does.
        time_unit: The unit of age and RUL.
        data_hash: A hash of the fleet's content, the same on every platform.
        comparison: A hash of data, folds and prediction times. Compare results only if it is equal.
        end_of_test: See `Fleet.end_of_test`. Under "loco", `None` if the conditions' ends differ.
        withdrawn: How many devices were censored before the end of the test, and so only trained.
        conditions: Under "loco", by condition: its tested `devices`, and its `end_of_test`.
        cap: Under "official", the RUL at which the data set's literature caps its scores, if any.
    """

    predictor: str
    features: tuple[str, ...] = ()
    signal: str | None = None
    dataset: str
    protocol: str
    status: Literal["ok", "failed"] = "ok"
    error: str | None = None
    cached: bool = False
    seconds: float = 0.0
    abstained: float | None = None
    metrics: dict[str, float | None] = field(default_factory=dict)
    devices: dict[str, dict[str, Any]] = field(default_factory=dict)

    test: tuple[str, ...] = ()
    every: int | None = None
    seed: int = 0
    point: str = "median"
    parameters: dict[str, Any] = field(default_factory=dict)
    packages: dict[str, dict[str, str]] = field(default_factory=dict)
    libraries: dict[str, str] = field(default_factory=dict)

    origin: str = "measured"
    domain: str = ""
    leak: str = ""
    time_unit: str = ""
    data_hash: str = ""
    comparison: str = ""
    end_of_test: float | None = None
    withdrawn: int = 0
    conditions: dict[str, dict[str, Any]] = field(default_factory=dict)
    cap: float | None = None

    _load: Callable[[], list[Track]] = field(default=list, repr=False, compare=False)

    @property
    def row(self) -> str:
        """The predictor with its signal and features, such as `pf [rms > low-pass]`."""
        steps = [*filter(None, [self.signal]), *self.features]
        return f"{self.predictor} [{' > '.join(steps)}]" if steps else self.predictor

    def tracks(self) -> list[Track]:
        """Each held-out device's predictions, unclipped, read from the store."""
        return self._load()

    def to_json(self) -> dict[str, Any]:
        """The fields as JSON values, as `bench run --json` prints them."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        if self.error is None:
            del values["error"]
        return values | {"features": list(self.features), "test": list(self.test)}


class Results(Sequence[Result]):
    """A sequence of results, as `run` returns it.

    Args:
        results: One for each row on each data set.
        asked_metrics: The names of the metrics that were asked for, for reports to show.
    """

    def __init__(self, results: Iterable[Result], asked_metrics: Iterable[str] = ()) -> None:
        self._results = list(results)
        self.asked_metrics = tuple(asked_metrics)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        failed = [f"; {r.row} failed on {r.dataset}: {r.error}" for r in self if r.error]
        return f"<{len(self)} results{''.join(failed)}>"

    def to_json(self) -> dict[str, Any]:
        """What `bench run --json` prints."""
        return {"format": JSON_FORMAT, "results": [result.to_json() for result in self]}

    def scores(self) -> pd.DataFrame:
        """A DataFrame with a line per result and a column per metric."""
        import pandas as pd

        columns = ["predictor", "features", "signal", "dataset", "protocol", "status", "error"]
        columns += ["cached", "seconds", "abstained"]
        return pd.DataFrame([{c: getattr(r, c) for c in columns} | r.metrics for r in self])

    def predictions(self) -> pd.DataFrame:
        """A DataFrame with a line per prediction, with the columns of `--predictions`."""
        import pandas as pd

        frames = list(prediction_frames(self))
        if not frames:
            return pd.DataFrame(columns=PREDICTION_COLUMNS)
        return pd.concat(frames, ignore_index=True)


def prediction_frames(results: Iterable[Result]) -> Iterator[pd.DataFrame]:
    """A table per result, so that a large run need not be in memory at once."""
    import pandas as pd

    for result in results:
        if tracks := result.tracks():
            arrays = {
                name: np.concatenate([getattr(track, name) for track in tracks])
                for name in ("time", "true_rul", "abstained", "mean", "quantiles")
            }
            percentiles = pd.DataFrame(arrays.pop("quantiles"), columns=PERCENTILE_COLUMNS)
            devices = [track.device for track in tracks for _ in track.time]
            names = {"predictor": result.predictor, "dataset": result.dataset, "device": devices}
            yield pd.concat([pd.DataFrame(names | arrays), percentiles], axis=1)
