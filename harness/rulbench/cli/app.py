"""The `bench` program: its own commands, and those that plugins add."""

from __future__ import annotations

import io
import itertools
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import pluggy
import typer

from rulbench.cli import authoring, listing, messages, predict, run
from rulbench.cli.shared_flags import equip
from rulbench.plugins.registry import registry, surviving
from rulbench.storage.fingerprints import library_versions

COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "list": listing.list_plugins,
    "show": listing.show,
    "predict": predict.predict,
    "new-plugin": authoring.new_plugin,
    "check": authoring.check,
}


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page lacks some characters
    with messages.reported(verbose="--verbose" in words):
        # Before parsing, since these files may add commands.
        for file in _plugin_files(words):
            registry().load_file(file)
        build_app()(words, prog_name="bench")


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name, command in COMMANDS.items():
        app.command(name)(command)
    equip(app)
    for hook in registry().manager.hook.rulbench_commands.get_hookimpls():
        _add_commands(app, hook)
    return app


def _add_commands(app: typer.Typer, hook: pluggy.HookImpl) -> None:
    """Try them on an app of their own first, so that a broken one takes no other with it."""
    with surviving(f"The commands of {hook.plugin_name} were not loaded"):
        theirs = typer.Typer(add_completion=False)
        theirs.callback()(_options)
        hook.function(*[theirs for _ in hook.argnames])
        equip(theirs)
        typer.main.get_command(theirs)
        app.registered_commands += theirs.registered_commands
        app.registered_groups += theirs.registered_groups


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rulbench {library_versions()['rulbench']}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Which remaining-useful-life method should I trust on devices like mine?

    Start with: bench run --predictor eefig
    """


def _plugin_files(words: Sequence[str]) -> list[str]:
    spaced = [value for flag, value in itertools.pairwise(words) if flag == "--plugin"]
    return spaced + [word.partition("=")[2] for word in words if word.startswith("--plugin=")]
