"""Damaged and oversized files are refused by name, in a process with little memory and time."""

import gzip
import io
import json
import random
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy
from scipy.io import savemat

from rulbench_datasets.readers.formats.mat_structure import load_checked

pytest.importorskip("resource")

# Prints each path before it reads it, so that a crash shows which file was the cause.
READ_EACH = """
import json, logging, resource, sys, psutil, pandas, openpyxl, scipy.io, rulbench
from rulbench_datasets.nasa_raw.matlab import measurement_in
from pathlib import Path
logging.disable()
def read(path):
    try:
        measurement_in(Path(path)) if "nasa" in path else rulbench.read(path, all_failed=True)
    except rulbench.InputError as error:
        return str(error)
read(sys.argv[2])  # loads the libraries
room = psutil.Process().memory_info().vms + 400_000_000
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_AS, (room, room))
for path in sys.argv[2:]:
    print(path, file=sys.stderr, flush=True)
    used = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))
    resource.setrlimit(resource.RLIMIT_CPU, (used + int(sys.argv[1]), resource.RLIM_INFINITY))
    print(json.dumps(read(path)))
"""


def capped(paths, seconds=8):
    """The error of each file, or None. Each has 400 MB and some seconds of CPU time."""
    command = [sys.executable, "-c", READ_EACH, str(seconds), *map(str, paths)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr[-1000:]
    errors = dict(zip(paths, map(json.loads, done.stdout.splitlines()), strict=True))
    for path, error in errors.items():
        assert error is None or (str(path) in error and "could not be read" not in error), error
    return errors


def assert_too_large(files, sample):
    for error in capped([sample.save(content, name) for name, content in files.items()]).values():
        assert "is too large" in (error or ""), error


def zipped(files):
    with zipfile.ZipFile(
        packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=6
    ) as file:
        for name, content in files.items():
            file.writestr(name, content)
    return packed.getvalue()


def test_archives_that_unpack_too_far(sample):
    ten_megabytes = b"1,1,1,1,1\n" * 1_000_000
    files = {
        "a.csv.gz": gzip.compress(ten_megabytes) * 1000,
        "a.zip": zipped({"a.csv": ten_megabytes * 8}),
        "gz inside.zip": zipped({"b.csv.gz": gzip.compress(ten_megabytes) * 1000}),
        "many.zip": zipped({f"{i}.csv": b"" for i in range(20_001)}),
    }
    deep = zipped({"a.csv": b"1"})
    for _ in range(40):
        deep = zipped({"a.zip": deep})
    assert_too_large(files | {"deep.zip": deep}, sample)


def test_very_wide_rows(sample):
    table = "unit,hours,wear\n" + "".join(f"a,{i},1\n" for i in range(300))
    files = {
        "one.csv": "1," * 50_000_000,
        "many.csv": ("1," * 900_000 + "\n") * 30,
        "late.csv": table + "1," * 900_000,
        "spaces.txt": "1 " * 900_000,
        "late spaces.txt": table.replace(",", " ") + "1 " * 900_000,
        "over many lines.csv": table + '"\n",' * 15_000_000,
        "devices.csv": "Hours,"
        + ",".join(f"D{i}" for i in range(24_000))
        + ("\n" + "1," * 24_000 + "1") * 2,
    }
    assert_too_large(files, sample)


def test_workbooks_that_unpack_too_far(sample):
    with zipfile.ZipFile(sample.workbook({"a": sample.long})) as file:
        parts = {name: file.read(name) for name in file.namelist()}

    def changed(*edits):
        new = dict(parts)
        for old, text in edits:
            new = {name: part.replace(old, text, 1) for name, part in new.items()}
        return zipped(new)

    def with_rows(rows):
        return b"</sheetData>", rows + b"</sheetData>"

    cell = b"<c><v>1</v></c>"
    files = {
        "rows.xlsx": changed(with_rows((b"<row>" + cell * 3 + b"</row>") * 2_000_000)),
        "wide.xlsx": changed(with_rows(b"<row>" + cell * 3_000_000 + b"</row>")),
        "styles.xlsx": changed((b"</cellXfs>", b"<xf/>" * 9_000_000 + b"</cellXfs>")),
    }
    assert_too_large(files, sample)


def test_parquet_files_that_unpack_too_far(sample):
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")

    def saved(column, repeats, **options):
        table = pa.table({"x": column})
        with pq.ParquetWriter(
            file := io.BytesIO(), table.schema, store_schema=False, **options
        ) as writer:
            for _ in range(repeats):
                writer.write_table(table)
        return file.getvalue()

    long_text = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    delta = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    files = {
        "rows.parquet": saved(np.zeros(1_000_000), 21),
        "zeros.parquet": saved(np.zeros(1_000_000), 19),
        "dictionary.parquet": saved(long_text, 1),
        "delta.parquet": saved(["x" * 100_000] * 200, 40, **delta),
        "fixed.parquet": saved(pa.array([b"x" * 10_000] * 2000, pa.binary(10_000)), 40),
    }
    assert_too_large(files, sample)


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def array(array_class, shape, content):
    flags, sizes = struct.pack("<II", array_class, 0), struct.pack(f"<{len(shape)}i", *shape)
    return element(14, element(6, flags) + element(5, sizes) + element(1, b"measurement") + content)


@pytest.mark.parametrize("name", ["a", "nasa"])
def test_matlab_files_that_state_false_sizes(sample, name):
    number, no_fields = element(9, bytes(8)), element(5, struct.pack("<i", 8)) + element(1, b"")
    deep = array(6, (1, 1), number)
    for _ in range(3000):
        deep = array(1, (1, 1), deep)
    zeros = zlib.compress(array(6, (1, 10**7), element(9, bytes(8 * 10**7))))
    variables = [
        array(1, (15_000, 20_000), array(6, (1, 1), number)),
        array(2, (15_000, 20_000), no_fields),
        array(4, (1, 2 * 10**9), element(16, b"")),
        array(6, (15_000, 20_000), number),
        array(6, (1, 1), element(8, bytes(8))),
        array(0x806, (1, 1), number) * 2,
        deep,
        struct.pack("<II", 15, len(zeros)) + zeros,
    ]
    contents = [b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + each for each in variables]
    contents.append(struct.pack("<5i", 0, 30_000, 30_000, 0, 2) + b"a\0" + bytes(200))
    assert all(
        capped([sample.save(each, f"{name}{i}.mat") for i, each in enumerate(contents)]).values()
    )


def test_no_file_that_matlab_wrote_is_called_damaged():
    folder = Path(scipy.__file__).parent / "io" / "matlab" / "tests" / "data"
    if not (paths := [path for path in folder.glob("test*.mat") if "hdf5" not in path.name]):
        pytest.skip("scipy is installed without its tests")
    for path in paths:
        assert load_checked(path, path.name).keys() == scipy.io.loadmat(path).keys()


def damaged(content, name, count, sample, start=0):
    rng, paths = random.Random(0), []
    for i in range(count):
        changed = bytearray(content)
        for _ in range(rng.choice([1, 1, 2, 5])):
            changed[rng.randrange(start, len(changed))] = rng.choice(
                [0, 1, 8, 14, 255, rng.randrange(256)]
            )
        paths.append(
            sample.save(
                bytes(changed[: rng.choice([None] * 9 + [len(changed) // 2])]), f"{i}{name}"
            )
        )
    return paths


def test_damaged_matlab_files(sample):
    run = {"hours": np.arange(3.0), "wear": np.array([1, 2, 4], np.int16)}
    extras = {"id": "a", "z": 1j, "s": scipy.sparse.eye(2).tocsc(), "c": np.array([1, "b"], object)}
    savemat(nested := io.BytesIO(), {"measurement": {"transient": run, "b": run}, **extras})
    savemat(old := io.BytesIO(), run | {"unit": np.ones(3)}, format="4")
    paths = damaged(nested.getvalue(), ".mat", 300, sample, start=120)
    paths += damaged(nested.getvalue(), "nasa.mat", 100, sample, start=120)
    errors = capped(paths + damaged(old.getvalue(), "old.mat", 60, sample))
    assert sum("damaged" in (error or "") for error in errors.values()) > 100


def test_other_damaged_files(sample):
    text = sample.save(sample.long).read_bytes()
    files = {".csv.gz": gzip.compress(text, mtime=0), ".zip": zipped({"a.csv": text}), ".csv": text}
    files[".xlsx"] = sample.workbook({"a": sample.long}).read_bytes()
    if pytest.importorskip("pyarrow"):
        files = {".parquet": sample.long.to_parquet()} | files
    paths = [path for name, content in files.items() for path in damaged(content, name, 40, sample)]
    assert sum(map(bool, capped(paths).values())) > 100
