"""The state folder's database. One process writes it, a transaction at a time."""

from __future__ import annotations

import fcntl
import itertools
import json
import sqlite3
import stat
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.articles import Article
from cellstore_core.orders.model import Announcement, Container, Demand, Order
from cellstore_core.protocol.record import (
    Change,
    Condition,
    Entry,
    FeedKind,
    Hold,
    Movement,
    News,
    Phase,
    Snapshot,
    Transfer,
    Wear,
)
from cellstore_core.record.documents import order_document
from cellstore_core.storage import schema
from cellstore_core.storage.codec import decode, encode

DATABASE = "state.sqlite"
_OVER = (Phase.DONE, Phase.DROPPED)
_UNSTORED = (*_OVER, Phase.PLANNED)

T = TypeVar("T")


class StorageError(CellstoreError):
    def __init__(self, message: str) -> None:
        super().__init__(Code.STORAGE_FAULT, message)


class Answer(NamedTuple):
    """How an act with a key was answered."""

    text: str
    digest: str  # of the act's contents, as far as they are known


def last_number(db: sqlite3.Connection) -> int:
    """The history, the ledger and the feed take their numbers from one sequence, so they merge in order."""
    lasts = (f"SELECT coalesce(max(number), 0) FROM {table}" for table in ("history", "movements", "feed"))
    return max(int(db.execute(query).fetchone()[0]) for query in lasts)


def create_private(path: Path) -> None:
    """Make a file, if it is not there, that only its owner can read."""
    path.touch(0o600)
    path.chmod(0o600)


def lock_folder(folder: Path) -> IO[str]:
    """Make a state folder private, and hold it until the returned file is closed or the process ends."""
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        if folder.stat().st_mode & stat.S_ISVTX:
            raise StorageError(f"{folder} is shared by all users; name a state folder of its own")
        folder.chmod(0o700)
        lock = (folder / "lock").open("a")
    except OSError as error:
        raise StorageError(f"the state folder {folder} cannot be used: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise CellstoreError(Code.NOT_NOW, f"a running system uses the state folder {folder}") from None
    return lock


class Store:
    """With no folder, the database lives in memory."""

    def __init__(self, folder: Path | None) -> None:
        self._lock = None if folder is None else lock_folder(Path(folder))
        self.name = ":memory:" if folder is None else str(Path(folder) / DATABASE)
        self._writing = False
        try:
            if folder is not None:
                create_private(Path(self.name))
            self.db = self._open()
        except (sqlite3.Error, CellstoreError, OSError) as error:
            if self._lock:
                self._lock.close()
            if isinstance(error, CellstoreError):
                raise
            raise StorageError(f"{self.name} cannot be opened: {error}") from None
        (last,) = self.db.execute("SELECT coalesce(max(end_number), 0) FROM orders").fetchone()
        self._end_numbers = itertools.count(last + 1)  # since a clock can be set back
        self.last_number = last_number(self.db)

    def _open(self) -> sqlite3.Connection:
        db = sqlite3.connect(self.name)
        version = schema.version_of(db, self.name, len(schema.MIGRATIONS))
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA cache_size = -32768")  # kB; with less, an import writes its indexes many times
        db.execute("PRAGMA synchronous = FULL")  # a command goes out once its transfer outlasts a power cut
        if version < len(schema.MIGRATIONS):
            if version:
                create_private(kept := Path(f"{self.name}.format-{version}"))
                with closing(sqlite3.connect(kept)) as copy:
                    db.backup(copy)
            schema.migrate(db, version, schema.MIGRATIONS)
        return db

    def close(self) -> None:
        self.db.close()
        if self._lock:
            self._lock.close()

    def fact(self, name: str, default: Any = None) -> Any:
        row = self.db.execute("SELECT data FROM facts WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else default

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
            containers=self._all(Container, "containers"),
            orders=self._all(Order, "orders WHERE ended IS NULL ORDER BY sequence"),
            transfers=self._all(Transfer, "transfers ORDER BY id"),
            wear=self._all(Wear, "wear"),
            announcements=self._all(Announcement, "announcements"),
            demand=self._all(Demand, "demand"),
            holds=self._all(Hold, "holds"),
        )

    def _all(self, kind: type[T], source: str, *values: object) -> tuple[T, ...]:
        return tuple(decode(kind, text) for (text,) in self.db.execute(f"SELECT data FROM {source}", values))

    def order(self, order_id: str) -> Order | None:
        return next(iter(self._all(Order, "orders WHERE id = ?", order_id)), None)

    def has_order(self, order_id: str) -> bool:
        return self.db.execute("SELECT 1 FROM orders WHERE id = ?", (order_id,)).fetchone() is not None

    def ended_orders(self, count: int) -> list[tuple[int, str]]:
        """That many of those for containers, and as many of those that are served by visits.

        Each is its sequence and its text, which takes long to decode.
        """
        latest = "AND end_number NOT NULL ORDER BY end_number DESC LIMIT ?"
        queries = (
            f"SELECT sequence, data FROM orders WHERE {k} {latest}" for k in ("parent = 0", "parent = 1")
        )
        return [row for query in queries for row in self.db.execute(query, (count,))]

    def last_sequence(self) -> int:
        return int(self.db.execute("SELECT coalesce(max(sequence), 0) FROM orders").fetchone()[0])

    def answer(self, key: str) -> Answer | None:
        """None unless an act with this key has been done."""
        row = self.db.execute("SELECT answer, contents FROM acts WHERE key = ?", (key,)).fetchone()
        return Answer(*row) if row else None

    def lots(self) -> dict[str, dict[str, str]]:
        """By SKU and lot, the expiry date."""
        lots: dict[str, dict[str, str]] = {}
        for sku, lot, expiry in self.db.execute("SELECT sku, lot, expiry FROM lots"):
            lots.setdefault(sku, {})[lot] = expiry
        return lots

    def articles(self) -> tuple[Article, ...]:
        return self._all(Article, "articles")

    def commit(
        self,
        change: Change,
        entries: Sequence[Entry],
        movements: Sequence[Movement],
        facts: Mapping[str, Any],
        acts: Mapping[str, tuple[str, str]],
        lots: Mapping[tuple[str, str], str],
        articles: Collection[Article] = (),
        news: Sequence[News] = (),
    ) -> None:
        """Write everything or, raising StorageError, nothing."""
        with self.transaction():
            others: dict[str, list[Any]] = {
                "REPLACE INTO facts VALUES (?, ?)": [(name, encode(value)) for name, value in facts.items()],
                "REPLACE INTO acts VALUES (?, ?, ?)": [(key, *known) for key, known in acts.items()],
                "REPLACE INTO lots VALUES (?, ?, ?)": [(*lot, expiry) for lot, expiry in lots.items()],
                "REPLACE INTO articles VALUES (?, ?)": [(each.sku, encode(each)) for each in articles],
            }
            numbered = _numbered_writes(change, entries, movements, news, self._next_number)
            for statement, rows in (*others.items(), *_writes(change, self._end_numbers), *numbered):
                if rows:
                    self.db.executemany(statement, rows)

    def _next_number(self) -> int:
        self.last_number += 1
        return self.last_number

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """The commits within reach the disk together, at its end. If one fails, all before it are undone."""
        nested, self._writing = self._writing, True
        try:
            yield
            if not nested:
                self.db.commit()
        except BaseException as error:
            self.db.rollback()
            if isinstance(error, sqlite3.OperationalError):
                raise StorageError(f"{self.name} cannot be written: {error}") from None
            raise
        finally:
            self._writing = nested


def _writes(change: Change, end_numbers: Iterator[int]) -> Iterator[tuple[str, list[Any]]]:
    """Each statement with its rows. Most commits hold nothing but transfers and what follows from them."""
    if change.held or change.released:
        yield (
            "DELETE FROM holds WHERE container = ? AND sku = ? AND lot = ? AND note = ?",
            [(*hold.scope, hold.note) for hold in change.released],
        )
        yield (
            "REPLACE INTO holds VALUES (?, ?, ?, ?, ?)",
            [(*h.scope, h.note, encode(h)) for h in change.held],
        )
    if change.gone or change.demand:
        yield "DELETE FROM containers WHERE id = ?", [(name,) for name in change.gone]
        yield "REPLACE INTO demand VALUES (?, ?)", [(d.sku, encode(d)) for d in change.demand]
    if change.announced or change.lapsed:
        yield "DELETE FROM announcements WHERE number = ?", [(a.number,) for a in change.lapsed]
        yield "REPLACE INTO announcements VALUES (?, ?)", [(a.number, encode(a)) for a in change.announced]
    yield "REPLACE INTO containers VALUES (?, ?)", [(c.id, encode(c)) for c in change.containers]
    yield (
        "INSERT INTO orders (sequence, id, data, parent, ended, end_number) VALUES (?, ?, ?, ?, ?, ?)"
        " ON CONFLICT (sequence) DO UPDATE"
        " SET data = excluded.data, ended = excluded.ended, end_number = excluded.end_number",
        [
            (
                o.sequence,
                o.id,
                encode(o),
                not o.container,
                *((None, None) if o.is_open else (o.ended, next(end_numbers))),
            )
            for o in change.orders
        ],
    )
    yield "DELETE FROM transfers WHERE id = ?", [(t.id,) for t in change.transfers if t.phase in _OVER]
    yield (
        "REPLACE INTO transfers VALUES (?, ?)",
        [(t.id, encode(t)) for t in change.transfers if t.phase not in _UNSTORED],
    )
    yield "REPLACE INTO wear VALUES (?, ?)", [(_text(w.at), encode(w)) for w in change.wear]


def _numbered_writes(
    change: Change,
    entries: Sequence[Entry],
    movements: Sequence[Movement],
    news: Sequence[News],
    number: Callable[[], int],
) -> Iterator[tuple[str, list[Any]]]:
    """An order's end gets a later number than its transfers and movements."""
    yield (
        "INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [(number(), *_history_row(entry)) for entry in entries],
    )
    yield (
        "INSERT INTO movements VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (number(), m.time, m.container, m.sku, m.lot, m.change, str(m.cause), m.order, m.by, m.port)
            for m in movements
        ],
    )
    ended = (order for order in change.orders if not (order.is_open or order.part_of))
    rows = [(o.ended, FeedKind.ORDER_ENDED, o.id, {"order": order_document(o)}) for o in ended]
    rows += [(each.time, each.kind, "", dict(each.details)) for each in news]
    yield (
        "INSERT INTO feed VALUES (?, ?, ?, ?, ?)",
        [(number(), time, str(kind), order, encode(details)) for time, kind, order, details in rows],
    )


def _history_row(entry: Entry) -> tuple[object, ...]:
    """The sentence is stored only so that it can be searched."""
    place = entry.container, _text(entry.source), _text(entry.target), entry.order
    why = encode(entry.why) if entry.why else None
    return entry.time, entry.event, *place, entry.text, entry.by, why, entry.note, entry.port


def _text(at: Coord | None) -> str | None:
    return None if at is None else f"{at[0]},{at[1]},{at[2]}"
