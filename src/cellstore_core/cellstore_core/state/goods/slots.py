"""Which shipment holds each slot of each station, and which come next for it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from cellstore_core.orders.model import Order, Slot
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook


class Slots:
    """Each slot has a queue. The first shipment holds it, and the containers of the others only set out."""

    def __init__(self, journal: Journal, orderbook: Orderbook, shipments: Shipments) -> None:
        self._journal, self._orderbook, self._shipments = journal, orderbook, shipments
        self.queues: dict[str, dict[int, list[str]]] = defaultdict(dict)  # by port and number
        taken = ((slot, parent.id) for parent in journal.parents.values() for slot in parent.slots)
        for slot, key in sorted(taken, key=lambda entry: (not entry[0].granted, entry[0].since)):
            self.queues[slot.port].setdefault(slot.number, []).append(key)

    def at(self, port: str) -> Iterator[tuple[str, str]]:
        """The shipments at a station, each with the one whose slot it waits for, if any."""
        for queue in self.queues[port].values():
            yield from zip(queue, ["", *queue], strict=False)

    def take(self, shipment: Order, port: str, number: int) -> None:
        queue = self.queues[port].setdefault(number, [])
        slots = (*shipment.slots, Slot(port, number, self._journal.clock.stamp(), granted=not queue))
        queue.append(shipment.id)
        self._put(shipment, slots)

    def give_up(self, key: str, port: str) -> list[str]:
        """Take a shipment out of its queue at a port, and all behind it. Returns them."""
        number, queue = next(entry for entry in self.queues[port].items() if key in entry[1])
        leaving = queue[queue.index(key) :]
        for shipment in filter(None, map(self._journal.parents.get, reversed(leaving))):
            self._shipments.needs[shipment.id].lacking.clear()  # or its next slot would send for nothing
            self._shipments.call_off(shipment, port)
            self._put(shipment, tuple(slot for slot in shipment.slots if slot.port != port))
        self._shorten(port, number, queue[: -len(leaving)])
        return leaving

    def pass_on(self, ended: Order) -> list[str]:
        """Give an ended shipment's slots to those next. Returns any that have lost their place."""
        displaced = []
        for slot in ended.slots:
            if (queue := self.queues[slot.port].get(slot.number, []))[:1] == [ended.id]:
                self._shorten(slot.port, slot.number, queue[1:])
                if queue[1:] and (following := self._journal.parents.get(queue[1])):
                    self._grant(following)
            elif ended.id in queue:
                displaced += self.give_up(ended.id, slot.port)
        return displaced

    def _grant(self, shipment: Order) -> None:
        journal = self._journal
        self._put(shipment, tuple(replace(slot, granted=True) for slot in shipment.slots))
        for visit in journal.visits(shipment.id):
            journal.put_order(replace(visit, after=""))
            self._orderbook.review(visit.container)

    def _shorten(self, port: str, number: int, queue: list[str]) -> None:
        self.queues[port][number] = queue
        if not queue:
            del self.queues[port][number]

    def _put(self, shipment: Order, slots: tuple[Slot, ...]) -> None:
        port = next((slot.port for slot in slots if slot.granted), shipment.request.port)
        self._journal.put_order(replace(shipment, slots=slots, port=port, why=None))
