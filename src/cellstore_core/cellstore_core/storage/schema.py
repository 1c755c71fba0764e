"""The database's tables, as the steps that lead from an empty file to today's version."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence

from cellstore_core.errors import CellstoreError, Code

APPLICATION_ID = 0x43454C4C  # "CELL", which tells this database from any other SQLite file

# A released step is never edited: a change of format is a new step at the end.
MIGRATIONS: tuple[str, ...] = (
    f"""
    PRAGMA application_id = {APPLICATION_ID};
    CREATE TABLE facts (name TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE containers (id TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE orders (
        sequence INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, ended REAL, data TEXT NOT NULL);
    CREATE INDEX orders_by_end ON orders (ended);
    CREATE TABLE transfers (id INTEGER PRIMARY KEY, data TEXT NOT NULL);
    CREATE TABLE wear (cell TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE demand (sku TEXT PRIMARY KEY, data TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE announcements (data TEXT PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE acts (key TEXT PRIMARY KEY, answer TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE history (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, event TEXT NOT NULL, container TEXT NOT NULL,
        source TEXT, target TEXT, order_id TEXT NOT NULL, text TEXT NOT NULL);
    """,
)


def version_of(db: sqlite3.Connection, name: str, newest: int) -> int:
    """The format version of a database that this release can read; 0 if it is empty."""
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    is_ours = db.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    if not is_ours and (version or db.execute("SELECT 1 FROM sqlite_master").fetchone()):
        raise CellstoreError(Code.STORAGE_FAULT, f"{name} is not a cellstore database")
    if version > newest:
        raise CellstoreError(
            Code.STORAGE_FAULT,
            f"{name} has format {version}, and this release reads up to {newest}; upgrade cellstore",
        )
    return version


def migrate(db: sqlite3.Connection, version: int, steps: Sequence[str]) -> None:
    """Bring a database up to date, in one transaction."""
    try:
        db.executescript(f"BEGIN; {';'.join(steps[version:])}; PRAGMA user_version = {len(steps)}; COMMIT;")
    except sqlite3.Error:
        db.rollback()
        raise
