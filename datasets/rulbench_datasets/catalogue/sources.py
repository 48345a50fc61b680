"""The catalogue's files, as `sources.tsv` pins them."""

import csv
import functools
import hashlib
from dataclasses import dataclass
from importlib import resources
from pathlib import Path


@dataclass(frozen=True)
class Source:
    folder: str
    file: str
    size: int
    sha256: str
    url: str

    @property
    def relative_path(self) -> str:
        """The file's path in a cache or a mirror."""
        return f"{self.folder}/{self.file}"

    def is_content(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256

    def matches(self, path: Path) -> bool:
        """A file that is missing, or that cannot be read, does not match."""
        try:
            return path.stat().st_size == self.size and self.is_content(path.read_bytes())
        except OSError:
            return False


@functools.cache
def pinned() -> tuple[Source, ...]:
    text = resources.files(__package__).joinpath("sources.tsv").read_text(encoding="utf-8")
    return tuple(
        Source(row["dataset"], row["file"], int(row["bytes"]), row["sha256"], row["url"])
        for row in csv.DictReader(text.splitlines(), delimiter="\t")
    )
