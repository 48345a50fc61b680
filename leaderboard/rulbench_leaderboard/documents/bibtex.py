"""BibTeX for the methods and data sets in a table, from the `citation` on each one's card.

A citation that is BibTeX is used as it is. One in words gets its entry from `references.bib` if it
names a work there, and otherwise an entry that repeats it as a note.
"""

from __future__ import annotations

import functools
import itertools
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from importlib import resources

import rulbench
from rulbench_leaderboard.documents.latex_text import escaped
from rulbench_leaderboard.results import BoardResult

_ENTRY = re.compile(r"\s*(@\w+\s*\{\s*)([^\s,{}]+)\s*,")
_DOI = re.compile(r"\b10\.\d{4,9}/[\w./:;()-]*\w")
_YEAR_OR_DOI = re.compile(rf"\b(19|20)\d\d\b|{_DOI.pattern}")

log = logging.getLogger("rulbench")


def as_bibtex(results: Iterable[BoardResult], quoted: Iterable[tuple[str, str]] = ()) -> str:
    """Each work once, under a comment that names what it is cited for.

    Args:
        results: Those in the table.
        quoted: The name and the citation of each row that is quoted from a paper.
    """
    cited, lacking = defaultdict(list), []
    for name, citation in dict.fromkeys([*_citations(results), *quoted]):
        for entry in entries(name, citation):
            cited[entry].append(name)
        lacking += [] if citation.strip() else [name]
    blocks, keys = [], set[str]()
    for entry, names in cited.items():
        blocks.append(f"{_comment('; '.join(dict.fromkeys(names)))}\n{_with_free_key(entry, keys)}")
    blocks += [_comment(f"No citation is known for {', '.join(lacking)}.")] if lacking else []
    return "\n\n".join(blocks) + "\n"


def entries(name: str, citation: str) -> list[str]:
    if found := _as_written(citation):
        return found
    text = " ".join(citation.split())
    if not any(phrase in text for phrase in known_works()):
        return [_note(name, text)] if text else []
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", text):
        known = [entry for phrase, entry in known_works().items() if phrase in sentence]
        found += known or ([_note(name, sentence)] if _YEAR_OR_DOI.search(sentence) else [])
    return found


@functools.cache
def known_works() -> dict[str, str]:
    """Entries, by the words that cite them."""
    text = resources.files(__package__).joinpath("references.bib").read_text("utf-8")
    return {
        phrase: block[block.index("@") :].strip()
        for block in text.split("\n\n")
        for phrase in re.findall(r"^% cited as: (.+)", block, re.MULTILINE)
    }


def _citations(results: Iterable[BoardResult]) -> Iterator[tuple[str, str]]:
    parts = set()
    for result in results:
        specs = [("predictor", result.predictor), ("dataset", result.dataset)]
        for kind, spec in [*specs, *(("feature", spec) for spec in result.features)]:
            name = spec.partition(":")[0]
            source = result.packages.get(f"feature:{name}" if kind == "feature" else kind, {})
            parts.add(
                (
                    kind == "dataset",
                    kind,
                    name,
                    source.get("package", ""),
                    source.get("version", ""),
                )
            )
    for _, kind, name, package, version in sorted(parts):
        entry = rulbench.registered(kind).get(name)
        if entry is None or entry.package != package:
            if package:
                how = "Install it" if version else "Give it with --plugin"
                log.warning("The citation of %s is in %s. %s.", name, package, how)
            yield name, ""
        elif version and not entry.cls.citation:
            yield name, _software(package, version)
        else:
            yield name, str(entry.cls.citation)


def _software(package: str, version: str) -> str:
    """What a package adds without a citation is cited as that package."""
    fields = {"key": _key(package), "title": f"{{{escaped(package)}}}"}
    return _misc(package, fields | {"note": f"Python package, version {escaped(version)}"})


def _note(name: str, citation: str) -> str:
    """Which words are the authors or the title is not guessed."""
    doi = _DOI.search(citation)
    fields = {"key": _key(name), "note": escaped(citation)}
    return _misc(name, fields | ({"doi": doi[0]} if doi else {}))


def _misc(name: str, fields: dict[str, str]) -> str:
    lines = (f"  {field} = {{{value}}}," for field, value in fields.items())
    return "\n".join([f"@misc{{{_key(name)},", *lines, "}"])


def _key(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-") or "source"


def _as_written(citation: str) -> list[str]:
    """Its entries, if it is whole BibTeX and nothing else."""
    found, rest = [], citation
    while start := _ENTRY.match(rest):
        depths = itertools.accumulate({"{": 1, "}": -1}.get(c, 0) for c in rest[start.end() :])
        end = next((start.end() + i + 1 for i, depth in enumerate(depths) if depth < 0), None)
        if end is None:
            return []
        lines = rest[:end].strip().splitlines()
        found.append("\n".join(rulbench.plain_text(line.expandtabs(2)) for line in lines))
        rest = rest[end:]
    return [] if rest.strip() else found


def _with_free_key(entry: str, taken: set[str]) -> str:
    start = _ENTRY.match(entry)
    assert start is not None
    keys = itertools.chain([start[2]], (f"{start[2]}-{n}" for n in itertools.count(2)))
    key = next(key for key in keys if key.lower() not in taken)
    taken.add(key.lower())
    return f"{start[1]}{key},{entry[start.end() :]}"


def _comment(text: str) -> str:
    """BibTeX has no comments: it skips all up to the next @."""
    return "% " + rulbench.plain_text(text).replace("@", "(at)")
