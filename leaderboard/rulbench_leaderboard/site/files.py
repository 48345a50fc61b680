"""The site's files: their addresses, and writing them among other people's files.

Any name gives a file of its own, inside the site, on any system.
Each of our files names its own address near its top. A file that does not, even a renamed copy of
ours, is never replaced or removed.
"""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

import rulbench

_TOP = 600  # bytes
DATASETS, PREDICTORS = "datasets", "predictors"
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def slug(name: str) -> str:
    """A plain name as it is; any other with a tag, which keeps `A|b` apart from `a/b`."""
    readable = re.sub(r"[^a-z0-9]+", "-", name.lower())[:60].strip("-")
    if name and readable == name and not _RESERVED_ON_WINDOWS.fullmatch(name):
        return name
    tag = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:10]
    return f"{readable or 'x'}_{tag}"


def dataset_page(name: str) -> str:
    return f"{DATASETS}/{slug(name)}.html"


def predictor_page(name: str) -> str:
    return f"{PREDICTORS}/{slug(name)}.html"


def signature(address: str) -> str:
    return f"rulbench wrote {address}, and will replace it"


def write_site(files: Mapping[str, str], folder: Path) -> None:
    """Check every address first, so that a refusal leaves the folder as it was."""
    subfolders = [folder / DATASETS, folder / PREDICTORS]
    for place in (folder, *subfolders):
        if (place.exists() and not place.is_dir()) or (place != folder and place.is_symlink()):
            raise rulbench.InputError(f"{place} must be a folder for the site. Move it.")
    for address in files:
        path = folder / address
        if (path.exists() or path.is_symlink()) and not _is_ours(path, folder):
            raise rulbench.InputError(
                f"The site would overwrite {path}, which rulbench did not write. "
                "Move it, or choose another folder."
            )
    for address, text in files.items():
        path, content = folder / address, text.encode()
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.read_bytes() != content:
            path.write_bytes(content)
    for path in [path for subfolder in subfolders for path in subfolder.glob("*.html")]:
        if path.relative_to(folder).as_posix() not in files and _is_ours(path, folder):
            path.unlink()


def _is_ours(path: Path, folder: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    signed = signature(path.relative_to(folder).as_posix()).encode(errors="replace")
    with path.open("rb") as file:
        return signed in file.read(_TOP)
