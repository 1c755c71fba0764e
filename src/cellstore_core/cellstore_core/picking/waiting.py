"""The shipments that wait for a slot, kept so that a long queue costs hardly more than a short one."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from cellstore_core.picking.assignment import Numbers, Pace, Shipment, places_at_risk, places_too_late

_CANDIDATES = 128  # of those that came first; with more, hardly more visits are shared
_EARLIEST_DUE = 64
_LONGEST = 8

_Index = list[tuple[float, int, str]]
_KEYS: tuple[Callable[[Shipment], float], ...] = (
    lambda shipment: shipment.since,
    lambda shipment: -len(shipment.skus),
)


class Table:
    """Shipments as columns of numbers, for the sums that take in all of them. Rows are in no order."""

    def __init__(self) -> None:
        self.ids: list[str] = []
        self._rows: dict[str, int] = {}
        self._ports: dict[str, int] = {}
        self._numbers = np.empty((4, 64))

    def add(self, shipment: Shipment) -> None:
        row = self._rows[shipment.id] = len(self.ids)
        if row == self._numbers.shape[1]:
            self._numbers = np.hstack([self._numbers, self._numbers])
        port = self._ports.setdefault(shipment.port, len(self._ports))
        self._numbers[:, row] = shipment.since, shipment.due, len(shipment.skus), port
        self.ids.append(shipment.id)

    def remove(self, shipment_id: str) -> None:
        """The last row takes its place."""
        row, last = self._rows.pop(shipment_id), self.ids.pop()
        if last != shipment_id:
            self.ids[row], self._rows[last] = last, row
            self._numbers[:, row] = self._numbers[:, len(self.ids)]

    def rows_for(self, ports: Collection[str]) -> NDArray[np.intp]:
        """Of those that name one of these ports; an empty name stands for none."""
        numbers = [self._ports[port] for port in ports if port in self._ports]
        return np.flatnonzero(np.isin(self._numbers[3, : len(self.ids)], numbers))

    def columns(self, rows: NDArray[np.intp]) -> tuple[Numbers, Numbers, Numbers]:
        """`since`, `due` and the lines."""
        since, due, lines = self._numbers[:3, rows]
        return since, due, lines


class WaitingList:
    """Those that name a port are kept apart, so that a closed port's queue hides no other shipment."""

    def __init__(self) -> None:
        self._shipments: dict[str, tuple[Shipment, int]] = {}
        self._indexes: dict[str, tuple[_Index, _Index]] = defaultdict(lambda: ([], []))
        self.table = Table()
        self.lines = 0

    def __len__(self) -> int:
        return len(self._shipments)

    def add(self, shipment: Shipment, sequence: int) -> None:
        self.discard(shipment.id)
        self._shipments[shipment.id] = shipment, sequence
        self.lines += len(shipment.skus)
        self.table.add(shipment)
        for key, index in zip(_KEYS, self._indexes[shipment.port], strict=True):
            insort(index, (key(shipment), sequence, shipment.id))

    def discard(self, shipment_id: str) -> None:
        if entry := self._shipments.pop(shipment_id, None):
            shipment, sequence = entry
            self.lines -= len(shipment.skus)
            self.table.remove(shipment_id)
            for key, index in zip(_KEYS, self._indexes[shipment.port], strict=True):
                del index[bisect_left(index, (key(shipment), sequence, shipment_id))]

    @property
    def first_since(self) -> float:
        """When the shipment that has waited longest counts as having come."""
        return min((index[0][0] for index, _ in self._indexes.values() if index), default=math.inf)

    def pressing(
        self, ports: Collection[str], stations: int, pace: Pace
    ) -> tuple[list[Shipment], list[Shipment]]:
        """For these ports: those at risk that are due first, and the first that will be late anyway."""
        rows = self.table.rows_for(ports)
        _, due, lines = self.table.columns(rows)

        def shipments(places: NDArray[np.intp]) -> list[Shipment]:
            return [self._shipments[self.table.ids[row]][0] for row in rows[places[:_EARLIEST_DUE]]]

        urgent = shipments(places_at_risk(due, lines, stations, pace))
        return [each for each in urgent if each.due == urgent[0].due], shipments(
            places_too_late(due, lines, pace)
        )

    def next_in_line(self, ports: Collection[str], span: float) -> list[Shipment]:
        """Those that came within `span` seconds of the first. So none is overtaken for ever."""
        indexes = [self._indexes[port] for port in ports if port in self._indexes]
        first = sorted(entry for by_arrival, _ in indexes for entry in by_arrival[:_CANDIDATES])
        longest = [entry for _, by_length in indexes for entry in by_length[:_LONGEST]]
        found = (self._shipments[key][0] for key in dict.fromkeys(key for *_, key in first + longest))
        return [shipment for shipment in found if shipment.since <= first[0][0] + span]
