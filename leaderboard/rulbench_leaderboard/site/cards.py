"""What the installed plugins say of a data set or a predictor, if they know it."""

import inspect
import shlex
from dataclasses import dataclass, field

import rulbench
from rulbench_leaderboard.published.result_files import is_local_path
from rulbench_leaderboard.ranking.comparable import DatasetResults
from rulbench_leaderboard.results import OWN_BOARD, installed

_FACTS = {
    "failure_rule": "End of life",
    "cautions": "Cautions",
    "citation": "Source",
    "terms": "Terms",
}
_PROTOCOLS = {
    "lodo": "Leave one device out",
    "kfold": "Folds of devices, each left out in turn",
    "holdout": "Named devices held out",
    "loco": "Leave one condition out",
    "official": "The data set's own split",
}


@dataclass(frozen=True)
class Card:
    package: str  # with the version that made the result
    installed: bool = False
    summary: str = ""
    paragraphs: list[str] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)


def card(kind: str, result: rulbench.Result) -> Card:
    """The result's "predictor" or "dataset"."""
    source = result.packages.get(kind, {})
    package = f"{source.get('package', '')} {source.get('version', '')}".strip()
    entry = rulbench.registered(kind).get(getattr(result, kind).partition(":")[0])
    if entry is None or not installed(kind, result):
        return Card(package)
    paragraphs = inspect.cleandoc(entry.cls.__doc__ or "").split("\n\n")[1:]
    facts = {label: str(getattr(entry.cls, name, "")) for name, label in _FACTS.items()}
    return Card(
        package,
        installed=True,
        summary=entry.summary,
        paragraphs=[" ".join(paragraph.split()) for paragraph in paragraphs],
        facts={label: " ".join(text.split()) for label, text in facts.items() if text},
    )


def dataset_facts(dataset: DatasetResults) -> list[tuple[str, str]]:
    """What any result tells of its data set, installed or not."""
    result = dataset.facts
    lives = [d["end_of_life"] for d in result.devices.values() if d["end_of_life"] is not None]
    extremes = sorted({min(lives), max(lives)}) if lives else []
    span = " to ".join(f"{life:,.7g}" for life in extremes)
    return [
        ("Origin", result.origin.capitalize()),
        ("Domain", dataset.domain),
        ("Devices", f"{len(result.devices)} tested, of which {len(lives)} failed"),
        ("Lives", f"{span} {result.time_unit}" if lives else ""),
        ("Protocol", _PROTOCOLS.get(result.protocol, result.protocol)),
    ]


def predictor_facts(result: rulbench.Result) -> list[tuple[str, str]]:
    parameters = (
        f"{key}={value if isinstance(value, str) else str(value).lower()}"
        for key, value in sorted(result.parameters.items())
        if not is_local_path(value)
    )
    return [
        ("Parameters", ", ".join(parameters)),
        ("Signal", result.signal or ""),
        ("Features", " > ".join(result.features)),
    ]


def command(result: rulbench.Result) -> str:
    """The command that runs this row on the catalogue, or on the one data set with its signal."""
    words = ["bench", "run", "--predictor", result.predictor]
    words += ["--signal", result.signal] if result.signal else []
    words += [word for feature in result.features for word in ("--feature", feature)]
    words += ["--seed", str(result.seed)] if result.seed else []
    words += ["--seeds", str(result.seeds[-1] - result.seed + 1)] if result.by_seed else []
    words += ["--protocol", result.protocol] if result.protocol in OWN_BOARD else []
    installed = result.dataset.partition(":")[0] in rulbench.registered("dataset")
    if not result.signal:
        return shlex.join([*words, "--dataset", "all"])
    return shlex.join([*words, "--dataset" if installed else "--data", result.dataset])
