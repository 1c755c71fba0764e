"""Settings of Python's garbage collector for a process that holds a large stock."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_less_often() -> None:
    """At Python's default, a third of the time that reading a large stock takes is the collector's."""
    gc.set_threshold(20_000, 5, 50)


@contextmanager
def uncollected() -> Iterator[None]:
    """For work that makes a great many objects and no cycles. One thread at a time may use it."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
