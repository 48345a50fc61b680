"""This package's entry point. Everything heavy is imported only when it is needed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import rulbench

if TYPE_CHECKING:
    from typer import Typer


@rulbench.hookimpl
def rulbench_datasets() -> list[type[rulbench.Dataset]]:
    from rulbench_datasets.catalogue import CATALOGUE
    from rulbench_datasets.embedded import EMBEDDED

    return [*EMBEDDED, *CATALOGUE]


@rulbench.hookimpl
def rulbench_commands(app: Typer) -> None:
    from rulbench_datasets.commands import data_commands

    app.add_typer(data_commands(), name="data")
