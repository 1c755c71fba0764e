"""Tells the orders that are not planned why they wait, and fails those that never can be."""

from __future__ import annotations

from dataclasses import dataclass

from cellstore_core.dispatch.parking import Parked, ParkedJob
from cellstore_core.dispatch.projection import Projection
from cellstore_core.dispatch.queue import Queue
from cellstore_core.dispatch.task import Obstacle
from cellstore_core.errors import Code
from cellstore_core.motion.step import Op
from cellstore_core.orders.lifecycle import is_inbound
from cellstore_core.orders.model import Order
from cellstore_core.planning.planner import Refusal
from cellstore_core.protocol.record import Remark
from cellstore_core.reasons import OBSTRUCTIONS, Reason, Why, is_because
from cellstore_core.record.mirror import Mirror

_FULL = Refusal(Code.STORE_FULL, "the warehouse is full")


@dataclass(frozen=True)
class Remarks:
    """What there is to say of the open orders at one look."""

    mirror: Mirror
    projection: Projection
    queue: Queue
    parked: Parked

    def news(self) -> tuple[Remark, ...]:
        """The remarks that fail an order, or change its reason."""
        orders, queue = self.mirror.orders, self.queue
        remarks = {key: Remark(key, why) for key, why in queue.held.items()}
        remarks.update((key, _waiting(key, _FULL)) for key in queue.roomless)
        crowded = {} if queue.admitted else dict.fromkeys(queue.roomless[:1], _FULL)
        for parked in self.parked.values():
            if (key := parked.job.order) in orders and key not in remarks:
                if not (remark := self._on_parked(orders[key], parked)):
                    crowded[key] = parked.refusal
                remarks[key] = remark or _waiting(key, parked.refusal)
        hopeless = {key for key in crowded if not self._can_expect_room(orders[key])}
        remarks.update((key, _failing(key, crowded[key])) for key in self._failing_now(hopeless, remarks))
        said = (Remark(key, r.why) if is_inbound(orders[key]) else r for key, r in remarks.items())
        return tuple(r for r in said if r.code or r.why != orders[r.order].why)

    def _on_parked(self, order: Order, parked: ParkedJob) -> Remark | None:
        """The remark on a parked order; None if it waits for room, and has to fail if none can come."""
        deep_lanes = self.mirror.layout.warehouse.planning.deep_lanes
        if parked.obstacle.passes:
            return Remark(order.id, self._why_blocked(order, parked))
        if deep_lanes and parked.obstacle is Obstacle.CROWDED and parked.job.op is Op.UNLOAD:
            return Remark(order.id, Why.BURIED(text=parked.refusal.message))
        if not (order.request.container or is_because(order.why, *OBSTRUCTIONS)):
            return _waiting(order.id, parked.refusal)  # the state node may then find it another container
        return _failing(order.id, parked.refusal) if parked.obstacle is Obstacle.LAYOUT else None

    def _failing_now(self, hopeless: set[str], remarks: dict[str, Remark]) -> set[str]:
        """One that fails may let an unload go ahead, which makes room. So the others are judged after it."""
        failing = (key for key, remark in remarks.items() if remark.code or key in hopeless)
        first = next(filter(self._holds_up_an_unload, failing), None) if hopeless else None
        return hopeless if first is None else hopeless & {first}

    def _holds_up_an_unload(self, key: str) -> bool:
        order = self.mirror.orders[key]
        behind = (other for other in self.mirror.chain(order.container) if other.sequence > order.sequence)
        return not is_inbound(order) and any(other.op is Op.UNLOAD for other in behind)

    def _can_expect_room(self, waiting: Order) -> bool:
        """Whether some unload can still go ahead without this order."""
        for order in self.mirror.orders.values():
            head = self.mirror.head(order.container)
            if order.op is not Op.UNLOAD or order.cancelling or head is None or head.id == waiting.id:
                continue
            if order.id in self.queue.held or (head.op is Op.UNLOAD and head.id in self.queue.held):
                continue  # it can go only if the first of its group can, which is judged by itself
            if head.after:
                continue  # likewise, only if the shipment that has its slot can end
            parked = self.parked.get(head.id)
            inside = (
                order.container in self.projection.occupancy.where
                or order.container in self.mirror.containers
            )
            if (inside or head.sequence < waiting.sequence) and (not parked or parked.obstacle.passes):
                return True
        return False

    def _why_blocked(self, order: Order, parked: ParkedJob) -> Reason:
        mirror, job, refusal = self.mirror, parked.job, parked.refusal
        if refusal.code is Code.NOT_NOW:
            return Why.REFUSED(text=refusal.message)
        ports = mirror.layout.warehouse.ports_for(job.op, job.port)
        needs_port = job.op is Op.UNLOAD or (job.op is Op.LOAD and parked.cell is None)
        if needs_port and ports and not any(port.open for port in ports):
            return Why.PORT_CLOSED(ports=[port.name for port in ports])
        container = mirror.containers.get(order.container)
        own = {container.at if container else None, order.request.to}
        blocks = sorted(mirror.condition.blocks, key=lambda block: block.at not in own)
        causes = [
            Why.BLOCKED_SEGMENT(segment=s.name, cause=s.why) for s in mirror.condition.segments if s.why
        ]
        causes += [Why.BLOCKED_CELL(cell=block.at, cause=block.why) for block in blocks[:1]]
        return Why.BLOCKED(causes=causes, more=len(blocks[1:]))


def _waiting(order: str, refusal: Refusal) -> Remark:
    return Remark(order, Why.CROWDED(text=refusal.message))


def _failing(order: str, refusal: Refusal) -> Remark:
    return Remark(order, Why.REFUSED(text=refusal.message), refusal.code)
