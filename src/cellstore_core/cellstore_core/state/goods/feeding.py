"""Keeps enough containers on their way to each station."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from functools import partial

from cellstore_core.orders.model import Order
from cellstore_core.picking.assignment import at_risk, in_turn
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.goods.slots import Slots
from cellstore_core.state.goods.station_work import StationWork
from cellstore_core.state.journal import Journal

_SHARED_SECONDS = 4.0  # a container counts as so much farther for each waiting shipment that wants its SKU


class Feeder:
    """Sends for the containers of the shipments that have a slot, or are next for one."""

    def __init__(self, journal: Journal, shipments: Shipments, slots: Slots, work: StationWork) -> None:
        self._journal, self._shipments, self._slots, self._work = journal, shipments, slots, work

    def feed(self, port: str) -> list[str]:
        """Returns the shipments that have no visit, since no container was found for their lines."""
        journal, needs, work = self._journal, self._shipments.needs, self._work
        here = {key: after for key, after in self._slots.at(port) if needs[key].to_send_for}
        if not here:
            return []
        enough, coming = work.enough(port), work.coming(port)
        shipments = [work.as_started(journal.parents[key], port, needs[key].to_send_for) for key in here]
        urgent = {each.id for each in at_risk(shipments, work.pace)}
        for shipment in sorted(in_turn(shipments, work.pace), key=lambda each: bool(here[each.id])):
            most = 2 * enough if shipment.id in urgent or shipment.priority > 0 else enough
            if (room := most - len(coming)) > 0:
                skus = heapq.nsmallest(room, shipment.skus, key=partial(self._turn_of_sku, port))
                self._shipments.send_for(journal.parents[shipment.id], skus, port, here[shipment.id])
                coming = work.coming(port)
        self._share_visits(port, coming, [key for key, after in here.items() if not after])
        return [
            key for key in here if key in journal.parents and needs[key].lacking and not journal.visits(key)
        ]

    def _turn_of_sku(self, port: str, sku: str) -> tuple[bool, float, str]:
        """What another station has sent for goes last. So does what others wait for, who may yet share it."""
        journal = self._journal
        name = next(iter(journal.by_sku.get(sku, ())), "")
        cell = journal.occupancy.where.get(name)
        seconds = math.inf if cell is None else self._work.stations[port].seconds.item(cell)
        return (
            name in journal.chains,
            seconds + _SHARED_SECONDS * journal.claims.shipments_waiting_for(sku),
            sku,
        )

    def _share_visits(self, port: str, coming: list[Order], shipments: Iterable[str]) -> None:
        """Have each shipment that holds a slot take what it needs from containers that come anyway."""
        journal = self._journal
        skus = {item.sku for item in journal.items_in(v.container for v in coming if not v.after)}
        for key in shipments:
            if shared := sorted(skus & self._shipments.needs[key].to_send_for):
                self._shipments.send_for(journal.parents[key], shared, port, "")
