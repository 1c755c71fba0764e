"""The record in a SQLite file."""

from __future__ import annotations

import fcntl
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Literal

from cellstore_core.storage import schema
from cellstore_core.storage.database import Damaged, Database, StorageError, Values
from cellstore_core.storage.folder import DATABASE, create_private

JOURNALS = ("-wal", "-shm", "-journal")  # the endings of the files that belong to a database
_PATIENCE = 30.0  # seconds for which a writer waits for another
_POLL = 0.001  # seconds


class Turn:
    """Lets one process at a time write or checkpoint a file in WAL mode.

    SQLite 3.7.0 to 3.51.2 can lose a transaction if one connection writes just as another begins a
    checkpoint (https://sqlite.org/wal.html#walresetbug). A commit may checkpoint after SQLite has let go
    of its own lock, so this one is held until the commit has returned.
    """

    def __init__(self, database: Path) -> None:
        create_private(lock := database.with_suffix(".lock"))
        self._file = lock.open("a")

    def __enter__(self) -> None:
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                return fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise sqlite3.OperationalError("another process keeps it locked") from None
                time.sleep(_POLL)

    def __exit__(self, *_: object) -> None:
        fcntl.flock(self._file, fcntl.LOCK_UN)

    def close(self) -> None:
        self._file.close()


class Sqlite(sqlite3.Connection):
    """A `Database` in a file or, with no path, in memory."""

    def __init__(self, path: Path | None, mode: Literal["ro", "rw", "rwc"] = "rwc") -> None:
        self.name, self._turn = str(path or ":memory:"), None
        try:
            if path and mode == "rwc":
                create_private(path)
            super().__init__(f"{path.resolve().as_uri()}?mode={mode}" if path else ":memory:", uri=True)
            if path and mode != "ro" and path.name == DATABASE:
                self._turn = Turn(path)
        except (sqlite3.Error, OSError) as error:
            raise StorageError(f"{self.name} cannot be opened: {error}") from None

    def failure(self, error: sqlite3.Error, action: str) -> Exception:
        """What an error of SQLite's means for the record."""
        code = getattr(error, "sqlite_errorcode", None)
        # Python's module, not SQLite, fails on text that is no UTF-8, and gives that error no code.
        undecodable = code is None and "decode" in str(error)
        if undecodable or (code or 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return Damaged(self.name, error)
        if isinstance(error, sqlite3.OperationalError):
            return StorageError(f"{self.name} cannot be {action}: {error}")
        return error

    def rows(self, query: str, values: Values = ()) -> Iterator[Any]:
        try:
            # `yield from` would close the cursor, perhaps after its connection, which is an error.
            for row in self.execute(query, values):  # noqa: UP028
                yield row
        except sqlite3.Error as error:
            raise self.failure(error, "read") from None

    def write(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        try:
            self.executemany(statement, rows)
        except sqlite3.Error as error:
            raise self.failure(error, "written") from None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self._turn or nullcontext(), self:
                yield
        except sqlite3.Error as error:
            raise self.failure(error, "written") from None

    def version(self) -> int:
        ((version,),), ((application,),) = map(self.rows, ("PRAGMA user_version", "PRAGMA application_id"))
        if application != schema.APPLICATION_ID and (
            version or any(self.rows("SELECT 1 FROM sqlite_master"))
        ):
            raise StorageError(f"{self.name} is not a cellstore database")
        return schema.readable(version, self.name)

    def table(self, name: str) -> Iterator[Any]:
        return self.rows(f"SELECT * FROM {name}")

    def containing(self, letters: Sequence[Sequence[str]]) -> str:
        exact = (f"[{''.join(each)}]" if len(each) > 1 or each[0] in "*?[" else each[0] for each in letters)
        return f"*{''.join(exact)}*"

    def require_lock(self) -> None:
        """The kernel keeps the folder's lock for as long as its process lives."""

    def close(self) -> None:
        super().close()
        if self._turn:
            self._turn.close()
            self._turn = None

    def check(self) -> None:
        """Read every page. The full check also looks up every row in every index, which takes minutes."""
        if (verdict := next(self.rows("PRAGMA quick_check(1)"))[0]) != "ok":
            raise Damaged(self.name, verdict.removeprefix("*** in database main ***"))

    def fill_from(self, source: Database) -> None:
        """Copy a record into this empty database, in the format that it has."""
        schema.migrate(self, 0, source.version())
        with self.transaction():
            for name, width in schema.tables(self).items():
                self.execute(f"DELETE FROM {name}")
                self.write(f"INSERT INTO {name} VALUES ({', '.join('?' * width)})", source.table(name))

    def take_charge(self) -> None:
        """Make it ready for a state node. The file of an older format is kept for the older release."""
        version = self.version()
        with self.transaction():
            self.execute("PRAGMA journal_mode = WAL")
            self.execute("PRAGMA cache_size = -32768")  # kB; with less, an import writes its indexes often
            self.execute("PRAGMA synchronous = FULL")  # a command goes out once it outlasts a power cut
            if 0 < version < len(schema.MIGRATIONS):
                self.check()
                with closing(Sqlite(Path(f"{self.name}.format-{version}"))) as copy:
                    self.backup(copy)
            schema.migrate(self, version)


def remove(database: Path) -> None:
    for ending in ("", *JOURNALS):
        Path(f"{database}{ending}").unlink(missing_ok=True)
