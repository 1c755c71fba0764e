"""What the stations have to do at this moment, and how quickly they do it."""

from __future__ import annotations

import math

from cellstore_core.orders.model import Order, Stage
from cellstore_core.picking.assignment import Pace, Shipment
from cellstore_core.reasons import Why, is_because
from cellstore_core.record.reach import Reach
from cellstore_core.state.goods.slots import Slots
from cellstore_core.state.journal import Journal

_CHOICE = 3  # visits beyond those on their way, among which the planner takes the cheapest first
_TRAVEL = 2.4  # times a container's own time on the way, since others have to make room for it
_MOST_ON_THEIR_WAY = 50


class StationWork:
    """The figures that feeding and assigning both go by. `refresh` precedes their use in each commit."""

    def __init__(self, journal: Journal, slots: Slots) -> None:
        self._journal, self._slots = journal, slots
        self.stations: dict[str, Reach] = {}  # those that work
        self.blocks = journal.condition.lasting_blocks  # with which those were found
        self.pace = Pace(journal.wall(), 1.0)
        self.unattended: dict[str, str] = {}  # by container, the port at which it waits for nobody

    def refresh(self) -> None:
        journal, speed = self._journal, self._journal.speed
        handling = [journal.handling.usual(port, speed) for port in self.stations] or [1.0]
        swap = 2 * journal.layout.warehouse.transfer_time.x / speed
        self.pace = Pace(journal.wall(), max(1e-3, sum(handling) / len(handling) + swap))
        left = (order for order in journal.at_port.values() if is_because(order.why, Why.UNATTENDED))
        self.unattended = {order.container: order.port for order in left}

    def coming(self, port: str) -> list[Order]:
        """The shipments' visits that have not reached a port yet, and can."""
        visits = {v.id: v for key, _ in self._slots.at(port) for v in self._journal.visits(key)}
        under_way = [v for v in visits.values() if v.port == port and v.stage is Stage.START]
        may_stall = self.unattended or any(self.blocks)
        return [v for v in under_way if not (may_stall and self.is_stalled(v))]

    def is_stalled(self, visit: Order) -> bool:
        """Whether its container is cut off, or stands at another port, where nobody is."""
        return self.unattended.get(visit.container, visit.port) != visit.port or self.is_cut_off(visit)

    def is_cut_off(self, visit: Order) -> bool:
        cell = self._journal.occupancy.where.get(visit.container)
        reach = self.stations.get(visit.port)
        if cell is None or not reach or not self._journal.layout.stores[cell]:
            return False
        return math.isinf(reach.seconds.item(cell))

    def enough(self, port: str) -> int:
        """The visits that have to be on their way, so that a station's person never waits."""
        seconds = self.longest_travel(port) / self._journal.speed
        return _CHOICE + min(_MOST_ON_THEIR_WAY, math.ceil(seconds / self.pace.seconds))

    def longest_travel(self, port: str) -> float:
        return _TRAVEL * self.stations[port].mean_seconds

    def as_started(self, shipment: Order, port: str, skus: set[str]) -> Shipment:
        since = next(slot.since for slot in shipment.slots if slot.port == port)
        return Shipment(shipment.id, skus, since, shipment.request.due or math.inf, port, shipment.priority)
