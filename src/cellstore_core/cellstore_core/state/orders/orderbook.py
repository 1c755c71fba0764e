"""Decides which event of its lifecycle an order meets, and records what finished transfers do."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cellstore_core.errors import CellstoreError, Code, require
from cellstore_core.motion.step import Kind, Op, Step
from cellstore_core.orders.checks import check_place
from cellstore_core.orders.goods import is_visit, takes_container
from cellstore_core.orders.kinds import ORDER_KINDS, PUT_AWAYS
from cellstore_core.orders.lifecycle import (
    UNDER_WAY,
    Event,
    Standing,
    after,
    allows,
    is_awaited,
    is_inbound,
    judged,
    standing,
)
from cellstore_core.orders.model import Container, Demand, Order, Request
from cellstore_core.protocol.record import MovementCause, Phase, Transfer, Wear
from cellstore_core.reasons import Reason, Why
from cellstore_core.record.selection import Access, AvailableStock, as_loaded
from cellstore_core.state.clock import LEAST_STEP
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.instructions import at_port, unbound
from cellstore_core.state.tail import Tail

# The step that a plan may have ready for a visit's end.
_PLANNED_STEP = {Event.GO_BACK: Kind.MOVE, Event.LEAVE: Kind.EXIT}


class Orderbook:
    """Each container's orders are a chain, of which only the oldest is worked on."""

    def __init__(self, journal: Journal, tail: Tail) -> None:
        self._journal, self._tail, self._unplan = journal, tail, tail.unplan
        self._lapsed_at = -math.inf
        self._sequence = journal.store.last_sequence()

    @property
    def next_sequence(self) -> int:
        return self._sequence + 1

    def accept(self, order: Order) -> Order:
        """Give an admitted order its place in the sequence."""
        journal = self._journal
        self._sequence += 1
        order = replace(order, sequence=self._sequence, accepted=self._journal.clock.stamp())
        # The orders for a container finish in turn, so a count must not keep a more urgent one waiting.
        for count in journal.chain(order.container):
            if count.op is Op.COUNT and count.priority < order.priority:
                journal.put_order(replace(count, boost=order.priority - count.request.priority))
        journal.put_order(order)
        if not (order.part_of or order.verifies):
            facts = {"container": order.container, "order": order.id, "by": order.request.by}
            journal.log("accepted", Why.ORDER_SENT(op=order.op.value), **facts)
        if ORDER_KINDS[order.op].brings_goods:
            journal.note_lots(order.request.contents)
        if order.op is Op.UNLOAD and order.container:
            self._note_demand(order)
        self.review(order.container)
        return order

    def follow_clock(self, step: float) -> None:
        """Keep the open orders' waits true after the clock was set: by `step` seconds, or 0 if unknown."""
        journal, time = self._journal, self._journal.wall()
        for order in (*journal.orders.values(), *journal.parents.values()):
            shift = step or min(0.0, time - order.waiting_since)
            if abs(shift) >= LEAST_STEP and not order.arrived:
                journal.put_order(replace(order, clock_steps=order.clock_steps + shift))

    def _note_demand(self, order: Order) -> None:
        journal, now = self._journal, order.accepted
        container = journal.containers.get(order.container)
        held = [item.sku for item in container.items] if container else []
        skus = list(filter(None, (order.request.sku, *(i.goods.sku for i in order.instructions)))) or held
        for sku in dict.fromkeys(skus):
            old = journal.demand.get(sku)
            journal.put_demand(Demand(sku, 1.0 + (old.weight_at(now) if old else 0.0), now))
        expected = [a for a in journal.announcements if a.container == order.container or a.sku in skus]
        if expected:
            journal.lapse(min(expected, key=lambda a: (a.container != order.container, a.expected)))

    def expire_announcements(self) -> None:
        if self._journal.announcements and abs((time := self._journal.wall()) - self._lapsed_at) >= 1.0:
            for announcement in [a for a in self._journal.announcements if a.expires <= time]:
                self._journal.lapse(announcement)
            self._lapsed_at = time

    def move_on(self, order: Order, event: Event, **details: Any) -> Order:
        order = after(order, event, **details)
        if not order.is_open:
            order = replace(self.judged(order), ended=self._journal.wall())
        self._journal.put_order(order)
        if event in (Event.FAIL, Event.DROP):
            self._journal.log(order.state, order.why, container=order.container, order=order.id)
            self._unplan(order)
        return order

    def judged(self, order: Order) -> Order:
        """`lifecycle.judged`, with the pieces that a put-away has left to the orders for its rest."""
        may_have_rest = order.op in PUT_AWAYS and order.container and not order.part_of
        rests = self._journal.orders_made_for(order.id, "rest") if may_have_rest else []
        return judged(order, sum(each.request.quantity for each in rests if each.code is not Code.CANCELLED))

    def cancel(self, order: Order) -> None:
        if order.cancelling:
            return
        entered = standing(order) is Standing.ENTERED
        require(not entered, f"{order.container} has entered, so its load cannot be cancelled", Code.NOT_NOW)
        confirmed = standing(order) is Standing.LEAVING and self._is_attended(order)
        in_time = allows(order, Event.CANCEL) and not confirmed
        require(in_time, f"order {order.id} has been confirmed at its port", Code.NOT_NOW)
        order = self.move_on(order, Event.CANCEL)
        self._unplan(order)
        if self._journal.head(order.container) is not order:
            self.move_on(order, Event.DROP)
            self.recheck_orders(order.container)
        self.review(order.container)

    def _is_attended(self, order: Order) -> bool:
        port = self._journal.layout.port_named(order.port)
        return is_visit(order) or (port is not None and port.confirm)

    def fail(self, order: Order, code: Code, why: Reason) -> None:
        self.close(order, code, why)
        self.recheck_orders(order.container)
        self.review(order.container)

    def close(self, order: Order, code: Code, why: Reason) -> Order:
        """`fail` it, and leave the container's other orders alone."""
        return self.move_on(order, Event.FAIL, code=code, why=why)

    def recheck_orders(
        self, name: str, code: Code = Code.UNKNOWN_CONTAINER, absent: Why = Why.NOT_IN_STOCK
    ) -> None:
        """Fail the container's orders that no longer make sense, after its future has changed."""
        journal = self._journal
        present = name in journal.containers
        for order in journal.chain(name):
            if is_awaited(order):
                if present:
                    self.close(order, Code.DUPLICATE_CONTAINER, Why.ALREADY_IN_STOCK(container=name))
                present = present or not order.cancelling
            elif not present:
                self.reallocate_or_fail(order, code, absent(container=name))
            elif takes_container(order):
                present = False

    def reallocate_or_fail(self, order: Order, code: Code, why: Reason) -> None:
        """Its container cannot serve it, so it takes another or fails."""
        if not self.reallocate(order):
            self.close(order, code, why)

    def reallocate(self, order: Order, within_reach: bool = False) -> bool:
        """Give an order that names no container another one, if there is one with no orders of its own."""
        journal, transfer = self._journal, self._journal.carrying.get(order.container)
        leaving = transfer and transfer.kind is Kind.EXIT and journal.head(order.container) is order
        if order.request.container or standing(order) not in UNDER_WAY or leaving:
            return False
        offers = AvailableStock(journal, order.request, order.port, journal.today)
        try:
            if order.op in PUT_AWAYS:
                (other, pieces), *_ = offers.for_put(idle_only=True)
                require(pieces == order.request.quantity, "no one container has room")
            else:
                other = offers.container(journal.claims.allows, idle_only=True)
        except CellstoreError:
            return False
        container = journal.containers.get(other) or Container(other, None)
        if within_reach and offers.access(container) is Access.CUT_OFF:
            return False
        self._unplan(order)
        journal.put_order(replace(order, container=other, why=None, instructions=unbound(order)))
        self.review(other)
        return True

    def end_visit(
        self, visit: Order, emptied: bool = False, audit: Callable[[str], None] | None = None
    ) -> Event:
        """Send a container on from its port. `audit` first turns away the orders that it cannot serve."""
        journal, name, warehouse = self._journal, visit.container, self._journal.layout.warehouse
        journal.put_order(visit)
        if audit:
            audit(name)
        later = journal.chain(name)[1:]
        following = next((o for o in later[:1] if is_visit(o) and not (o.after or journal.is_held(o))), None)
        wanted = warehouse.operation.keep_empty or any(ORDER_KINDS[o.op].needs_no_goods for o in later)
        port, held = journal.layout.port_named(visit.port), journal.containers[name].hold
        has_way_round = port and port.is_one_way and warehouse.ports_for(Op.LOAD)
        if emptied and not wanted and not held:
            event = Event.LEAVE
        elif following and following.port in ("", visit.port) and (visit.part_of or not visit.request.pick):
            event = Event.HAND_OVER  # a pick that was ordered by itself is done only when it is stored again
        elif has_way_round and not (held or visit.verifies):
            event = Event.GO_ROUND
        else:
            event = Event.GO_BACK
        if self._tail.next_kind(name) not in (None, _PLANNED_STEP.get(event)):
            self._tail.withdraw()
        self.move_on(replace(visit, why=None), event)
        self.review(name)
        return event

    def recall(self, name: str) -> None:
        """A container that is held or unverified stays in, even if it has been told to leave."""
        order = self._journal.head(name)
        outbound = order and standing(order) in (Standing.LEAVING, Standing.GOING_ROUND)
        if order and outbound and (self._journal.containers[name].hold or name in self._journal.unverified):
            self.move_on(order, Event.GO_BACK if is_visit(order) else Event.DISPLACE)
        self.review(name)

    def relocated(self, name: str) -> None:
        """The record now has a container in another cell, so it no longer stands at its order's port."""
        order = self._journal.head(name)
        if order and self._journal.containers[name].at != order.cell:
            leaving = standing(order) is Standing.LEAVING and not is_visit(order)
            if leaving or standing(order) is Standing.AT_PORT:
                self.move_on(order, Event.DISPLACE)

    def verified(self, name: str) -> None:
        """Let a container go on that has waited for nothing but its label to be read."""
        journal = self._journal
        if (order := journal.head(name)) and not is_visit(order):
            self._unplan(order)
            if standing(order) is Standing.AT_PORT and not self._is_attended(order):
                self.move_on(order, Event.DISPLACE if journal.containers[name].hold else Event.LEAVE)
        for visit in [each for each in journal.chain(name) if each.verifies]:
            if standing(visit) is Standing.AT_PORT:
                self.end_visit(visit)
            elif standing(visit) in UNDER_WAY:
                self.cancel(visit)

    def turn_back(self, visit: Order) -> None:
        """Keep a container in that was to leave because it seemed to be empty."""
        self._tail.withdraw()
        self.move_on(visit, Event.GO_BACK)
        self.review(visit.container)

    def redirect(self, order: Order, port: str) -> None:
        """Send an order whose container is not yet at a port to another one."""
        journal = self._journal
        transfer, container = journal.carrying.get(order.container), journal.containers.get(order.container)
        cells = transfer.cells if transfer else [container.at] if container and container.at else []
        at_port = journal.head(order.container) is order and any(
            (here := journal.layout.port_at(journal.layout.index(at))) and not here.stores for at in cells
        )
        crossing = transfer and transfer.order == order.id and transfer.kind is not Kind.MOVE
        in_time = standing(order) in UNDER_WAY and not (at_port or crossing)
        require(in_time, f"{order.container} has reached its port; cancel the order instead", Code.NOT_NOW)
        self._unplan(order)
        journal.put_order(replace(order.amended(port=port), port=port, why=None))
        self.review(order.container)

    def await_return(self, name: str, by: str) -> None:
        """Expect a container at a load port that is on record as being outside after a visit."""
        request = Request(self._journal.unused_id(name, "return"), Op.UNLOAD, name, pick=True, by=by)
        self._sequence += 1
        order = Order(request, name, self._sequence, accepted=self._journal.clock.stamp())
        self.move_on(after(order, Event.AWAIT_PERSON), Event.GO_BACK)

    def review_all(self) -> None:
        """After a start or a change of layout. Orders whose port or target is gone fail."""
        for order_id in list(self._journal.orders):
            if (order := self._journal.orders.get(order_id)) and not is_inbound(order):
                try:
                    check_place(self._journal.layout, order.request, order.port)
                except CellstoreError as error:
                    self.fail(order, error.code, Why.REFUSED(text=error.message))
        for name in list(self._journal.chains):
            self.review(name)

    def started(self, transfer: Transfer) -> None:
        if (order := self._journal.orders.get(transfer.order)) and allows(order, Event.START):
            self.move_on(order, Event.START)

    def arrived(self, step: Step) -> None:
        """Record a step that the sensors have confirmed."""
        if step.kind is Kind.MOVE:
            self._moved(step)
        elif step.kind is Kind.ENTER:
            self._entered(step)
        else:
            self._left(step)

    def _moved(self, step: Step) -> None:
        journal = self._journal
        run = [journal.layout.coord(cell) for cell in step.cells]
        axis = journal.layout.axis(step.cells[0], step.cells[1])
        order = journal.orders.get(step.order)
        by = order.request.by if order else ""
        hops = list(zip(step.containers, run, run[1:], strict=False))
        journal.put_containers([journal.containers[name].moved_to(target) for name, _, target in hops])
        for name, source, target in reversed(hops):
            journal.log("transfer", container=name, source=source, target=target, order=step.order, by=by)
            for at in (source, target):
                wear = journal.wear.get(at) or Wear(at, 0, 0, 0, journal.created)
                x, y, z = wear.x + (axis == 0), wear.y + (axis == 1), wear.z + (axis == 2)
                journal.put_wear(Wear(at, x, y, z, wear.since))
        if order:
            journal.put_order(replace(order, moves=order.moves + step.moves))

    def _place(self, order: Order, cell: int) -> dict[str, Any]:
        port = self._journal.layout.port_at(cell)
        return {"port": port.name if port else order.port, "cell": self._journal.layout.coord(cell)}

    def _log_crossing(self, order: Order, port: str, **end: Any) -> None:
        by = order.request.by
        self._journal.log("transfer", container=order.container, order=order.id, by=by, port=port, **end)

    def _entered(self, step: Step) -> None:
        journal, name = self._journal, step.containers[0]
        order = journal.chain(name)[0]
        place = self._place(order, step.cells[0])
        container = replace(journal.containers.get(name) or as_loaded(journal, order), at=place["cell"])
        journal.book([container], MovementCause.LOAD, order.id, order.request.by, place["port"])
        self._log_crossing(order, place["port"], target=place["cell"])
        if order.op is Op.LOAD:
            self.move_on(order, Event.ENTER, **place)
            if order.cancelling:  # later orders were accepted as if it would never come
                self.recheck_orders(name)

    def _left(self, step: Step) -> None:
        journal, name = self._journal, step.containers[0]
        order = journal.chain(name)[0]
        place = self._place(order, step.cells[0])
        self._log_crossing(order, place["port"], source=place["cell"])
        # One that is returning has been recalled by a hold too late.
        if standing(order) in (Standing.GOING_ROUND, Standing.RETURNING):
            journal.put_containers([replace(journal.containers[name], at=None)])
            if allows(order, Event.GO_BACK):
                self.move_on(order, Event.GO_BACK, **place)
        else:
            journal.book_out(name, MovementCause.UNLOAD, order.id, order.request.by, place["port"])
            self.move_on(order, Event.FINISH, **place)
            self.recheck_orders(name)

    def review(self, name: str) -> None:
        """Move a container's orders on as far as its position allows."""
        while order := self._journal.head(name):
            self._advance(order)
            if order.id in self._journal.orders:
                return

    def _advance(self, order: Order) -> None:
        journal, name = self._journal, order.container
        transfer = journal.carrying.get(name)
        if transfer and not (order.cancelling and self._is_stuck_in_storage(transfer)):
            return
        cell = journal.occupancy.where.get(name)
        stored = cell is not None and bool(journal.layout.stores[cell])
        if order.cancelling:
            if stored or cell is None or order.op is Op.RELOCATE:
                self.move_on(order, Event.DROP)
                self.recheck_orders(name)
            elif allows(order, Event.PUT_BACK):
                self.move_on(order, Event.PUT_BACK)
        elif (
            order.after
            or cell is None
            or (job := journal.job(order)) is None
            or not journal.occupancy.has_finished(job)
        ):
            return
        elif job.op is Op.RELOCATE:
            self.move_on(order, Event.FINISH, cell=order.request.to)
        elif job.op is Op.LOAD:
            self.move_on(order, Event.FINISH)
        else:
            place = self._place(order, cell)
            if self._is_attended(replace(order, **place)) or name in journal.unverified:
                details = {
                    "arrived": order.arrived or journal.wall(),
                    "instructions": at_port(journal, order) if is_visit(order) and not order.verifies else (),
                }
                order = self.move_on(order, Event.AWAIT_PERSON, **place, **details)
                if stored or not is_visit(order):  # otherwise the plan waits for the confirmation
                    self._unplan(order)
            else:
                self._unplan(self.move_on(order, Event.LEAVE, **place))

    def _is_stuck_in_storage(self, transfer: Transfer) -> bool:
        """Such a transfer may take long, and however it ends, the container is stored."""
        cells = self._journal.step(transfer).cells
        in_storage = transfer.kind is Kind.MOVE and all(self._journal.layout.stores[cell] for cell in cells)
        return in_storage and transfer.phase is not Phase.RUNNING
