"""Which encoding a text file is in."""

import codecs
import re
import statistics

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


def encoding_of(data: bytes, label: str, given: str | None) -> str:
    """To be used with `errors=STRAY_BYTES`, for the odd letter that another editor left."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if given:
        return _checked(data, label, given)
    even, odd = data[0:2000:2], data[1:2000:2]
    if abs(even.count(0) - odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:2000])) > len(data[:2000]) / 50:
        raise rulbench.InputError(f"{label} is not text, a workbook, a .mat file or Parquet.")
    if data.isascii():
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


def _checked(data: bytes, label: str, encoding: str) -> str:
    try:
        data.decode(encoding)
    except LookupError:
        raise rulbench.InputError(
            f'--encoding: no encoding "{encoding}". Try utf-8, cp1252, cp1251, gbk or cp932.'
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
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
