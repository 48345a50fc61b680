"""From a long pandas table to devices."""

from collections.abc import Iterable, Sequence

import pandas as pd

from rulbench.errors import InputError
from rulbench.model.fleet import Device


def devices_of(
    frame: pd.DataFrame,
    device: str,
    time: str,
    health: str,
    failed: bool | str | Iterable[str | int] | None,
    signals: Sequence[str],
    conditions: Sequence[str],
) -> list[Device]:
    flag = [failed] if isinstance(failed, str) else []
    for name in [device, time, health, *signals, *conditions, *flag]:
        if name not in frame.columns:
            raise InputError.unknown("column", str(name), map(str, frame.columns))
    if frame[device].isna().any():
        raise InputError(f'Some rows have no device in column "{device}".')
    ids = frame[device].astype(str)
    failed_ids = _failed_ids(frame, ids, failed)
    devices = []
    for name, unsorted in frame.groupby(ids.to_numpy(), sort=False):
        rows = unsorted.sort_values(time)
        for column in conditions:
            if rows[column].nunique(dropna=False) > 1:
                raise InputError(f'Device "{name}": condition "{column}" is not constant.')
        record = Device(
            name,
            rows[time],
            rows[health],
            signals={column: rows[column] for column in signals},
            conditions={column: rows[column].iloc[0] for column in conditions},
        )
        devices.append(
            record.replace(end_of_life=record.time[-1]) if name in failed_ids else record
        )
    return devices


def _failed_ids(
    frame: pd.DataFrame, ids: pd.Series, failed: bool | str | Iterable[str | int] | None
) -> set[str]:
    if failed is None or isinstance(failed, bool):
        return set(ids) if failed else set()
    if isinstance(failed, str):
        if not frame[failed].isin([0, 1]).all():
            raise InputError(f'Column "{failed}" must hold true and false, or 1 and 0.')
        return set(ids[frame[failed].astype(bool)])
    named = set(map(str, failed))
    if unknown := named - set(ids):
        raise InputError.unknown("device", min(unknown), ids.unique())
    return named
