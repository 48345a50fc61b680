"""Running published results again from scratch.

A file is only ever a list of names to look up among the plugins that are already loaded.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

import rulbench
from rulbench_leaderboard.published import result_files
from rulbench_leaderboard.published.differences import differences
from rulbench_leaderboard.published.gathering import results_in
from rulbench_leaderboard.results import BoardResult, Floats, installed_revision, is_embedded

# A run that keeps nothing on disk holds its predictions in memory, at about 1 kB each.
PREDICTIONS_PER_RUN = 250_000
# With other versions or another processor. More than `TOLERANCE` must be explained by a seed.
TOLERANCE = 0.01
TOLERANCES = (0.001, 0.002, 0.005, TOLERANCE, 0.015, 0.02, 0.03, 0.04, 0.06, 0.1, 0.15, 0.2, 0.3)
LARGEST_OVERALL_DRIFT = 0.05  # of the CRPS and the MAE, whatever seeds do
OTHER_SEEDS = 5
_MUST_AGREE = (
    "the seed and the versions are the same, so it must agree to rounding. If the method's code "
    "has changed, publish it again"
)
_NO_PROCESSOR = ". Do so too if it is from another kind of processor: the file names none"
_SETTINGS = ("features", "signal", "protocol", "test", "every", "seed")


@dataclass(frozen=True)
class Finding:
    path: Path | None
    status: Literal["verified", "mismatch", "not run", "invalid"]
    reasons: Sequence[str] = ()
    consistent_within: float | None = None  # set if it passed, but does not agree to rounding
    recomputed: Mapping[str, float | None] | None = None  # the fresh overall scores


def files_in(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for its JSON files, or those of its `results` folder."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise rulbench.InputError(f"{path}: no such file or folder.")
        files = sorted(results_in(path).glob("*.json")) if path.is_dir() else [path]
        if not files:
            raise rulbench.InputError(f"{path} holds no result files (*.json).")
        found |= {file.resolve(): file for file in files}
    return list(found.values())


def read_files(files: Sequence[Path]) -> tuple[list[BoardResult], list[Finding]]:
    results, invalid = [], []
    for path in files:
        try:
            results.append(result_files.read(path))
        except rulbench.InputError as error:
            invalid.append(Finding(path, "invalid", [str(error).removeprefix(f"{path} ")]))
    return results, invalid


def on_datasets(
    results: Sequence[BoardResult], datasets: Collection[str] | None, embedded: bool
) -> list[BoardResult]:
    """Those asked for. Finding none is an error, or it would pass for a success."""
    wanted = [r for r in results if datasets is None or r.dataset in datasets]
    if wanted := [r for r in wanted if not embedded or is_embedded(r.dataset)]:
        return wanted
    raise rulbench.InputError("None of these results is on an embedded fleet.")


def verify(
    results: Sequence[BoardResult], files: Mapping[str, rulbench.Fleet], **options: Any
) -> Iterator[Finding]:
    """`files` are the user's own fleets by name; `options` go to `rulbench.run`."""
    runnable = []
    for published in results:
        if missing := _missing(published, files):
            yield Finding(published.path, "not run", missing)
        else:
            runnable.append(published)
    for batch in batches(runnable):
        for published, fresh in _run(batch, files, options):
            if isinstance(fresh, str):
                yield Finding(published.path, "not run", [fresh])
            else:
                yield _compared(published, fresh, _reseeded(published, files, options))


def batches(results: Sequence[BoardResult]) -> Iterator[list[BoardResult]]:
    """Groups that one run can check with no extra work: the same rows on each data set."""
    on_dataset = defaultdict(list)
    for published in results:
        settings = json.dumps([getattr(published, key) for key in _SETTINGS])
        on_dataset[settings, published.dataset].append(published)
    alike = defaultdict(list)
    for (settings, _), group in on_dataset.items():
        alike[settings, frozenset(r.predictor for r in group)].append(group)
    for groups in alike.values():
        batch: list[BoardResult] = []
        for group in groups:
            if batch and sum(map(_predictions, batch + group)) > PREDICTIONS_PER_RUN:
                yield batch
                batch = []
            batch += group
        yield batch


def _predictions(published: BoardResult) -> int:
    return sum(device["pooled"] for device in published.devices.values())


def _missing(published: BoardResult, files: Mapping[str, rulbench.Fleet]) -> list[str]:
    needs = [("predictor", published.predictor)]
    needs += [("feature", spec) for spec in published.features]
    needs += [("metric", spec) for spec in published.metrics]
    if published.dataset not in files:
        needs.append(("dataset", published.dataset))
    return [reason for kind, spec in needs if (reason := _lacking(kind, spec, published))]


def _lacking(kind: str, spec: str, published: BoardResult) -> str:
    name = spec.partition(":")[0]
    noun = "data set" if kind == "dataset" else kind
    if name not in rulbench.registered(kind):
        source = published.packages.get(f"feature:{name}" if kind == "feature" else kind)
        if kind == "dataset" and not source:
            return f'the data set "{spec}" is missing: give the file with --data and its flags'
        if source and not source["version"]:
            return f'the {noun} "{name}" is missing: give {source["package"]} with --plugin'
        origin = f"{source['package']} {source['version']}" if source else "a plugin"
        return f'the {noun} "{name}" from {origin} is missing: install it, or give it with --plugin'
    try:
        made = rulbench.create(kind, spec)
    except Exception as error:
        return f'the {noun} "{spec}" cannot be made: {error}'
    if kind == "metric" and published.revision(spec) > installed_revision(spec):
        return f'the metric "{spec}" has a newer revision in the file: upgrade its package'
    if made.spec != spec:
        return f'the {noun} "{spec}" is now called "{made.spec}": a default has changed'
    return ""


def _run(
    batch: Sequence[BoardResult], files: Mapping[str, rulbench.Fleet], options: dict[str, Any]
) -> Iterator[tuple[BoardResult, rulbench.Result | str]]:
    """Each published result with its fresh one, or with the reason why there is none."""
    datasets = {r.dataset: files.get(r.dataset, r.dataset) for r in batch}
    try:
        finished = rulbench.run(
            list(dict.fromkeys(r.predictor for r in batch)),
            datasets,
            metrics=sorted({name for published in batch for name in published.metrics}),
            store=False,
            **{key: getattr(batch[0], key) for key in _SETTINGS},
            **options,
        )
    except rulbench.InputError as error:
        if len(datasets) == 1:
            yield from ((published, str(error)) for published in batch)
            return
        # One data set that cannot be had must not stop the others.
        for name in datasets:
            yield from _run([r for r in batch if r.dataset == name], files, options)
        return
    by_name = {(result.predictor, result.dataset): result for result in finished}
    for published in batch:
        result = by_name[published.predictor, published.dataset]
        yield published, result if result.status == "ok" else f"it failed: {result.error}"


def _compared(
    published: BoardResult, result: rulbench.Result, reseeded: Iterator[BoardResult]
) -> Finding:
    if caveat := BoardResult.of(result).caveat:
        return Finding(published.path, "mismatch", [f"it cannot be published ({caveat})"])
    fresh = result_files.as_published(result)
    found = partial(Finding, published.path, recomputed=fresh.metrics)
    corrections = [
        f"the metric {name} was corrected after this file was published: it is now "
        f"{fresh.metrics[name]}, and the file has {published.metrics[name]}. Publish it again"
        for name in published.outdated
    ]
    reasons = differences(published, fresh)
    if not reasons:
        return found("verified", corrections)
    if not (changes := _changes(published, fresh)):
        why = _MUST_AGREE + ("" if published.processor else _NO_PROCESSOR)
        return found("mismatch", [why, *reasons, *corrections])
    within = next((each for each in TOLERANCES if not differences(published, fresh, each)), None)
    if within and (within <= TOLERANCE or _is_like_a_seed(published, fresh, within, reseeded)):
        scores = (
            f"only consistent within {100 * within:g} %: the recomputed skill is "
            f"{fresh.metrics['skill']}, and the file has {published.metrics['skill']}"
        )
        return found("verified", [scores, changes, *corrections], within)
    return found("mismatch", [changes, *differences(published, fresh, TOLERANCE), *corrections])


def _is_like_a_seed(
    published: BoardResult, fresh: BoardResult, within: float, reseeded: Iterator[BoardResult]
) -> bool:
    """Once drift has changed one random draw, the rest of a run is like one with another seed.

    So the file may be off by twice what other seeds do. The board's two errors are held to that
    on their own: a seed that moves one device far does not excuse a gain on all of them.
    """

    def drift(result: BoardResult) -> Floats:
        then, now = (
            np.array([r.metrics["crps"], r.metrics["mae"]], float) for r in (result, fresh)
        )
        return np.abs(then - now) / np.maximum(now, 1e-100)

    if drift(published).max() > LARGEST_OVERALL_DRIFT:
        return False
    allowed, moves_enough = np.full(2, TOLERANCE), False
    for other in reseeded:
        allowed = np.maximum(allowed, 2 * drift(other))
        moves_enough = moves_enough or bool(differences(other, fresh, within / 2))
        if moves_enough and (drift(published) <= allowed).all():
            return True
    return False


def _reseeded(
    published: BoardResult, files: Mapping[str, rulbench.Fleet], options: dict[str, Any]
) -> Iterator[BoardResult]:
    """The same result with other seeds, each run only when it is asked for."""
    for seed in range(published.seed + 1, published.seed + 1 + OTHER_SEEDS):
        [(_, fresh)] = _run([replace(published, seed=seed)], files, options)
        if not isinstance(fresh, str):
            yield result_files.as_published(fresh)


def _changes(published: BoardResult, fresh: BoardResult) -> str:
    """The versions and the processor that differ. What a file does not name counts as the same."""
    then, now = (
        r.libraries
        | {source["package"]: source["version"] for source in r.packages.values()}
        | {"the processor": r.processor}
        for r in (published, fresh)
    )
    changed = [
        f"{name} {then[name]} (here {now[name]})"
        for name in now
        if then.get(name) and then[name] != now[name]
    ]
    return f"it was published with {', '.join(changed)}" if changed else ""
