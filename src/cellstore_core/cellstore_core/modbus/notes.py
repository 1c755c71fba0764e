"""The driver's copy of a controller's fault codes and scans, which it reads only when they have changed."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from cellstore_core.driver.scans import NO_READ
from cellstore_core.layout.warehouse import Coord
from cellstore_core.modbus import registers as reg
from cellstore_core.modbus.channel import Channel
from cellstore_core.modbus.maps import RegisterMap

_SWEEP_TIME = 0.05  # seconds of one poll after which no more requests for fault codes are begun


class Notes:
    """A controller's scans and fault codes. Each poll reads a few codes, as all can take many seconds."""

    def __init__(self, channel: Channel, box: reg.Box, scanners: Collection[Coord] | None) -> None:
        """`scanners` are the cells that have one, if the warehouse file says so."""
        self._channel, self._box, self._stated = channel, box, scanners
        self.faults: dict[Coord, str] = {}
        self.scans: dict[Coord, str] = {}
        self.misreads: dict[Coord, str] = {}  # of every scanner without a scan, even at an empty cell
        self._count: int | None = None  # the note count that the scans belong to
        self._stale = np.zeros(box.count, dtype=np.bool_)  # the cells whose codes are still to be read
        self._cursor = 0  # goes round, so that frequent changes cannot keep the last cells unread

    def read_all(self, where: RegisterMap, count: int) -> None:
        self._count = None
        self.follow(where, count, ())
        while self._stale.any():
            self._sweep(where)

    def follow(self, where: RegisterMap, count: int, urgent: Iterable[Coord]) -> None:
        """Afterwards the scans, and the faults of the `urgent` cells, are as new as the note count."""
        if count != self._count:
            self._read_notes(where)
            self._count = count
        for cell in sorted(map(self._box.number, urgent)):
            if self._stale[cell]:
                self._read_codes(where, cell, 1)
        until = self._channel.clock() + _SWEEP_TIME
        while self._stale.any() and self._channel.clock() < until:
            self._sweep(where)

    def _read_notes(self, where: RegisterMap) -> None:
        """Mark the cells that have a fault code, and read the scans."""
        box = self._box
        words = self._channel.read(where.fault_words, where.scan_text(0) - where.fault_words)
        self._stale = box.unpack(words[: box.words])[0]
        self.faults = {at: text for at, text in self.faults.items() if self._stale[box.number(at)]}
        heads = words[box.words :]
        labels: dict[Coord, set[tuple[int, bytes]]] = {at: set() for at in self._stated or ()}
        for entry, (cell, length) in enumerate(zip(heads[::2], heads[1::2], strict=True)):
            if cell >= box.count:
                continue
            size = (length + 1) // 2 if length <= where.id_bytes else 0
            text, at = reg.unpack_text(self._channel.read(where.scan_text(entry), size)), box.coord(cell)
            if self._stated is None:
                labels.setdefault(at, set())
            if length and at in labels:
                labels[at].add((length, text[:length]))
        self.scans, self.misreads = {}, {}
        for at, found in labels.items():
            if why := _misread(found, where.id_bytes):
                self.misreads[at] = why
            else:
                self.scans[at] = found.pop()[1].decode(errors="surrogateescape")

    def _sweep(self, where: RegisterMap) -> None:
        stale = np.flatnonzero(self._stale)
        first = int(stale[np.searchsorted(stale, self._cursor) % len(stale)])
        last = int(stale[stale < first + self._channel.pace.registers][-1])
        self._read_codes(where, first, last + 1 - first)
        self._cursor = last + 1

    def _read_codes(self, where: RegisterMap, first: int, count: int) -> None:
        for cell, code in enumerate(self._channel.read(where.fault(first), count), first):
            if code:
                self.faults[self._box.coord(cell)] = reg.fault_text(code)
            else:
                self.faults.pop(self._box.coord(cell), None)
        self._stale[first : first + count] = False


def _misread(labels: set[tuple[int, bytes]], id_bytes: int) -> str:
    """Why the lengths and texts that a cell's entries show are not one whole label, if they are not."""
    if not labels:
        return NO_READ
    if len(labels) > 1:
        return "the controller shows several labels for the cell"
    ((length, _),) = labels
    if length > id_bytes:
        return f"its label has {length} bytes, and the controller passes on only {id_bytes}"
    return ""
