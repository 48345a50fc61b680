"""Errors in the user's input, and one-line descriptions of a plugin's own errors."""

import difflib
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

_HARNESS = Path(__file__).parent
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_LIBRARIES = {"site-packages", "dist-packages"}


class InputError(ValueError):
    """Bad usage or input. The command line prints the message alone and exits with code 2."""

    @classmethod
    def unknown(cls, what: str, name: str, known: Iterable[str], hint: str = "") -> "InputError":
        """An error that names a bad value, suggests the nearest valid one, and lists the others.

        Args:
            what: The kind of value, such as "column".
            name: The bad value.
            known: The valid values.
            hint: A sentence to show in place of the list.

        Example:
            >>> print(rulbench.InputError.unknown("law", "gama", ["gamma", "normal"]))
            No law "gama". Did you mean "gamma"? Choose from: gamma, normal.
        """
        names = list(known)
        by_lower = {option.lower(): option for option in names}
        close = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.6)
        parts = [f'No {what} "{name}".']
        if close:
            parts.append(f'Did you mean "{by_lower[close[0]]}"?')
        listed = ", ".join(names[:30]) + (", …" if len(names) > 30 else "")
        parts.append(hint or (f"Choose from: {listed}." if names else "There are none."))
        return cls(" ".join(parts))


class InvalidOutputError(Exception):
    """A plugin's method returned, but not with what it should."""

    def __init__(self, method: Callable[..., object], problem: str) -> None:
        super().__init__(problem)
        self.method = method


def describe_error(error: BaseException, own_files: Sequence[str] = ()) -> str:
    """One line: the exception, and the line of the plugin's code that led to it."""
    frames = [(f.filename, f.lineno or 0) for f in traceback.extract_tb(error.__traceback__)]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        frames.append((error.filename, error.lineno or 0))
        message = error.msg
    cause = f"{type(error).__name__}: {message}" if message else type(error).__name__
    return " ".join(cause.split())[:500] + plugin_line(frames, own_files)


def plugin_line(frames: Sequence[tuple[str, int]], own_files: Sequence[str] = ()) -> str:
    """The innermost of `frames` (outermost first) that is the plugin's, as " (file, line n)"."""
    homes = {Path(file).parent for file in own_files if Path(file).parent.name not in _LIBRARIES}
    for file, line in reversed(frames):
        path = Path(file)
        if path.is_relative_to(_HARNESS) or file.startswith(("<frozen", "<string")):
            continue
        if path.suffix in (".pyx", ".pxi"):  # compiled libraries name files that are not there
            continue
        if file in own_files or path.parent in homes or not is_library(path):
            return f" ({path.name}, line {line})"
    return ""


def is_library(path: Path) -> bool:
    """Is this file installed, or part of Python, rather than somebody's work in progress?"""
    return not _LIBRARIES.isdisjoint(path.parts) or path.is_relative_to(_STANDARD_LIBRARY)
