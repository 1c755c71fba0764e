"""A note, outside the database, of how far the record has come. It shows up a record that is behind."""

from __future__ import annotations

import os
import struct
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

_FORMAT = struct.Struct("<qqd")
_SYNC = 1.0  # seconds; a power cut may set a witness back by this much, and it then knows less


class Mark(NamedTuple):
    """A change that a state node has stored."""

    epoch: int = 0
    change: int = 0


class Witness:
    """Remembers a mark in a file of the state folder or, with no folder, for as long as it lives."""

    def __init__(self, folder: Path | None, name: str) -> None:
        self._path = folder / f"{quote(name, safe='')[:200]}.mark" if folder else None
        self.mark, self.time = _read(self._path) if self._path else (Mark(), 0.0)
        self._file: int | None = None
        self._sync_at: float | None = None

    def note(self, mark: Mark) -> None:
        """Call it often, also with the same mark. A disk that fails is no reason to stop anything."""
        news, self.mark = mark != self.mark, mark
        if news:
            self.time = time.time()
        if self._path is None:
            return
        with suppress(OSError):
            if self._file is None:
                self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
                self._file = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o600)
            if news:
                data = _FORMAT.pack(*mark, self.time)
                os.pwrite(self._file, data + zlib.crc32(data).to_bytes(4), 0)
                self._sync_at = self._sync_at or time.monotonic() + _SYNC
            if self._sync_at and time.monotonic() >= self._sync_at:
                self._sync_at = None
                os.fdatasync(self._file)

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None


def marks_in(folder: Path) -> dict[Mark, float]:
    """What all the witnesses in a folder have seen last, and when."""
    return {mark: moment for mark, moment in map(_read, folder.glob("*.mark")) if mark.epoch}


def _read(path: Path) -> tuple[Mark, float]:
    with suppress(OSError):
        data, check = (whole := path.read_bytes())[:-4], whole[-4:]
        if len(data) == _FORMAT.size and zlib.crc32(data).to_bytes(4) == check:
            epoch, change, moment = _FORMAT.unpack(data)
            return Mark(epoch, change), moment
    return Mark(), 0.0
