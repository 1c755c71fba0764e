"""Writes the files that hold secrets, so that only their owner can read them."""

from __future__ import annotations

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cellstore_core.storage.database import writing


@contextmanager
def editing(path: Path) -> Iterator[None]:
    """Keeps other processes from editing in the file's folder, and syncs the folder afterwards."""
    with writing(path):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            yield
            os.fsync(folder)
        finally:
            os.close(folder)


def replace_text(path: Path, text: str) -> None:
    """Replaces the file in one step. It keeps its owner when root edits it for a server's account."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        (draft := Path(folder, path.name)).touch(0o600)
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if os.geteuid() == 0 and path.exists():
            os.chown(draft, path.stat().st_uid, path.stat().st_gid)
        draft.replace(path)


def close_to_others(path: Path) -> None:
    with suppress(OSError):  # it belongs to another account, or is mounted read-only
        if path.stat().st_mode & 0o077:
            path.chmod(0o600)
