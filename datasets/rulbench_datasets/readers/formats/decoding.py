"""Which encoding a text file is in."""

import codecs
import re
import statistics
from collections.abc import Iterator
from pathlib import Path

import rulbench
from rulbench_datasets.readers.tables.table import log

STRAY_BYTES = "rulbench-stray-bytes"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LATIN = ["cp1252", "cp1250"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "gb18030", "big5", "cp932", "cp949"]


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return stray.decode("cp1252", "backslashreplace"), error.end


codecs.register_error(STRAY_BYTES, _as_western)


def encoding_of(path: Path, label: str, given: str | None) -> str:
    """To be used with `errors=STRAY_BYTES`, for the odd letter that another editor left."""
    data = next(_chunks(path), b"")
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if given:
        return _checked(path, label, given)
    if utf16 := _unmarked_utf16(data):
        return utf16
    if _has_control_bytes(data):
        raise rulbench.InputError(f"{label} is not text, a workbook, a .mat file or Parquet.")
    if not (data := _around_first_non_ascii(path)):
        return "utf-8"
    sample = _unusual_lines(data)
    as_utf8 = sample.decode("utf-8", "replace")
    stray = as_utf8.count("\ufffd")
    if 2 * stray <= len(re.findall(r"[^\x00-\x7f]", as_utf8)) - stray:
        return "utf-8"
    encoding = _code_page(sample)
    log.info(
        "%s: the text is not UTF-8, and was read as %s. If names look wrong, add --encoding.",
        label,
        encoding,
    )
    return encoding


def looks_like_text(start: bytes) -> bool:
    if start.startswith(tuple(mark for mark, _ in _MARKS)):
        return True
    return not _has_control_bytes(start) and (b"\0" not in start or bool(_unmarked_utf16(start)))


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    if abs(even.count(0) - odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    return None


def _has_control_bytes(data: bytes) -> bool:
    return len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:2000])) > len(data[:2000]) / 50


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            yield chunk


def _around_first_non_ascii(path: Path) -> bytes:
    chunks = _chunks(path)
    first = next((chunk for chunk in chunks if not chunk.isascii()), b"")
    return first + next(chunks, b"")


def _checked(path: Path, label: str, encoding: str) -> str:
    lines = 0
    try:
        "".encode(encoding)  # refuses codecs that are not for text
        decoder = codecs.getincrementaldecoder(encoding)()
        for chunk in _chunks(path):
            lines += decoder.decode(chunk).count("\n")
    except LookupError:
        raise rulbench.InputError(
            f'--encoding: no encoding "{encoding}". Try utf-8, cp1252, cp1251, gbk or cp932.'
        ) from None
    except UnicodeDecodeError as error:
        line = lines + error.object.count(b"\n", 0, error.start) + 1
        raise rulbench.InputError(
            f"{label}, line {line}: the text is not {encoding}. Change --encoding."
        ) from None
    return encoding


def _unusual_lines(data: bytes) -> bytes:
    """Only the fields beyond ASCII tell code pages apart, and digits would drown them."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 100) if first else 0
    fields = re.split(rb"[\r\n\t,;]", data[start : start + 1_000_000])
    return b"\n".join(list(dict.fromkeys(f for f in fields if not f.isascii()))[:500])


def _code_page(sample: bytes) -> str:
    # Western text has its accents and symbols one or two at a time, which is too little for
    # statistics. Other scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if max(map(len, runs)) <= 2 and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    is_latin = statistics.median(map(len, runs)) < 4
    best = from_bytes(sample, cp_isolation=(_LATIN if is_latin else []) + _OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252" if is_latin else "cp1251"
