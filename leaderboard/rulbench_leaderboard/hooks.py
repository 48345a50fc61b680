"""This package's entry point. The work is imported only when somebody asks for it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import rulbench

if TYPE_CHECKING:
    from collections.abc import Callable

    from rich.console import Console
    from typer import Typer


@rulbench.hookimpl
def rulbench_commands(app: Typer) -> None:
    from rulbench_leaderboard.commands import compare, leaderboard, publish, verify
    from rulbench_leaderboard.plots.command import plot

    for command in (leaderboard, compare, plot, publish, verify):
        app.command()(command)


@rulbench.hookimpl
def rulbench_report(results: rulbench.Results, console: Console) -> None:
    from rulbench_leaderboard.commands import report

    report(results, console)


@rulbench.hookimpl
def rulbench_view(name: str) -> Callable[..., Any] | None:
    if name == "plot":
        from rulbench_leaderboard.plots.from_python import plot

        return plot
    if name == "advice":
        from rulbench_leaderboard.advice.page import page

        return page
    from rulbench_leaderboard import reports

    views: dict[str, Callable[..., Any]] = {"board": reports.board, "compare": reports.compare}
    return views.get(name)
