"""The life of orders, from acceptance to their end, and what finished transfers do to the stock."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from cellstore_core.errors import CellstoreError, Code
from cellstore_core.motion.step import Kind, Op, Step
from cellstore_core.orders.admission import admit
from cellstore_core.orders.checks import check_place, require
from cellstore_core.orders.model import Demand, Order, OrderState, Request, Stage
from cellstore_core.orders.selection import as_loaded, left_after, select
from cellstore_core.protocol.record import Phase, Transfer, Wear
from cellstore_core.state.ledger import Ledger

_ENDS = {Code.OK: OrderState.DONE, Code.CANCELLED: OrderState.CANCELLED}


class Orderbook:
    def __init__(self, ledger: Ledger, unplan: Callable[[Order], None]) -> None:
        """`unplan` withdraws whatever is planned for an order or its container."""
        self._ledger, self._unplan = ledger, unplan
        self._sequence = ledger.store.last_sequence()
        self._received = max((c.received for c in ledger.containers.values()), default=0.0)

    def accept(self, request: Request, room: int) -> Order:
        ledger = self._ledger
        order = admit(ledger, request, room)
        self._sequence += 1
        order = replace(order, sequence=self._sequence, accepted=self.stamp())
        ledger.put_order(order)
        if order.op is Op.UNLOAD:
            self._note_demand(order)
        self.review(order.container)
        return order

    def stamp(self) -> float:
        """The time, made strictly increasing so that first in, first out never meets a tie."""
        self._received = max(self._ledger.wall(), math.nextafter(self._received, math.inf))
        return self._received

    def _note_demand(self, order: Order) -> None:
        ledger, now = self._ledger, order.accepted
        container = ledger.containers.get(order.container)
        skus = (
            [order.request.sku]
            if order.request.sku
            else [i.sku for i in container.items]
            if container
            else []
        )
        for sku in dict.fromkeys(skus):
            old = ledger.demand.get(sku)
            ledger.put_demand(Demand(sku, 1.0 + (old.weight_at(now) if old else 0.0), now))
        expected = [a for a in ledger.announcements if a.container == order.container or a.sku in skus]
        if expected:
            ledger.lapse(min(expected, key=lambda a: (a.container != order.container, a.expected)))

    def cancel(self, order: Order) -> None:
        entered = order.op is Op.LOAD and order.cell is not None
        require(not entered, f"{order.container} has entered, so its load cannot be cancelled", Code.NOT_NOW)
        confirmed = order.returns or (order.stage is Stage.LEAVING and self._is_attended(order))
        require(not confirmed, f"order {order.id} has been confirmed at its port", Code.NOT_NOW)
        if self._ledger.head(order.container) != order:
            self.end(order, Code.CANCELLED, "cancelled")
        elif not order.cancelling:
            self._ledger.put_order(replace(order, cancelling=True, reason="is being cancelled"))
            self._unplan(order)
            self.review(order.container)

    def _is_attended(self, order: Order) -> bool:
        port = self._ledger.layout.port_named(order.port)
        return order.request.pick or (port is not None and port.confirm)

    def end(self, order: Order, code: Code, reason: str = "") -> None:
        self._close(order, code, reason)
        self.rejudge(order.container)
        self.review(order.container)

    def _close(self, order: Order, code: Code, reason: str = "") -> None:
        state = _ENDS.get(code, OrderState.FAILED)
        ended = replace(
            order, state=state, code=code, reason=reason, cancelling=False, ended=self._ledger.wall()
        )
        self._ledger.put_order(ended)
        if code is not Code.OK:
            self._ledger.log(state, reason, order.container, order=order.id)
            self._unplan(order)

    def rejudge(self, name: str, code: Code = Code.UNKNOWN_CONTAINER, why: str = "is not in stock") -> None:
        """Fail the container's orders that no longer make sense, after its future has changed."""
        ledger = self._ledger
        present = name in ledger.containers
        for order in ledger.chain(name):
            if order.op is Op.LOAD and order.cell is None:
                if present:
                    self._close(order, Code.DUPLICATE_CONTAINER, f"container {name} is already in stock")
                present = present or not order.cancelling
            elif not present:
                if not self._reselect(order):
                    self._close(order, code, f"container {name} {why}")
            elif order.op is Op.UNLOAD and not order.request.pick and not order.cancelling:
                present = False

    def recount(self, name: str) -> None:
        """After a pick, turn the later orders for goods that the container no longer has to others."""
        ledger = self._ledger
        items = ledger.containers[name].items
        claims: list[Request] = []
        for order in ledger.chain(name)[1:]:
            request = order.request
            if order.op is Op.LOAD:
                break
            if not request.sku:
                continue
            if left_after(items, request, claims) >= (request.quantity or 1):
                claims.append(request)
            elif not self._reselect(order):
                why = f"an earlier pick left too little {request.sku} in container {name}"
                self._close(order, Code.NO_STOCK, why)
        self.rejudge(name)

    def _reselect(self, order: Order) -> bool:
        if order.request.container or order.stage is not Stage.START or order.cancelling:
            return False
        try:
            other = select(self._ledger, order.request, order.port, idle_only=True)
        except CellstoreError:
            return False
        self._unplan(order)
        self._ledger.put_order(replace(order, container=other))
        self.review(other)
        return True

    def fail_misplaced(self) -> None:
        """Fail the orders whose port or target the layout no longer has."""
        for order_id in list(self._ledger.orders):
            order = self._ledger.orders.get(order_id)
            if order and order.stage is not Stage.RETURNING and not (order.op is Op.LOAD and order.cell):
                try:
                    check_place(self._ledger.layout, order.request, order.port)
                except CellstoreError as error:
                    self.end(order, error.code, error.message)

    def started(self, transfer: Transfer) -> None:
        order = self._ledger.orders.get(transfer.order)
        if order and order.state is OrderState.QUEUED:
            self._ledger.put_order(replace(order, state=OrderState.RUNNING))

    def arrived(self, step: Step) -> None:
        """Record a step that the sensors have confirmed."""
        if step.kind is Kind.MOVE:
            self._moved(step)
        elif step.kind is Kind.ENTER:
            self._entered(step)
        else:
            self._left(step)

    def _moved(self, step: Step) -> None:
        ledger = self._ledger
        run = [ledger.layout.coord(cell) for cell in step.cells]
        axis = "xyz"[ledger.layout.axis(step.cells[0], step.cells[1])]
        hops = list(zip(step.containers, run, run[1:], strict=False))
        ledger.put_containers([replace(ledger.containers[name], at=target) for name, _, target in hops])
        for name, source, target in reversed(hops):
            ledger.log("transfer", "", name, source, target, step.order)
            for at in (source, target):
                wear = ledger.wear.get(at) or Wear(at, 0, 0, 0, ledger.created)
                ledger.put_wear(replace(wear, **{axis: getattr(wear, axis) + 1}))
        if order := ledger.orders.get(step.order):
            ledger.put_order(replace(order, moves=order.moves + step.moves))

    def _at_port(self, order: Order, cell: int) -> Order:
        port = self._ledger.layout.port_at(cell)
        return replace(order, port=port.name if port else order.port, cell=self._ledger.layout.coord(cell))

    def _entered(self, step: Step) -> None:
        ledger, name = self._ledger, step.containers[0]
        order, at = ledger.chain(name)[0], ledger.layout.coord(step.cells[0])
        ledger.put_containers([replace(ledger.containers.get(name) or as_loaded(order), at=at)])
        ledger.log("transfer", "", name, None, at, order.id)
        if order.op is Op.LOAD:
            ledger.put_order(replace(self._at_port(order, step.cells[0]), cancelling=False, reason=""))
            if order.cancelling:  # later orders were accepted as if it would never come
                self.rejudge(name)

    def _left(self, step: Step) -> None:
        ledger, name = self._ledger, step.containers[0]
        order = self._at_port(ledger.chain(name)[0], step.cells[0])
        ledger.log("transfer", "", name, order.cell, None, order.id)
        if order.returns:
            ledger.put_containers([replace(ledger.containers[name], at=None)])
            ledger.put_order(replace(order, stage=Stage.RETURNING))
        else:
            ledger.drop_container(name)
            self.end(order, Code.OK)

    def review(self, name: str) -> None:
        """Move a container's orders on as far as its position allows."""
        while order := self._ledger.head(name):
            self._advance(order)
            if order.id in self._ledger.orders:
                return

    def _advance(self, order: Order) -> None:
        ledger, name = self._ledger, order.container
        transfer = ledger.carrying.get(name)
        if transfer and not (order.cancelling and self._is_stuck_in_storage(transfer)):
            return
        cell = ledger.floor.where.get(name)
        stored = cell is not None and bool(ledger.layout.stores[cell])
        if order.cancelling:
            if stored or cell is None or order.op is Op.RELOCATE:
                self._close(order, Code.CANCELLED, "cancelled")
                self.rejudge(name)
            elif order.stage is not Stage.RETURNING:
                ledger.put_order(replace(order, stage=Stage.RETURNING))
        elif cell is None or (job := ledger.job(order)) is None or not ledger.floor.has_finished(job):
            return
        elif job.op is Op.RELOCATE:
            self._close(replace(order, cell=order.request.to), Code.OK)
        elif job.op is Op.LOAD:
            self._close(order, Code.OK)
        else:
            order = self._at_port(order, cell)
            ledger.put_order(
                replace(order, stage=Stage.AT_PORT if self._is_attended(order) else Stage.LEAVING)
            )
            self._unplan(order)

    def _is_stuck_in_storage(self, transfer: Transfer) -> bool:
        """Such a transfer may take long, and however it ends, the container is stored."""
        cells = self._ledger.step(transfer).cells
        in_storage = transfer.kind is Kind.MOVE and all(self._ledger.layout.stores[cell] for cell in cells)
        return in_storage and transfer.phase is not Phase.RUNNING
