"""A new plugin package, made from the templates."""

import importlib.util
import keyword
import re
from importlib import resources
from pathlib import Path
from string import Template

from rulbench.errors import InputError
from rulbench.plugins.lookup import dataset_groups
from rulbench.plugins.registry import KINDS, registered

USAGE = {
    "predictor": "--predictor {}",
    "feature": "--predictor wiener --feature {}",
    "metric": "--predictor wiener --metric {}",
    "dataset": "--predictor wiener --dataset {}",
}


def write_package(name: str, kind: str) -> Path:
    """Create the folder `name`, and return the file to edit."""
    if kind not in KINDS:
        raise InputError.unknown("kind of plugin", kind, KINDS)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or len(name) > 60:
        raise InputError(
            f'"{name}" is not a valid name. Start with a letter, and use at most 60 letters, '
            "digits and single hyphens, as in my-method."
        )
    if re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", name.lower()):
        raise InputError(f'Windows allows no folder called "{name}". Choose another name.')
    words = re.split("[-_]", name.lower())
    module, cls = "_".join(["rulbench", *words]), "".join(map(str.capitalize, words))
    if Path(name).exists():
        raise InputError(f"{name} already exists here. Choose another name, or move it away.")
    reserved = dataset_groups() if kind == "dataset" else ["all"]
    if name in reserved or name in registered(kind) or importlib.util.find_spec(module):
        raise InputError(f'The name "{name}" is already in use. Choose another.')
    values = {
        "name": name,
        "kind": kind,
        "module": module,
        "cls": f"{cls}Plugin" if keyword.iskeyword(cls) else cls,
        "usage": USAGE[kind].format(name),
    }
    code = Path(name, module, "__init__.py")
    for template, path in {
        f"{kind}.py": code,
        "test.py": Path(name, "tests", f"test_{'_'.join(words)}.py"),
        "pyproject.toml": Path(name, "pyproject.toml"),
        "README.md": Path(name, "README.md"),
    }.items():
        text = (resources.files(__package__) / "templates" / f"{template}.template").read_text(
            "utf-8"
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(Template(text).substitute(values), "utf-8")
    return code
