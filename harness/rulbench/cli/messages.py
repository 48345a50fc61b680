"""Messages and errors on standard error, and the exit code that goes with them."""

import contextlib
import errno
import io
import logging
import os
import sys
import traceback
from collections.abc import Iterator
from typing import NoReturn

from rulbench.errors import InputError, describe_error
from rulbench.text import plain_text

WINDOWS = sys.platform == "win32"
log = logging.getLogger("rulbench")


class _Printer(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.errors = 0
        self._warnings: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self.errors += record.levelno >= logging.ERROR
        message = self.format(record)
        if message not in self._warnings:  # a command may come across one fault many times
            _say(message)
        if record.levelno == logging.WARNING:
            self._warnings.add(message)


def prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or pipe in a code page that lacks many characters.
            if WINDOWS and not stream.isatty() and not os.environ.get("PYTHONIOENCODING"):
                stream.reconfigure(encoding="utf-8")
            stream.reconfigure(errors="replace")


@contextlib.contextmanager
def reported(verbose: bool) -> Iterator[None]:
    """Print the "rulbench" logger's messages, and turn whatever is raised into a last one.

    A command that logged an error has failed in part, and exits with code 1.
    """
    printer = _Printer()
    log.addHandler(printer)
    log.setLevel(logging.DEBUG if verbose else logging.INFO)
    log.propagate = False
    try:
        yield
    except SystemExit as stop:
        if stop.code == 130:
            _say("Interrupted.")
        sys.exit(stop.code or min(printer.errors, 1))
    except KeyboardInterrupt:
        sys.exit(130)
    except InputError as error:
        _stop(str(error), 2, verbose)
    except OSError as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or the last flush would complain too
            sys.exit(1)
        _stop(f"{error.filename or 'System error'}: {error.strerror or error}.", 2, verbose)
    except Exception as error:
        _stop(f"{describe_error(error)}. Add --verbose for the traceback.", 1, verbose)
    finally:
        log.removeHandler(printer)
        log.setLevel(logging.NOTSET)
        log.propagate = True


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = WINDOWS and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or on_windows


def _stop(message: str, code: int, verbose: bool) -> NoReturn:
    if verbose:
        _say(traceback.format_exc())
    _say(f"Error: {message}")
    sys.exit(code)


def _say(message: str) -> None:
    print("\n".join(map(plain_text, message.strip("\n").split("\n"))), file=sys.stderr)
