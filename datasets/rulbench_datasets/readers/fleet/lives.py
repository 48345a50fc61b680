"""Ends of life that the user states, with a list or a column. NaN stands for a censored device."""

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns.failure_flags import FailureFlag, sense_of, unused_flag
from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.tables.ids import place_of
from rulbench_datasets.readers.tables.table import Floats, Mask, Table, log
from rulbench_datasets.text import quoted


def check_rule(options: rulbench.ReadOptions) -> None:
    has_threshold = options.threshold is not None or options.threshold_share is not None
    given = {
        "--threshold": has_threshold,
        "--all-failed": options.all_failed and not options.censored,
        "--censored": bool(options.censored),
        "--failed-column": bool(options.failed_column),
        "--censored-column": bool(options.censored_column),
        "--rul-column": bool(options.rul_column),
    }
    flags = [flag for flag, is_given in given.items() if is_given]
    if options.like:  # the others describe the history
        flags = [flag for flag in flags if flag in ("--failed-column", "--censored-column")]
    if len(flags) > 1:
        raise rulbench.InputError(
            f"{' and '.join(flags)} each say when a life ends. Give only one."
        )
    if options.confirm < 1:
        raise rulbench.InputError(f"--confirm must be at least 1, not {options.confirm}.")
    if options.confirm > 1 and not has_threshold:
        raise rulbench.InputError("--confirm counts records past a threshold: add --threshold.")
    if options.threshold is not None and not np.isfinite(options.threshold):
        raise rulbench.InputError(f"--threshold must be a finite number, not {options.threshold}.")


def listed_lives(records: Records, options: rulbench.ReadOptions) -> Floats:
    """By --all-failed or --censored."""
    table, lives = records.table, records.last_ages
    if not options.censored and not options.all_failed:
        raise _no_rule(table)
    for id in options.censored:
        if (place := place_of(id, records.ids)) is not None:
            lives[place] = np.nan
        elif id not in options.skip:
            unknown = rulbench.InputError.unknown("device", id, records.ids)
            raise rulbench.InputError(f"{table.label}, --censored: {unknown}")
    return lives


def _no_rule(table: Table) -> rulbench.InputError:
    columns = {"--failed-column": "COLUMN", "--censored-column": "COLUMN"}
    for flag, _ in filter(None, map(unused_flag, table.columns[::-1])):
        columns[flag.option] = f'"{flag.column}"'
    rules = {
        "--threshold VALUE": "when the health reaches this value",
        "--all-failed": "every device failed at its last record",
        "--censored ID,ID": "all but these failed at their last record",
        f"--failed-column {columns['--failed-column']}": "this column marks those that failed",
        f"--censored-column {columns['--censored-column']}": "this column marks those that did not",
        "--rul-column COLUMN": "this column holds the life left",
    }
    lines = [f"  {rule:25} {meaning}" for rule, meaning in rules.items()]
    return rulbench.InputError(
        "\n".join([f"{table.label}: say when a life ends, with one of these.", *lines])
    )


def refuse_failure_at_first_record(records: Records, lives: Floats) -> None:
    for device in np.flatnonzero(lives <= records.ages[records.starts])[:1]:
        place, id = (
            records.table.where(records.rows[records.starts[device]], records.long.device),
            records.ids[device],
        )
        raise rulbench.InputError(
            f'{place}: device "{id}" cannot fail at its first record. Correct its id, or leave '
            "it out with --skip."
        )


def rows_that_end_a_life(table: Table, flag: FailureFlag) -> Mask:
    """A column of censoring marks either the failures among many 1s, or the stops among many 0s."""
    marks = flag.marks(table)
    failed, working = marks == 1, marks == 0
    return failed if flag.sense > 0 or 0 < failed.sum() <= working.sum() else working


def flagged_lives(records: Records, ages: Floats, flag: FailureFlag, in_service: bool) -> Floats:
    """A mark from the first row on is about the device. A later one says when it failed."""
    table, codes, last = records.table, records.long.codes, records.last_ages
    marks = flag.marks(table)
    if flag.sense < 0:
        marks = _as_failure_marks(records, ages, flag, marks, in_service)
    elif records.groups is not None and not records.combine:
        _refuse_repeats_that_disagree(records, flag, marks)

    def earliest(rows: Mask) -> Floats:
        found = pd.Series(np.where(rows, np.nan_to_num(ages, nan=np.inf), np.nan)).groupby(codes)
        return found.min().to_numpy()

    marked = earliest(marks == 1)
    for row in np.flatnonzero((marks == 0) & (ages > marked[codes]))[:1]:
        raise table.error(
            row,
            flag.column,
            "says that the device works, but an earlier row says that it failed. If it was "
            "repaired or replaced, add --split-lives.",
        )
    from_the_start = (marked <= earliest(~np.isnan(ages))) | np.isinf(marked)
    lives = np.where(from_the_start[records.codes], last, marked[records.codes])
    if (early := np.flatnonzero(lives < last)).size:
        log.warning(
            '%s: a life ends at its first row marked in "%s", so later records of %s were dropped. '
            "If they are of a new life, add --split-lives.",
            *(table.label, flag.column, quoted([records.ids[i] for i in early], 3)),
        )
    return lives


def _refuse_repeats_that_disagree(records: Records, flag: FailureFlag, marks: Floats) -> None:
    """A row with no reading may report the failure at the time of the last reading."""
    has_reading = ~np.isnan(records.long.numbers.peek(records.health_column))
    marks = np.where(has_reading, marks, np.nan)
    for record in np.flatnonzero(records.take(marks, "min") < records.take(marks, "max"))[:1]:
        raise records.table.error(
            records.rows[record],
            flag.column,
            "and another row of this device at the same time disagree about failure. Correct "
            "one, or add --combine last to count it as a failure.",
        )


def _as_failure_marks(
    records: Records, ages: Floats, flag: FailureFlag, marks: Floats, in_service: bool
) -> Floats:
    """ "Not censored" on the rows before "censored" is no failure. No mark at all may be one."""
    codes = records.long.codes
    order = np.argsort(ages, kind="stable")
    own = pd.Series(marks[order]).groupby(codes[order])
    changes = own.ffill().groupby(codes[order]).diff().abs().groupby(codes[order]).sum().to_numpy()
    final = own.last().to_numpy()
    unmarked = np.isnan(final) & (not in_service)
    for device in np.flatnonzero(unmarked[records.codes] & (marks == 1).any())[:1]:
        place = records.table.where(records.rows[records.starts[device]], flag.column)
        raise rulbench.InputError(
            f'{place} does not say whether device "{records.ids[device]}" failed. Fill the cell.'
        )
    marks = np.where(((final == 0) & (changes == 1))[codes], 0, marks)
    return np.where(unmarked[codes], 1, marks)


def check_sense(records: Records, flag: FailureFlag, lives: Floats) -> None:
    """Read backwards, the devices that lasted longest and wore least are the ones that failed."""
    failed = ~np.isnan(lives)
    if failed.all() or not failed.any() or not flag.is_yes_or_no:
        return
    curves, stops = records.split(records.health), records.last_ages[~failed]
    wear = np.array([abs(curve[-1] - curve[0]) for curve in curves])
    wore_less = np.median(wear[failed]) < 0.8 * np.median(wear[~failed]) and wear[
        failed
    ].max() < np.median(wear[~failed])
    outlasted = lives[failed].min() >= stops.max()
    at_once = failed.sum() > 1 and np.ptp(lives[failed]) == 0 and np.ptp(stops) > 0
    if outlasted and at_once:
        reason = f"all end at {lives[failed][0]:g}, after all the others, as at the end of a test"
    elif wore_less and (outlasted or min(failed.sum(), len(stops)) > 1):
        reason = f'changed less in "{records.health_column}" than the others'
        reason += ", and lasted longer" if outlasted else ""
    else:
        return
    message = (
        f'{records.table.label}: the devices that {flag.option} "{flag.column}" reads as failed '
        f'{reason}. If the column means the opposite, use {flag.opposite} "{flag.column}".'
    )
    if outlasted and not sense_of(flag.column.name):
        raise rulbench.InputError(f"{message} If not, list the censored devices after --censored.")
    log.warning("%s", message)
