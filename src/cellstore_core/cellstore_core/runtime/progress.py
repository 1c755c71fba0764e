"""A line on standard error that shows a long command is alive."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PERIOD, _FEW = 0.1, 1000  # seconds between updates, once so many things are done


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
