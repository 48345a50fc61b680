"""The last steps: signals and conditions join the fleet, and what was read is reported."""

import numpy as np

import rulbench
from rulbench_datasets.readers.columns.leaks import LeakTest
from rulbench_datasets.readers.fleet import (
    FileFleet,
    checks,
    conditions,
    signals,
    threshold,
)
from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Floats, Table, log
from rulbench_datasets.text import counted, quoted


def add_other_columns(
    fleet: FileFleet,
    records: Records,
    free: list[Column],
    columns: dict[str, Column],
    options: rulbench.ReadOptions,
) -> None:
    """Signals and conditions come last, because the test for leaks needs the lives."""
    by_id = {device.id: device for device in fleet.devices}
    ends = np.array([by_id[id].end_of_life for id in records.ids], float)
    leak_test = LeakTest(records.devices, records.ages, ends)
    if not options.unlabelled:
        _check_health(records.table, records.health_column, records.health, leak_test)
        checks.warn_of_equal_lives(records, ends, by_threshold=fleet.threshold is not None)
    if options.like:
        found = signals.same_signals(records, options.like)
    else:
        found = signals.find_signals(records, free, records.health, leak_test)
    constants = {
        name: conditions.condition(records, name, column, ends, options.like)
        for name, column in columns.items()
    }
    for place, (id, start) in enumerate(zip(records.ids, records.starts, strict=True)):
        own = {name: values[start : start + len(by_id[id].time)] for name, values in found.items()}
        fixed = {name: values[place] for name, values in constants.items()}
        by_id[id] = by_id[id].replace(signals=own, conditions=fixed)
    fleet.devices = list(by_id.values())
    fleet.laws = fleet.with_devices(fleet.devices).laws
    unused = [column for column in free if column.name not in found]
    fleet.unused_constants = signals.constant_columns(records, unused)


def health_unit(numbers: Numbers, health: Column, options: rulbench.ReadOptions) -> str:
    unit = numbers.unit(health) if names.is_measure(numbers.unit(health)) else ""
    earlier = getattr(options.like, "health_unit", "")
    if unit and earlier and names.key(unit) != names.key(earlier):
        raise rulbench.InputError(
            f"{numbers.table.where(0, health)} is in {unit}, but the history is in {earlier}. "
            "Use one unit in both."
        )
    return unit


def _check_health(table: Table, health: Column, values: Floats, leak_test: LeakTest) -> None:
    if names.is_target(health.name) and leak_test.reveals_end_of_life(values):
        raise rulbench.InputError(
            f'{table.label}: column "{health.name}" is computed from the end of life, so it cannot '
            "be the health. Give a measured column to --health-column."
        )
    if leak_test.counts_down(values):
        log.warning(
            '%s: "%s" seems to be computed from the end of life. If so, the scores are too good.',
            *(table.label, health.name),
        )


def report(table: Table, fleet: rulbench.Fleet, options: rulbench.ReadOptions) -> None:
    count = sum(len(device.time) for device in fleet.devices)
    facts = [counted(len(fleet.devices), "device"), counted(count, "record")]
    if not options.unlabelled:
        facts += [
            f"{len(fleet.failed):,} failed",
            f"{len(fleet.devices) - len(fleet.failed):,} censored",
        ]
    table.note(f"{', '.join(facts)}.")
    lone = [device.id for device in fleet.devices if len(device.time) == 1]
    if lone and not options.unlabelled:
        log.warning(
            "%s: only one record for %s. Check the spelling of the id.",
            table.label,
            quoted(lone, 3),
        )
    if fleet.devices[0].signals:
        table.note(f"signals {quoted(fleet.devices[0].signals, 5)}.")
    if fleet.threshold is not None and not fleet.failed:
        low = min(device.health.min() for device in fleet.devices)
        high = max(device.health.max() for device in fleet.devices)
        log.warning(
            '%s: no device reaches the threshold %g. "%s" is between %g and %g.%s',
            *(table.label, fleet.threshold, fleet.health_name, low, high),
            f" {threshold.SHARE_ADVICE}" if options.threshold_share else "",
        )
