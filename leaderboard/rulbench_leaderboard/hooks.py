"""This package's entry point. The work is imported only when somebody asks for it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import rulbench

if TYPE_CHECKING:
    from rich.console import Console
    from typer import Typer


@rulbench.hookimpl
def rulbench_commands(app: Typer) -> None:
    from rulbench_leaderboard.commands import leaderboard, publish, verify
    from rulbench_leaderboard.plots.command import plot

    for command in (leaderboard, plot, publish, verify):
        app.command()(command)


@rulbench.hookimpl
def rulbench_report(results: rulbench.Results, console: Console) -> None:
    from rulbench_leaderboard.commands import report

    report(results, console)
