"""Reallocates an order when its container is held, blocked, emptied or written off."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

from cellstore_core.errors import Code
from cellstore_core.motion.step import Op
from cellstore_core.orders.goods import (
    Tally,
    carried_out,
    earliest_expiry_of_line,
    to_do,
)
from cellstore_core.orders.kinds import PUT_AWAYS
from cellstore_core.orders.lifecycle import UNDER_WAY, Standing, is_pending, standing
from cellstore_core.orders.model import Instruction, Order, OrderState
from cellstore_core.reasons import OBSTRUCTIONS, Why, is_because
from cellstore_core.record.claims import Claim
from cellstore_core.record.selection import AvailableStock, ProjectedContainer, cut_off, offered
from cellstore_core.state.goods.shipments import Shipments
from cellstore_core.state.journal import Journal
from cellstore_core.state.orders.orderbook import Orderbook


class Reallocation:
    """Looks again at the orders whose container has changed, and at all when cells have failed."""

    def __init__(self, journal: Journal, orderbook: Orderbook, shipments: Shipments) -> None:
        self._journal, self._orderbook, self._shipments = journal, orderbook, shipments
        self._working_layout: object = None  # at the last look
        self._day: date | None = None

    def settle(self) -> None:
        journal = self._journal
        arrived = [
            o.container for o in journal.changed_orders if o.part_of and standing(o) is Standing.AT_PORT
        ]
        for name in dict.fromkeys((*journal.restocked, *arrived, *self._aged())):
            self.audit(name)
        if self._working_layout is not journal.working_layout:
            self._working_layout = journal.working_layout
            self._avoid_cut_off()
            journal.obstructed.clear()
            for order in list(journal.orders.values()):
                self._avoid_obstructed(order)
        if journal.obstructed:
            self._try_again()
        for order in journal.changed_orders:
            self._avoid_obstructed(order)

    def _try_again(self) -> None:
        """A container that has served a shipment may have stood in front of the next."""
        journal = self._journal
        served = (o for o in journal.changed_orders if o.part_of and o.state is OrderState.DONE)
        for key in dict.fromkeys(each.order for visit in served for each in visit.instructions):
            if journal.obstructed.pop(key, None):
                for visit in journal.visits(key):
                    self._avoid_obstructed(visit)
        journal.obstructed = {key: tried for key, tried in journal.obstructed.items() if journal.order(key)}

    def _aged(self) -> list[str]:
        """Once a day, the ordered containers whose goods may have expired, unless a person has them."""
        journal, today = self._journal, self._journal.today
        if today == self._day:
            return []
        self._day = today
        at_port = {o.container for o in journal.orders.values() if standing(o) is Standing.AT_PORT}
        stock = filter(None, (journal.containers.get(name) for name in journal.chains if name not in at_port))
        return [container.id for container in stock if any(item.expiry for item in container.items)]

    def audit(self, name: str) -> None:
        """Go through a container's orders in turn, and reallocate those that it can no longer serve."""
        journal = self._journal
        if name not in journal.chains or (container := journal.containers.get(name)) is None:
            return
        projected = ProjectedContainer(container, Tally.of(container.items))
        for key in list(journal.chains[name]):
            if (order := journal.orders.get(key)) is None or not is_pending(order):
                continue
            if order.op is Op.LOAD:
                break
            held = bool(container.hold) and standing(order) in UNDER_WAY
            if order.op is Op.UNLOAD and order.part_of:
                self._audit_shipment_visit(projected, order, held)
            elif order.op is Op.UNLOAD and order.request.sku:
                self._audit_unload(projected, order, held)
            elif order.op in PUT_AWAYS and held:
                self._orderbook.reallocate(order)
        self._orderbook.recheck_orders(name)
        self._orderbook.review(name)

    def _audit_shipment_visit(self, projected: ProjectedContainer, visit: Order, held: bool) -> None:
        """Cut a visit's instructions down to what its container still has for them."""
        kept = [self._cut_down(projected, visit, each) for each in visit.instructions]
        kept = [each for each in kept if each.done is not None or (each.goods.quantity and not held)]
        if kept != list(visit.instructions):
            self._shipments.withdraw(visit, kept)

    def _audit_unload(self, projected: ProjectedContainer, order: Order, held: bool) -> None:
        """An unload or a pick of stated goods takes another container, or fails, if too little is left."""
        request, today, wanted = order.request, self._journal.today, order.request.quantity or 1
        if standing(order) in UNDER_WAY and offered(projected, request, today) < wanted:
            expired = offered(projected, replace(request, expired=True, shelf_life=0), today) >= wanted
            why = (Why.EXPIRED if expired else Why.TOO_LITTLE)(container=order.container, sku=request.sku)
            self._orderbook.reallocate_or_fail(order, Code.NO_STOCK, why)
        elif not (held and self._orderbook.reallocate(order)):
            for instruction in to_do(order):
                self._reserve(projected, order, instruction)

    def _cut_down(self, projected: ProjectedContainer, visit: Order, instruction: Instruction) -> Instruction:
        if instruction.done is not None:
            return instruction
        request, goods = self._journal.parents[instruction.order].request, instruction.goods
        earliest = earliest_expiry_of_line(request, instruction.line, self._journal.today)
        there = self._reserve(projected, visit, instruction) if (goods.expiry or "never") >= earliest else 0
        return replace(instruction, goods=replace(goods, quantity=there))

    def _reserve(self, projected: ProjectedContainer, order: Order, instruction: Instruction) -> int:
        rule = self._journal.layout.warehouse.operation.issue
        return sum(projected.reserve(order, instruction, rule, self._journal.today).values())

    def _avoid_obstructed(self, order: Order) -> None:
        """Turn an order to the next container by the issue rule, if no plan can fetch its own.

        If none can come, it goes back to the first, and tries again when cells fail or are mended.
        """
        journal = self._journal
        if (
            not is_because(order.why, *OBSTRUCTIONS)
            or standing(order) not in UNDER_WAY
            or (order.request.container and not order.part_of)
            or journal.orders.get(order.id) != order
        ):
            return
        if is_because(order.why, Why.BLOCKED) and not any(journal.condition.lasting_blocks):
            return
        shared = order.part_of and order.op not in PUT_AWAYS
        askers = [each.order for each in to_do(order)] if shared else [order.id]
        tried = [journal.obstructed.setdefault(asker, set()) for asker in askers]
        if not all(order.container in each for each in tried):
            for each in tried:
                each.add(order.container)
            self._avoid(order, {})

    def _avoid_cut_off(self) -> None:
        journal = self._journal
        chosen = [o for o in journal.orders.values() if not o.request.container or o.part_of]
        tests = {port: cut_off(journal, port) for port in {order.port for order in chosen}}
        stock: dict[str, AvailableStock] = {}
        for order in filter(None, (journal.orders.get(each.id) for each in chosen)):
            container = journal.containers.get(order.container)
            if container and standing(order) in UNDER_WAY and tests[order.port](container):
                self._avoid(order, stock)

    def _avoid(self, order: Order, stock: dict[str, AvailableStock]) -> None:
        """Turn an order whose container cannot come to others, as far as there are any that can.

        `stock` is what each shipment has not yet counted on.
        """
        if not (order.part_of and order.op is Op.UNLOAD):
            self._orderbook.reallocate(order, within_reach=True)
            return
        journal, kept = self._journal, []
        for each in to_do(order):
            request = journal.parents[each.order].request
            line = replace(request.wanted[each.line], quantity=each.goods.quantity)
            if each.order not in stock:
                stock[each.order] = AvailableStock(journal, request, order.port, journal.today)
            limits = journal.claims.left_for(Claim.of(request, line), journal.today)
            found = stock[each.order].allot(line, limits, {order.container}, within_reach=True)
            if left := each.goods.quantity - sum(goods.quantity for _, goods in found):
                kept.append(replace(each, goods=replace(each.goods, quantity=left)))
        if kept != to_do(order):
            self._shipments.withdraw(order, [*carried_out(order), *kept])
