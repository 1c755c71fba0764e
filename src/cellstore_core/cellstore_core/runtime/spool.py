"""A list that waits in a temporary file, for inputs that are checked whole before any part is used."""

from __future__ import annotations

import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class Spool(Generic[T]):
    """It keeps `at_once` of its values in memory, and can be gone through any number of times."""

    def __init__(self, at_once: int = 1) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._at_once, self._count, self._end = at_once, 0, 0
        self._newest: list[T] = []

    def append(self, value: T) -> None:
        self._newest.append(value)
        self._count += 1
        if len(self._newest) == self._at_once:
            self._file.seek(self._end)
            pickle.dump(self._newest, self._file)
            self._newest, self._end = [], self._file.tell()

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[T]:
        position = 0
        while position < self._end:
            self._file.seek(position)
            values, position = pickle.load(self._file), self._file.tell()
            yield from values
        yield from self._newest
