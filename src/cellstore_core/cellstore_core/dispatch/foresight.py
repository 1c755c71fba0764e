"""Tells the planner which containers the open shipments will want, before they are sent for.

Moves that only clear a way can then take those containers towards the stations, and others away.
"""

from __future__ import annotations

import itertools

from cellstore_core.orders.goods import is_shipment
from cellstore_core.orders.model import Order
from cellstore_core.record.mirror import Mirror

_SHIPMENTS = 128  # the oldest so many are looked at, besides those that have visits
_MOST_WANTED = 0.5  # of the containers; if all were wanted, none could make way


class Foresight:
    """Keeps what each shipment has yet to pick, since few of them change between two looks."""

    def __init__(self, mirror: Mirror) -> None:
        self._mirror = mirror
        self._left: dict[str, tuple[Order, list[str]]] = {}

    def wanted_later(self) -> dict[str, str]:
        """By container, the port at which it will probably be wanted; empty if that is not yet chosen."""
        mirror, known, wanted = self._mirror, self._left, dict[str, str]()
        started = (visit.part_of for visit in mirror.orders.values()) if mirror.parents else ()
        keys = dict.fromkeys(itertools.chain(started, itertools.islice(mirror.parents, _SHIPMENTS)))
        self._left = {}
        for shipment in filter(is_shipment, filter(None, map(mirror.parents.get, keys))):
            if len(wanted) > _MOST_WANTED * len(mirror.containers):
                break
            seen, names = known.get(shipment.id, (None, []))
            self._left[shipment.id] = shipment, names if seen is shipment else self._containers_for(shipment)
            for name in self._left[shipment.id][1]:
                wanted.setdefault(name, shipment.port)
        return wanted

    def _containers_for(self, shipment: Order) -> list[str]:
        """Of each SKU that it has yet to pick, one of the containers that hold it."""
        picked, holders = {each.goods.sku for each in shipment.instructions}, self._mirror.by_sku
        skus = (line.sku for line in shipment.request.wanted if line.sku not in picked)
        return [next(iter(holders[sku])) for sku in skus if sku in holders]
