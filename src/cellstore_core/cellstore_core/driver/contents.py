"""What simulated cells physically hold. It is kept apart from the record, so the two can disagree."""

from __future__ import annotations

import fcntl
import json
import sqlite3
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.warehouse import Coord, Region

FILE = "simulated.sqlite"

# One cell, or the two that a container stands between, with the one that keeps track of it first.
Place = tuple[Coord, ...]


class Contents:
    """The containers in one segment's box. Places are stored by coordinates, so segments can be redrawn."""

    def __init__(self, region: Region, folder: Path | None = None) -> None:
        self.region = region
        self.names: dict[Place, str] = {}
        shape = [high - low + 1 for low, high in zip(region.low, region.high, strict=True)]
        self.occupied: NDArray[np.bool_] = np.zeros(shape, dtype=np.bool_)
        self._unsaved: set[Place] = set()
        self._db: sqlite3.Connection | None = None
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
            self._db = _connect(folder / FILE)
            for text, name in self._db.execute("SELECT place, container FROM contents").fetchall():
                place = tuple(tuple(at) for at in json.loads(text))
                if self.holds(place[0]):
                    self.put(place, name)
            self._unsaved.clear()

    def holds(self, at: Coord) -> bool:
        (x, y, z), low, high = at, self.region.low, self.region.high
        return low[0] <= x <= high[0] and low[1] <= y <= high[1] and low[2] <= z <= high[2]

    def offset(self, at: Coord) -> Coord:
        low = self.region.low
        return at[0] - low[0], at[1] - low[1], at[2] - low[2]

    def put(self, place: Place, name: str) -> None:
        self.names[place] = name
        self._mark(place, True)

    def take(self, place: Place) -> str | None:
        if place not in self.names:
            return None
        self._mark(place, False)
        return self.names.pop(place)

    def _mark(self, place: Place, occupied: bool) -> None:
        if self._db is not None:
            self._unsaved.add(place)
        if len(place) == 1:
            self.occupied[self.offset(place[0])] = occupied

    def save(self) -> None:
        """Write what has changed, all or nothing. After a sqlite3.Error the next call tries again."""
        if self._db is None or not self._unsaved:
            return
        held = [(json.dumps(place), self.names[place]) for place in self._unsaved if place in self.names]
        empty = [(json.dumps(place),) for place in self._unsaved if place not in self.names]
        with self._db:
            self._db.executemany("REPLACE INTO contents VALUES (?, ?)", sorted(held))
            self._db.executemany("DELETE FROM contents WHERE place = ?", empty)
        self._unsaved.clear()

    def close(self) -> None:
        if self._db is not None:
            self._db.close()


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=30, isolation_level="IMMEDIATE")
    # Drivers that start together race to switch the journal, and SQLite does not wait for that lock.
    with open(path.with_suffix(".lock"), "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute("CREATE TABLE IF NOT EXISTS contents (place TEXT PRIMARY KEY, container TEXT NOT NULL)")
    return db
