"""Calling a plugin's code, so that its prints and its errors harm nothing else."""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Iterator

from rulbench.errors import describe_error

log = logging.getLogger("rulbench")


@contextlib.contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Keep standard output for JSON. This diverts compiled code and child processes too."""
    if threading.current_thread() is not threading.main_thread():
        yield  # two threads could each save the other's diversion, and so make it permanent
        return
    with contextlib.ExitStack() as stack:
        if sys.stdout is sys.__stdout__ and sys.stdout is not None:
            sys.stdout.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 1)
            stack.callback(sys.stdout.flush)
            os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


@contextlib.contextmanager
def warn_on_error(what: str, quiet: bool = True) -> Iterator[None]:
    """Run a plugin's code. A failure becomes one line; if `quiet`, prints go to standard error."""
    try:
        with prints_to_stderr() if quiet else contextlib.nullcontext():
            yield
    except (Exception, SystemExit) as error:
        log.warning("%s: %s", what, describe_error(error))
        log.debug("", exc_info=True)
