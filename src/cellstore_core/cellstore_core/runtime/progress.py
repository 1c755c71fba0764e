"""Lines on standard error that show a long command is alive."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PERIOD, _FEW = 0.1, 1000  # seconds between updates, once so many things are done
_REPORT_PERIOD = 10.0  # seconds


@contextmanager
def working(message: str, total: int | None = None, shown: bool = True) -> Iterator[Callable[[], None]]:
    """Shows the time spent, on a terminal only. What it yields counts one more thing done, of `total`."""
    if not (shown and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    text, count = TextColumn("{task.description}", markup=False), TextColumn("{task.fields[count]}")
    parts = text, BarColumn(), count, TimeElapsedColumn()
    with Progress(*parts, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task, done, shown_at = progress.add_task(message, total=total, count=""), 0, 0.0

        def advance() -> None:
            nonlocal done, shown_at
            done += 1
            if time.monotonic() >= shown_at + _PERIOD or done == total or done < _FEW:
                shown_at = time.monotonic()
                progress.update(task, completed=done, count=f"{done:,}")

        yield advance


class Reporter:
    """Says now and then how far a run has come. It can be sent to another process."""

    def __init__(self, name: str, at_once: bool = True) -> None:
        self._name, self._due = name, time.monotonic() + _REPORT_PERIOD if not at_once else 0.0

    def __call__(self, share: float) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _REPORT_PERIOD
            print(f"{self._name}: {share:.0%}", file=sys.stderr, flush=True)
