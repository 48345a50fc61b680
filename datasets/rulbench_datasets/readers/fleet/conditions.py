"""Conditions: constants of each device that are known at its start, such as a stress level."""

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns.leaks import is_life
from rulbench_datasets.readers.fleet.records import Records
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import Column, Floats

Values = list[float] | list[str]


def condition_columns(numbers: Numbers, options: rulbench.ReadOptions) -> dict[str, Column]:
    """By the names that the fleet will use. Devices in service use those of their history."""
    table = numbers.table
    if not options.like:
        columns = [table.column(name, "--condition") for name in options.conditions]
        return {_name_with_unit(numbers, column): column for column in columns}
    found = {}
    for name in options.like.devices[0].conditions:
        column = table.find(name) or table.find(names.without_unit(name))
        found[name] = column = column or table.column(name, "--condition")
        unit, earlier = names.unit_in(_name_with_unit(numbers, column)), names.unit_in(name)
        if unit and earlier and _unit_key(unit) != _unit_key(earlier):
            raise rulbench.InputError(
                f"{table.where(0, column)} is in {unit}, but the history is in {earlier}. "
                "Use one unit in both."
            )
    return found


def _unit_key(unit: str) -> str:
    return names.key(unit).removeprefix("deg").lstrip("°o")


def _name_with_unit(numbers: Numbers, column: Column) -> str:
    """The unit may stand in a row of units, or in the cells. Acceleration laws need it."""
    unit = numbers.unit(column) if column.kind == "number" else ""
    unit = names.unit_in(unit) or unit
    is_in_name = names.unit_in(column.name) or column.name.endswith(
        (f" {unit}", f"/{unit}", f"_{unit}")
    )
    return column.name if is_in_name or not unit.strip("-") else f"{column.name} ({unit})"


def condition(
    records: Records, name: str, column: Column, lives: Floats, like: rulbench.Fleet | None
) -> Values:
    as_text = isinstance(like.devices[0].conditions[name], str) if like else column.kind != "number"
    values = _constants(records, column, as_text)
    if like and as_text:
        known = [str(device.conditions[name]) for device in like.devices]
        spellings = {text.casefold(): text for text in known}
        return [spellings.get(str(value).casefold(), str(value)) for value in values]
    if not like and (names.is_target(name) or (not as_text and is_life(np.array(values), lives))):
        raise rulbench.InputError(
            f'--condition: "{name}" is computed from the end of life. A condition must be known '
            "before the test starts."
        )
    return values


def _constants(records: Records, column: Column, as_text: bool) -> Values:
    """One value for each device, which need be written on only one of its rows."""
    numbers, devices = records.long.numbers, records.long.codes
    table = numbers.table
    if as_text:
        codes, texts = column.distinct
        spellings: dict[str, int] = {}
        same = [spellings.setdefault(text.casefold(), i) for i, text in enumerate(texts)]
        values = np.where([text == "" for text in texts], np.nan, same)[codes]
    else:
        values = numbers.read(column)
    own = pd.Series(values).groupby(devices).first().to_numpy()
    for row in np.flatnonzero(np.abs(values - own[devices]) > 0)[:1]:
        raise table.error(
            row,
            column,
            f'differs from the first value of device "{records.long.ids[devices[row]]}", but a '
            "condition is constant. Without --condition, a column of numbers is a signal.",
        )
    own = own[records.codes]
    for device in np.flatnonzero(np.isnan(own))[:1]:
        raise rulbench.InputError(
            f"{table.where(records.rows[records.starts[device]], column)}: the condition is "
            f'missing for device "{records.ids[device]}".'
        )
    return [texts[int(i)] for i in own] if as_text else own.tolist()
