"""What a run returns: a scored result for each predictor on each data set."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from statistics import fmean, stdev
from typing import TYPE_CHECKING, Any, Literal, Self, overload

import numpy as np

from rulbench.errors import InputError
from rulbench.model.prediction import LEVELS, Track
from rulbench.text import plain_text

if TYPE_CHECKING:
    import pandas as pd

JSON_FORMAT = 1
_SHOWN_METRICS = ("skill", "crps", "rmse", "coverage")
PERCENTILE_COLUMNS = [f"q{round(level * 100):02d}" for level in LEVELS]
PREDICTION_COLUMNS = [
    *("predictor", "dataset", "device", "time", "true_rul", "abstained", "mean"),
    *PERCENTILE_COLUMNS,
]


@dataclass(frozen=True, kw_only=True)
class Result:
    """One row on one data set. A row is a predictor with its parameters, features and signal.

    With several seeds, its scores and `seconds` are the means over them.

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
        seed: The seed of all randomness; of several, the first.
        by_seed: With several seeds, the result of each.
        superseded: In a store: the row was run again with other code, but not with this seed.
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
    by_seed: tuple[Self, ...] = field(default=(), repr=False)
    superseded: bool = field(default=False, repr=False)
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

    @property
    def seeds(self) -> tuple[int, ...]:
        """The seeds that its scores are the mean of."""
        return tuple(each.seed for each in self.by_seed or [self])

    @cached_property
    def spread(self) -> dict[str, float | None]:
        """With several seeds: each score's sample standard deviation over them."""
        scores = [each.metrics for each in self.by_seed]
        return _by_name(_deviation, scores) if self.by_seed and self.status == "ok" else {}

    @classmethod
    def over_seeds(cls, results: Iterable[Self]) -> Self:
        """One result with the mean scores. If one seed has failed, so has it.

        Args:
            results: Those of one row on one data set, each with other seeds.
        """
        runs = sorted((one for r in results for one in r.by_seed or [r]), key=lambda r: r.seed)
        kinds = {(r.row, r.dataset, r.comparison, r.point) for r in runs}
        if len(kinds) != 1 or len({r.seed for r in runs}) < len(runs):
            raise InputError("Give results of one row on one data set, and each seed only once.")
        if len(runs) == 1:
            return runs[0]
        first = replace(runs[0], by_seed=tuple(runs), cached=all(r.cached for r in runs))
        if failed := [r for r in runs if r.status != "ok"]:
            which = f"with seed {failed[0].seed}, " if len(failed) < len(runs) else ""
            error = f"{which}{failed[0].error}"
            return replace(
                first, status="failed", error=error, abstained=None, metrics={}, devices={}
            )
        return replace(
            first,
            seconds=fmean(r.seconds for r in runs),
            abstained=fmean(r.abstained or 0 for r in runs),
            metrics=_by_name(_mean, [r.metrics for r in runs]),
            devices={
                id: device | {"metrics": _by_name(_mean, [r.devices[id]["metrics"] for r in runs])}
                for id, device in first.devices.items()
                if all(id in r.devices for r in runs)
            },
        )

    def tracks(self) -> list[Track]:
        """Each held-out device's predictions, unclipped; of several seeds, the first one's."""
        return self._load()

    def to_json(self) -> dict[str, Any]:
        """The fields as JSON values, as `bench run --json` prints them."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        if self.error is None:
            del values["error"]
        if self.by_seed:
            values |= {"seeds": list(self.seeds), "spread": self.spread}
            values["by_seed"] = [each.to_json() for each in self.by_seed]
        return values | {"features": list(self.features), "test": list(self.test)}


def _by_name(
    statistic: Callable[[list[float]], float], scores: Sequence[dict[str, Any]]
) -> dict[str, float | None]:
    """No average skips a seed: a score that one of them lacks has none."""
    shared = {n: [each[n] for each in scores] for n in scores[0] if all(n in s for s in scores)}
    return {name: None if None in values else statistic(values) for name, values in shared.items()}


def _mean(values: list[float]) -> float:
    """Exact where the seeds agree, and safe from overflow."""
    return values[0] if len(set(values)) == 1 else sum(value / len(values) for value in values)


def _deviation(values: list[float]) -> float:
    return min(2 * stdev(value / 2 for value in values), sys.float_info.max)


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

    def _repr_html_(self) -> str:
        import pandas as pd

        names = list(dict.fromkeys([*_SHOWN_METRICS, *self.asked_metrics]))
        lines = [
            {"row": plain_text(r.row), "dataset": plain_text(r.dataset), "seeds": len(r.seeds)}
            | {name: _mean_and_spread(r, name) for name in names}
            | ({"error": plain_text(r.error)} if r.error else {})
            for r in self
        ]
        table = pd.DataFrame(lines).to_html(index=False, border=0, na_rep="", max_rows=60)
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'

    def to_json(self) -> dict[str, Any]:
        """What `bench run --json` prints."""
        return {"format": JSON_FORMAT, "results": [result.to_json() for result in self]}

    def scores(self) -> pd.DataFrame:
        """A DataFrame with a line per result and a column per metric.

        With several seeds, `seeds` lists them, and a column such as `crps_sd` has the spread.
        """
        import pandas as pd

        columns = ["predictor", "features", "signal", "dataset", "protocol", "status", "error"]
        columns += ["cached", "seconds", "abstained"]
        columns += ["seeds"] if has_several_seeds(self) else []
        return pd.DataFrame(
            {column: getattr(result, column) for column in columns}
            | result.metrics
            | {f"{name}_sd": spread for name, spread in result.spread.items()}
            for result in self
        )

    def predictions(self) -> pd.DataFrame:
        """A DataFrame with a line per prediction, with the columns of `--predictions`."""
        import pandas as pd

        frames = list(prediction_frames(self))
        if not frames:
            return pd.DataFrame(columns=PREDICTION_COLUMNS)
        return pd.concat(frames, ignore_index=True)


def _mean_and_spread(result: Result, metric: str) -> str:
    mean, spread = result.metrics.get(metric), result.spread.get(metric)
    text = "" if mean is None else f"{round(mean, 12) + 0:.4g}"
    return text if spread is None else f"{text} ± {spread:.2g}"


def has_several_seeds(results: Iterable[Result]) -> bool:
    return len({seed for result in results for seed in result.seeds}) > 1


def prediction_columns(results: Iterable[Result]) -> list[str]:
    return PREDICTION_COLUMNS + (["seed"] if has_several_seeds(results) else [])


def prediction_frames(results: Sequence[Result]) -> Iterator[pd.DataFrame]:
    """A table per result, so that a large run need not be in memory at once."""
    import pandas as pd

    columns = prediction_columns(results)
    for result in (one for each in results for one in each.by_seed or [each]):
        if tracks := result.tracks():
            arrays = {
                name: np.concatenate([getattr(track, name) for track in tracks])
                for name in ("time", "true_rul", "abstained", "mean", "quantiles")
            }
            percentiles = pd.DataFrame(arrays.pop("quantiles"), columns=PERCENTILE_COLUMNS)
            devices = [track.device for track in tracks for _ in track.time]
            names = {"predictor": result.predictor, "dataset": result.dataset, "device": devices}
            table = pd.DataFrame(names | arrays | {"seed": result.seed})
            yield pd.concat([table, percentiles], axis=1)[columns]
