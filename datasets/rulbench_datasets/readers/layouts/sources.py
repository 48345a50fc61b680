"""Devices that are told apart by their file, sheet or folder, and not by a column."""

from collections import Counter

import numpy as np
import pandas as pd

import rulbench
from rulbench_datasets.readers.columns import roles, times
from rulbench_datasets.readers.tables import names
from rulbench_datasets.readers.tables.numbers import Numbers
from rulbench_datasets.readers.tables.table import TEXT, Column, Indices, Table

FILE, SHEET, FOLDER = "file", "sheet", "folder"  # as the device column


def source_ids(table: Table) -> list[str]:
    """A name for each of the table's sources. "cell_1/summary" is "cell_1" if that is enough."""
    per_file = Counter((s.file, s.label.partition(", ")[0]) for s in table.sources)
    labels: dict[str, str] = {}
    for source in table.sources:
        id = source.file or source.device
        if source.file and per_file[source.file, source.label.partition(", ")[0]] > 1:
            id = f"{source.file}/{source.device}"
        if id in labels:
            is_same = labels[id] == source.label
            both = source.label if is_same else f"{labels[id]} and {source.label}"
            advice = "Rename one." if is_same or source.file else "Rename one, or choose a --sheet."
            raise rulbench.InputError(f'{both}: two devices are called "{id}". {advice}')
        labels[id] = source.label
    ids = list(labels)
    while all("/" in source.file for source in table.sources):
        parents = [id.rpartition("/")[0] for id in ids]
        if "" in parents or len(set(parents)) < len(ids):
            break
        ids = parents
    return ids


def folder_column(table: Table) -> Column:
    folders = [source.file.rpartition("/")[0] or table.label for source in table.sources]
    return Column(FOLDER, np.array(folders, TEXT)[table.origins])


def stated_places(table: Table, options: rulbench.ReadOptions) -> list[str]:
    """Which of file, sheet and folder --device-column names, where no column has that name."""
    given = options.device_column or ""
    parts = [] if table.find(given) else given.split("+")
    return [part for part in parts if part in (FILE, SHEET, FOLDER) and not table.find(part)]


def add_place_columns(table: Table, places: list[str]) -> None:
    for place in places:
        if place == FOLDER:
            table.columns.append(folder_column(table))
        else:
            table.columns.append(Column(place, np.array(source_ids(table), TEXT)[table.origins]))


def overlap_in_time(numbers: Numbers, groups: Indices, options: rulbench.ReadOptions) -> bool:
    """Do two sources with rows of one group cover the same ages? True where no time is known."""
    table = numbers.table
    spans = pd.DataFrame({"group": groups, "source": table.origins})
    if not spans.drop_duplicates()["group"].duplicated().any():
        return False
    stated = roles.stated(table, "time", options)
    for time in [stated] if stated else roles.named_times(table):
        if time.kind == "number":
            spans["time"] = numbers.peek(time)
        else:
            spans["time"] = times.read_times(
                numbers, time, table.origins, options.date_order
            ).values
        ends = spans.groupby(["group", "source"])["time"].agg(["min", "max"]).reset_index()
        ends = ends.sort_values(["group", "min"])
        earlier = ends.groupby("group")[["min", "max"]].shift()
        shared = np.minimum(earlier["max"], ends["max"]) - ends["min"]
        shorter = np.minimum(earlier["max"] - earlier["min"], ends["max"] - ends["min"])
        return bool(((shared > 0) & (shared > shorter / 2)).any())
    return True


def are_folders_devices(numbers: Numbers, folders: Column, options: rulbench.ReadOptions) -> bool:
    """Where subfolders hold several files, those may be devices, or the parts of one."""
    table = numbers.table
    if len(folders.distinct[1]) in (1, len({source.file for source in table.sources})):
        return False
    stems = Counter(source.file.rpartition("/")[2] for source in table.sources)
    by_folder = all(names.is_one_device(name.rpartition("/")[2]) for name in folders.distinct[1])
    has_ages = any(column.kind == "number" for column in roles.named_times(table)) or by_folder
    if has_ages and not overlap_in_time(numbers, folders.distinct[0], options):
        return True
    by_file = all(names.mentions_device(stem) and "part" not in names.words(stem) for stem in stems)
    if by_folder or (max(stems.values()) > 1 and not by_file):
        raise rulbench.InputError(
            f'{table.label}: the subfolder "{folders.distinct[1][0]}" holds several files. If '
            f"each file is a device, add --device-column {FILE}. If each subfolder is a device, "
            f"add --device-column {FOLDER}, and leave out other files with --skip NAME."
        )
    return False
