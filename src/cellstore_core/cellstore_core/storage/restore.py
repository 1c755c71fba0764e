"""Putting a record in place while the system is stopped: from a backup, or from the other engine."""

from __future__ import annotations

import itertools
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from cellstore_core.errors import CellstoreError, Code, InputError
from cellstore_core.inputs.wording import how_many
from cellstore_core.protocol.record import Entry, FeedKind, News, Phase
from cellstore_core.reasons import Reason, Why, moment
from cellstore_core.storage import schema
from cellstore_core.storage.backup import copy_record
from cellstore_core.storage.carry_over import broken_off, carry_over
from cellstore_core.storage.database import Damaged, StorageError, writing
from cellstore_core.storage.engines import postgres
from cellstore_core.storage.folder import DATABASE, Location, locate, lock_folder, put_in_place, remember
from cellstore_core.storage.reader import Reader
from cellstore_core.storage.salvage import GAPS, salvage
from cellstore_core.storage.sqlite import JOURNALS, Sqlite, remove
from cellstore_core.storage.store import Records, Store
from cellstore_core.storage.witness import Mark, marks_in

_AT_WORK = {"containers", "orders", "transfers", "facts"}  # the tables that open orders depend on


@dataclass
class Restored:
    """What a restore has found."""

    kept: Path | None = None  # the record that was replaced
    differences: list[str] = field(default_factory=list)
    unknown: Reason | None = None  # the span of which neither record tells
    unverified: int = 0


class _Place:
    """Where a record is kept. It is locked until `cleanup` ends."""

    def __init__(self, location: Location, cleanup: ExitStack) -> None:
        self.location = location
        self._server = (
            cleanup.enter_context(closing(postgres(location))) if isinstance(location, str) else None
        )
        if self._server:
            self._server.lock()
        self.name = self._server.name if self._server else str(location)

    @property
    def is_taken(self) -> bool:
        return bool(self._server.version()) if self._server else Path(self.location).exists()

    def keep(self, folder: Path, stem: str) -> Path:
        """Copy it into the folder. A file is copied byte for byte, as it may be too damaged for SQLite."""
        stamp = time.strftime("%Y%m%d-%H%M%S")
        names = (folder / f"{stem}-{stamp}-{number}.sqlite" for number in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        if self._server:
            try:
                copy_record(self.location, kept)
            except Damaged as damage:
                raise StorageError(f"{damage.finding}; `restore` a backup into an empty database") from None
            return kept
        for ending in ("", *JOURNALS):
            if Path(f"{self.location}{ending}").exists():
                shutil.copy2(f"{self.location}{ending}", f"{kept}{ending}")
        os.sync()
        return kept

    def clear(self) -> None:
        if self._server:
            self._server.clear()
        else:
            remove(Path(self.location))

    def install(self, file: Path) -> None:
        if self._server:
            with closing(Sqlite(file, "ro")) as source:
                self._server.replace_by(source)
        else:
            for ending in JOURNALS:
                Path(f"{self.location}{ending}").unlink(missing_ok=True)
            put_in_place(file, Path(self.location))


@contextmanager
def _staging_folder(folder: Path) -> Iterator[tuple[ExitStack, Path]]:
    """Locks the state folder, and gives a folder in it for the record that is being made."""
    with writing(folder), lock_folder(folder), ExitStack() as cleanup:
        staging = cleanup.enter_context(tempfile.TemporaryDirectory(prefix=".new-", dir=folder))
        yield cleanup, Path(staging)


def restore(folder: Path, source: Path, url: str = "") -> Restored:
    """Replace the record by a backup, with what can be carried over from the one that it replaces."""
    if not source.is_file():
        raise InputError(f"{source} is not a file")
    with _staging_folder(folder) as (cleanup, staging):
        place, restored = _Place(locate(folder, url), cleanup), Restored()
        try:
            copy_record(source, staging / DATABASE)
        except Damaged as damage:
            raise StorageError(f"{damage.finding}; take another backup") from None
        restored.kept = place.keep(folder, "replaced") if place.is_taken else None
        with closing(Store(staging)) as store, ExitStack() as reading:
            replaced = _readable(restored.kept, staging, reading) if restored.kept else None
            _mend(store, replaced, marks_in(folder), restored)
        place.install(staging / DATABASE)
        remember(folder, place.location)
    return restored


def _readable(kept: Path, staging: Path, cleanup: ExitStack) -> Reader | None:
    """As much of the replaced record as can be read, in today's format."""
    with suppress(StorageError):
        db = cleanup.enter_context(closing(Sqlite(kept, "ro")))
        db.check()
        if db.version() == len(schema.MIGRATIONS) and Reader(db).load():
            return Reader(db)
    with suppress(StorageError):
        salvage(kept, staging / "salvaged")
        return cleanup.enter_context(Reader.of(staging / "salvaged"))
    return None


def _mend(store: Store, replaced: Reader | None, marks: dict[Mark, float], restored: Restored) -> None:
    """Bring the restored record as far as is known, and have it doubt the rest."""
    now, known_to = time.time(), store.highest_number(("feed", "movements"))
    whole = (
        replaced is not None and not replaced.fact(GAPS) and replaced.fact("created") == store.fact("created")
    )
    # Only a witness can tell that the replaced record was not behind as well.
    current = replaced if replaced and whole and marks and all(map(replaced.has_stored, marks)) else None
    if not current:
        last = max((each for each in (store, replaced if whole else None) if each), key=Reader.highest_number)
        since = last.last_time()
        until = max((time for mark, time in marks.items() if not last.has_stored(mark)), default=now)
        restored.unknown = Why.UNKNOWN_SPAN(
            since=moment(since), until=moment(until), number=last.highest_number()
        )
    store.skip_numbers(max(now, *marks.values(), 0.0))
    store.last_number = max(store.last_number, replaced.highest_number() if replaced else 0)
    with store.transaction():
        store.amend(Records(news=[News(now, FeedKind.RESTORED, {"to": known_to})]))
        if _AT_WORK.intersection(store.fact(GAPS, ())):
            restored.differences += _break_off(store, now)
        if replaced:
            restored.differences += carry_over(store, replaced, now)
        _doubt(store, replaced, current, restored, now)


def _break_off(store: Store, now: float) -> Iterator[str]:
    """In a salvaged record, an open order may have lost its container, its visits or its shipment."""
    record = store.load()
    orders = tuple(broken_off(order, now) for order in record.orders)
    transfers = tuple(replace(transfer, phase=Phase.DROPPED) for transfer in record.transfers)
    store.amend(orders=orders, transfers=transfers)
    if orders:
        yield f"{how_many(len(orders), 'open order')} failed, since a part of the record is lost"


def _doubt(
    store: Store, replaced: Reader | None, current: Reader | None, restored: Restored, now: float
) -> None:
    """A position stays verified only if the current record has it too, at rest."""
    backup, later = store.load(), replaced.load() if replaced else None
    sure: set[object] = set()
    if current and later:
        moving = {name for each in (*backup.transfers, *later.transfers) for name in each.containers}
        sure = {(c.id, c.at) for c in later.containers if not (c.unverified or c.id in moving)}
        store.db.write("DELETE FROM runs", [()])
        store.db.write("INSERT INTO runs VALUES (?, ?)", current.db.table("runs"))
    doubted = tuple(replace(c, unverified=True) for c in backup.containers if (c.id, c.at) not in sure)
    restored.unverified = len(doubted) + sum(c.unverified and (c.id, c.at) in sure for c in backup.containers)
    on_record = {container.id for container in backup.containers}
    absent = [container for container in (later.containers if later else ()) if container.id not in on_record]
    named = on_record.union(container.id for container in absent)
    earlier = {
        each["id"]: each for record in (store, replaced) if record for each in record.fact("absent") or ()
    }
    still_absent = [each for name, each in earlier.items() if name not in named]
    facts = {"doubt": Why.RESTORED(), "absent": [*still_absent, *absent], GAPS: None}
    facts["epoch"] = max(backup.epoch, later.epoch if later else 0)
    entry = Entry(0, now, "restored", why=restored.unknown or Why.RESTORED())
    store.amend(Records([entry], facts=facts), containers=doubted)


def move(folder: Path, to: str | None, url: str = "") -> tuple[str, Path]:
    """Move the record to a database or, with None, to the folder's file. Returns that, and the old copy."""
    with _staging_folder(folder) as (cleanup, staging):
        here, there = locate(folder, url), locate(None, to) if to is not None else folder / DATABASE
        if here == there:
            raise InputError("the record is there already")
        source, target = _Place(here, cleanup), _Place(there, cleanup)
        if not source.is_taken:
            raise InputError(f"{source.name} holds no record")
        if target.is_taken:
            raise CellstoreError(
                Code.NOT_NOW, f"{target.name} holds a record already; name an empty database"
            )
        copy_record(here, staging / DATABASE)
        Store(staging).close()  # which upgrades it
        kept = source.keep(folder, "moved")
        target.install(staging / DATABASE)
        remember(folder, there)
        source.clear()
    return target.name, kept
