"""`bench new-plugin` and `bench check`."""

from typing import Annotated

import typer

from rulbench.conformance import checks
from rulbench.execution.jobs import Failed
from rulbench.plugins import scaffold
from rulbench.running.runner import checked_timeout
from rulbench.text import plain_text


def new_plugin(
    name: Annotated[str, typer.Argument(help="The plugin's name, such as my-method.")],
    kind: Annotated[str, typer.Option(metavar="|".join(scaffold.USAGE))] = "predictor",
) -> None:
    """Start a plugin: a small package with a working example and a test."""
    code = scaffold.write_package(name, kind)
    print(f"Made {name}. Your code goes in {code}. Next:\n")
    print(f"  pip install -e ./{name}\n  bench check {name}")
    print(f"  bench run {scaffold.USAGE[kind].format(name)}")


def check(
    name: Annotated[str, typer.Argument(help="A predictor, feature, metric or data set.")],
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest that one check may take.")
    ] = 300,
    verbose: bool = False,
) -> None:
    """Test a plugin for the usual faults."""
    from rich.console import Console
    from rich.padding import Padding

    from rulbench.execution.worker import IsolatedProcess

    console = Console(markup=False, highlight=False, emoji=False)
    listed, failures = checks(name), 0
    with IsolatedProcess(checked_timeout(timeout), verbose) as process:
        for each in listed:
            problem = process.run(each.problem, [each.subject])
            console.print(
                "FAILED" if problem else "ok    ", style="red" if problem else "green", end=" "
            )
            console.print(each.name)
            if problem:
                failures += 1
                cause = problem.cause if isinstance(problem, Failed) else problem
                console.print(Padding.indent(plain_text(cause), 7))
    console.print(plain_text(f"{name} passes {len(listed) - failures} of {len(listed)} checks."))
    if failures:
        raise typer.Exit(1)
