"""Progress on standard error: a bar in a terminal, and an occasional line in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bufferopt.cli.streams import encoding_of, is_terminal, tell
from bufferopt.report.wording import encodable, printable
from bufferopt.running import COMPILING, Progress

LOG_EVERY = 10.0
"""Seconds."""


@contextmanager
def showing_progress() -> Iterator[Progress]:
    if not is_terminal(sys.stderr):
        yield _with_notice(_log(), tell)
        return
    from rich import progress as bars
    from rich.console import Console
    from rich.table import Column
    from rich.text import Text

    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=44)),
        bars.BarColumn(bar_width=20),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    bar.add_task("Starting", total=None)
    (task,) = bar.tasks

    def draw(label: str, fraction: float | None) -> None:
        # Progress.update cannot take a total away again, and would stop the clock at the end of a stage.
        task.description = encodable(printable(label), encoding_of(sys.stderr))
        task.total, task.completed = None if fraction is None else 1.0, fraction or 0.0

    with bar:
        yield _with_notice(draw, lambda notice: bar.console.print(Text(notice)))


def _log() -> Progress:
    due = time.monotonic() + LOG_EVERY

    def log(label: str, fraction: float | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + LOG_EVERY
            tell(label if fraction is None else f"{label}: {fraction:.0%}")

    return log


def _with_notice(show: Progress, announce: Callable[[str], None]) -> Progress:
    """The notice of compilation is said once and stays on the screen. It may come from any thread."""
    first = threading.Lock()

    def progress(label: str, fraction: float | None) -> None:
        if label != COMPILING:
            show(label, fraction)
        elif first.acquire(blocking=False):
            announce(label)

    return progress
