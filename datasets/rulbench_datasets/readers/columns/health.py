"""Which column holds the health, when nobody has said."""

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns.leaks import LeakTest
from rulbench_datasets.readers.columns.roles import AGREEMENT, UNNAMED_HEALTH, narrow, steps_within
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Floats, Indices


def guess_health(
    numbers: Numbers,
    devices: Indices,
    ages: Floats,
    free: list[Column],
    options: rulbench.ReadOptions,
) -> Column:
    """One of the `free` columns of numbers."""
    table = numbers.table
    earlier = options.like.health_name if options.like else UNNAMED_HEALTH
    if table.headed and earlier != UNNAMED_HEALTH and not earlier.isdecimal():
        return table.column(earlier, "the history's health")
    order = np.lexsort((ages, devices))
    order = order[~np.isnan(ages[order])]

    def by_device(column: Column) -> "pd.api.typing.SeriesGroupBy":
        return pd.Series(numbers.peek(column)[order]).groupby(devices[order])

    def varies(column: Column) -> bool:
        readings = by_device(column)
        return not readings.count().any() or bool((readings.max() > readings.min()).any())

    def is_in_most_files(column: Column) -> bool:
        return 2 * sum(column.name in s.lacks for s in table.sources) < len(table.sources)

    def is_crossed(column: Column) -> bool:
        if (limit := options.threshold) is None:
            return False
        readings = by_device(column)
        rises = (readings.first() < limit) & (readings.max() >= limit)
        falls = (readings.first() > limit) & (readings.min() <= limit)
        return bool((rises if readings.first().median() <= limit else falls).any())

    def is_countdown(column: Column) -> bool:
        return LeakTest(devices[order], ages[order]).counts_down(numbers.peek(column)[order])

    if not free:
        raise table.no_readings()
    found = narrow(
        free,
        lambda c: not names.is_target(c.name),
        lambda c: names.key(c.name) == UNNAMED_HEALTH,
        varies,
        is_in_most_files,
        lambda c: not names.is_time(c.name),
        lambda c: names.is_health(c.name) and (is_crossed(c) or not is_countdown(c)),
        lambda c: not is_countdown(c),
        lambda c: not _is_second_time(c.name, by_device(c)),
        is_crossed,
        lambda c: not (steps_within(numbers.peek(c), devices, by=ages) == 1).all(),
    )
    if len(found) != 1:
        raise table.cannot_tell("holds the health", "--health-column", found)
    is_stress = names.is_fact(found[0].name) and not options.unlabelled and not varies(found[0])
    if is_stress:
        raise table.no_readings()
    return found[0]


def _is_second_time(name: str, readings: "pd.api.typing.SeriesGroupBy") -> bool:
    """True of "Time cycled (h)", which rises from 0, but not of "Charge time (h)"."""
    if not (names.mentions_time(name) or names.is_cumulative(name)):
        return False
    from_zero = readings.first().median() <= 0.25 * readings.last().median()
    return bool(from_zero and (readings.diff().dropna() > 0).mean() >= AGREEMENT)
