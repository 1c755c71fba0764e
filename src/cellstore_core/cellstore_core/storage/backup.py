"""Copies of the database: made while the system runs, and put back while it does not."""

from __future__ import annotations

import itertools
import json
import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from cellstore_core.errors import InputError
from cellstore_core.storage import schema
from cellstore_core.storage.store import DATABASE, StorageError, create_private, lock_folder

_JOURNALS = ("-wal", "-shm")


def backup(folder: Path, target: Path) -> None:
    """Write one consistent copy of the folder's database to a new file."""
    check_export(folder, target)
    os.replace(_copy(folder / DATABASE, target), target)


def check_export(folder: Path, target: Path) -> None:
    if not (folder / DATABASE).is_file():
        raise InputError(f"{folder} is not a state folder: it has no {DATABASE}")
    if target.exists():
        raise InputError(f"{target} exists; name a new file")


def restore(folder: Path, source: Path) -> Path | None:
    """Replace the folder's database by a backup, and return where the replaced one is kept."""
    if not source.is_file():
        raise InputError(f"{source} is not a file")
    database = folder / DATABASE
    with lock_folder(folder):
        fresh = _copy(source, database, unconfirmed=True)
        kept = None
        try:
            if database.exists():
                stamp = time.strftime("%Y%m%d-%H%M%S")
                names = (folder / f"replaced-{stamp}-{number}.sqlite" for number in itertools.count(1))
                kept = next(name for name in names if not name.exists())
                # Byte for byte, journal included: the database may be too damaged for SQLite to copy.
                for suffix in ("", *_JOURNALS):
                    if Path(f"{database}{suffix}").exists():
                        shutil.copy2(f"{database}{suffix}", f"{kept}{suffix}")
                os.sync()
            for suffix in _JOURNALS:
                Path(f"{database}{suffix}").unlink(missing_ok=True)
            os.replace(fresh, database)
        except OSError as error:
            fresh.unlink(missing_ok=True)
            raise StorageError(f"{folder} cannot be written: {error.strerror}") from None
    return kept


def _copy(source: Path, target: Path, unconfirmed: bool = False) -> Path:
    """Copy and check a database, under a temporary name beside `target`."""
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as original:
            if not schema.version_of(original, str(source), len(schema.MIGRATIONS)):
                raise StorageError(f"{source} is empty")
            create_private(partial)
            with closing(sqlite3.connect(partial)) as copy:
                original.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                # The full check looks up every row in every index: minutes, for a year of history.
                if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                    raise sqlite3.DatabaseError(f"it is damaged ({verdict})")
                if unconfirmed:
                    with copy:
                        copy.execute("REPLACE INTO facts VALUES ('unconfirmed', ?)", (json.dumps(True),))
    except BaseException as error:
        for suffix in ("", "-journal", *_JOURNALS):
            with suppress(OSError):
                Path(f"{partial}{suffix}").unlink()
        if isinstance(error, sqlite3.Error | OSError):
            raise StorageError(f"{source} cannot be copied to {target}: {error}") from None
        raise
    return partial
