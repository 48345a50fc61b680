"""Matching device ids that are written in different ways, and the devices to leave out."""

import re
from collections.abc import Iterable, Sequence

from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.table import log
from rulbench_datasets.text import quoted


def _parts(id: str) -> list[str]:
    return [part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", id.casefold())]


def shortened(ids: Sequence[str]) -> list[str]:
    """Without the words that all share at either end: "measure_003.csv" may become "3"."""
    parts = [_parts(id) for id in ids]
    for end in (0, -1):
        while all(len(own) > 1 for own in parts) and len({own[end] for own in parts}) == 1:
            if len(ids) == 1 and parts[0][end].isdecimal():
                break
            for own in parts:
                own.pop(end)
    return [" ".join(own) for own in parts]


def place_of(wanted: str, ids: Sequence[str]) -> int | None:
    """The one id that the user means, if need be by its number alone."""
    for spelling in (str, names.key, lambda id: names.key(id).lstrip("0")):
        found = [i for i, id in enumerate(ids) if spelling(id) == spelling(wanted)]
        if len(found) == 1:
            return found[0]
    short = shortened(ids) if wanted.isdecimal() and ids else []
    found = [i for i, id in enumerate(short) if [id] == _parts(wanted)]
    return found[0] if len(found) == 1 else None


class Skips:
    """What --skip names. `found` holds those of the names that have matched something."""

    def __init__(self, label: str, wanted: Iterable[str]) -> None:
        self._label, self._wanted = label, list(wanted)
        self.found: set[str] = set()

    def has(self, *spellings: str) -> bool:
        """Is this file, folder or sheet named exactly? It is then not read."""
        found = [name for name in self._wanted if name in spellings]
        return self._leave_out(found, found[:1])

    def among(self, ids: Sequence[str]) -> set[int]:
        """The places of the devices that are named."""
        places = {name: place_of(name, ids) for name in self._wanted if name not in self.found}
        found = {name: place for name, place in places.items() if place is not None}
        self._leave_out(list(found), [ids[place] for place in found.values()])
        return set(found.values())

    def _leave_out(self, found: list[str], ids: list[str]) -> bool:
        if set(found) - self.found:
            log.info("%s: left out %s, as --skip says.", self._label, quoted(ids))
        self.found.update(found)
        return bool(found)
