"""Confirming at ports, and correcting what was confirmed."""

from __future__ import annotations

from dataclasses import replace

from cellstore_core.errors import Code, require
from cellstore_core.motion.step import Op
from cellstore_core.orders.checks import check_mass
from cellstore_core.orders.goods import StockKey, is_visit, limits_of_age, to_do
from cellstore_core.orders.lifecycle import Event, Standing, standing
from cellstore_core.orders.model import Order
from cellstore_core.protocol.acts import Act
from cellstore_core.protocol.record import Hold
from cellstore_core.reasons import Reason, Why
from cellstore_core.state.acts import ActGroup, Done, known_order
from cellstore_core.state.goods.confirmation import Confirmation
from cellstore_core.state.goods.correction import Correction
from cellstore_core.state.goods.scans import with_scan
from cellstore_core.state.orders.choosing import Visits
from cellstore_core.state.orders.lots import check_fresh

_RETURNS = "returned goods; release them once they are inspected"


class PortActs(ActGroup):
    """Acts of the person at a port."""

    def confirm(self, act: Act, now: float) -> Done:
        order = self._waiting(act)
        unverified = f"order {order.id} {Why.UNVERIFIED_AT_PORT(port=order.port)}"
        require(order.container not in self.journal.unverified, unverified, Code.NOT_NOW)
        _check_seen(order, act)
        if act.scan:
            order, act = with_scan(self.journal, order, act)
        name, hold = order.container, self.journal.containers[order.container].hold
        about = Done(Why.LEAVES(container=name), False, name, order.cell, order.id, order.port)
        if is_visit(order):
            return about._replace(why=self._visited(order, act))
        figures = (act.taken, act.added, act.counted, act.mass or None, act.more or None)
        require(figures.count(None) == len(figures), f"order {order.id} is no pick; all of {name} leaves")
        require(not hold, f"{name} is on hold: {hold}; `release` it, or `cancel` its order", Code.ON_HOLD)
        container, today = self.journal.containers[name], self.journal.today
        for items, earliest in limits_of_age(container.items, order.request, today):
            check_fresh(name, items, earliest, "`cancel` its order")
        self.orderbook.move_on(order, Event.LEAVE, confirmed=order.confirmed or self.journal.wall())
        return about

    def correct(self, act: Act, now: float) -> Done:
        visit = known_order(self.journal, act.order)
        correction = Correction(self.journal, visit, act)
        correction.book(self.orderbook, self.shipments)
        if correction.fills_container:
            self._hold_returns(visit, act)
        return Done(correction.reason, container=visit.container, port=visit.port)

    def _hold_returns(self, visit: Order, act: Act) -> None:
        if visit.request.returned:
            self.journal.put_hold(Hold(visit.container, "", "", _RETURNS, act.by, self.journal.wall()))
            self.journal.restamp([self.journal.containers[visit.container]])

    def _waiting(self, act: Act) -> Order:
        waiting = [
            order
            for order in self.journal.at_port.values()
            if standing(order) is Standing.AT_PORT
            and act.order in ("", order.id)
            and act.container in ("", order.container)
            and act.port in ("", order.port)
        ]
        advice = f"; name one of the visits of {act.order}, or its port" * (act.order in self.journal.parents)
        require(waiting, f"no such container waits for a confirmation{advice}", Code.NOT_NOW)
        # At a station of several cells, the person is shown the visits in the order of their arrival.
        in_turn = act.port and all(map(is_visit, waiting))
        require(
            len(waiting) == 1 or in_turn, f"{len(waiting)} containers wait; name the order or the container"
        )
        return waiting[0]

    def _rest(self, visit: Order, act: Act) -> Visits:
        """The visits that put away what did not fit."""
        goods = to_do(visit)[0].goods
        if not act.full or (pieces := goods.quantity - (act.added or 0)) <= 0:
            return []
        request = replace(
            visit.request, container="", quantity=pieces, lot=goods.lot, expiry=goods.expiry, empty=True
        )
        return self.shipments.own_visits.visits(request, visit.port)

    def _visited(self, visit: Order, act: Act) -> Reason:
        journal, name, time = self.journal, visit.container, self.journal.wall()
        before = journal.containers[name]
        check_mass(journal.layout, name, act.mass)
        outcome = Confirmation(journal, visit, act, journal.today)
        rest = self._rest(visit, act)
        journal.put_order(replace(visit, instructions=tuple(outcome.instructions)))
        for items, cause, order in outcome.bookings:
            journal.book([replace(journal.containers[name], items=items)], cause, order, act.by, visit.port)
        journal.note_lots(
            each.goods for each in outcome.closed if each.done and each.goods.expiry == act.expiry
        )
        visit, after = journal.orders[visit.id], journal.containers[name]
        whole_count = visit.op is Op.COUNT and not visit.request.sku and not to_do(visit)
        after = replace(
            after, mass=act.mass or after.mass, counted=round(time, 6) if whole_count else after.counted
        )
        journal.put_containers([replace(after, counts=outcome.counts)])
        if after.items:
            self._hold_returns(visit, act)
        self.shipments.own_visits.send_for(visit, rest, visit.part_of or visit.id, "rest")
        # A container that a hold has sent back was not short, and may serve once it is released.
        self.shipments.note([] if before.hold else outcome.closed, name)
        if visit.op is Op.UNLOAD and act.counted is None and not before.hold:
            self.shipments.ask_for_count(visit, outcome.closed if act.taken is not None else (), act.by)
        if left := to_do(visit):
            goods = dict.fromkeys(StockKey.of(each.goods).described() for each in left if each.goods.sku)
            return Why.STAYS(container=name, goods=tuple(goods))
        # A container that only a surprising figure has emptied stays in, so that a slip can be put right.
        emptied = visit.op is Op.UNLOAD and bool(before.items) and not (after.items or outcome.is_surprising)
        event = self.orderbook.end_visit(replace(visit, confirmed=time), emptied, self.reallocation.audit)
        if event is Event.LEAVE:
            return Why.LEAVES_EMPTY(container=name)
        contents = tuple(StockKey.of(item).described(item.quantity) for item in after.items[:10])
        return (Why.HANDED_OVER if event is Event.HAND_OVER else Why.GOES_BACK)(
            container=name, contents=contents
        )


def _check_seen(order: Order, act: Act) -> None:
    """Refuse to book what the person may not have been shown."""
    now = "; ".join(f"{StockKey.of(each.goods).described(each.goods.quantity)}" for each in to_do(order)[:10])
    changed = f"the task of order {order.id} has changed, and is now {now or 'to let it leave'}"
    require(act.task in ("", order.task), f"{changed}; nothing was booked", Code.STALE)
    seen = act.task or act.taken is not None or not order.revised
    require(seen, f"{changed}; put back any more, and give `taken`", Code.STALE)
