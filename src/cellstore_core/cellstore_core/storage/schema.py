"""The database's tables, as the steps that lead from an empty file to today's version.

The steps run on SQLite. PostgreSQL gets its tables, and its upgrades, from their result.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Callable

from cellstore_core.storage.database import StorageError
from cellstore_core.storage.format_3 import to_format_3

APPLICATION_ID = 0x43454C4C  # "CELL", which tells this database from any other SQLite file

Step = str | Callable[[sqlite3.Connection], None]  # statements with semicolons between them, or a function

# A released step is never edited: a change of format is a new step at the end.
MIGRATIONS: tuple[Step, ...] = (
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
    # Goods: the ledger with its opening balance, holds as rules, and who did what.
    """
    CREATE TABLE movements (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, container TEXT NOT NULL, sku TEXT NOT NULL,
        lot TEXT NOT NULL, change INTEGER NOT NULL, cause TEXT NOT NULL, order_id TEXT NOT NULL,
        who TEXT NOT NULL);
    INSERT INTO movements
        SELECT NULL, (julianday('now') - 2440587.5) * 86400, containers.id,
            json_extract(value, '$.sku') AS sku, json_extract(value, '$.lot') AS lot,
            sum(json_extract(value, '$.quantity')), 'opening', '', ''
        FROM containers, json_each(containers.data, '$.items') GROUP BY containers.id, sku, lot;
    CREATE INDEX movements_by_sku ON movements (trim(sku));
    CREATE INDEX movements_by_lot ON movements (trim(lot)) WHERE lot != '';
    CREATE INDEX movements_by_container ON movements (trim(container));
    CREATE TABLE holds (
        container TEXT NOT NULL, sku TEXT NOT NULL, lot TEXT NOT NULL, data TEXT NOT NULL,
        PRIMARY KEY (container, sku, lot)) WITHOUT ROWID;
    INSERT INTO holds
        SELECT id, '', '',
            json_object('container', id, 'sku', '', 'lot', '', 'note', json_extract(data, '$.hold'))
        FROM containers WHERE json_extract(data, '$.hold') != '';
    CREATE TABLE numbered (number INTEGER PRIMARY KEY, data TEXT NOT NULL);
    INSERT INTO numbered SELECT NULL, data FROM announcements;
    UPDATE numbered SET data = substr(data, 1, length(data) - 1) || ',"number":' || number || '}';
    DROP TABLE announcements;
    ALTER TABLE numbered RENAME TO announcements;
    ALTER TABLE orders ADD COLUMN parent INTEGER NOT NULL DEFAULT 0;
    CREATE INDEX parents_by_end ON orders (ended) WHERE parent;
    ALTER TABLE acts ADD COLUMN contents TEXT NOT NULL DEFAULT '';
    ALTER TABLE history ADD COLUMN who TEXT NOT NULL DEFAULT '';
    CREATE INDEX history_by_container ON history (trim(container));
    CREATE INDEX history_by_order ON history (trim(order_id));
    CREATE INDEX events_by_time ON history (event, time) WHERE event != 'transfer';
    CREATE INDEX crossings_by_time ON history (time)
        WHERE event = 'transfer' AND (source IS NULL OR target IS NULL)
    """,
    to_format_3,
)


def readable(version: int, name: str) -> int:
    """A database's format, if this release can read it."""
    if version > len(MIGRATIONS):
        raise StorageError(
            f"{name} has format {version}, and this release reads up to {len(MIGRATIONS)}; upgrade cellstore"
        )
    return version


def migrate(db: sqlite3.Connection, version: int, to: int | None = None) -> None:
    """Bring a database up to date, or up to a format, in one transaction."""
    if not (steps := MIGRATIONS[version:to]):
        return
    with db:
        db.execute("BEGIN")
        for step in steps:
            if callable(step):
                step(db)
            else:
                for statement in step.split(";"):  # `executescript` would commit first
                    db.execute(statement)
        db.execute(f"PRAGMA user_version = {version + len(steps)}")


def tables(db: sqlite3.Connection) -> dict[str, int]:
    """Each table with the number of its columns."""
    query = (
        "SELECT listed.name, count(*) FROM sqlite_master AS listed, pragma_table_info(listed.name)"
        " WHERE listed.type = 'table' GROUP BY 1"
    )
    return dict(db.execute(query).fetchall())
