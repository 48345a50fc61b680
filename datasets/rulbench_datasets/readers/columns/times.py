"""The time column: ages as they stand, and dates as the time since a device's first record."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.tables import cells, names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Floats, Indices, Table, log

_SECONDS = {"milliseconds": 1e-3, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_SECONDS |= {"weeks": 7 * 86400}
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)[T ,_]*(.*)")
_SPELLING = str.maketrans("年月_", "-- ", "日")
_MINUTES = re.compile(r"(?:mm?|min):s", re.IGNORECASE)  # 12:30 is then 12.5 minutes
_EPOCH = pd.Timestamp(0, tz="UTC")


@dataclass
class Times:
    """With `calendar`, the values are moments: in `unit`, or in seconds if there is none."""

    values: Floats
    unit: str = ""
    calendar: bool = False


def read_times(numbers: Numbers, column: Column, devices: Indices, date_order: str | None) -> Times:
    table = numbers.table
    if column.kind == "date":
        seconds = _dates(table, column, date_order)
        of_days = [c for c in table.columns if c.kind == "duration" and names.is_time(c.name)]
        has_no_hours = len(of_days) == 1 and not np.nanmax(seconds % 86400)
        if has_no_hours and np.nanmax(of_day := _durations(table, of_days[0])) < 86400:
            table.note(f'"{of_days[0].name}" is the time of day of "{column.name}".')
            seconds = seconds + of_day
        return Times(seconds, calendar=True)
    if column.kind == "duration":
        seconds = _durations(table, column)
        _refuse_past_midnight(table, column, seconds, devices)
        return Times(seconds / 3600, "minutes" if _MINUTES.match(column.unit) else "hours")
    values = numbers.read(column)
    stated = numbers.unit(column)
    unit = names.time_unit(stated) or (stated if stated.strip("-") else "")
    times = _dates_as_numbers(values, column, unit or names.time_unit(column.name))
    known = values[~np.isnan(values)]
    if not (times.calendar or times.unit) and known.size and known.min() > 10 * np.ptp(known) > 0:
        log.warning(
            '%s: "%s" was read as an age, but starts at %g. If it is a date, name it "Date".',
            *(table.label, column.name, known.min()),
        )
    return times


def to_ages(table: Table, times: Times, devices: Indices, like: rulbench.Fleet | None) -> Times:
    """Each row's age, in the unit of `like` if there is one."""
    values, unit, wanted = times.values, times.unit, like.time_unit if like else ""
    if times.calendar:
        values = values - pd.Series(values).groupby(devices).transform("min").to_numpy()
        if not unit:
            steps = np.diff(values[np.lexsort((values, devices))])
            daily = not (steps > 0).any() or np.median(steps[steps > 0]) >= 23 * 3600
            unit = wanted if wanted in _SECONDS else "days" if daily else "hours"
            values = np.round(values, 6) / _SECONDS[unit]
        table.note(f"time is in {unit} since each device's first record.")
    if wanted and unit and unit != wanted:
        if not {unit, wanted} <= _SECONDS.keys():
            raise rulbench.InputError(
                f"{table.label}: time is in {unit}, but in the history it is in {wanted}. "
                "Use one unit in both."
            )
        table.note(f"time was converted from {unit} to {wanted}.")
        values = values * _SECONDS[unit] / _SECONDS[wanted]
    return Times(values, wanted or unit)


def _dates_as_numbers(values: Floats, column: Column, unit: str) -> Times:
    known = values[~np.isnan(values)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    dated = names.is_date(column.name)
    for form, scale in ("%Y%m%d", 1), ("%Y%m%d%H%M", 1e4), ("%Y%m%d%H%M%S", 1e6):
        if (dated or not unit) and 19000101 <= low / scale <= high / scale < 21010101:
            texts = pd.Series(values).map("{:.0f}".format)
            seconds = _seconds(pd.to_datetime(texts, format=form, errors="coerce", utc=True))
            if (np.isnan(seconds) == np.isnan(values)).all():
                return Times(seconds, calendar=True)
    if dated or unit in ("", "seconds", "milliseconds"):
        for per_second in (1, 1e3, 1e6, 1e9):  # Unix time, from 1995 to 2096
            if 8e8 <= low / per_second <= high / per_second <= 4e9:
                return Times(values / per_second, calendar=True)
    as_days = 25_000 <= low <= high <= 73_000 or 719_000 <= low <= high <= 767_000
    if dated and as_days and unit in ("", "days"):  # as spreadsheets and MATLAB count them
        return Times(np.round((values - np.floor(low)) * 86400, 3), calendar=True)
    return Times(values, unit, calendar=unit == "years" and 1900 <= low <= high <= 2100)


def _durations(table: Table, column: Column) -> Floats:
    codes, texts = column.distinct
    seconds = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        if (length := 0 if text == "0" else cells.seconds(text)) is not None:
            seconds[i] = length
        elif not cells.is_missing(text):
            raise table.error(np.argmax(codes == i), column, "is not a time such as 12:30:00.")
    return seconds[codes]


def _refuse_past_midnight(table: Table, column: Column, seconds: Floats, devices: Indices) -> None:
    """Sorting times of day would put the next morning before the evening."""
    steps = pd.Series(seconds).groupby(devices).diff().dropna()
    if np.nanmax(seconds) < 86400 and ((steps > 0) | (steps < -43200)).all():
        for row in steps.index[steps < 0][:1]:
            raise table.error(row, column, "seems to be on the next day. Add a column of dates.")


def _dates(table: Table, column: Column, order: str | None) -> Floats:
    codes, texts = column.distinct
    parts = {i: m for i, text in enumerate(texts) if (m := _YEAR_LAST.fullmatch(text))}
    readings = {
        each: _parsed(texts, parts, each) for each in ([order] if order else _orders(parts))
    }
    fewest = min(np.isnan(seconds).sum() for seconds in readings.values())
    best, *rivals = (s for s in readings.values() if np.isnan(s).sum() == fewest)
    for i in np.flatnonzero(np.isnan(best)):
        if not cells.is_missing(texts[i]):
            like = f"in the order {order}" if order else "like the others"
            raise table.error(np.argmax(codes == i), column, f"is not a date {like}.")
    for rival in rivals:
        if (differing := np.flatnonzero(np.abs(best - rival) > 0)).size:
            raise table.error(
                np.argmax(codes == differing[0]),
                column,
                "could have the day or the month first. Add --date-order dmy or --date-order mdy.",
            )
    if parts and not order:
        _refuse_swapped_dates(table, column, np.delete(best, list(parts)), parts)
    return best[codes]


def _orders(parts: dict[int, re.Match[str]]) -> list[str]:
    if not parts:
        return ["ymd"]
    found = parts.values()
    if all(m[2] == "." and int(m[3]) <= 12 for m in found):
        return ["dmy"]  # nobody puts the month first with dots
    if any(len(m[4]) == 4 for m in found):
        return ["dmy", "mdy"]
    # In 24-01-05 the year could come first. A log has more different days than years.
    first, middle, last = (len({m[group] for m in found}) for group in (1, 3, 4))
    if last > max(first, middle):
        return ["ymd"] if all(m[2] == "-" for m in found) else ["dmy", "mdy", "ymd"]
    return ["dmy", "mdy"]


def _parsed(texts: list[str], parts: dict[int, re.Match[str]], order: str) -> Floats:
    spelled = [text.translate(_SPELLING) for text in texts]
    for i, match in parts.items():
        field = dict(zip(order, match.group(1, 3, 4), strict=True))
        year = int(field["y"])
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        spelled[i] = f"{year}-{field['m']:0>2}-{field['d']:0>2} {match[5]}".strip()
    series = pd.Series(spelled, dtype=object)
    seconds = _seconds(pd.to_datetime(series, format="ISO8601", errors="coerce", utc=True))
    seconds[[len(text) < 7 for text in spelled]] = np.nan  # a bare number is no year
    # What is left has a month's name or AM and PM. The year-month-day order is never in doubt.
    rest = [i for i in np.flatnonzero(np.isnan(seconds)) if _is_dated(spelled[i])]
    if rest:
        loose = series[rest].str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
        seconds[rest] = _seconds(pd.to_datetime(loose, format="mixed", errors="coerce", utc=True))
    return seconds


def _is_dated(text: str) -> bool:
    month = re.match(r"\d{4}[-/.](\d+)", text)
    return cells.kind(text) == "date" and not (month and int(month[1]) > 12)


def _seconds(moments: pd.Series) -> Floats:
    moments = moments.where(moments.dt.year.between(1800, 2200))  # beyond that is a slip
    return np.array((moments - _EPOCH).dt.total_seconds(), float)


def _refuse_swapped_dates(
    table: Table, column: Column, others: Floats, parts: dict[int, re.Match[str]]
) -> None:
    """A spreadsheet set to another country swaps day and month where it can: not in 13/01."""
    days = pd.to_datetime(others[~np.isnan(others)], unit="s").day
    only_late_days = all(max(int(m[1]), int(m[3])) > 12 for m in parts.values())
    if len(days) > 1 and days.max() <= 12 and only_late_days:
        raise table.error(
            np.argmax(column.distinct[0] == min(parts)),
            column,
            "is stored as text, but the dates up to the 12th of a month are stored as dates. A "
            "spreadsheet probably swapped their day and month. If not, add --date-order.",
        )
