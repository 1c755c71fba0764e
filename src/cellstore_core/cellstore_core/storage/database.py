"""What the storage code needs of a database engine, and how an engine can fail."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Protocol

from cellstore_core.errors import CellstoreError, Code

Values = Sequence[object] | Mapping[str, object]


class StorageError(CellstoreError):
    """The record cannot be read or written, perhaps only for now."""

    def __init__(self, message: str) -> None:
        super().__init__(Code.STORAGE_FAULT, message)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure of the file system into a StorageError that names the file."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"{path} cannot be written: {error.strerror}") from None


class Damaged(StorageError):
    """The database holds something that was never written to it."""

    def __init__(self, name: str, cause: object) -> None:
        self.finding = f"{name} is damaged ({' '.join(str(cause).split())[:200]})"
        super().__init__(
            f"{self.finding}. With the system stopped, `cellstore salvage` saves what can be read, "
            "and `cellstore restore` puts that or a backup in place"
        )


class InUse(CellstoreError):
    """Another state node has the record."""

    def __init__(self, message: str) -> None:
        super().__init__(Code.NOT_NOW, message)


class Disconnected(CellstoreError):
    """The database server is out of reach. Whoever had its lock has lost it, and must not go on."""

    def __init__(self, message: str) -> None:
        super().__init__(Code.UNREACHABLE, message)


class Database(Protocol):
    """A connection. It takes SQLite's placeholders, and the SQL that both engines know."""

    name: str  # for messages; it holds no password

    def rows(self, query: str, values: Values = ()) -> Iterator[Any]: ...

    def write(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        """Within `transaction`, carry out a statement for each row."""

    def transaction(self) -> AbstractContextManager[None]:
        """What is written within outlasts a power cut at its end or, raising an error, is undone."""

    def rollback(self) -> None: ...

    def version(self) -> int:
        """The format of the record; 0 if there is none."""

    def table(self, name: str) -> Iterator[Any]:
        """All the rows of a table, however many they are."""

    def containing(self, letters: Sequence[Sequence[str]]) -> str:
        """The pattern for GLOB that finds a text, given the spellings of each of its letters."""

    def require_lock(self) -> None:
        """Raise Disconnected if another process may have taken the record over."""

    def close(self) -> None: ...


def upsert(table: str, key: str, others: str = "data") -> str:
    """The statement that writes a row, new or not. Column names have spaces between them."""
    columns = f"{key} {others}".split()
    return (
        f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
        f" ON CONFLICT ({', '.join(key.split())})"
        f" DO UPDATE SET {', '.join(f'{column} = excluded.{column}' for column in others.split())}"
    )


PUT_FACT = upsert("facts", "name")
