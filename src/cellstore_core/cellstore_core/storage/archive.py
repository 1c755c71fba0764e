"""Moves old history out of the database. A row is deleted only once its copy has been read back from disk."""

from __future__ import annotations

import gzip
import json
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.record.documents import entry_document
from cellstore_core.record.report import MODES
from cellstore_core.storage import schema
from cellstore_core.storage.backup import check_export
from cellstore_core.storage.database import PUT_FACT, Database, StorageError
from cellstore_core.storage.engines import for_housekeeping
from cellstore_core.storage.folder import create_private, put_in_place
from cellstore_core.storage.reader import ARCHIVED, MAX_PAGE, Reader

_AT_ONCE = 1000  # rows deleted in one transaction, which a running state node may have to wait for


def archive(
    folder: Path | None,
    target: Path,
    before: float,
    progress: Callable[[], None] = lambda: None,
    url: str = "",
) -> int:
    """Move the entries up to the first that is not older than `before`, and return how many they are.

    With none, no file is made. `progress` is called for each row written.
    """
    location = check_export(folder, target, url)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with closing(for_housekeeping(location)) as db:
            if db.version() < len(schema.MIGRATIONS):
                raise CellstoreError(Code.NOT_NOW, f"{db.name} has an older format; start `up` on it once")
            count, last, until = _write(Reader(db), partial, before, progress)
            if count:
                _make_lasting(partial, target, count)
                with db.transaction():
                    db.write(PUT_FACT, [(ARCHIVED, json.dumps(until)), (f"{ARCHIVED} number", str(last))])
            _delete(db)
            return count
    except CellstoreError as error:
        raise CellstoreError(error.code, f"{error}{_kept(target)}") from None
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
    newest, after = reader.highest_number(["history"]), reader.fact(f"{ARCHIVED} number", 0)
    # An entry that a wrong clock has dated later than now is old if an old one follows it.
    recent = "SELECT number FROM history WHERE number > ? AND time BETWEEN ? AND ? ORDER BY number LIMIT 1"
    (end,) = next(reader.db.rows(recent, (after, before, time.time())), (newest,))
    old = "SELECT number FROM history WHERE number < ? AND time < ? ORDER BY number DESC LIMIT 1"
    (last,) = next(reader.db.rows(old, (end, before)), (0,))
    while page := reader.history(after, MAX_PAGE, events=True):
        for entry in page:
            if entry.number > last:
                return
            yield entry.number, entry.time, json.dumps(entry_document(entry)) + "\n"
        after = page[-1].number


def _make_lasting(partial: Path, target: Path, count: int) -> None:
    with gzip.open(partial) as file:
        if sum(1 for _ in file) != count:
            raise StorageError(f"{target} does not read back as it was written; nothing was deleted")
    put_in_place(partial, target)


def _delete(db: Database) -> None:
    """All that is in an archive, but for the changes of mode: they tell a report when the warehouse stood."""
    following = (
        f"SELECT number FROM history WHERE number >= ? AND event NOT IN {MODES} ORDER BY number LIMIT 1"
    )
    first, last = 0, Reader(db).fact(f"{ARCHIVED} number", 0)
    while (first := next(db.rows(following, (first,)), (last + 1,))[0]) <= last:
        began = time.monotonic()
        with db.transaction():
            span = (first, min(first + _AT_ONCE - 1, last))
            db.write(f"DELETE FROM history WHERE number BETWEEN ? AND ? AND event NOT IN {MODES}", [span])
        time.sleep(time.monotonic() - began)  # writers form no queue, so the state node needs a gap
