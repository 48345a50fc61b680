"""The public surface of the installed rulbench, a fact per line.

At a release, run this file in an empty folder and keep its output as `release-VERSION/surface.txt`.
"""

import contextlib
import dataclasses
import inspect
import io
import json
from pathlib import Path

import typer

import rulbench
from rulbench import hookspecs
from rulbench.cli.app import build_app, main

HERE = "--jobs 1 --verbose"
COMMANDS = [
    f"run --predictor stress-life --dataset xie-igbt {HERE} --json",
    "list --json",
    "show xie-igbt --json",
    "show crps --json",
    "leaderboard --json",
    "publish",
    f"verify leaderboard {HERE} --json",
    "data inspect sim-mosfet --json",
    f"predict --data a.csv --in-service a.csv --threshold 9 --predictor fleet-life {HERE} --json",
]


def python_api():
    fleet = rulbench.dataset("xie-igbt")
    objects = [fleet, fleet.devices[0], fleet.devices[0].history(), rulbench.Results([])]
    objects += [rulbench.checks("crps")[0], rulbench.registered("metric")["crps"]]
    for each in objects:
        yield from (f"{type(each).__name__}.{name}" for name in dir(each) if name[0] != "_")
    hooks = {name: hook for name, hook in vars(hookspecs).items() if name.startswith("rulbench_")}
    for name, value in ({n: getattr(rulbench, n) for n in rulbench.__all__} | hooks).items():
        yield from _signature(name, value)
        for member in dir(value) if isinstance(value, type) else ():
            if member[0] != "_" and not hasattr(Exception, member):
                yield from _signature(f"{name}.{member}", getattr(value, member))
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{f.name}" for f in dataclasses.fields(value) if f.name[0] != "_")


def _signature(name, value):
    yield name
    if not str(getattr(value, "__module__", "")).startswith("rulbench") or not callable(value):
        return
    with contextlib.suppress(ValueError):  # an exception class has no signature
        parameters = [p for p in inspect.signature(value).parameters.values() if p.name[0] != "_"]
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        yield f"{name} requires {[p.name for p in named if p.default is p.empty]}"
        for position, p in enumerate(parameters):
            default = "" if p.default is p.empty else f"={p.default!r}"
            place = f" at {position}" if p.kind < p.VAR_POSITIONAL else ""
            yield f"{name}({'**' if p.kind is p.VAR_KEYWORD else p.name}{default}){place}"


def components():
    for kind in ("predictor", "dataset", "feature", "metric"):
        for name in rulbench.registered(kind):
            yield f"{kind} {name}"
            yield from (f"{kind} {name}:{key}" for key in rulbench.create(kind, name).parameters)


def flags(command, words="bench"):
    yield words
    for parameter in command.params:
        yield from (f"{words} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{words} {name}")


def json_fields():
    records = [f"{id},{time},{time * id}" for id in (1, 2, 3) for time in range(12)]
    Path("a.csv").write_text("\n".join(["device,time,health", *records]))
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main(command.split())
        if "--json" in command:
            yield from _paths(json.loads(out.getvalue()), f"json of {command.split()[0]}: ")
    for file in Path("leaderboard/results").iterdir():
        yield from _paths(json.loads(file.read_bytes()), "published file: ")


def _paths(value, path):
    yield path.strip()
    if isinstance(value, dict):
        for key, item in value.items():
            is_name = path.endswith((".devices", ".curves", ".parameters"))
            yield from _paths(item, f"{path}.{'NAME' if is_name else key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")


def surface():
    command_line = flags(typer.main.get_command(build_app()))
    return {*python_api(), *components(), *command_line, *json_fields()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
