"""Reading the database: the record as it stands, and its history, ledger, feed and ended orders."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from cellstore_core.errors import InputError
from cellstore_core.inputs.wording import trim
from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.articles import Article
from cellstore_core.orders.model import Announcement, Container, Demand, Order
from cellstore_core.protocol.record import (
    Condition,
    Entry,
    FeedKind,
    Hold,
    Movement,
    MovementCause,
    Snapshot,
    Transfer,
    Wear,
)
from cellstore_core.reasons import Reason
from cellstore_core.record.documents import entry_document, movement_document
from cellstore_core.record.report import CAPACITIES, EVENTS, MODES, Capacity, report
from cellstore_core.record.span import Span
from cellstore_core.storage.codec import MALFORMED, decode
from cellstore_core.storage.database import Damaged, Database
from cellstore_core.storage.engines import for_reading
from cellstore_core.storage.folder import Location
from cellstore_core.storage.witness import Mark

MAX_PAGE = 20_000
ARCHIVED = "archived"  # the fact that says until when the history has been moved to archives
HISTORY = "history"  # the kind of the entries that the feed has only on request
ENTRY_COLUMNS = "number, time, event, container, source, target, order_id, why, who, note, port"
_LAST_NUMBER = 2**62

_NUMBERS_A_SECOND = 1_000_000  # more than any record can use; the numbers stay exact in JSON until 2255
STORED_KINDS: dict[str, type] = {  # by table, what its column `data` holds
    "announcements": Announcement,
    "articles": Article,
    "containers": Container,
    "demand": Demand,
    "holds": Hold,
    "orders": Order,
    "transfers": Transfer,
    "wear": Wear,
}
_NONSENSE = (*MALFORMED, InputError)

T = TypeVar("T")


class Answer(NamedTuple):
    """How an act with a key was answered."""

    text: str
    digest: str  # of the act's contents, as far as they are known


class Reader:
    """It only reads, so on a connection of its own it can work beside the state node's loop."""

    def __init__(self, db: Database) -> None:
        self.db = db
        self.damage: Damaged | None = None  # the first that it has met

    @staticmethod
    @contextmanager
    def of(location: Location) -> Iterator[Reader]:
        """It sees the database as it is at the first look, however long the reading takes."""
        with closing(for_reading(location)) as db:
            yield Reader(db)

    def _rows(self, query: str, *values: object) -> Iterator[Any]:
        try:
            yield from self.db.rows(query, values)
        except Damaged as damage:
            self.damage = self.damage or damage
            raise

    def _value(self, query: str, *values: object) -> Any:
        """The first column of the first row; None if there is none."""
        return next((row[0] for row in self._rows(query, *values)), None)

    def parsed(self, parse: Callable[[str], T], text: str) -> T:
        try:
            return parse(text)
        except _NONSENSE as error:
            self.damage = self.damage or Damaged(self.db.name, f"a row makes no sense: {error}")
            raise self.damage from None

    def _all(self, kind: type[T], source: str, *values: object) -> tuple[T, ...]:
        parse = partial(decode, kind)
        return tuple(
            self.parsed(parse, text) for (text,) in self._rows(f"SELECT data FROM {source}", *values)
        )

    def fact(self, name: str, default: Any = None) -> Any:
        text = self._value("SELECT data FROM facts WHERE name = ?", name)
        return default if text is None else self.parsed(json.loads, text)

    @property
    def kinds(self) -> dict[str, bool]:
        """For each segment that has ever reported, whether its cells are simulated."""
        return {name: seen["simulated"] for name, seen in self.fact("segments", {}).items()}

    def load(self) -> Snapshot:
        """What is on disk, with the open orders only."""
        return Snapshot(
            epoch=self.fact("epoch", 0),
            number=0,
            revision=0,
            warehouse=json.dumps(self.fact("warehouse")),
            condition=Condition(),
            containers=self._all(Container, "containers ORDER BY id"),
            orders=self._all(Order, "orders WHERE ended IS NULL ORDER BY sequence"),
            transfers=self._all(Transfer, "transfers ORDER BY id"),
            wear=self._all(Wear, "wear ORDER BY cell"),
            announcements=self._all(Announcement, "announcements ORDER BY number"),
            demand=self._all(Demand, "demand ORDER BY sku"),
            holds=self._all(Hold, "holds ORDER BY container, sku, lot, note"),
        )

    def order(self, order_id: str) -> Order | None:
        return next(iter(self._all(Order, "orders WHERE id = ?", order_id)), None)

    def has_order(self, order_id: str) -> bool:
        return bool(self._value("SELECT 1 FROM orders WHERE id = ?", order_id))

    def ended_orders(self, count: int) -> list[tuple[int, str]]:
        """That many of those for containers, and as many of those that are served by visits.

        Each is its sequence and its text, which takes long to decode.
        """
        latest = "AND end_number IS NOT NULL ORDER BY end_number DESC LIMIT ?"
        queries = (f"SELECT sequence, data FROM orders WHERE parent = {kind} {latest}" for kind in (0, 1))
        return [row for query in queries for row in self._rows(query, count)]

    def last_sequence(self) -> int:
        return self._value("SELECT max(sequence) FROM orders") or 0

    def highest_number(self, tables: Collection[str] = ("history", "movements", "feed")) -> int:
        """The history, the ledger and the feed share one sequence of numbers, so they merge in order."""
        return max(self._value(f"SELECT max(number) FROM {table}") or 0 for table in tables)

    def last_time(self) -> float:
        """That of the history's newest entry; 0 if it has none."""
        return self._value("SELECT time FROM history ORDER BY number DESC LIMIT 1") or 0.0

    def number_above_all(self, time: float) -> int:
        """A number that neither this nor any other copy of the record can have used by that time."""
        return max(self.highest_number() + 1, int(time * _NUMBERS_A_SECOND))

    def answer(self, key: str) -> Answer | None:
        """None unless an act with this key has been done."""
        rows = self._rows("SELECT answer, contents FROM acts WHERE key = ?", key)
        return next((Answer(*row) for row in rows), None)

    def lots(self) -> dict[str, dict[str, str]]:
        """By SKU and lot, the expiry date."""
        lots: dict[str, dict[str, str]] = {}
        for sku, lot, expiry in self._rows("SELECT sku, lot, expiry FROM lots ORDER BY sku, lot"):
            lots.setdefault(sku, {})[lot] = expiry
        return lots

    def has_stored(self, mark: Mark) -> bool:
        """Whether a change that a witness has seen is in this record's past."""
        last = self._value("SELECT change FROM runs WHERE epoch = ?", mark.epoch)
        return mark.change <= (last or 0)

    def history(
        self, after: int, limit: int, events: bool, container: str = "", order: str = "", last: int = 0
    ) -> list[Entry]:
        """With `last`, it begins no earlier than so many entries before the end."""
        filters, values = _equal({"container": container, "order_id": order})
        where = f"number > ? AND (? OR event = 'transfer'){filters} ORDER BY number"
        after = min(after, _LAST_NUMBER)
        if last:
            query = f"SELECT number FROM history WHERE {where} DESC LIMIT 1 OFFSET ?"
            after = self._value(query, after, events, *values, last) or after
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
        query = f"SELECT * FROM movements WHERE number > ?{where} ORDER BY number LIMIT ?"
        return list(map(movement_in, self._rows(query, min(after, _LAST_NUMBER), *values, _page(limit))))

    def feed(
        self, after: int = 0, limit: int = MAX_PAGE, kinds: Collection[str] = (), order: str = ""
    ) -> list[dict[str, Any]]:
        """The host's feed as JSON, oldest first. `kinds` may also name HISTORY, for the history's entries."""
        kinds, found = kinds or list(FeedKind), list[dict[str, Any]]()
        if stored := [str(kind) for kind in FeedKind if kind in kinds and kind is not FeedKind.MOVEMENT]:
            where, values = _equal({"order_id": order})
            rows = self._rows(
                f"SELECT number, kind, time, data FROM feed WHERE number > ?{where}"
                f" AND kind IN ({', '.join('?' * len(stored))}) ORDER BY number LIMIT ?",
                *(min(after, _LAST_NUMBER), *values, *stored, _page(limit)),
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
        count = sum(self._value(query, number) for query in counts)
        return count, next((entry["time"] for entry in self.feed(number, 1)), 0.0)

    def articles(self, after: str = "", limit: int = MAX_PAGE, sku: str = "") -> list[Article]:
        """A page by SKU, of those after that one."""
        where, values = _equal({"sku": sku})
        source = f"articles WHERE sku > ?{where} ORDER BY sku LIMIT ?"
        return list(self._all(Article, source, after, *values, _page(limit)))

    def all_articles(self) -> tuple[Article, ...]:
        return self._all(Article, "articles ORDER BY sku")

    def report(self, since: float, until: float, now: float | None = None) -> dict[str, Any]:
        """The figures of a span of time, which begins no earlier than the history does and ends by now."""
        facts = {name: json.loads(data) for name, data in self._rows("SELECT name, data FROM facts")}
        since, end = max(since, facts.get(ARCHIVED, 0.0)), min(until, now or time.time())
        span = Span(min(max(since, facts["created"]), end), end, since, until)
        rows = self._rows("SELECT data FROM orders WHERE ended IS NULL OR ended >= ?", since)
        orders = (decode(Order, text) for (text,) in rows)
        # Each condition is that of an index, word for word, or SQLite would not use it.
        crossings = "event = 'transfer' AND (source IS NULL OR target IS NULL) AND time >= ?"
        events = f"event != 'transfer' AND event IN {EVENTS} AND (time >= ? OR event IN {MODES})"
        entries = chain(self._entries(crossings, since), self._entries(events, since))
        inside = self._value("SELECT count(*) FROM containers WHERE json_extract(data, '$.at') IS NOT NULL")
        began = [(start, Capacity(**capacity)) for start, capacity in facts[CAPACITIES]]
        first = max((n for n, (start, _) in enumerate(began) if start <= span.since), default=0)
        capacities = [began[first][1], *(each for start, each in began[first + 1 :] if start <= until)]
        return report(span, capacities, orders, entries, inside)

    def _entries(self, where: str, *values: object) -> Iterator[Entry]:
        return map(entry_in, self._rows(f"SELECT {ENTRY_COLUMNS} FROM history WHERE {where}", *values))


def is_readable(table: str, data: str) -> bool:
    try:
        decode(STORED_KINDS[table], data)
    except _NONSENSE:
        return False
    return True


def entry_in(row: Any) -> Entry:
    why = decode(Reason, row[7]) if row[7] else None
    return Entry(*row[:4], cell_in(row[4]), cell_in(row[5]), row[6], why, *row[8:])  # type: ignore[call-arg]


def movement_in(row: Any) -> Movement:
    return Movement(*row[:6], MovementCause(row[6]), *row[7:])  # type: ignore[call-arg]


def _equal(filters: dict[str, str]) -> tuple[str, list[str]]:
    """The conditions of those columns for which a value is stated, and the values."""
    stated = {column: trim(value) for column, value in filters.items() if value}
    return "".join(f" AND {column} = ?" for column in stated), list(stated.values())


def _page(limit: int) -> int:
    return max(1, min(limit, MAX_PAGE))


def cell_in(text: str | None) -> Coord | None:
    if text is None:
        return None
    x, y, z = map(int, text.split(","))
    return x, y, z
