"""The tables under a path: in a file, a folder, its subfolders or an archive."""

import re
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import rulbench
from rulbench_datasets.readers.formats import files
from rulbench_datasets.readers.formats.archives import Unpacker
from rulbench_datasets.readers.formats.decoding import looks_like_text
from rulbench_datasets.readers.tables import cells, limits, names
from rulbench_datasets.readers.tables.ids import Skips
from rulbench_datasets.readers.tables.table import Table, log
from rulbench_datasets.text import listed

_HIDDEN = (".", "~$", "__MACOSX", "__pycache__")


def read_tables(path: Path, options: rulbench.ReadOptions, skips: Skips) -> list[Table] | None:
    """None if the format is not one of ours."""
    name = path.resolve().name if path.is_dir() else path.name
    if not path.is_dir() and not path.is_file():
        raise rulbench.InputError(f"{name} is a pipe or a device. Save the data to a file.")
    with tempfile.TemporaryDirectory(prefix="rulbench-", ignore_cleanup_errors=True) as scratch:
        walk = _Walk(name, options, skips, Unpacker(Path(scratch)))
        tables = walk.folder(path, ()) if path.is_dir() else walk.lone_file(path, name)
    if tables == []:
        only = f", only {listed(walk.ignored)}" if walk.ignored else ""
        what = f"no file of records{only}" if path.is_dir() or only else "no rows of numbers"
        raise rulbench.InputError(f"{name} holds {what}.")
    if walk.ignored:
        log.info("%s: skipped %s.", name, listed(walk.ignored))
    return tables


def _unpacked_name(path: Path) -> str:
    return path.stem if path.suffix.lower() == ".gz" else path.name


def _stem(path: Path) -> str:
    """A number is part of the name, as in test.001 and cell_0.5C."""
    name = Path(_unpacked_name(path))
    return names.tidy(name.name if re.match(r"\.\d", name.suffix) else name.stem)


def _entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith(_HIDDEN))


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".gz" or looks_like_text(file.read(2000))


def _describes_devices(table: Table) -> bool:
    """A README, or a table with a row for each device, may lie beside the devices' subfolders."""
    headings = [column.name for column in table.columns if column.named]
    if sum(map(cells.is_value, headings)) > 2:
        return False
    ids = [c for c in table.columns if names.is_device(c.name) or names.is_test(c.name)]
    ids += [c for c in table.columns[:1] if c.kind == "text" or names.is_row_number(c.name)]
    is_listing = any(len(column.distinct[1]) == len(table) for column in ids)
    is_about = names.is_about_the_data(table.sources[0].file.rpartition("/")[2])
    return is_listing or (is_about and not any(map(names.is_time, headings)))


class _Walk:
    def __init__(
        self, name: str, options: rulbench.ReadOptions, skips: Skips, unpacker: Unpacker
    ) -> None:
        self._name, self._options, self._skips, self._unpacker = name, options, skips, unpacker
        self._totals: Counter[str] = Counter()
        self._visited: set[Path] = set()
        self.ignored: list[str] = []

    def lone_file(self, path: Path, label: str, depth: int = 0) -> list[Table] | None:
        limits.check(label, depth, "levels of nesting")
        if advice := files.ADVICE.get(Path(_unpacked_name(path)).suffix.lower()):
            raise rulbench.InputError(f"{label} {advice}")
        if path.suffix.lower() == ".zip":
            limits.check(label, path.stat().st_size, "bytes")
            folder = self._unzipped(path, label)
            inside = _entries(folder)
            if len(inside) == 1:
                return self.lone_file(inside[0], f"{label}/{inside[0].name}", depth + 1) or []
            return self.folder(folder, ())
        if files.is_data_name(_unpacked_name(path)):
            return self._read(path, label)
        if files.may_be_instrument_text(_unpacked_name(path)) and _is_text(path):
            return self._read(path, label) or None
        return None

    def folder(self, folder: Path, place: tuple[str, ...]) -> list[Table]:
        """Subfolders and archives are read only where the folder has no records of its own."""
        limits.check(self._label(place), len(place), "levels of nesting")
        if folder.resolve() in self._visited:
            return []
        self._visited.add(folder.resolve())
        entries = _entries(folder)
        self._add("files", sum(path.is_file() for path in entries))
        nested = [path for path in entries if path.is_dir() or path.suffix.lower() == ".zip"]
        own = [path for path in entries if path.is_file() and path.suffix.lower() != ".zip"]
        tables = self._files(own, place)
        if not all(map(_describes_devices, tables)):
            self.ignored += ["/".join([*place, path.name]) for path in nested]
            return tables
        for path in nested:
            name = path.name if path.is_dir() else path.stem
            if self._skips.has(name) or (path.is_file() and path.with_suffix("").is_dir()):
                continue
            inner = path if path.is_dir() else self._unzipped(path, self._label(place, path))
            tables += self.folder(inner, (*place, names.tidy(name)))
        return tables

    def _files(self, paths: list[Path], place: tuple[str, ...]) -> list[Table]:
        present = {path.name for path in paths}
        known, by_suffix = [], defaultdict(list)
        for path in paths:
            name = _unpacked_name(path)
            if self._skips.has(_stem(path), path.name, "/".join([*place, _stem(path)])):
                continue
            if name != path.name and name in present:  # it has been unpacked already
                self.ignored.append("/".join([*place, path.name]))
            elif files.is_data_name(name):
                known.append(path)
            elif files.may_be_instrument_text(name) and _is_text(path):
                by_suffix[re.sub(r"\d", "0", Path(name).suffix.lower())].append(path)
            else:
                self.ignored.append("/".join([*place, path.name]))
        self._add("bytes", sum(path.stat().st_size for path in known))
        tables = [table for path in known for table in self._member(path, place)]
        records = [table for table in tables if not _describes_devices(table)]
        stems = set(map(_stem, known)) if records else set()
        for group in by_suffix.values():
            fresh = [path for path in group if _stem(path) not in stems]
            if not any(self._holds_records(path, records) for path in fresh[:3]):
                fresh = []
            self._add("bytes", sum(path.stat().st_size for path in fresh))
            tables += [table for path in fresh for table in self._member(path, place)]
            self.ignored += ["/".join([*place, p.name]) for p in sorted({*group} - {*fresh})]
        return tables

    def _holds_records(self, path: Path, records: list[Table]) -> bool:
        """Beside other files of records, one with an unknown extension needs their headings."""
        was_disabled, log.disabled = log.disabled, True
        try:
            tables = self._read(path, self._name)
        except rulbench.InputError as error:
            return isinstance(error, limits.TooLargeError) or not records
        finally:
            log.disabled = was_disabled
        headings = {tuple(map(str, table.columns)) for table in records}
        return any(not records or tuple(map(str, table.columns)) in headings for table in tables)

    def _member(self, path: Path, place: tuple[str, ...]) -> list[Table]:
        """A README may hold anything. A file such as "metadata" may also hold conditions."""
        label = self._label(place, path)
        is_about = names.is_about_the_data(_stem(path)) and not (place and path.suffix == ".csv")
        try:
            tables = self._read(path, label)
        except rulbench.InputError as error:
            if not is_about or isinstance(error, limits.TooLargeError):
                raise
            log.info("%s", error)
            tables = []
        if not tables and is_about:
            self.ignored.append("/".join([*place, path.name]))
        elif not tables:
            log.warning("%s holds no records, and was skipped.", label)
        for table in tables:
            table.sources[0].file = "/".join([*place, _stem(path)])
            self._add("rows", len(table))
            self._add("cells", len(table) * len(table.columns))
        return tables

    def _read(self, path: Path, label: str) -> list[Table]:
        if path.suffix.lower() == ".gz":
            limits.check(label, path.stat().st_size, "bytes")
            path = self._unpacker.gunzip(path, label)
        return files.read_file(path, label, self._options)

    def _unzipped(self, path: Path, label: str) -> Path:
        """Without the one folder that an archive often wraps around everything."""
        folder = self._unpacker.unzip(path, label)
        while len(inside := _entries(folder)) == 1 and inside[0].is_dir():
            folder = inside[0]
        return folder

    def _label(self, place: tuple[str, ...], path: Path | None = None) -> str:
        return "/".join([self._name, *place, *([path.name] if path else [])])

    def _add(self, what: str, count: int) -> None:
        self._totals[what] += count
        limits.check(self._name, self._totals[what], what)
