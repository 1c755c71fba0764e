"""What a simulation keeps of its record: the little that its report and its trace need."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from cellstore_core.orders.model import Order
from cellstore_core.protocol.record import Change, Entry, Movement
from cellstore_core.record.documents import entry_document, movement_document
from cellstore_core.record.report import EVENTS
from cellstore_core.storage.store import Records, Store


class MemoryStore(Store):
    """Writes nothing, since a simulation never restarts. It knows the ended orders, as ids may recur."""

    def __init__(self, traced: bool) -> None:
        super().__init__(None)
        self._traced = traced
        self.ended: dict[str, Order] = {}
        self.entries: list[Entry] = []  # those that a report reads
        self._history: list[Entry] = []
        self._movements: list[Movement] = []

    def commit(self, change: Change, records: Records) -> None:
        self.entries += filter(_is_reported, records.entries)
        self.ended.update((order.id, order) for order in change.orders if not order.is_open)
        if self._traced:
            self._history += records.entries
            self._movements += records.movements

    def order(self, order_id: str) -> Order | None:
        return self.ended.get(order_id)

    def has_order(self, order_id: str) -> bool:
        return order_id in self.ended

    def trace(self) -> dict[str, list[Any]]:
        """The JSON of the commands `history` and `movements`."""
        transfers = (each for each in enumerate(self._history, 1) if each[1].event == "transfer")
        movements = enumerate(self._movements, 1)
        return {
            "history": [entry_document(replace(entry, number=number)) for number, entry in transfers],
            "movements": [movement_document(replace(line, number=number)) for number, line in movements],
        }


def _is_reported(entry: Entry) -> bool:
    return not (entry.source and entry.target) if entry.event == "transfer" else entry.event in EVENTS
