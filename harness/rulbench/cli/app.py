"""The `bench` program: its own commands, and those that plugins add."""

from __future__ import annotations

import inspect
import itertools
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import pluggy
import typer
from typer.core import TyperCommand
from typer.models import CommandInfo

from rulbench.cli import authoring, listing, messages, predict, run
from rulbench.cli.shared_flags import with_shared_flags
from rulbench.plugins.containment import importing, own_settings, warn_on_error
from rulbench.plugins.registry import registry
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
    messages.prepare_streams()
    with messages.reported(verbose="--verbose" in words):
        # Before parsing, since these files may add commands.
        for file in _plugin_files(words):
            registry().load_file(file)
        # Given `None`, typer expands `*.json` on Windows, whose shells do not.
        build_app()(None if arguments is None else words, prog_name="bench")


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
    _complete(app)
    for hook in registry().manager.hook.rulbench_commands.get_hookimpls():
        _add_commands(app, hook)
    return app


def _add_commands(app: typer.Typer, hook: pluggy.HookImpl) -> None:
    """Try them on an app of their own first, so that a broken one takes no other with it."""
    with warn_on_error(f"The commands of {hook.plugin_name} were not loaded"):
        theirs = typer.Typer(add_completion=False)
        theirs.callback()(_options)
        with importing(hook.function):
            hook.function(*[theirs for _ in hook.argnames])
        _complete(theirs)
        typer.main.get_command(theirs)
        app.registered_commands += theirs.registered_commands
        app.registered_groups += theirs.registered_groups


def _complete(app: typer.Typer) -> None:
    """Give every command of `app` the shared flags, and its help."""
    for command in app.registered_commands:
        if command.callback is not None:
            command.callback = own_settings(command.callback)(with_shared_flags(command.callback))
        _format_help(command)
    for group in app.registered_groups:
        if group.typer_instance is not None:
            _complete(group.typer_instance)


def _format_help(command: CommandInfo) -> None:
    """Help in plain text. Drawing it with rich would cost a quarter of `bench --help`'s time."""
    if command.cls in (None, TyperCommand):
        command.cls = _SectionedCommand
    # The list of commands would cut a summary short, unless it is given one.
    about = command.help or inspect.getdoc(command.callback) or ""
    command.short_help = command.short_help or " ".join(about.partition("\n\n")[0].split())


class _SectionedCommand(TyperCommand):
    """Lists each flag under its `rich_help_panel`, as typer does only when it uses rich."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if line := parameter.get_help_record(ctx):
                panel = getattr(parameter, "rich_help_panel", None)
                sections[panel or f"{parameter.param_type_name.title()}s"].append(line)
        for title, lines in sections.items():
            with formatter.section(title):
                formatter.write_dl(lines)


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
