"""When each device's life ended. NaN stands for a device that had not failed."""

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.tables import cells, names
from rulbench_datasets.readers.tables.table import Column, Floats, Table, log
from rulbench_datasets.text import quoted

_FAILED = {"1", "true", "t", "yes", "y", "x", "failed", "fail", "failure", "f", "dead", "broken"}
_FAILED |= {"eol", "event", "ja", "wahr", "oui", "vrai", "si", "sí", "ausgefallen", "defekt"}
_WORKING = {"0", "false", "no", "n", "ok", "pass", "passed", "good", "alive", "running", "working"}
_WORKING |= {"censored", "c", "suspended", "suspension", "s", "survived", "healthy", "normal"}
_WORKING |= {"active", "removed", "withdrawn", "inservice", "notfailed", "runout", "nein", "falsch"}
_WORKING |= {"non", "faux", "rightcensored", "right-censored", "operating", "unfailed"}
_OPPOSITE = {"censored", "censor", "censoring", "suspended", "survived", "alive", "ok", "running"}


def check_rule(options: rulbench.ReadOptions) -> None:
    given = {
        "--threshold": options.threshold is not None,
        "--all-failed": options.all_failed and not options.censored,
        "--censored": bool(options.censored),
        "--failed-column": bool(options.failed_column),
    }
    if len(flags := [flag for flag, is_given in given.items() if is_given]) > 1:
        raise rulbench.InputError(
            f"{' and '.join(flags)} each say when a life ends. Give only one."
        )
    if options.confirm < 1:
        raise rulbench.InputError(f"--confirm must be at least 1, not {options.confirm}.")
    if options.confirm > 1 and options.threshold is None:
        raise rulbench.InputError("--confirm counts records past a threshold: add --threshold.")
    if options.threshold is not None and not np.isfinite(options.threshold):
        raise rulbench.InputError(f"--threshold must be a finite number, not {options.threshold}.")


def stated_lives(
    records: Records, ages: Floats, flag: Column | None, options: rulbench.ReadOptions
) -> Floats:
    """The ends of life that do not come from a threshold."""
    table = records.long.numbers.table
    lives = np.array([own[-1] for own in records.split(ages)])
    if options.unlabelled or options.threshold is not None:
        return np.full(len(lives), np.nan)
    if flag:
        lives = _flagged(records, ages, flag, lives)
    elif options.censored:
        lives[[_place(table, records.ids, id) for id in options.censored]] = np.nan
    elif not options.all_failed:
        hint = next((f'"{c.name}"' for c in table.columns if names.is_status(c.name)), "COLUMN")
        raise rulbench.InputError(
            f"{table.label}: say when a life ends, with one of these.\n"
            "  --threshold VALUE       when the health reaches this value\n"
            "  --all-failed            every device failed at its last record\n"
            "  --censored ID,ID        all but these failed at their last record\n"
            f"  --failed-column {hint:7} this column marks those that failed"
        )
    for device in np.flatnonzero(lives <= ages[records.rows[records.starts]]):
        raise rulbench.InputError(
            f"{table.where(records.rows[records.starts[device]], records.long.device)}: device "
            f'"{records.ids[device]}" cannot fail at its first record. Correct or remove it.'
        )
    return lives


def _place(table: Table, ids: list[str], wanted: str) -> int:
    for spelling in (str, names.key, lambda id: names.key(id).lstrip("0")):
        found = [i for i, id in enumerate(ids) if spelling(id) == spelling(str(wanted))]
        if len(found) == 1:
            return found[0]
    unknown = rulbench.InputError.unknown("device", str(wanted), ids)
    raise rulbench.InputError(f"{table.label}, --censored: {unknown}")


def _marks(table: Table, column: Column) -> Floats:
    """1 for failed, 0 for working, and NaN where the cell says nothing."""
    codes, texts = column.distinct
    words = [names.key(text).replace(",", ".").removesuffix(".0") for text in texts]
    marked = [i for i, word in enumerate(words) if word in ("1", "true", "yes", "y", "x")]
    if marked and names.words(column.name) & _OPPOSITE:
        raise table.error(
            np.argmax(codes == marked[0]),
            column,
            "could mean failed, or the opposite. Rename the column if it means failed. "
            "If not, list those devices after --censored.",
        )
    failed = _FAILED - {"f"} if "t" in words else _FAILED  # beside T, F is false
    for i, word in enumerate(words):
        if word not in _FAILED | _WORKING and not cells.is_missing(word):
            raise table.error(
                np.argmax(codes == i),
                column,
                "does not say whether the device failed. Use 1 and 0, or failed and ok.",
            )
    return np.array([np.nan if cells.is_missing(w) else w in failed for w in words], float)[codes]


def _flagged(records: Records, ages: Floats, column: Column, last: Floats) -> Floats:
    """A mark from the first row on is about the device. A later one says when it failed."""
    table, codes = records.long.numbers.table, records.long.codes
    marks = _marks(table, column)

    def earliest(rows: np.ndarray) -> Floats:
        found = pd.Series(np.where(rows, np.nan_to_num(ages, nan=np.inf), np.nan)).groupby(codes)
        return found.min().to_numpy()

    marked = earliest(marks == 1)
    for row in np.flatnonzero((marks == 0) & (ages > marked[codes]))[:1]:
        raise table.error(
            row, column, "says that the device works, but an earlier row says that it failed."
        )
    from_the_start = (marked <= earliest(~np.isnan(ages))) | np.isinf(marked)
    lives = np.where(from_the_start[records.codes], last, marked[records.codes])
    if (early := np.flatnonzero(lives < last)).size:
        log.warning(
            '%s: a life ends at its first row marked in "%s", so later records of %s were dropped.',
            *(table.label, column.name, quoted([records.ids[i] for i in early], 3)),
        )
    return lives


def direction(
    records: Records, column: Column, health: Floats, options: rulbench.ReadOptions
) -> bool | None:
    """Does health rise to the threshold? Refuses a device that starts beyond it."""
    if (limit := options.threshold) is None or options.unlabelled:
        return None
    curves = records.split(health)
    rising = bool(limit >= np.median([curve[0] for curve in curves]))
    past = [curve >= limit if rising else curve <= limit for curve in curves]
    # Curves that lead away from the threshold, and never cross it, began beyond it.
    receding = np.mean([c[-1] < c[0] if rising else c[-1] > c[0] for c in curves]) > 0.5
    if receding and not any(own.any() and not own[0] for own in past):
        rising = not rising
        past = [curve >= limit if rising else curve <= limit for curve in curves]
    for device, own in enumerate(past):
        if own[: options.confirm].sum() == options.confirm:
            raise records.long.numbers.table.error(
                records.rows[records.starts[device]],
                column,
                f'is the first reading of device "{records.ids[device]}", and already at or past '
                f"the threshold {limit:g}. Check --threshold, or remove the device.",
            )
    return rising
