"""The state folder: who may read and use it, and where its record is."""

from __future__ import annotations

import fcntl
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from cellstore_core.errors import InputError
from cellstore_core.storage.database import InUse, StorageError, writing

DATABASE = "state.sqlite"
_URL_FILE = "database-url"

Location = Path | str  # of a record: a SQLite file, or the URL of a PostgreSQL database


def locate(folder: Path | None, url: str = "") -> Location:
    """The database that is named, or else the one that the folder remembers, or else the folder's file."""
    if url:
        if not url.startswith(("postgresql://", "postgres://")):
            raise InputError("the database must be a URL such as postgresql://user@host/name")
        return url
    if folder is None:
        raise InputError("name the state folder with --state, or the database with --database")
    with _using(folder), suppress(FileNotFoundError, NotADirectoryError):
        return (folder / _URL_FILE).read_text(encoding="utf-8").strip()
    return folder / DATABASE


@contextmanager
def _using(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"the state folder {folder} cannot be used: {error.strerror}") from None


def remember(folder: Path, location: Location) -> None:
    """From now on, whatever is given this folder finds the record there."""
    file, draft = folder / _URL_FILE, folder / f".{_URL_FILE}"
    with writing(file):
        if isinstance(location, Path):
            file.unlink(missing_ok=True)
        elif location != locate(folder):
            create_private(draft)
            draft.write_text(location + "\n", encoding="utf-8")
            put_in_place(draft, file)


def create_private(path: Path) -> None:
    """Make a file, if it is not there, that only its owner can read."""
    path.touch(0o600)
    path.chmod(0o600)


def put_in_place(draft: Path, target: Path) -> None:
    """Rename a finished file, so that a power cut leaves it whole or not at all."""
    _sync(draft)
    os.replace(draft, target)
    _sync(target.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_private(folder: Path) -> None:
    """Make a state folder, if it is not there, that only its owner can enter."""
    with _using(folder):
        folder.mkdir(0o700, parents=True, exist_ok=True)
        if folder.stat().st_mode & stat.S_ISVTX:
            raise InputError(
                f"{folder} is shared by all users, so it cannot be a state folder; name one inside it"
            )
        folder.chmod(0o700)


def lock_folder(folder: Path) -> IO[str]:
    """Make a state folder private, and hold it until the returned file is closed or the process ends."""
    make_private(folder)
    with _using(folder):
        lock = (folder / "lock").open("a")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise InUse(f"a running system uses the state folder {folder}") from None
    return lock
