"""A fleet that remembers its file's columns. Workers import this module, so it stays light."""

import rulbench


class FileFleet(rulbench.Fleet):
    """Devices in service have too few records to guess from, so their file follows this one."""

    device_column: str | None = None
    time_column: str | None = None
    health_unit: str = ""
