"""Saves what can be read of a damaged SQLite file, as a backup whose parts agree with each other."""

from __future__ import annotations

import json
import sqlite3
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cellstore_core.errors import CellstoreError
from cellstore_core.inputs.wording import how_many
from cellstore_core.orders.model import Container, Item
from cellstore_core.protocol.record import Hold
from cellstore_core.storage import schema
from cellstore_core.storage.backup import new_file
from cellstore_core.storage.codec import encode
from cellstore_core.storage.database import PUT_FACT, StorageError
from cellstore_core.storage.reader import STORED_KINDS, Reader, cell_in, is_readable
from cellstore_core.storage.sqlite import Sqlite

GAPS = "gaps"  # the fact of a salvaged record that lists the tables of which rows may be missing
_PAGE = 1000  # rows


def salvage(source: Path, target: Path) -> list[str]:
    """Write the readable rows to a new file in today's format, and return what the user should know."""
    with closing(Sqlite(source, "ro")) as damaged, new_file(target) as copy:
        try:
            damaged.execute("PRAGMA writable_schema = ON")  # or SQLite refuses a file that is cut short
            if not (version := damaged.version()):
                raise StorageError("it is empty")
        except (sqlite3.Error, CellstoreError):
            raise StorageError(f"nothing can be read of {source}; `cellstore restore` a backup") from None
        schema.migrate(copy, 0, version)
        with copy.transaction():
            gaps = {name for name in schema.tables(copy) if not _copy_table(damaged, copy, name)}
            gaps |= _drop_nonsense(copy, json_only=True)
        try:
            schema.migrate(copy, version)
        except (sqlite3.Error, LookupError, TypeError) as error:
            raise StorageError(f"too little is left of {source} ({error}); restore a backup") from None
        with copy.transaction():
            gaps |= _drop_nonsense(copy, json_only=False)
            copy.write(PUT_FACT, [(GAPS, json.dumps(sorted(gaps)))])
            counts = {name: next(copy.rows(f"SELECT count(*) FROM {name}"))[0] for name in sorted(gaps)}
            notes = [f"{name}: some rows are lost; {count:,} are saved" for name, count in counts.items()]
            notes += _rebuild_containers(copy) if "containers" in gaps else ()
            notes += _rebuild_holds(copy) if "holds" in gaps else ()
            notes += _balance_ledger(copy) if gaps else ()
    return notes


def _copy_table(source: Sqlite, target: Sqlite, table: str) -> bool:
    """Returns whether every row could be read."""
    columns = target.execute(f"SELECT name, pk FROM pragma_table_info('{table}')").fetchall()
    key = [name for name, place in sorted(columns, key=lambda column: column[1]) if place] or ["rowid"]
    target.execute(f"DELETE FROM {table}")
    scan = _Scan(source, table, key)
    target.write(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(columns))})", scan.rows())
    return scan.whole


class _Scan:
    """Reads a table in the order of its key, and comes at each damaged page from both sides."""

    def __init__(self, db: Sqlite, table: str, key: list[str]) -> None:
        self._db, self._table, self._key = db, table, key
        self.whole = True

    def rows(self) -> Iterator[Any]:
        reached: Any = None
        start: Any = None
        while True:
            for key, row in self._walk(start, ">"):
                reached = key
                yield row
            if not self._blocked:
                return
            self.whole = False
            start = self._beyond(reached or start)
            for key, row in self._walk(start and (start[0] + 1,), "<"):
                if reached and key <= reached:
                    break
                yield row
            if (reached := start) is None:
                return

    def _beyond(self, key: Any) -> Any:
        """A whole number from which the table can be read again. Other keys can only be met from the end."""
        is_numbered = self._key in (["rowid"], ["number"], ["sequence"], ["epoch"])
        if is_numbered and isinstance(first := key[0] if key else 0, int):
            for start in (first + 2**power for power in range(62)):
                with suppress(sqlite3.Error):
                    return (start,) if self._page((start,), ">", 1) else None
        return None

    def _walk(self, key: Any, way: str) -> Iterator[tuple[Any, Any]]:
        """The keys and rows after a key, or before it, up to the end or to the first that cannot be read."""
        self._blocked, width = False, len(self._key)
        for limit in (_PAGE, 1):
            with suppress(sqlite3.Error):
                while page := self._page(key, way, limit):
                    if key and (page[-1][:width] <= key if way == ">" else page[-1][:width] >= key):
                        raise sqlite3.DatabaseError("the keys are out of order")
                    yield from ((row[:width], row[width:]) for row in page)
                    key = page[-1][:width]
                return
        self._blocked = True

    def _page(self, key: Any, way: str, limit: int) -> list[Any]:
        columns = ", ".join(self._key)
        where = f"WHERE ({columns}) {way} ({', '.join('?' * len(key))})" if key else ""
        order = ", ".join(f"{column} {'ASC' if way == '>' else 'DESC'}" for column in self._key)
        query = f"SELECT {columns}, * FROM {self._table} {where} ORDER BY {order} LIMIT {limit}"
        return self._db.execute(query, key or ()).fetchall()


def _drop_nonsense(db: Sqlite, json_only: bool) -> set[str]:
    """Delete the rows whose bytes have changed, and return their tables."""
    db.create_function("is_readable", 2, is_readable)
    test = "json_valid(data)" if json_only else "is_readable(:table, data)"
    tables = schema.tables(db).keys() & {*STORED_KINDS, *(("facts", "feed") if json_only else ())}
    return {
        name
        for name in tables
        if db.execute(f"DELETE FROM {name} WHERE NOT {test}", {"table": name}).rowcount
    }


def _ledger(db: Sqlite) -> Counter[tuple[str, str, str]]:
    query = "SELECT container, sku, lot, sum(change) FROM movements GROUP BY 1, 2, 3"
    return Counter({(container, sku, lot): total for container, sku, lot, total in db.rows(query) if total})


def _rebuild_containers(db: Sqlite) -> list[str]:
    """The history has a lost container's last cell, and the ledger its goods."""
    record = Reader(db)
    saved, lots = record.load().containers, record.lots()
    names, taken = {each.id for each in saved}, {each.at for each in saved}
    items: dict[str, list[Item]] = {}
    for (name, sku, lot), total in (+_ledger(db)).items():
        items.setdefault(name, []).append(Item(sku, total, lot, expiry=lots.get(sku, {}).get(lot, "")))
    last_seen = (
        "SELECT container, iif(event = 'locate', source, target), time, max(number) FROM history"
        " WHERE event IN ('transfer', 'registered', 'locate', 'write_off') GROUP BY container"
    )
    lost = {
        name: Container(name, None, items=tuple(each)) for name, each in items.items() if name not in names
    }
    for name, cell, moment, _ in db.rows(last_seen):
        if name not in names and (at := cell_in(cell)):
            container = lost.get(name) or Container(name, None)
            lost[name] = replace(container, at=None if at in taken else at, received=moment)
            taken.add(at)
    db.write("INSERT INTO containers VALUES (?, ?)", [(name, encode(each)) for name, each in lost.items()])
    rebuilt = how_many(len(lost), "container")
    return [f"rebuilt {rebuilt} from the history and the ledger, without masses, versions and ages"]


def _rebuild_holds(db: Sqlite) -> list[str]:
    """A container shows the notes of the holds on it, so it can be held by itself."""
    record = Reader(db).load()
    notes = {hold.note for hold in record.holds}
    holds = [Hold(c.id, "", "", c.hold) for c in record.containers if c.hold and c.hold not in notes]
    db.write("INSERT INTO holds VALUES (?, ?, ?, ?, ?)", [(*h.scope, h.note, encode(h)) for h in holds])
    return [f"{how_many(len(holds), 'container')} whose hold is lost stay held; put holds on goods again"]


def _balance_ledger(db: Sqlite) -> list[str]:
    record, missing = Reader(db), Counter[tuple[str, str, str]]()
    for container in record.load().containers:
        for item in container.items:
            missing[container.id, item.sku, item.lot] += item.quantity
    missing.subtract(_ledger(db))
    lines = [(time.time(), *key, change) for key, change in missing.items() if change]
    numbered = [(number, *line) for number, line in enumerate(lines, record.number_above_all(time.time()))]
    db.write("INSERT INTO movements VALUES (?, ?, ?, ?, ?, ?, 'opening', '', '', '')", numbered)
    return [f"the ledger gets {how_many(len(lines), 'opening line')}, so that it adds up"] * bool(lines)
