"""Asking the plugins to read a user's own file."""

from __future__ import annotations

import copy
import dataclasses
import os
import re
from pathlib import Path
from typing import Any

from rulbench.errors import InputError, describe_error
from rulbench.model.fleet import Fleet
from rulbench.model.read_options import ReadOptions
from rulbench.model.stress import Law, law_of
from rulbench.plugins.containment import contained
from rulbench.plugins.registry import registry


def read(path: str | os.PathLike[str], options: ReadOptions | None = None, **changes: Any) -> Fleet:
    """Read a file or folder as a fleet, as `--data` does.

    Args:
        path: A table, a workbook, an archive or a folder of files.
        options: What is known about it.
        **changes: Fields of `ReadOptions`, such as `threshold`. They override `options`.

    Example:
        >>> import pandas as pd
        >>> table = {"device": list("aaabbb"), "hours": [0, 5, 9] * 2, "wear": [0, 1, 3, 0, 2, 4]}
        >>> pd.DataFrame(table).to_csv("tests.csv", index=False)
        >>> rulbench.read("tests.csv", threshold=2.5)
        <Fleet of 2 devices, 2 failed>
    """
    if "threshold" in changes:
        changes.setdefault("threshold_share", None)
    chosen = dataclasses.replace(options or ReadOptions(), **changes)
    fleet, skipped = _read(Path(path).expanduser(), chosen)
    if chosen.like is None:  # otherwise the device may be one of the history
        _check_skipped(chosen, skipped, fleet)
    return fleet


def read_with_history(
    history: str | os.PathLike[str], in_service: str | os.PathLike[str], options: ReadOptions
) -> tuple[Fleet, Fleet]:
    """The history and the devices in service, both read with one set of options.

    A skipped device may be in either file. Beside another failure rule, a column of failure flags
    is taken to be in the file of devices in service alone.
    """
    of_history = options
    rules = (options.threshold_share, options.all_failed, options.censored, options.rul_column)
    if options.threshold is not None or any(rules):
        of_history = dataclasses.replace(options, failed_column=None, censored_column=None)
    past, skipped = _read(Path(history).expanduser(), of_history)
    of_live = dataclasses.replace(options, unlabelled=True, like=past)
    live, skipped_live = _read(Path(in_service).expanduser(), of_live)
    _check_skipped(options, skipped | skipped_live, past, live)
    return past, live


def _check_skipped(options: ReadOptions, skipped: set[str], *fleets: Fleet) -> None:
    for name in options.skip:
        if name not in skipped:
            ids = [device.id for fleet in fleets for device in fleet.devices]
            raise InputError(f"--skip: {InputError.unknown('device', name, ids)}")


def _read(location: Path, options: ReadOptions) -> tuple[Fleet, set[str]]:
    """Also applies `laws`, and `skip` and `threshold_share` if a reader does not know them.

    A reader that does lists the names of `skip` that it found in its fleet's attribute `skipped`.
    """
    fleet = _ask_plugins(location, options)
    skipped = {device.id for device in fleet.devices} & set(options.skip)
    if skipped:
        fleet = fleet.with_devices(device for device in fleet.devices if device.id not in skipped)
    skipped |= set(getattr(fleet, "skipped", ()))
    is_share = all(device.health[0] == 1 for device in fleet.devices)
    has_threshold = options.unlabelled or fleet.threshold == options.threshold_share
    if options.threshold_share and not (is_share and has_threshold):
        fleet = _as_shares(fleet, options)
    if options.laws and options.like is None:  # devices in service follow their history's laws
        fleet = copy.copy(fleet)
        fleet.laws = fleet.laws | _given_laws(fleet, options)
    return fleet, skipped


def _given_laws(fleet: Fleet, options: ReadOptions) -> dict[str, Law]:
    # A condition goes by its name, by that without its unit, or by what `--condition` called it.
    names = {re.sub(r" *[(\[].*", "", name).casefold(): name for name in fleet.laws}
    if len(options.conditions) == len(fleet.laws):
        names = dict(zip(map(str.casefold, options.conditions), fleet.laws, strict=True)) | names
    names |= {name.casefold(): name for name in fleet.laws} | {name: name for name in fleet.laws}
    laws = {}
    for text in options.laws:
        column, _, law = map(str.strip, text.rpartition("="))
        try:
            if not (column and law):
                raise InputError('Write COLUMN=LAW, such as "Temp=arrhenius,K,0.7".')
            if (name := names.get(column) or names.get(column.casefold())) is None:
                hint = "Name its column with --condition too."
                raise InputError.unknown("condition", column, fleet.laws, hint)
            if name in laws:
                raise InputError(f'"{name}" is given twice. Join the parts with commas.')
            laws[name] = law_of(name, law)
        except InputError as error:
            raise InputError(f'--law "{text}": {error}') from None
    return laws


def _as_shares(fleet: Fleet, options: ReadOptions) -> Fleet:
    for device in fleet.devices:
        if not device.health[0]:
            raise InputError(
                f'The first reading of device "{device.id}" is 0, so a share of it has no meaning. '
                "Give --threshold as a value, without %."
            )
    return Fleet(
        [
            device.replace(health=(device.health / device.health[0]).round(12), end_of_life=None)
            for device in fleet.devices
        ],
        None if options.unlabelled else options.threshold_share,
        fleet.time_unit,
        confirm=options.confirm,
        health_name=fleet.health_name,
        laws=fleet.laws,
    )


def _ask_plugins(location: Path, options: ReadOptions) -> Fleet:
    if not location.exists():
        raise InputError(f"{location}: no such file or folder.")
    readers = registry().manager.hook.rulbench_read
    try:
        with contained(*(reader.function for reader in readers.get_hookimpls())):
            fleet = readers(path=location, options=options)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{error.filename or location}: {error.strerror or error}.") from error
    except (Exception, SystemExit) as error:
        raise InputError(f"{location} could not be read: {describe_error(error)}") from error
    if fleet is None:
        raise InputError(
            f"{location}: no installed plugin reads this format. Save the table as CSV."
        )
    if not isinstance(fleet, Fleet):
        raise InputError(f"{location}: a reader returned {type(fleet).__name__}, not a Fleet.")
    return fleet
