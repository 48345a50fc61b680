"""From a folder of raw files to one CSV, with one file in memory at a time."""

import csv
import logging
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType

import rulbench
from rulbench_datasets.nasa_raw import igbt, mosfet
from rulbench_datasets.progress import progress_bar
from rulbench_datasets.text import counted, listed

log = logging.getLogger("rulbench")

FORMATS = {"nasa-igbt": igbt, "nasa-mosfet": mosfet}


def import_folder(kind: str, folder: Path, target: Path) -> str:
    """Write the table, and return a sentence about it."""
    if kind not in FORMATS:
        raise rulbench.InputError.unknown("raw format", kind, FORMATS)
    importer = FORMATS[kind]
    columns = ["device", *importer.COLUMNS]
    _check_target(target, columns)
    devices = _runs_by_device(importer, folder)
    rows: list[dict[str, float]] = []
    dropped: Counter[str] = Counter()
    size = sum(path.stat().st_size for runs in devices.values() for path in runs)
    with progress_bar(kind, size) as advance:
        for device, runs in devices.items():
            try:
                own = list(importer.rows(_with_progress(runs, advance), dropped))
            except rulbench.InputError as error:
                # Without one of its runs, the device would seem younger than it was.
                log.error("%s Device %d is left out.", error, device)
                continue
            if not own:
                log.warning("Device %d has no usable record, and is left out.", device)
            rows += [{"device": device, **row} for row in own]
    for reason, count in (+dropped).items():
        log.info("Left out %s: %s.", reason, f"{count:,}")
    if not rows:
        raise rulbench.InputError(f"{folder} holds no usable record, so nothing was written.")
    _write(target, columns, rows)
    written = counted(len({row["device"] for row in rows}), "device")
    return f"Wrote {len(rows):,} rows of {written} to {target}: {importer.MEANING}."


def _runs_by_device(importer: ModuleType, folder: Path) -> dict[int, list[Path]]:
    if not folder.is_dir():
        raise rulbench.InputError(f"{folder} is not a folder.")
    found: dict[tuple[int, int], Path] = {}
    others = []
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        if named := importer.FILE_NAME.fullmatch(path.name):
            first = found.setdefault((int(named["device"]), int(named["run"])), path)
            if first != path:
                raise rulbench.InputError(
                    f"{first} and {path} are the same run of one device. Name a folder that holds "
                    "only one of them."
                )
        elif not path.name.startswith("."):
            others.append(path.name)
    if not found:
        raise rulbench.InputError(f'{folder} holds no file named like "{importer.EXAMPLE}".')
    if others:
        log.info('Skipped the files not named like "%s": %s.', importer.EXAMPLE, listed(others, 5))
    devices: dict[int, list[Path]] = {}
    for (device, _), path in sorted(found.items()):
        devices.setdefault(device, []).append(path)
    return devices


def _with_progress(runs: list[Path], advance: Callable[[int], None]) -> Iterator[Path]:
    for path in runs:
        log.debug("Reading %s", path)
        yield path
        advance(path.stat().st_size)


def _check_target(target: Path, columns: list[str]) -> None:
    """Before the long read. Only the table of an earlier import may be replaced."""
    if target.suffix.lower() != ".csv" or target.is_dir():
        raise rulbench.InputError(f"--to {target}: name a .csv file.")
    if not target.parent.is_dir():
        raise rulbench.InputError(f"--to {target}: there is no folder {target.parent}.")
    if target.exists():
        with target.open(encoding="utf-8", errors="replace") as file:
            if file.readline(1000).strip() not in ("", ",".join(columns)):
                raise rulbench.InputError(
                    f"{target} exists, and is not an earlier import of this kind. Choose another "
                    "name, or delete it."
                )


def _write(target: Path, columns: list[str], rows: list[dict[str, float]]) -> None:
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex}.part")
    try:
        with partial.open("x", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows({name: f"{value:.10g}" for name, value in r.items()} for r in rows)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
