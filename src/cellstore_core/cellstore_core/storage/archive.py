"""Moves old history out of the database. A row is deleted only once its copy has been read back from disk."""

from __future__ import annotations

import gzip
import json
import os
import signal
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.record.documents import entry_document
from cellstore_core.record.report import MODES
from cellstore_core.storage import schema
from cellstore_core.storage.backup import check_export
from cellstore_core.storage.reader import ARCHIVED, MAX_PAGE, Reader
from cellstore_core.storage.store import DATABASE, StorageError, create_private

_AT_ONCE = 1000  # rows deleted in one transaction, which a running state node may have to wait for


def archive(folder: Path, target: Path, before: float, progress: Callable[[], None] = lambda: None) -> int:
    """Move the entries up to the first that is not older than `before`, and return how many they are.

    With none, no file is made. `progress` is called for each row written.
    """
    check_export(folder, target)
    database, partial = folder / DATABASE, target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with closing(sqlite3.connect(database, timeout=30)) as db:
            if schema.version_of(db, str(database), len(schema.MIGRATIONS)) < len(schema.MIGRATIONS):
                raise CellstoreError(Code.NOT_NOW, f"{folder} has an older format; start `up` on it once")
            count, last, until = _write(Reader(db), partial, before, progress)
            if count:
                _make_lasting(partial, target, count)
                _record(db, last, until)
            _delete(db)
            return count
    except sqlite3.Error as error:
        raise StorageError(f"{database} cannot be archived: {error}{_kept(target)}") from None
    except OSError as error:
        raise StorageError(f"{target} cannot be written: {error.strerror}; nothing was deleted") from None
    except KeyboardInterrupt:
        stopped = CellstoreError(Code.CANCELLED, f"interrupted{_kept(target)}")
        stopped.exit_status = 128 + signal.SIGINT
        raise stopped from None
    finally:
        partial.unlink(missing_ok=True)


def _kept(target: Path) -> str:
    """Whoever took the file for a failed attempt's, and removed it, would lose that history."""
    return f"; {target} is whole. Keep it: the next archive may not repeat its entries" * target.exists()


def _write(reader: Reader, path: Path, before: float, progress: Callable[[], None]) -> tuple[int, int, float]:
    """How many entries were written, the number of the last, and the latest time."""
    count, last, until = 0, 0, 0.0
    create_private(path)
    with gzip.open(path, "wt", 3, "utf-8") as file:
        for number, moment, line in _old(reader, before):
            file.write(line)
            count, last, until = count + 1, number, max(until, moment if moment < before else 0.0)
            progress()
    return count, last, until


def _old(reader: Reader, before: float) -> Iterator[tuple[int, float, str]]:
    # The newest entry always stays, since the next one takes its number from it.
    (newest,) = reader.db.execute("SELECT coalesce(max(number), 0) FROM history").fetchone()
    after = _last_archived(reader.db)
    # An entry that a wrong clock has dated later than now is old if an old one follows it.
    recent = "SELECT number FROM history WHERE number > ? AND time BETWEEN ? AND ? ORDER BY number LIMIT 1"
    (end,) = reader.db.execute(recent, (after, before, time.time())).fetchone() or (newest,)
    old = "SELECT number FROM history WHERE number < ? AND time < ? ORDER BY number DESC LIMIT 1"
    (last,) = reader.db.execute(old, (end, before)).fetchone() or (0,)
    while page := reader.history(after, MAX_PAGE, events=True):
        for entry in page:
            if entry.number > last:
                return
            yield entry.number, entry.time, json.dumps(entry_document(entry)) + "\n"
        after = page[-1].number


def _last_archived(db: sqlite3.Connection) -> int:
    row = db.execute("SELECT data FROM facts WHERE name = ?", (f"{ARCHIVED} number",)).fetchone()
    return int(row[0]) if row else 0


def _make_lasting(partial: Path, target: Path, count: int) -> None:
    with partial.open("rb") as raw:
        os.fsync(raw.fileno())
        with gzip.open(raw) as file:
            if sum(1 for _ in file) != count:
                raise StorageError(f"{target} does not read back as it was written; nothing was deleted")
    os.replace(partial, target)
    folder = os.open(target.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _record(db: sqlite3.Connection, last: int, until: float) -> None:
    with db:
        facts = [(ARCHIVED, json.dumps(until)), (f"{ARCHIVED} number", str(last))]
        db.executemany("REPLACE INTO facts VALUES (?, ?)", facts)


def _delete(db: sqlite3.Connection) -> None:
    """All that is in an archive, but for the changes of mode: they tell a report when the warehouse stood."""
    db.execute("PRAGMA synchronous = NORMAL")
    following = f"SELECT min(number) FROM history WHERE number >= ? AND event NOT IN {MODES}"
    first, last = 0, _last_archived(db)
    while (first := db.execute(following, (first,)).fetchone()[0] or last + 1) <= last:
        began = time.monotonic()
        with db:
            rows = (first, min(first + _AT_ONCE - 1, last))
            db.execute(f"DELETE FROM history WHERE number BETWEEN ? AND ? AND event NOT IN {MODES}", rows)
        time.sleep(time.monotonic() - began)  # SQLite queues no writers, so the state node needs a gap
