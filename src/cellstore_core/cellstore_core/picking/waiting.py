"""The shipments that wait for a slot, kept sorted so that a long queue costs no more than a short one."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator

from cellstore_core.picking.assignment import Pace, Shipment, at_risk

_CANDIDATES = 128  # of those that came first; with more, hardly more visits are shared
_EARLIEST_DUE = 64
_LONGEST = 8

_Index = list[tuple[float, int, str]]
_KEYS: tuple[Callable[[Shipment], float], ...] = (
    lambda shipment: shipment.since,
    lambda shipment: shipment.due,
    lambda shipment: -len(shipment.skus),
)


class WaitingList:
    """Those that name a port are kept apart, so that a closed port's queue hides no other shipment."""

    def __init__(self) -> None:
        self._shipments: dict[str, tuple[Shipment, int]] = {}
        self._indexes: dict[str, tuple[_Index, _Index, _Index]] = defaultdict(lambda: ([], [], []))
        self.lines = 0

    def __len__(self) -> int:
        return len(self._shipments)

    def __iter__(self) -> Iterator[Shipment]:
        return (shipment for shipment, _ in self._shipments.values())

    def add(self, shipment: Shipment, sequence: int) -> None:
        self.discard(shipment.id)
        self._shipments[shipment.id] = shipment, sequence
        self.lines += len(shipment.skus)
        for key, index in zip(_KEYS, self._indexes[shipment.port], strict=True):
            insort(index, (key(shipment), sequence, shipment.id))

    def discard(self, shipment_id: str) -> None:
        if entry := self._shipments.pop(shipment_id, None):
            shipment, sequence = entry
            self.lines -= len(shipment.skus)
            for key, index in zip(_KEYS, self._indexes[shipment.port], strict=True):
                del index[bisect_left(index, (key(shipment), sequence, shipment_id))]

    @property
    def first_since(self) -> float:
        """When the shipment that has waited longest counts as having come."""
        return min((index[0][0] for index, _, _ in self._indexes.values() if index), default=math.inf)

    def urgent(self, ports: Collection[str], stations: int, pace: Pace) -> list[Shipment]:
        """Those for these ports that are at risk of being late, the earliest due first."""
        due = []
        for _, by_due, _ in self._for(ports):
            first = bisect_left(by_due, (pace.now,))
            due += by_due[first : first + _EARLIEST_DUE]
        return at_risk([self._shipments[key][0] for time, _, key in due if time < math.inf], stations, pace)

    def next_in_line(self, ports: Collection[str], span: float) -> list[Shipment]:
        """Those that came within `span` seconds of the first. So none is overtaken for ever."""
        indexes = self._for(ports)
        first = sorted(entry for by_arrival, _, _ in indexes for entry in by_arrival[:_CANDIDATES])
        longest = [entry for _, _, by_length in indexes for entry in by_length[:_LONGEST]]
        found = (self._shipments[key][0] for key in dict.fromkeys(key for *_, key in first + longest))
        return [shipment for shipment in found if shipment.since <= first[0][0] + span]

    def _for(self, ports: Collection[str]) -> list[tuple[_Index, _Index, _Index]]:
        return [self._indexes[port] for port in ports if port in self._indexes]
