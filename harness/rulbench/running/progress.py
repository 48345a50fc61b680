"""The progress bar of a run."""

import contextlib
from collections.abc import Callable, Iterator

from rulbench.text import plain_text

Progress = Callable[[int, int, str], None]


@contextlib.contextmanager
def progress_bar(wanted: bool = True, counted: str = "folds") -> Iterator[Progress]:
    """A bar on standard error, if that is a terminal. Pass what it yields to `run(progress=...)`.

    It appears with the first fold, so that a download before that can show its own.

    Args:
        wanted: `False` shows no bar.
        counted: The word after the count.
    """
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    console = Console(stderr=True)
    label = Column(no_wrap=True, overflow="ellipsis", width=36)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False, table_column=label),
        progress.BarColumn(bar_width=18),
        progress.MofNCompleteColumn(),
        progress.TextColumn(counted),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
    )

    def update(done: int, total: int, label: str) -> None:
        if not bar.tasks:
            bar.add_task("")
            bar.start()
        bar.update(bar.task_ids[0], completed=done, total=total, description=plain_text(label))

    try:
        yield update if wanted and console.is_terminal else lambda *_: None
    finally:
        if bar.tasks:
            bar.stop()
