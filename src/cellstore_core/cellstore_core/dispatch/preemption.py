"""Decides when the planned transfers are withdrawn, so that the open orders can be planned afresh."""

from __future__ import annotations

from cellstore_core.dispatch.projection import Projection
from cellstore_core.dispatch.queue import Queue, urgency
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import OrderState
from cellstore_core.record.mirror import Mirror

_LEAST_BURST = 40  # open orders; fewer would all be planned again at once, and leave no choice
_LEAST_CROWD = 7  # relocations; fewer are planned one by one in any case


class Preemption:
    """An urgent order, or a burst of orders, has the plan withdrawn once."""

    def __init__(self, mirror: Mirror) -> None:
        self._mirror = mirror
        self._considered: set[str] = set()
        self._fewest = 0  # open orders, since the last burst
        self._most_relocations = 0  # open at once, since there were none

    def is_due(self, queue: Queue, projection: Projection) -> bool:
        is_burst = self._has_doubled(queue, projection) | self._crowd_has_grown(projection)
        return self._overtakes(queue, projection) | is_burst  # each takes note

    def _overtakes(self, queue: Queue, projection: Projection) -> bool:
        """Whether a new order is to go before one that is planned already."""
        orders, operation = self._mirror.orders, self._mirror.layout.warehouse.operation
        ready = (orders[job.order] for _, job in queue.ready)
        new = [order for order in ready if (order.part_of or order.id) not in self._considered]
        known = {orders[key].part_of or key for key in projection.planned} | {o.part_of or o.id for o in new}
        owners = {order.part_of for order in orders.values()}  # a shared visit may outlast its own shipment
        self._considered = {k for k in self._considered if k in owners or self._mirror.order(k)} | known
        if not new:
            return False
        order = min(new, key=lambda order: urgency(order, operation))
        return any(
            other.sequence < order.sequence
            and urgency(order, operation) < urgency(other, operation)
            and (other.state is OrderState.QUEUED or other.priority < order.priority)
            for other in map(orders.__getitem__, projection.planned)
        )

    def _has_doubled(self, queue: Queue, projection: Projection) -> bool:
        """Whether the open orders have doubled. Those that come one by one are planned with no choice."""
        count = len(self._mirror.orders)
        doubled = count >= max(_LEAST_BURST, 2 * self._fewest)
        self._fewest = count if doubled else min(count, self._fewest)
        return doubled and bool(queue.ready and projection.planned)

    def _crowd_has_grown(self, projection: Projection) -> bool:
        """Whether many relocations have joined those planned, which they would push out of place again."""
        relocations = [key for key, job in projection.jobs.items() if job.op is Op.RELOCATE]
        grown = len(relocations) >= self._most_relocations + _LEAST_CROWD
        self._most_relocations = max(self._most_relocations, len(relocations)) if relocations else 0
        return grown and 0 < len(projection.planned.intersection(relocations)) < len(relocations)
