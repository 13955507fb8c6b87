"""Shows that long work is going on: a spinner on a terminal, and now and then a line in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from edge.cli.logs import print_log_line
from protocols.samples import Readings

LINE_EVERY_S = 10.0


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that takes a phrase about the latest step, which is shown after `doing`."""
    if sys.stderr.isatty():
        from rich.console import Console  # Megabytes that a service never needs.
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        with Progress(
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),  # Lines then scroll above the spinner. Piped data is left alone.
        ) as spinner:
            task = spinner.add_task(doing)
            yield lambda step: spinner.update(task, description=f"{doing} {step}")
        return

    logged_s = time.monotonic()

    def now_and_then(step: str) -> None:
        nonlocal logged_s
        if time.monotonic() - logged_s >= LINE_EVERY_S:
            print_log_line(logging.INFO, f"{doing} {step}")
            logged_s = time.monotonic()

    yield now_and_then


def reporting(parts: Iterable[Readings], place: str, show_progress: Callable[[str], None]) -> Iterator[Readings]:
    """Pass on a file's readings, and give `show_progress` the minute that they have reached."""
    first_s = None
    for readings in parts:
        time_s = readings.time_s[np.isfinite(readings.time_s)]
        if len(time_s):
            first_s = time_s[0] if first_s is None else first_s
            show_progress(f"{place}, at minute {max(time_s[-1] - first_s, 0) // 60:.0f}")
        yield readings
