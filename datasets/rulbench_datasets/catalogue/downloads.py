"""Pinned files: from the cache, the mirror or their source, and always checked by hash."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar
from urllib.parse import quote, urlsplit

import rulbench
from rulbench_datasets.catalogue.sources import Source, pinned
from rulbench_datasets.catalogue.transfer import transfer
from rulbench_datasets.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("rulbench")

OUR_RULE = "This rule is ours, chosen after seeing the data, so published lives are not comparable."


class Downloaded(rulbench.Dataset):
    """A data set whose files are listed in `sources.tsv`."""

    file_pattern: ClassVar[str] = ""  # by default, every file in the folder of its name

    def sources(self) -> list[Source]:
        pattern = self.file_pattern or f"{self.name}/*"
        return [source for source in pinned() if fnmatchcase(source.relative_path, pattern)]

    def fingerprint(self) -> str:
        listing = sorted(f"{source.sha256} {source.relative_path}\n" for source in self.sources())
        return hashlib.sha256("".join(listing).encode()).hexdigest()

    def files(self, pattern: str = "*") -> dict[str, Path]:
        """By name, the checked path of each file that matches. A mirror folder is read in place."""
        cache = cache_folder()
        wanted = [source for source in self.sources() if fnmatchcase(source.file, pattern)]
        origins = {source: _cached(source) or _origin(source) for source in wanted}
        self._transfer_all({s: url for s, url in origins.items() if isinstance(url, str)}, cache)
        return {
            source.file: origin if isinstance(origin, Path) else cache / source.relative_path
            for source, origin in origins.items()
        }

    def fetch(self, folder: Path) -> Sequence[Source]:
        """Put every file in `folder`, laid out as a mirror. Returns those that were not there."""
        missing = [s for s in self.sources() if not s.matches(folder / s.relative_path)]
        self._transfer_all(
            {source: _cached(source) or _origin(source) for source in missing}, folder
        )
        return missing

    def _transfer_all(self, origins: dict[Source, Path | str], folder: Path) -> None:
        if not origins:
            return
        total = sum(source.size for source in origins)
        log.info("Fetching %s: %s.", self.name, amount(list(origins)))
        with progress_bar(self.name, total) as advance:
            for source, origin in origins.items():
                transfer(source, origin, folder / source.relative_path, advance)


def read_csv(path: Path, **options: Any) -> pd.DataFrame:
    """Python converts the decimals, so that a fleet's hash is the same with every pandas."""
    import pandas as pd

    table, text = pd.read_csv(path, **options), pd.read_csv(path, dtype=object, **options)
    decimals = table.select_dtypes("float").columns
    return table.assign(**{name: text[name].astype(float) for name in decimals})


def cache_folder() -> Path:
    import platformdirs

    chosen = os.environ.get("RULBENCH_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("rulbench", False)


def amount(sources: Sequence[Source]) -> str:
    from rich.filesize import decimal

    files = "1 file" if len(sources) == 1 else f"{len(sources)} files"
    return f"{files}, {decimal(sum(source.size for source in sources))}"


def _cached(source: Source) -> Path | None:
    path = cache_folder() / source.relative_path
    if source.matches(path):
        return path
    with contextlib.suppress(OSError):  # Windows does not delete an open file
        if path.is_file():
            log.warning("%s is damaged or unreadable, so it is fetched again.", path)
            path.unlink()
    return None


def _origin(source: Source) -> Path | str:
    """A URL, or a checked file in a mirror folder."""
    mirror = os.environ.get("RULBENCH_MIRROR", "").strip()
    if not mirror:
        return source.url
    if mirror.lower().startswith(("http://", "https://")):
        return f"{mirror.rstrip('/')}/{quote(source.relative_path)}"
    path = _mirror_folder(mirror) / source.relative_path
    if source.matches(path):
        return path
    problem = "is damaged or unreadable in" if os.path.lexists(path) else "is missing from"
    raise rulbench.InputError(
        f"{source.relative_path} {problem} the mirror {mirror}. While RULBENCH_MIRROR is set, "
        "only the mirror is used. Unset it, then run bench data fetch --to FOLDER to fill the "
        "mirror."
    )


def _mirror_folder(mirror: str) -> Path:
    from urllib.request import url2pathname

    folder = Path(mirror).expanduser()
    if mirror.lower().startswith("file://"):
        url = urlsplit(mirror)
        share = "" if url.netloc in ("", "localhost") else f"//{url.netloc}"  # on Windows
        folder = Path(share + url2pathname(url.path))
    if not folder.is_dir():
        raise rulbench.InputError(
            f'RULBENCH_MIRROR is "{mirror}", which is neither a folder nor an http(s) URL. '
            "Correct it, or unset it to download from the sources."
        )
    return folder
