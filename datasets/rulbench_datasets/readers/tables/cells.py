"""What one cell of text holds: nothing, a number, a date, a duration or words."""

import functools
import re
import unicodedata
from typing import Literal, NamedTuple

from rulbench_datasets.readers.tables import names

Kind = Literal["missing", "number", "date", "duration", "text"]

UNCALCULATED = "=formula"  # stands for one whose result the workbook does not hold
_MISSING = {"", "na", "n/a", "n.a", "nan", "-nan", "nat", "null", "none", "nil", "missing", "<na>"}
_MISSING |= {"[]", "#n/a", "#nv", "#n/d", "#n/b", "#н/д", "n.d", "n/d", "n.v", "n.m", "k.a", "\\n"}
_MISSING |= {"nodata", "novalue", "notmeasured"}
_NO_VALUE = re.compile(r"[-–—−?*/#]+|#[¡¿]?[^\W\d][\w/]*[!?]")  # also #VALUE! in any language
_NUMBER = re.compile(r"([+-]?) ?([.,]?\d(?:[\d.,' ]*\d)?\.?)(?:[eEdD]([+-]?\d+))? ?(\D.*)?")
_LAKHS = r"[1-9]\d?(?:,\d\d)+,\d{3}"  # as India groups digits
_SPELLINGS = {
    ".": re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[,' ]\d{{3}})+|{_LAKHS})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d*)?"),
}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d{4}|\d\d)|\d{4}-\d\d$"
    r"|\d{4}年\d\d?月\d\d?日|(?:19|20)\d{6}[T_ ]\d{6}$"
    rf"|(?:[a-z]{{3,9}},? )?(?:\d\d?[-. ]+{_MONTH}[-, ]+|{_MONTH} +\d\d?,? (?:[\d:]{{8}} )?)"
    r"(?:\d{4}|\d\d))(?:[T ,_]+\d.*)?",
    re.IGNORECASE,
)
_DAYS = r"(?:days?|d|tage?|t|jours?|j|d[ií]as?|天|日)"
_CLOCK = re.compile(
    rf"(?:(\d+)(?: ?{_DAYS}[.,]? *|(?:[.:-]| +)(?=\d\d?:\d\d:\d\d)))?"
    r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?",
    re.IGNORECASE,
)
_IN_PARTS = re.compile(  # 1d 6h 30m, or P1DT6H30M
    r"P?"
    + "".join(
        rf"(?:T?(\d+(?:[.,]\d+)?) ?{unit}[,:]? *)?"
        for unit in (_DAYS, "(?:hours?|hrs?|h)", "(?:minutes?|mins?|m)", "(?:seconds?|secs?|s)")
    ),
    re.IGNORECASE,
)
_STORED = re.compile(r"-?\d+\.\d+e0")


class Number(NamedTuple):
    """A cell's value under each decimal mark, or None where its spelling rules that mark out."""

    point: float | None
    comma: float | None
    unit: str


def stored(value: float) -> str:
    """Text for a number that a file holds as such: "1.234e0" cannot be taken for thousands."""
    if isinstance(value, int) or (value.is_integer() and abs(value) < 1e16):
        return str(int(value))
    text = repr(value)
    return text if "e" in text or "n" in text else f"{text}e0"


def shown(cell: str) -> str:
    return cell[:-2] if _STORED.fullmatch(cell) else names.tidy(cell)


def is_missing(cell: str) -> bool:
    key = names.key(cell)
    return key in _MISSING or bool(_NO_VALUE.fullmatch(key))


def number(cell: str) -> Number | None:
    text = cell
    if not (cell.isascii() and cell.isprintable()):
        text = unicodedata.normalize("NFKC", names.tidy(cell))
        text = text.replace("−", "-").replace("–", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if not (match := _NUMBER.fullmatch(text)):
        return None
    sign, digits, exponent, unit = match.groups("")
    if unit and (unit == "-" or not names.is_unit(unit)):
        return None
    point, comma = (_value(digits, mark, sign, exponent) for mark in ".,")
    if exponent and "." in digits and "," not in digits:
        comma = point
    elif exponent and "," in digits and "." not in digits:
        point = None
    return None if point is None and comma is None else Number(point, comma, unit)


def _value(digits: str, mark: str, sign: str, exponent: str) -> float | None:
    if not _SPELLINGS[mark].fullmatch(digits):
        return None
    whole, _, fraction = digits.partition(mark)
    return float(f"{sign}0{''.join(filter(str.isdigit, whole))}.{fraction}e{exponent or 0}")


def seconds(cell: str) -> float | None:
    """The length of a duration such as "1d 06:00:00", or a time of day since midnight."""
    match = _CLOCK.fullmatch(cell) or _IN_PARTS.fullmatch(cell)
    if not match or not any(match.groups()):
        return None
    days, hours, minutes, rest = (float(part.replace(",", ".")) for part in match.groups("0")[:4])
    if match.re is _CLOCK and match[5]:
        hours = hours % 12 + 12 * (match[5].lower() == "pm")
    return ((days * 24 + hours) * 60 + minutes) * 60 + rest


def _is_duration(cell: str) -> bool:
    """ "5 h" alone is a number with a unit."""
    if match := _IN_PARTS.fullmatch(cell):
        return sum(map(bool, match.groups())) > 1 or (cell[:2] == "PT" and any(match.groups()))
    return bool(_CLOCK.fullmatch(cell))


@functools.lru_cache(4096)
def kind(cell: str) -> Kind:
    if len(cell) > 64:
        return "text"
    if cell.replace(".", "", 1).isdecimal() or cell == UNCALCULATED:
        return "number"
    if is_missing(cell):
        return "missing"
    if _DATE.fullmatch(cell):
        return "date"
    if _is_duration(cell):
        return "duration"
    return "number" if number(cell) else "text"


def is_value(cell: str) -> bool:
    return kind(cell) not in ("missing", "text")
