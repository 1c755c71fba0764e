"""Lines of JSON over a socket or a pipe, never blocking. The world's socket is in the state folder."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_BACKLOG = 16 << 20  # bytes; a peer that leaves more than this unread counts as gone


def world_folder(state: Path) -> Path:
    return state / "gazebo"


@contextmanager
def socket_path(state: Path) -> Iterator[str]:
    """A short way to write the path, as a socket's may have only 107 bytes."""
    folder = os.open(world_folder(state), os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/world.sock"
    finally:
        os.close(folder)


class Wire:
    """Sends and receives lines of JSON on a file descriptor, which it does not close."""

    def __init__(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor = descriptor
        self._unread = self._unsent = b""
        self.broken = False

    def fileno(self) -> int:
        return self._descriptor

    def send(self, message: object) -> None:
        self._unsent += json.dumps(message).encode() + b"\n"
        self.broken |= len(self._unsent) > _BACKLOG
        self.flush()

    @property
    def congested(self) -> bool:
        return bool(self._unsent)

    def flush(self) -> None:
        try:
            while self._unsent and not self.broken:
                self._unsent = self._unsent[os.write(self._descriptor, self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self.broken = True

    def receive(self) -> list[Any]:
        try:
            while data := os.read(self._descriptor, 1 << 16):
                self._unread += data
            self.broken = True
        except BlockingIOError:
            pass
        except OSError:
            self.broken = True
        *lines, self._unread = self._unread.split(b"\n")
        return [json.loads(line) for line in lines if line.startswith((b"[", b"{"))]
