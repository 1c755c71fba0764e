"""The one writer of the record, a transaction at a time."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cellstore_core.layout.warehouse import Coord
from cellstore_core.orders.articles import Article
from cellstore_core.protocol.record import Change, Entry, FeedKind, Movement, News, Phase
from cellstore_core.record.documents import order_document
from cellstore_core.storage.codec import encode
from cellstore_core.storage.database import PUT_FACT, Damaged, upsert
from cellstore_core.storage.engines import postgres
from cellstore_core.storage.folder import locate, lock_folder
from cellstore_core.storage.reader import Answer, Reader
from cellstore_core.storage.sqlite import Sqlite
from cellstore_core.storage.witness import Mark, Witness

_Writes = Iterator[tuple[str, list[Any]]]  # each statement with its rows

_OVER = (Phase.DONE, Phase.DROPPED)
_UNSTORED = (*_OVER, Phase.PLANNED)

_PUT_ACT = upsert("acts", "key", "answer contents")
_PUT_ANNOUNCEMENT = upsert("announcements", "number")
_PUT_ARTICLE = upsert("articles", "sku")
_PUT_CONTAINER = upsert("containers", "id")
_PUT_DEMAND = upsert("demand", "sku")
_PUT_LOT = upsert("lots", "sku lot", "expiry")
_PUT_ORDER = (
    "INSERT INTO orders (sequence, id, data, parent, ended, end_number) VALUES (?, ?, ?, ?, ?, ?)"
    " ON CONFLICT (sequence) DO UPDATE"
    " SET data = excluded.data, ended = excluded.ended, end_number = excluded.end_number"
)
_PUT_RUN = upsert("runs", "epoch", "change")
_PUT_TRANSFER = upsert("transfers", "id")
_PUT_WEAR = upsert("wear", "cell")


@dataclass
class Records:
    """What a commit stores besides its change. No listener is sent these."""

    entries: list[Entry] = field(default_factory=list)
    movements: list[Movement] = field(default_factory=list)
    news: list[News] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    answers: dict[str, Answer] = field(default_factory=dict)  # by the act's key
    lots: dict[tuple[str, str], str] = field(default_factory=dict)  # by SKU and lot, the expiry date
    articles: list[Article] = field(default_factory=list)


class Store(Reader):
    """Holds the lock of a folder, and of the database if that is on a server. Raises InUse.

    With neither folder nor URL, the database lives in memory.
    """

    def __init__(self, folder: Path | None, url: str = "", check: bool = False) -> None:
        """`check` reads every page of a file first."""
        with ExitStack() as cleanup:
            if folder is not None:
                cleanup.enter_context(lock_folder(folder := Path(folder)))
            self.location = locate(folder, url) if folder or url else None
            db = postgres(self.location) if isinstance(self.location, str) else Sqlite(self.location)
            cleanup.enter_context(closing(db))
            if not isinstance(db, Sqlite):
                db.lock()
            elif check:
                db.check()
            db.take_charge()
            super().__init__(db)
            self.witness = cleanup.enter_context(closing(Witness(folder, "state")))
            self.mark = Mark()  # the last change that this process has stored
            self.last_number = self.highest_number()
            ends = (f"SELECT max(end_number) FROM orders WHERE parent = {kind}" for kind in (0, 1))
            last = max(self._value(f"{query} AND end_number IS NOT NULL") or 0 for query in ends)
            self._end_numbers = itertools.count(last + 1)  # since a clock can be set back
            self._writing = False
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        self._cleanup.close()

    def skip_numbers(self, time: float) -> None:
        """Go on above every number that any copy of the record can have used by this time."""
        self.last_number = max(self.last_number, self.number_above_all(time))

    def commit(self, change: Change, records: Records) -> None:
        """Write everything or, raising StorageError, nothing."""
        numbered = _numbered_writes(change, records, self._next_number)
        writes = [each for each in (*_writes(change, records, self._end_numbers), *numbered) if each[1]]
        if not writes:
            return
        mark = Mark(change.epoch, change.number)
        with self.transaction():
            for statement, rows in (*writes, (_PUT_RUN, [mark])):
                self.db.write(statement, rows)
        self.mark = mark

    def amend(self, records: Records | None = None, **changed: Any) -> None:
        """A commit that belongs to no run of a state node. `changed` are fields of a Change."""
        self.commit(Change(0, 0, 0, **changed), records or Records())

    def _next_number(self) -> int:
        self.last_number += 1
        return self.last_number

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """The commits within reach the disk together, at its end. If one fails, all before it are undone."""
        nested, self._writing = self._writing, True
        try:
            with nullcontext() if nested else self.db.transaction():
                yield
        except BaseException as error:
            self.db.rollback()  # at once, since the caller may read the record anew and go on
            if isinstance(error, Damaged):
                self.damage = self.damage or error
            raise
        finally:
            self._writing = nested


def _writes(change: Change, records: Records, end_numbers: Iterator[int]) -> _Writes:
    yield PUT_FACT, [(name, encode(value)) for name, value in records.facts.items()]
    yield _PUT_ACT, [(key, *answer) for key, answer in records.answers.items()]
    yield _PUT_LOT, [(*lot, expiry) for lot, expiry in records.lots.items()]
    yield _PUT_ARTICLE, [(each.sku, encode(each)) for each in records.articles]
    holds = [(*hold.scope, hold.note) for hold in (*change.released, *change.held)]
    yield "DELETE FROM holds WHERE container = ? AND sku = ? AND lot = ? AND note = ?", holds
    yield "INSERT INTO holds VALUES (?, ?, ?, ?, ?)", [(*h.scope, h.note, encode(h)) for h in change.held]
    yield "DELETE FROM containers WHERE id = ?", [(name,) for name in change.gone]
    yield _PUT_DEMAND, [(d.sku, encode(d)) for d in change.demand]
    yield "DELETE FROM announcements WHERE number = ?", [(a.number,) for a in change.lapsed]
    yield _PUT_ANNOUNCEMENT, [(a.number, encode(a)) for a in change.announced]
    yield _PUT_CONTAINER, [(c.id, encode(c)) for c in change.containers]
    orders = []
    for order in change.orders:
        end = (None, None) if order.is_open else (order.ended, next(end_numbers))
        orders.append((order.sequence, order.id, encode(order), int(not order.container), *end))
    yield _PUT_ORDER, orders
    yield "DELETE FROM transfers WHERE id = ?", [(t.id,) for t in change.transfers if t.phase in _OVER]
    yield _PUT_TRANSFER, [(t.id, encode(t)) for t in change.transfers if t.phase not in _UNSTORED]
    yield _PUT_WEAR, [(_text(w.at), encode(w)) for w in change.wear]


def _numbered_writes(change: Change, records: Records, number: Callable[[], int]) -> _Writes:
    """An order's end gets a later number than its transfers and movements."""
    yield (
        "INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [(number(), *_history_row(entry)) for entry in records.entries],
    )
    yield (
        "INSERT INTO movements VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (number(), m.time, m.container, m.sku, m.lot, m.change, str(m.cause), m.order, m.by, m.port)
            for m in records.movements
        ],
    )
    ended = (order for order in change.orders if not (order.is_open or order.part_of or order.verifies))
    rows = [(o.ended, FeedKind.ORDER_ENDED, o.id, {"order": order_document(o)}) for o in ended]
    rows += [(each.time, each.kind, "", dict(each.details)) for each in records.news]
    yield (
        "INSERT INTO feed VALUES (?, ?, ?, ?, ?)",
        [(number(), time, str(kind), order, encode(details)) for time, kind, order, details in rows],
    )


def _history_row(entry: Entry) -> tuple[object, ...]:
    """The sentence is stored only so that it can be searched."""
    place = entry.container, _text(entry.source), _text(entry.target), entry.order
    why = encode(entry.why) if entry.why else None
    text = entry.text.replace("\0", "")  # a back end may have said it, and PostgreSQL takes none
    return entry.time, str(entry.event), *place, text, entry.by, why, entry.note, entry.port


def _text(at: Coord | None) -> str | None:
    return None if at is None else f"{at[0]},{at[1]},{at[2]}"
