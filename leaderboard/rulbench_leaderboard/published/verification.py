"""Running published results again from scratch.

A file is only ever a list of names to look up among the plugins that are already loaded.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import rulbench
from rulbench_leaderboard.published import result_files
from rulbench_leaderboard.published.differences import Document, differences
from rulbench_leaderboard.published.gathering import results_in
from rulbench_leaderboard.results import Record, is_embedded

# A run that keeps nothing on disk holds its predictions in memory, at about 1 kB each.
PREDICTIONS_PER_RUN = 250_000
TOLERANCE = 0.01
WIDER_TOLERANCES = (0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1)
OTHER_SEEDS = 3
_SETTINGS = ("features", "signal", "protocol", "test", "every", "seed")


@dataclass(frozen=True, eq=False)
class Claim:
    path: Path
    document: dict[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.document[key]


@dataclass(frozen=True)
class Finding:
    path: Path
    status: Literal["verified", "mismatch", "not run", "invalid"]
    reasons: Sequence[str] = ()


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


def read_claims(files: Sequence[Path]) -> tuple[list[Claim], list[Finding]]:
    claims, invalid = [], []
    for path in files:
        try:
            claims.append(Claim(path, result_files.parse(result_files.read_bytes(path), path)))
        except rulbench.InputError as error:
            invalid.append(Finding(path, "invalid", [str(error).removeprefix(f"{path} ")]))
    return claims, invalid


def on_datasets(
    claims: Sequence[Claim], datasets: Sequence[str] | None, embedded: bool
) -> list[Claim]:
    """Those asked for. Finding none is an error, or a mistyped name would pass for a success."""
    found = sorted({claim["dataset"] for claim in claims})
    for name in datasets or ():
        if name not in found:
            raise rulbench.InputError.unknown("result file on the data set", name, found)
    wanted = [name for name in datasets or found if not embedded or is_embedded(name)]
    if not wanted:
        raise rulbench.InputError("None of these results is on an embedded fleet.")
    return [claim for claim in claims if claim["dataset"] in wanted]


def verify(
    claims: Sequence[Claim], files: Mapping[str, rulbench.Fleet], **options: Any
) -> Iterator[Finding]:
    """`files` are the user's own fleets by name; `options` go to `rulbench.run`."""
    runnable = []
    for claim in claims:
        if missing := _missing(claim, files):
            yield Finding(claim.path, "not run", missing)
        else:
            runnable.append(claim)
    for batch in batches(runnable):
        for claim, outcome in _run(batch, files, options):
            if isinstance(outcome, str):
                yield Finding(claim.path, "not run", [outcome])
            else:
                yield _compared(claim, outcome, _reseeded(claim, files, options))


def batches(claims: Sequence[Claim]) -> Iterator[list[Claim]]:
    """Claims that one run can check with no result to spare: the same rows on each data set."""
    on_dataset = defaultdict(list)
    for claim in claims:
        on_dataset[json.dumps([claim[key] for key in _SETTINGS]), claim["dataset"]].append(claim)
    alike = defaultdict(list)
    for (settings, _), group in on_dataset.items():
        alike[settings, frozenset(claim["predictor"] for claim in group)].append(group)
    for groups in alike.values():
        batch: list[Claim] = []
        for group in groups:
            if batch and sum(map(_predictions, batch + group)) > PREDICTIONS_PER_RUN:
                yield batch
                batch = []
            batch += group
        yield batch


def _predictions(claim: Claim) -> int:
    return sum(device["pooled"] for device in claim["devices"].values())


def _missing(claim: Claim, files: Mapping[str, rulbench.Fleet]) -> list[str]:
    needs = [("predictor", claim["predictor"])]
    needs += [("feature", spec) for spec in claim["features"]]
    needs += [("metric", spec) for spec in claim["metrics"]]
    if claim["dataset"] not in files:
        needs.append(("dataset", claim["dataset"]))
    return [reason for kind, spec in needs if (reason := _lacking(kind, spec, claim))]


def _lacking(kind: str, spec: str, claim: Claim) -> str:
    name = spec.partition(":")[0]
    noun = "data set" if kind == "dataset" else kind
    if name not in rulbench.registered(kind):
        source = claim["packages"].get(f"feature:{name}" if kind == "feature" else kind)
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
    if made.spec != spec:
        return f'the {noun} "{spec}" is now called "{made.spec}": a default has changed'
    return ""


def _run(
    batch: Sequence[Claim], files: Mapping[str, rulbench.Fleet], options: dict[str, Any]
) -> Iterator[tuple[Claim, rulbench.Result | str]]:
    """Each claim with its fresh result, or with the reason why there is none."""
    datasets = {claim["dataset"]: files.get(claim["dataset"], claim["dataset"]) for claim in batch}
    try:
        results = rulbench.run(
            list(dict.fromkeys(claim["predictor"] for claim in batch)),
            datasets,
            metrics=sorted({name for claim in batch for name in claim["metrics"]}),
            store=False,
            **{key: batch[0][key] for key in _SETTINGS},
            **options,
        )
    except rulbench.InputError as error:
        if len(datasets) == 1:
            yield from ((claim, str(error)) for claim in batch)
            return
        # One data set that cannot be had must not stop the others.
        for name in datasets:
            yield from _run([claim for claim in batch if claim["dataset"] == name], files, options)
        return
    fresh = {(result.predictor, result.dataset): result for result in results}
    for claim in batch:
        result = fresh[claim["predictor"], claim["dataset"]]
        yield claim, result if result.status == "ok" else f"it failed: {result.error}"


def _compared(claim: Claim, result: rulbench.Result, reseeded: Iterator[Document]) -> Finding:
    record = Record(result)
    if record.caveat:
        return Finding(claim.path, "mismatch", [f"it cannot be published ({record.caveat})"])
    fresh = result_files.document_of(record)
    reasons = differences(claim.document, fresh, TOLERANCE)
    if not reasons:
        return Finding(claim.path, "verified")
    # Once drift has changed one random draw, the rest of a run is like one with another seed.
    wider = (step for step in WIDER_TOLERANCES if not differences(claim.document, fresh, step))
    needed = next(wider, None)
    if needed and any(differences(other, fresh, needed / 2) for other in reseeded):
        why = f"only within {100 * needed:g}%, but another seed moves it by over {50 * needed:g}%"
        return Finding(claim.path, "verified", [why])
    return Finding(claim.path, "mismatch", [*_changed_versions(claim, result), *reasons])


def _reseeded(
    claim: Claim, files: Mapping[str, rulbench.Fleet], options: dict[str, Any]
) -> Iterator[Document]:
    """The same result with other seeds, each run only when it is asked for."""
    for seed in range(claim["seed"] + 1, claim["seed"] + 1 + OTHER_SEEDS):
        [(_, outcome)] = _run([Claim(claim.path, claim.document | {"seed": seed})], files, options)
        if not isinstance(outcome, str):
            yield result_files.document_of(Record(outcome))


def _changed_versions(claim: Claim, result: rulbench.Result) -> list[str]:
    """The likeliest innocent cause of a mismatch."""
    then, now = (
        libraries | {source["package"]: source["version"] for source in packages.values()}
        for libraries, packages in [
            (claim["libraries"], claim["packages"]),
            (result.libraries, result.packages),
        ]
    )
    changed = [
        f"{name} {then[name]} (here {now[name]})"
        for name in now
        if then.get(name, now[name]) != now[name]
    ]
    return [f"it was published with {', '.join(changed)}"] if changed else []
