"""The entry point of the built-in reader. Everything heavy is imported only when a file is read."""

from pathlib import Path

import rulbench


@rulbench.hookimpl(trylast=True)
def rulbench_read(path: Path, options: rulbench.ReadOptions) -> rulbench.Fleet | None:
    from rulbench_datasets.readers.reader import read_fleet

    return read_fleet(path, options)
