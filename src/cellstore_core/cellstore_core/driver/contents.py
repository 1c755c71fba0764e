"""What simulated cells physically hold. It is kept apart from the record, so the two can disagree."""

from __future__ import annotations

import json
import sqlite3
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cellstore_core.layout.warehouse import Coord, Region
from cellstore_core.storage.sqlite import Turn

FILE = "simulated.sqlite"

# One cell, or the two that a container stands between, with the one that keeps track of it first.
Place = tuple[Coord, ...]


class Contents:
    """The containers in one segment's box. Places are stored by coordinates, so segments can be redrawn."""

    def __init__(self, region: Region, folder: Path | None = None) -> None:
        self.region = region
        self.names: dict[Place, str] = {}
        self.occupied: NDArray[np.bool_] = np.zeros(region.shape, dtype=np.bool_)
        self._unsaved: set[Place] = set()
        self._taken_over: list[tuple[str]] = []
        self._db: sqlite3.Connection | None = None
        # A label need not be the name that a command gives, since the record can be wrong.
        self._called: dict[str, str] = {}
        self.crossing: dict[Coord, str] = {}  # such labels, by the cell of another segment that they go to
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
            self._turn = Turn(folder / FILE)
            with self._turn:  # drivers that start together would also race to switch the journal
                self._db = _connect(folder / FILE)
            for text, name in self._db.execute("SELECT place, container FROM contents").fetchall():
                place = tuple(tuple(at) for at in json.loads(text))
                if place[0] in region:
                    self.put(place, name)
            self._unsaved.clear()

    def holds(self, at: Coord) -> bool:
        return at in self.region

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

    def call(self, place: Place, name: str) -> None:
        """Note what a command calls the container in a place."""
        if (label := self.names.get(place, name)) != name:
            self._called[label] = name
        else:
            self._called.pop(label, None)

    def called(self, place: Place) -> str | None:
        label = self.names.get(place)
        return None if label is None else self._called.get(label, label)

    def hand_over(self, target: Coord, label: str, name: str) -> None:
        if label != name:
            self.crossing[target] = label

    def take_over(self, target: Coord, name: str) -> str:
        """The label of what comes from another segment. It is `name` unless that one has said otherwise."""
        query, cell = "SELECT label FROM crossing WHERE target = ?", (json.dumps(target),)
        if self._db is not None and (row := self._db.execute(query, cell).fetchone()):
            self._taken_over.append(cell)
            return str(row[0])
        return self.crossing.pop(target, name)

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
        with self._turn, self._db:
            self._db.executemany("DELETE FROM crossing WHERE target = ?", self._taken_over)
            crossing = [(json.dumps(target), label) for target, label in self.crossing.items()]
            self._db.executemany("REPLACE INTO crossing VALUES (?, ?)", crossing)
            self._db.executemany("REPLACE INTO contents VALUES (?, ?)", sorted(held))
            self._db.executemany("DELETE FROM contents WHERE place = ?", empty)
        for saved in (self._unsaved, self._taken_over, self.crossing):
            saved.clear()

    def close(self) -> None:
        if self._db is not None:
            self._db.close()
            self._turn.close()


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=30, isolation_level="IMMEDIATE")
    db.execute("PRAGMA journal_mode = WAL")
    db.execute("PRAGMA synchronous = NORMAL")
    db.execute("CREATE TABLE IF NOT EXISTS contents (place TEXT PRIMARY KEY, container TEXT NOT NULL)")
    db.execute("CREATE TABLE IF NOT EXISTS crossing (target TEXT PRIMARY KEY, label TEXT NOT NULL)")
    return db
