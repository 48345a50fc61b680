"""Unpacking .zip and .gz files into a temporary folder, within the limits."""

import gzip
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rulbench
from rulbench_datasets.readers.tables import limits

_CHUNK = 2**20


def is_workbook(path: Path, label: str) -> bool:
    """zipfile never unpacks more than the directory declares, so those sizes can be trusted."""
    with _damage_named(label), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    limits.check_unpacked(label, sum(member.file_size for member in members), path.stat().st_size)
    limits.check(label, len(members), "files")
    return any(member.filename.endswith("workbook.xml") for member in members)


class Unpacker:
    """All the archives of one input share the limits, those inside other archives too."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._archives = self._unpacked = self._packed = self._files = 0

    def unzip(self, path: Path, label: str) -> Path:
        """The folder that holds the archive's files."""
        target = self._new_folder(path)
        with _damage_named(label), zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            self._files += len(members)
            limits.check(label, self._files, "files")
            self._count(label, sum(member.file_size for member in members))
            written = set()
            for member in members:
                if member.flag_bits & 1:
                    raise rulbench.InputError(f"{label} has a password. Unpack it first.")
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    # zipfile unpacks the other methods with no bound on memory.
                    raise rulbench.InputError(f"{label} uses a rare compression. Unpack it first.")
                member.filename = member.filename.replace("\\", "/")
                limits.check(label, member.filename.count("/"), "levels of nesting")
                # extract drops "..", drives and leading slashes, and makes no links.
                if (file := archive.extract(member, target)) in written:
                    raise rulbench.InputError(f'{label} holds "{member.filename}" twice.')
                written.add(file)
        return target

    def gunzip(self, path: Path, label: str) -> Path:
        target = self._new_folder(path) / path.stem
        with _damage_named(label), gzip.open(path) as packed, target.open("wb") as file:
            while chunk := packed.read(_CHUNK):
                self._count(label, len(chunk))
                file.write(chunk)
        return target

    def _new_folder(self, archive: Path) -> Path:
        if not archive.is_relative_to(self._folder):
            self._packed += archive.stat().st_size
        self._archives += 1
        (folder := self._folder / str(self._archives)).mkdir()
        return folder

    def _count(self, label: str, size: int) -> None:
        self._unpacked += size
        limits.check_unpacked(label, self._unpacked, self._packed)


@contextmanager
def _damage_named(label: str) -> Iterator[None]:
    try:
        yield
    except (rulbench.InputError, PermissionError):
        raise
    except Exception as error:  # zipfile, gzip and zlib each have their own errors
        raise rulbench.InputError(f"{label} is damaged or incomplete: {error}.") from None
