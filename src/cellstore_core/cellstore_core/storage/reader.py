"""Reading what has happened: the history, the stock ledger and the orders that have ended."""

from __future__ import annotations

import json
import sqlite3
import time
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Any

from cellstore_core.inputs.wording import trim
from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.articles import Article
from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import Entry, FeedKind, Movement, MovementCause
from cellstore_core.reasons import Reason
from cellstore_core.record.documents import entry_document, movement_document
from cellstore_core.record.report import CAPACITIES, EVENTS, MODES, Capacity, report
from cellstore_core.record.span import Span
from cellstore_core.storage.codec import decode

MAX_PAGE = 20_000
ARCHIVED = "archived"  # the fact that says until when the history has been moved to archives
HISTORY = "history"  # the kind of the entries that the feed has only on request
_LAST_NUMBER = 2**62


@dataclass(frozen=True)
class Reader:
    """It only reads, so on a connection of its own it can work beside the state node's loop."""

    db: sqlite3.Connection

    @staticmethod
    @contextmanager
    def of(database: Path) -> Iterator[Reader]:
        """It sees the database as it is at the first look, however long the reading takes."""
        with closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as db:
            db.execute("BEGIN")
            yield Reader(db)

    def history(
        self, after: int, limit: int, events: bool, container: str = "", order: str = "", last: int = 0
    ) -> list[Entry]:
        """With `last`, it begins no earlier than so many entries before the end."""
        filters, values = _equal({"container": container, "order_id": order})
        where = f"number > ? AND (? OR event = 'transfer'){filters} ORDER BY number"
        after = min(after, _LAST_NUMBER)
        if last:
            query = f"SELECT number FROM history WHERE {where} DESC LIMIT 1 OFFSET ?"
            (after,) = self.db.execute(query, (after, events, *values, last)).fetchone() or (after,)
        return list(self._entries(f"{where} LIMIT ?", after, events, *values, _page(limit)))

    def movements(
        self,
        after: int = 0,
        limit: int = MAX_PAGE,
        sku: str = "",
        lot: str = "",
        container: str = "",
        order: str = "",
    ) -> list[Movement]:
        where, values = _equal(
            {"sku": sku, "lot != '' AND lot": lot, "container": container, "order_id": order}
        )
        rows = self.db.execute(
            f"SELECT * FROM movements WHERE number > ?{where} ORDER BY number LIMIT ?",
            (min(after, _LAST_NUMBER), *values, _page(limit)),
        )
        return [Movement(*row[:6], MovementCause(row[6]), *row[7:]) for row in rows]  # type: ignore[call-arg]

    def feed(
        self, after: int = 0, limit: int = MAX_PAGE, kinds: Collection[str] = (), order: str = ""
    ) -> list[dict[str, Any]]:
        """The host's feed as JSON, oldest first. `kinds` may also name HISTORY, for the history's entries."""
        kinds, found = kinds or list(FeedKind), list[dict[str, Any]]()
        if stored := [str(kind) for kind in FeedKind if kind in kinds and kind is not FeedKind.MOVEMENT]:
            where, values = _equal({"order_id": order})
            rows = self.db.execute(
                f"SELECT number, kind, time, data FROM feed WHERE number > ?{where}"
                f" AND kind IN ({', '.join('?' * len(stored))}) ORDER BY number LIMIT ?",
                (min(after, _LAST_NUMBER), *values, *stored, _page(limit)),
            )
            found += ({"number": n, "kind": kind, "time": t} | json.loads(data) for n, kind, t, data in rows)
        if FeedKind.MOVEMENT in kinds:
            found += (
                {"number": m.number, "kind": "movement", "time": m.time, "movement": movement_document(m)}
                for m in self.movements(after, limit, order=order)
            )
        if HISTORY in kinds:
            found += (
                {"number": e.number, "kind": HISTORY, "time": e.time, "entry": entry_document(e)}
                for e in self.history(after, limit, True, order=order)
            )
        return sorted(found, key=itemgetter("number"))[: _page(limit)]

    def feed_after(self, number: int) -> tuple[int, float]:
        """How many entries the feed has after this number, and the time of the first; 0 if there is none."""
        counts = (f"SELECT count(*) FROM {table} WHERE number > ?" for table in ("feed", "movements"))
        count = sum(self.db.execute(query, (number,)).fetchone()[0] for query in counts)
        return count, next((entry["time"] for entry in self.feed(number, 1)), 0.0)

    def articles(self, after: str = "", limit: int = MAX_PAGE, sku: str = "") -> list[Article]:
        """A page by SKU, of those after that one."""
        where, values = _equal({"sku": sku})
        query = f"SELECT data FROM articles WHERE sku > ?{where} ORDER BY sku LIMIT ?"
        return [decode(Article, text) for (text,) in self.db.execute(query, (after, *values, _page(limit)))]

    def report(self, since: float, until: float, now: float | None = None) -> dict[str, Any]:
        """The figures of a span of time, which begins no earlier than the history does and ends by now."""
        facts = {name: json.loads(data) for name, data in self.db.execute("SELECT name, data FROM facts")}
        since, end = max(since, facts.get(ARCHIVED, 0.0)), min(until, now or time.time())
        span = Span(min(max(since, facts["created"]), end), end, since, until)
        rows = self.db.execute("SELECT data FROM orders WHERE ended IS NULL OR ended >= ?", (since,))
        orders = (decode(Order, text) for (text,) in rows)
        # Each condition is that of an index, word for word, or SQLite would not use it.
        crossings = "event = 'transfer' AND (source IS NULL OR target IS NULL) AND time >= ?"
        events = f"event != 'transfer' AND event IN {EVENTS} AND (time >= ? OR event IN {MODES})"
        entries = chain(self._entries(crossings, since), self._entries(events, since))
        (inside,) = self.db.execute(
            "SELECT count(*) FROM containers WHERE json_extract(data, '$.at') NOT NULL"
        ).fetchone()
        began = [(start, Capacity(**capacity)) for start, capacity in facts[CAPACITIES]]
        first = max((n for n, (start, _) in enumerate(began) if start <= span.since), default=0)
        capacities = [began[first][1], *(each for start, each in began[first + 1 :] if start <= until)]
        return report(span, capacities, orders, entries, inside)

    def _entries(self, where: str, *values: object) -> Iterator[Entry]:
        columns = "number, time, event, container, source, target, order_id, why, who, note, port"
        for row in self.db.execute(f"SELECT {columns} FROM history WHERE {where}", values):
            why = decode(Reason, row[7]) if row[7] else None
            yield Entry(*row[:4], _coord(row[4]), _coord(row[5]), row[6], why, *row[8:])  # type: ignore[call-arg]


def _equal(filters: dict[str, str]) -> tuple[str, list[str]]:
    """The conditions of those columns for which a value is stated, and the values."""
    stated = {column: trim(value) for column, value in filters.items() if value}
    return "".join(f" AND {column} = ?" for column in stated), list(stated.values())


def _page(limit: int) -> int:
    return max(1, min(limit, MAX_PAGE))


def _coord(text: str | None) -> Coord | None:
    if text is None:
        return None
    x, y, z = map(int, text.split(","))
    return x, y, z
