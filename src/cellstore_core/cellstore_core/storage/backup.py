"""Copies of the record, made while the system runs. On either engine, a copy is a SQLite file."""

from __future__ import annotations

import os
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.storage import schema
from cellstore_core.storage.database import PUT_FACT, Damaged, StorageError, writing
from cellstore_core.storage.engines import for_housekeeping, for_reading
from cellstore_core.storage.folder import DATABASE, Location, locate, put_in_place
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.sqlite import Sqlite, remove

BACKUP = "backup"  # the fact that says when the last one was made, in seconds since 1970
_SCHEDULED = re.compile(r"cellstore-\d{8}T\d{6}Z\.sqlite")


def backup(folder: Path | None, target: Path, url: str = "") -> None:
    """Write one consistent copy of the record to a new file."""
    location, began = check_export(folder, target, url), time.time()
    copy_record(location, target)
    # The copy is good even if this cannot be noted, as on a full disk.
    with suppress(CellstoreError), closing(for_housekeeping(location)) as db:
        if db.version() == len(schema.MIGRATIONS):
            with db.transaction():
                db.write(PUT_FACT, [(BACKUP, repr(began))])


def check_export(folder: Path | None, target: Path, url: str = "") -> Location:
    location = locate(folder, url)
    if isinstance(location, Path) and not location.is_file():
        raise InputError(f"{folder} is not a state folder: it has no {DATABASE}")
    if target.exists():
        raise InputError(f"{target} exists; name a new file")
    return location


def copy_record(source: Location, target: Path) -> None:
    """Copy a record to a SQLite file, and check the copy."""
    with closing(for_reading(source)) as original, new_file(target) as copy:
        if not original.version():
            raise StorageError(f"{original.name} is empty")
        try:
            if isinstance(original, Sqlite):
                original.backup(copy)
            else:
                copy.fill_from(original)
            copy.execute("PRAGMA journal_mode = DELETE")
            copy.name = original.name
            copy.check()
        except sqlite3.Error as error:
            if isinstance(damage := copy.failure(error, "copied"), Damaged):
                raise Damaged(original.name, error) from damage
            raise StorageError(f"{original.name} cannot be copied to {target}: {error}") from None


@contextmanager
def new_file(target: Path) -> Iterator[Sqlite]:
    """An empty database, which gets its name only if the block ends well."""
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with writing(target):
            with closing(Sqlite(partial)) as db:
                yield db
            put_in_place(partial, target)
    finally:
        with suppress(OSError):
            remove(partial)


def scheduled_backups(backups: Path) -> list[Path]:
    """Those in a folder that the schedule has made, oldest first."""
    return sorted(file for file in backups.glob("cellstore-*") if _SCHEDULED.fullmatch(file.name))


def backup_in_turn(folder: Path | None, backups: Path, keep: int, url: str = "") -> Path:
    """Add a backup to a folder of them, and delete all but the newest few."""
    target = backups / time.strftime("cellstore-%Y%m%dT%H%M%SZ.sqlite", time.gmtime())
    if isinstance(location := locate(folder, url), Path) and not location.exists():
        raise CellstoreError(Code.NOT_NOW, "there is no record yet")
    with Reader.of(location) as record:
        # Copies of a wrong record, or of a new one, would push out the backups that are needed to mend it.
        if not (record.db.version() and record.kinds) or record.fact("doubt"):
            raise CellstoreError(Code.NOT_NOW, "the record is in doubt, or no driver has reported to it yet")
    with writing(backups):
        backups.mkdir(0o700, parents=True, exist_ok=True)
        backup(folder, target, url)
        older = [file for file in scheduled_backups(backups) if file != target]
        for file in older[: max(0, len(older) + 1 - keep)]:
            file.unlink()
    return target
